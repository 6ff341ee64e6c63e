"""A file that is open in another program, which on Windows can be neither moved nor replaced."""

import errno
import sys
from contextlib import contextmanager
from pathlib import Path
from unittest import mock


@contextmanager
def held_open(path):
    """Hold a file open. Other systems lock nothing, so there the refusal that Windows gives is imitated."""
    replace = Path.replace

    def refusing(source, target):
        if path in (source.absolute(), Path(target).absolute()):
            raise PermissionError(errno.EACCES, "Permission denied")
        return replace(source, target)

    with (
        path.open("rb"),
        mock.patch.object(Path, "replace", replace if sys.platform == "win32" else refusing),
    ):
        yield


def contents(folder):
    """Return all that a folder holds, by relative path: a file's bytes, or None for a sub-folder."""
    return {
        path.relative_to(folder).as_posix(): path.read_bytes() if path.is_file() else None
        for path in folder.rglob("*")
    }
