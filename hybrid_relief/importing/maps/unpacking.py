"""Copies the maps in a file or an archive to a scratch folder, under plain names.

GDAL gives a meaning to characters such as ! in a path, and finds a shapefile's parts only in one letter case.
"""

import bz2
import gzip
import lzma
import warnings
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from hybrid_relief.problem.errors import InputError, error_at

OSM_SUFFIXES = (".pbf", ".osm", ".xml")
PLAIN_SUFFIXES = (*OSM_SUFFIXES, ".gpkg", ".shp", ".geojson", ".json", ".graphml", ".kml")
PACKED_SUFFIXES = (".kmz", ".zip", ".gz", ".bz2")
MAP_SUFFIXES = PLAIN_SUFFIXES + PACKED_SUFFIXES
INSTALL_HINT = 'Install them in the project\'s folder with: pip install ".[maps]"'
MAX_MB = 2048  # for all that is unpacked from one file
MAX_MB_IN_MEMORY = 256  # for the formats that are parsed whole: JSON, KML and GraphML

# The endings of the files that belong to a map. An open GeoPackage has its latest edits in a second file.
_COMPANIONS = {".shp": (".shx", ".dbf", ".prj", ".cpg"), ".gpkg": (".gpkg-wal",)}
_DAMAGE = (OSError, EOFError, RuntimeError, ValueError, TypeError, LookupError)


class MapFile(NamedTuple):
    """The scratch copy of one map."""

    path: Path  # with its ending in lower case
    name: str  # that of the original, without its folder and ending
    source: str  # its name in messages


@contextmanager
def refusing_damage(source: str, *more_errors: type[Exception]) -> Iterator[None]:
    """Raise as InputError what a library, or a reader, raises for a map that is not well formed."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError:
        raise
    except _DAMAGE + more_errors as error:
        cause = f"cannot be read as a map ({str(error)[:200]})."
        raise error_at(source, f"{cause} Download or export it again.") from None


def unpack(path: Path, folder: Path) -> list[MapFile]:
    """Return a copy in `folder` of each map in a file. Raises InputError."""
    with refusing_damage(str(path), zipfile.BadZipFile, zlib.error, lzma.LZMAError):
        if (suffix := path.suffix.lower()) in (".zip", ".kmz"):
            with zipfile.ZipFile(path) as archive:
                visible = (name for name in archive.namelist() if not Path(name).name.startswith("."))
                return _copy_maps({Path(name): partial(archive.open, name) for name in visible}, path, folder)
        if suffix in (".gz", ".bz2"):
            opener = partial(gzip.open if suffix == ".gz" else bz2.open, path)
            return _copy_maps({Path(path.stem): opener}, path, folder)
        beside = path.parent.iterdir() if suffix in _COMPANIONS else ()
        others = (each for each in beside if each.suffix.lower() in _COMPANIONS[suffix])
        return _copy_maps({each: partial(each.open, "rb") for each in (path, *others)}, path, folder)


def _copy_maps(openers: dict[Path, Callable[[], Any]], path: Path, folder: Path) -> list[MapFile]:
    """Copy each map and its companions. `openers` opens each of the files that `path` stands for, by name."""
    maps = [member for member in openers if member.suffix.lower() in PLAIN_SUFFIXES]
    # An archive's .xml and .json files usually only describe its maps.
    maps = [member for member in maps if member.suffix.lower() not in (".xml", ".json")] or maps
    if not maps:
        raise error_at(path, "holds no file that is named as a map. Unpack it, and give the map itself.")
    by_name, copies, size = {str(member).lower(): opener for member, opener in openers.items()}, [], 0
    for number, member in enumerate(maps):
        suffix, source = member.suffix.lower(), f"{path}, {member}" if len(maps) > 1 else str(path)
        most = MAX_MB if suffix in (*OSM_SUFFIXES, *_COMPANIONS) else MAX_MB_IN_MEMORY
        for ending in (suffix, *_COMPANIONS.get(suffix, ())):
            name = member.with_suffix(ending)
            if opener := openers.get(name) or by_name.get(str(name).lower()):
                with opener() as original, (folder / f"{number}{ending}").open("wb") as copy:
                    while chunk := original.read(2**20):
                        size += copy.write(chunk)
                        if size > most * 2**20:
                            remedy = "Give only the map that you need, clipped to your area."
                            raise error_at(path, f"is past the limit of {most:,} MB. {remedy}")
            elif ending in (".shx", ".dbf"):
                raise error_at(source, f"{member.stem}{ending} is missing. Put it beside the .shp file.")
        copies.append(MapFile(folder / f"{number}{suffix}", member.stem, source))
    return copies
