"""Finds the maps in a file, and copies those that are packed or that their reader cannot open in place.

GDAL gives a meaning to characters such as ! in a path, and finds a shapefile's parts only in one letter case.
"""

import bz2
import gzip
import lzma
import unicodedata
import zipfile
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

from hybrid_relief.problem.errors import InputError, error_at

OSM_SUFFIXES = (".pbf", ".osm", ".xml")
PLAIN_SUFFIXES = (*OSM_SUFFIXES, ".gpkg", ".shp", ".geojson", ".json", ".graphml", ".kml")
PACKED_SUFFIXES = (".kmz", ".zip", ".gz", ".bz2")
MAP_SUFFIXES = PLAIN_SUFFIXES + PACKED_SUFFIXES
INSTALL_HINT = 'Install them in the project\'s folder with: pip install ".[maps]"'
WRONG_CONTENT = "its content does not match its extension"
MAX_MB = 2048  # for a map, and for all the files that are unpacked with it
MAX_MB_IN_MEMORY = 256  # for the formats that are parsed whole: JSON, KML and GraphML

_Openers = Mapping[str, Callable[[], Any]]  # what opens each file for reading bytes, by its name

# The endings of the files that belong to a map. An open GeoPackage has its latest edits in the second file.
_COMPANIONS = {".shp": (".shx", ".dbf", ".prj", ".cpg"), ".gpkg": (".gpkg-wal",)}
_DAMAGE = (OSError, EOFError, RuntimeError, ValueError, zipfile.BadZipFile, zlib.error, lzma.LZMAError)


class MapFile(NamedTuple):
    """One map, in a file that is ready to be read."""

    path: Path
    suffix: str  # in lower case
    name: str  # that of the original, without its folder and ending
    source: str  # its name in messages
    scratch: Path  # a temporary file may have this name, with any ending

    def refusal(self, cause: str) -> InputError:
        """Return the error for a map that is not well formed."""
        return error_at(self.source, f"{cause}. Export the map again.")

    def unreadable(self, error: Exception) -> InputError:
        """Return the error for a map that a library has refused."""
        cause = str(error).replace(str(self.scratch), self.name)[:150]
        return error_at(self.source, f"cannot be read as a map ({cause}). Download or export it again.")


def unpack(
    path: Path, folder: Path, choose: Callable[[list[str]], list[str]]
) -> tuple[list[MapFile], list[str]]:
    """Return the maps in a file, with any copies in `folder`, and the names of those that were passed over.

    `choose` is given the names of an archive's maps, and returns those that are worth copying.
    """
    try:
        with _contents(path) as (maps, openers):
            names = [PurePosixPath(member).stem for member in maps]
            chosen, files = choose(names), []
            for number, (member, name) in enumerate(zip(maps, names, strict=True)):
                source = f"{path}, {member}" if len(maps) > 1 else str(path)
                file = MapFile(path.absolute(), _suffix(member), name, source, folder / f"map{number}")
                files += [_ready(file, member, openers)] if name in chosen else []
    except InputError:
        raise
    except _DAMAGE as error:
        cause = getattr(error, "strerror", None) or str(error)[:100]
        raise error_at(path, f"cannot be read ({cause}). Copy or download it again.") from None
    return files, [name for name in names if name not in chosen]


@contextmanager
def _contents(path: Path) -> Iterator[tuple[list[str], _Openers]]:
    """Yield the names of the maps in a file, and the openers of those and of the files beside them."""
    suffix = path.suffix.lower()
    if suffix in (".zip", ".kmz"):
        with zipfile.ZipFile(path) as archive:
            members = {_member_name(member): partial(archive.open, member) for member in archive.infolist()}
            visible = [member for member in members if not PurePosixPath(member).name.startswith(".")]
            if not (maps := [member for member in visible if _suffix(member) in PLAIN_SUFFIXES]):
                raise error_at(path, "holds no map. Unpack it, and give the file that you mean.")
            # An archive's .xml and .json files usually only describe its maps.
            yield [member for member in maps if _suffix(member) not in (".xml", ".json")] or maps, members
    elif suffix in (".gz", ".bz2"):
        if _suffix(path.stem) not in PLAIN_SUFFIXES:
            remedy = f"Unpack it, or give it a name such as roads.osm{suffix}."
            raise error_at(path, f"its name does not say which kind of map it holds. {remedy}")
        yield [path.stem], {path.stem: partial(gzip.open if suffix == ".gz" else bz2.open, path)}
    else:
        beside = path.parent.iterdir() if suffix in _COMPANIONS else ()
        yield [path.name], {each.name: partial(each.open, "rb") for each in (*beside, path)}


def _member_name(member: zipfile.ZipInfo) -> str:
    """Return the name of a file in an archive. Many programs write UTF-8 without saying so."""
    with suppress(UnicodeError):
        return member.filename.encode("cp437").decode().replace("\\", "/")
    return member.filename.replace("\\", "/")


def _ready(file: MapFile, member: str, openers: _Openers) -> MapFile:
    """Return a map in place if it can be read there, or else a copy of it and of its companions."""
    most = MAX_MB if file.suffix in (*OSM_SUFFIXES, *_COMPANIONS) else MAX_MB_IN_MEMORY
    too_large = error_at(file.source, f"is past the limit of {most:,} MB. Clip it to your area.")
    if _suffix(file.path.name) in PLAIN_SUFFIXES:
        if file.path.stat().st_size > most * 2**20:
            raise too_large
        if file.suffix not in _COMPANIONS and str(file.path).isascii():  # as osmium needs on Windows
            return file
    room = min(
        most * 2**20, MAX_MB * 2**20 - sum(each.stat().st_size for each in file.scratch.parent.iterdir())
    )
    stem, by_key = member[: -len(file.suffix)], {_key(name): opener for name, opener in openers.items()}
    for ending in (member[len(stem) :], *_COMPANIONS.get(file.suffix, ())):
        if opener := openers.get(stem + ending) or by_key.get(_key(stem + ending)):
            with opener() as original, file.scratch.with_suffix(ending.lower()).open("wb") as copy:
                while chunk := original.read(2**20):
                    if (room := room - copy.write(chunk)) < 0:
                        raise too_large
        elif ending in (".shx", ".dbf"):
            remedy = "A shapefile needs its .shx and .dbf beside it; or export the layer as a GeoPackage."
            raise error_at(file.source, f"{file.name}{ending} is missing. {remedy}")
    return file._replace(path=file.scratch.with_suffix(file.suffix))


def _suffix(name: str) -> str:
    return PurePosixPath(name).suffix.lower()


def _key(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()
