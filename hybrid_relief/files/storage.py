"""Reads text and JSON in the encodings that people use, and writes files atomically."""

import json
import os
import uuid
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import platformdirs

from hybrid_relief.problem.errors import InputError

PathLike = str | os.PathLike[str]

MAX_BYTES = 64 * 2**20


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
        where = f"{path}: line {error.lineno}, column {error.colno}"
        remedy = "Look there for a missing or extra comma, quote or bracket."
        raise InputError([f"{where}: not valid JSON ({error.msg}). {remedy}"]) from None
    except (RecursionError, ValueError):
        raise InputError(
            [f"{path}: nested too deeply, or holds a number with too many digits. Correct the JSON."]
        ) from None
    if repeated:
        raise InputError(f"{path}: the field {field} is given twice. Keep one." for field in repeated)
    return data


def read_bytes(path: PathLike, most: int = MAX_BYTES) -> bytes:
    """Return a file's content. Raises InputError if it is unreadable or longer than `most` bytes."""
    try:
        with Path(path).open("rb") as file:
            raw = file.read(most + 1)
    except OSError as error:
        raise InputError([f"{path}: cannot be read ({error.strerror}). Check the path."]) from None
    if len(raw) > most:
        raise InputError([f"{path}: is past the limit of {most // 2**20} MB. Use a smaller file."])
    return raw


def read_text(path: PathLike) -> str:
    """Return the text of a file in UTF-8, UTF-16 or Windows-1252. Raises InputError."""
    raw = read_bytes(path)
    for encoding in (json.detect_encoding(raw), "windows-1252"):
        with suppress(UnicodeDecodeError):
            return raw.decode(encoding)
    raise InputError([f"{path}: is not text in UTF-8, UTF-16 or Windows-1252. Save it as UTF-8."])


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
        raise _unwritable(path, error.strerror) from None
    finally:
        with suppress(OSError):
            temporary.unlink()


def require_writable(path: PathLike) -> None:
    """Raise InputError if `path` cannot be written, so that a long run fails early. Creates nothing."""
    target = Path(path).absolute()
    try:
        folder = next(parent for parent in target.parents if parent.exists())
        if target.is_dir():
            raise _unwritable(path, "it is a folder")
    except OSError as error:
        raise _unwritable(path, error.strerror) from None
    if not folder.is_dir():
        raise _unwritable(path, f"{folder.name} is a file, not a folder")
    if not os.access(folder, os.W_OK):
        raise _unwritable(path, "no permission")


def write_json(path: PathLike, data: Any) -> None:
    """Write data as indented JSON, atomically."""
    write_text(path, json.dumps(data, indent=1, ensure_ascii=False, allow_nan=False) + "\n")


def write_text(path: PathLike, text: str) -> None:
    """Write text as UTF-8, atomically."""
    with replacing(path) as temporary:
        temporary.write_text(text, "utf-8", newline="")


def _unwritable(path: PathLike, cause: str | None) -> InputError:
    return InputError([f"{path}: cannot be written ({cause}). Choose another place."])
