"""Reads text and JSON, and writes files so that a failed write loses nothing."""

import errno
import gc
import json
import os
import shutil
import tomllib
import uuid
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import Any

import platformdirs

from hybrid_relief.problem.errors import InputError, Place, Problem, error_at

PathLike = str | os.PathLike[str]

MAX_BYTES = 64 * 2**20
WORKBOOK_STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # of a zip file, and of .xls


def cache_folder() -> Path:
    """Return the folder for compiled kernels and cached reference points. It is safe to delete."""
    return Path(os.environ.get("HYBRID_RELIEF_CACHE") or platformdirs.user_cache_dir("hybrid-relief"))


def read_json(path: PathLike) -> Any:
    """Return the content of a JSON file. Raises InputError if it is invalid or repeats a key."""
    repeated: list[str] = []

    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        fields = dict(pairs)
        if len(fields) < len(pairs):
            owner = f" of {fields['id']!r}" if "id" in fields else ""
            counts = Counter(key for key, _ in pairs)
            repeated.extend(f"{key!r}{owner}" for key, count in counts.items() if count > 1)
        return fields

    text = read_text(path)
    try:
        data = json.loads(text, object_pairs_hook=without_repeats)
    except json.JSONDecodeError as error:
        where = Place(str(path), row=error.lineno, row_text=f"line {error.lineno}, column {error.colno}")
        remedy = "Look there for a missing or extra comma, quote or bracket."
        raise error_at(where, f"not valid JSON ({error.msg}). {remedy}") from None
    except (RecursionError, ValueError):
        raise error_at(
            path, "nested too deeply, or holds a number with too many digits. Correct the JSON."
        ) from None
    if repeated:
        raise InputError(Problem(path, f"the field {field} is given twice. Keep one.") for field in repeated)
    return data


def read_toml(path: PathLike) -> dict[str, Any]:
    """Return the content of a TOML file. Raises InputError."""
    try:
        return tomllib.loads(read_text(path))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise error_at(path, f"not valid TOML ({error}). Correct it at that place.") from None


def read_bytes(path: PathLike, most: int = MAX_BYTES) -> bytes:
    """Return a file's content. Raises InputError if it is unreadable or longer than `most` bytes."""
    try:
        with Path(path).open("rb") as file:
            raw = file.read(most + 1)
    except OSError as error:
        is_held = isinstance(error, PermissionError) and os.path.isfile(path)  # noqa: PTH113
        remedy = "Close it in any other program, or use a copy." if is_held else "Check the path."
        raise error_at(path, f"cannot be read ({error.strerror}). {remedy}") from None
    if len(raw) > most:
        raise error_at(path, f"is past the limit of {most // 2**20} MB. Use a smaller file.")
    return raw


def read_text(path: PathLike) -> str:
    """Return the text of a file in UTF-8 or UTF-16. Raises InputError."""
    raw = read_bytes(path)
    if raw.startswith(WORKBOOK_STARTS):
        raise error_at(path, "is not text, but a workbook or a zip file. Give the right file.")
    try:
        return raw.decode(json.detect_encoding(raw))
    except UnicodeDecodeError as error:
        place = line_place(path, raw.count(b"\n", 0, error.start) + 1)
        raise error_at(place, "is not in UTF-8. Save the file as UTF-8.") from None


def line_place(path: PathLike, line: int) -> Place:
    """Return the place of a line of text, counted from 1."""
    return Place(str(path), row=line, row_text=f"line {line}")


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Yield a temporary path, whose file replaces `path` only if the block ends without an error."""
    target = Path(path)
    temporary = target.parent / f".{uuid.uuid4().hex}{target.suffix}"
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        yield temporary
        temporary.replace(target)
    except OSError as error:
        raise unwritable(path, error) from None
    finally:
        with suppress(OSError):
            temporary.unlink()


def require_writable(path: PathLike) -> None:
    """Raise InputError if `path` cannot be written, so that a long run fails early. Leaves nothing behind."""
    try:
        target = Path(path).parent.resolve() / Path(path).name
        if target.is_dir():
            raise unwritable(path, "it is a folder")
        if not (folder := next(filter(Path.exists, target.parents), None)):
            raise unwritable(path, f"there is no drive {target.drive}")
        if not folder.is_dir():
            raise unwritable(path, f"{folder.name} is a file, not a folder")
        # On Windows `os.access` ignores a folder's permissions, and `tempfile` hangs on them.
        with ExitStack() as cleanup:
            cleanup.callback(
                shutil.rmtree, scratch := folder / f".{uuid.uuid4().hex[:8]}", ignore_errors=True
            )
            (scratch / target.relative_to(folder)).mkdir(parents=True)
    except OSError as error:
        raise unwritable(path, "no permission" if isinstance(error, PermissionError) else error) from None


def write_json(path: PathLike, data: Any) -> None:
    """Write data as indented JSON, atomically."""
    write_text(path, json.dumps(data, indent=1, ensure_ascii=False, allow_nan=False) + "\n")


def write_text(path: PathLike, text: str) -> None:
    """Write text as UTF-8, atomically."""
    with replacing(path) as temporary:
        temporary.write_text(text, "utf-8", newline="")


def unwritable(path: PathLike, cause: OSError | str) -> InputError:
    """Return the error for a path that cannot be written."""
    remedy = "Close it, or choose" if isinstance(cause, PermissionError) else "Choose"
    reason = cause if isinstance(cause, str) else cause_of(cause)
    return error_at(path, f"cannot be written ({reason}). {remedy} another place.")


def cause_of(error: OSError) -> str:
    """Return why a write failed. Windows reports a file that is in use as a lack of permission."""
    if isinstance(error, PermissionError):
        return "it is open in another program, or protected"
    return error.strerror or str(error)


class SavedElsewhereError(InputError):
    """A folder's files could not be replaced, so the new ones were saved in `folder`."""

    folder: Path


@contextmanager
def replacing_together(
    folder: Path, stale: Iterable[str] = (), archive: Path | None = None, rescue: bool = False
) -> Iterator[Path]:
    """Yield an empty folder, whose files then take the place of their namesakes in `folder` and of `stale`.

    The old files are deleted, or else moved to the new folder `archive`. If one cannot be moved, as when
    Excel has it open, `folder` is left as it was and InputError is raised. With `rescue`, that is a
    SavedElsewhereError, and the new files are kept in a folder of their own.
    """
    scratch = folder / f".{uuid.uuid4().hex[:8]}"
    new, old = scratch / "new", scratch / "old"
    try:
        new.mkdir(parents=True)
        try:
            yield new
        except InputError as error:
            moved = (each.in_file(each.file.replace(str(new), str(folder))) for each in error.problems)
            raise InputError(moved) from None
        arriving = _files_in(new)
        leaving = [
            name for name in dict.fromkeys([*map(Path, stale), *arriving]) if (folder / name).is_file()
        ]
        # All the old files go before any new one comes, so that even a crash cannot mix them.
        moves = [(folder / name, old / name) for name in leaving]
        moves += [(new / name, folder / name) for name in arriving]
        _move_all([*moves, (old, archive)] if archive and leaving else moves, scratch, rescue)
        shutil.rmtree(old, ignore_errors=True)
        for inner in {name.parent for name in leaving} - {Path()}:
            with suppress(OSError):  # it is not empty
                (folder / inner).rmdir()
    except OSError as error:
        raise unwritable(folder, error) from None
    finally:
        if not _files_in(old):  # they are there only if they could not be put back
            shutil.rmtree(scratch, ignore_errors=True)


def _move_all(moves: list[tuple[Path, Path]], scratch: Path, rescue: bool) -> None:
    """Make all the moves between a folder and its scratch folder, or else none. Raises InputError."""
    try:
        with ExitStack() as undo:
            for source, target in moves:
                if target.is_dir():
                    raise IsADirectoryError(errno.EISDIR, "it is a folder")
                target.parent.mkdir(parents=True, exist_ok=True)
                undo.callback(_move_back, source, target)  # first, as Ctrl-C may come at any moment
                source.replace(target)
            undo.pop_all()
    except OSError as cause:
        folder, blocked = scratch.parent, source if scratch in target.parents else target
        for parent in (folder.parent, folder) if rescue else ():
            elsewhere = unused_path(parent, folder.resolve().name or "out", first=2)
            with suppress(OSError):
                (scratch / "new").replace(elsewhere)
                text = f"cannot be replaced ({cause_of(cause)}), so {folder} is left as it was."
                text += f" Nothing is lost: the new files are in {elsewhere}."
                error = SavedElsewhereError([Problem(blocked, text)])
                error.folder = elsewhere
                raise error from None
        raise unwritable(blocked, cause) from None


def _move_back(source: Path, target: Path) -> None:
    if not source.exists():
        target.replace(source)


def unused_path(parent: Path, stem: str, first: int = 1, suffix: str = "") -> Path:
    """Return the first of `stem-1`, `stem-2` and so on that does not exist in `parent`."""
    paths = (parent / f"{stem}-{number}{suffix}" for number in count(first))
    return next(path for path in paths if not os.path.lexists(path))


def copy_beside(path: Path) -> Path:
    """Copy a file or folder to a free name such as `name-1.xlsx`, and return that. Raises InputError."""
    copy = unused_path(path.resolve().parent, path.resolve().stem, suffix=path.suffix)
    try:
        (shutil.copytree if path.is_dir() else shutil.copy2)(path, copy)
    except OSError as error:
        raise unwritable(copy, error) from None
    return path.parent / copy.name


def _files_in(folder: Path) -> list[Path]:
    """Return the files in a folder and its sub-folders, relative to it."""
    return sorted(Path(top, name).relative_to(folder) for top, _, names in os.walk(folder) for name in names)


@contextmanager
def collector_paused() -> Iterator[None]:
    """Pause Python's cycle collector, which otherwise takes half the time of loading a city."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
