"""The file in which an entry point's compiled code is kept, with a checksum."""

import hashlib
import pickle
from contextlib import suppress
from pathlib import Path
from typing import Any

from numba.core.serialize import dumps

from hybrid_relief.files.storage import replacing
from hybrid_relief.problem.errors import InputError

_CHECKSUM_BYTES = hashlib.sha256().digest_size


class CacheFile:
    """A replacement for numba's index and data files. A file that is damaged counts as missing.

    numba's own have no checksum, so it would run damaged machine code. Before 0.68 they also lapse whenever
    a source file's date changes.
    """

    def __init__(self, path: Path) -> None:
        self._path = path

    def is_whole(self) -> bool:
        """Return whether the file exists and matches its checksum."""
        return bool(self._content())

    def load(self, key: Any) -> Any:
        """Return the code that was saved under this key, or None."""
        return self._entries().get(key)

    def save(self, key: Any, code: Any) -> None:
        """Add code to the file if that is possible. A cache is never worth an error."""
        content = dumps(self._entries() | {key: code})
        with suppress(InputError), replacing(self._path) as temporary:
            temporary.write_bytes(hashlib.sha256(content).digest() + content)

    def _entries(self) -> dict[Any, Any]:
        content = self._content()
        return pickle.loads(content) if content else {}

    def _content(self) -> bytes:
        try:
            raw = self._path.read_bytes()
        except OSError:
            return b""
        checksum, content = raw[:_CHECKSUM_BYTES], raw[_CHECKSUM_BYTES:]
        return content if hashlib.sha256(content).digest() == checksum else b""
