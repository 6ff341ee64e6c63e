"""Replaces several files of a folder together, so that it never holds some new ones and some old."""

import errno
import os
import shutil
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

from hybrid_relief.files.storage import cause_of, move, unwritable
from hybrid_relief.problem.errors import InputError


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
            raise InputError(problem.replace(str(new), str(folder)) for problem in error.problems) from None
        _exchange(folder, new, old, [Path(name) for name in stale], archive, rescue)
        shutil.rmtree(old, ignore_errors=True)
    except OSError as error:
        raise unwritable(folder, error) from None
    finally:
        if not _files_in(old):  # they are there only if they could not be put back
            shutil.rmtree(scratch, ignore_errors=True)


def unused_path(parent: Path, stem: str, first: int = 1) -> Path:
    """Return the first of `stem-1`, `stem-2` and so on that does not exist in `parent`."""
    paths = (parent / f"{stem}-{number}" for number in count(first))
    return next(path for path in paths if not os.path.lexists(path))


def _exchange(
    folder: Path, new: Path, old: Path, stale: list[Path], archive: Path | None, rescue: bool
) -> None:
    """Move all the old files out before any new one comes in, so that even a crash cannot mix them."""
    arriving = _files_in(new)
    leaving = [name for name in dict.fromkeys([*stale, *arriving]) if (folder / name).is_file()]
    moves = [(folder / name, old / name, folder / name) for name in leaving]
    moves += [(new / name, folder / name, folder / name) for name in arriving]
    moves += [(old, archive, archive)] if archive and leaving else []
    begun = []
    try:
        for source, target, shown in moves:
            begun.append((source, target, shown))
            if target.is_dir():
                raise IsADirectoryError(errno.EISDIR, "it is a folder")
            target.parent.mkdir(parents=True, exist_ok=True)
            move(source, target)
    except BaseException as error:
        for source, target, _ in reversed(begun):
            if not source.exists():
                move(target, source)
        if not isinstance(error, OSError):
            raise
        blocked = begun[-1][2]
        raise (_rescued(new, folder, blocked, error) if rescue else unwritable(blocked, error)) from None
    finally:
        for inner in {name.parent for name in (*leaving, *arriving)} - {Path()}:
            with suppress(OSError):  # it is not empty
                (folder / inner).rmdir()


def _rescued(new: Path, folder: Path, blocked: Path, cause: OSError) -> InputError:
    """Move the new files to a folder beside `folder`, or else inside it, and return the error to raise."""
    for parent in (folder.parent, folder):
        elsewhere = unused_path(parent, folder.resolve().name or "out", first=2)
        with suppress(OSError):
            move(new, elsewhere)
            problem = f"{blocked}: cannot be replaced ({cause_of(cause)}), so {folder} is left as it was."
            error = SavedElsewhereError([f"{problem} Nothing is lost: the new files are in {elsewhere}."])
            error.folder = elsewhere
            return error
    return unwritable(blocked, cause)


def _files_in(folder: Path) -> list[Path]:
    """Return the files in a folder and its sub-folders, relative to it."""
    return sorted(Path(top, name).relative_to(folder) for top, _, names in os.walk(folder) for name in names)
