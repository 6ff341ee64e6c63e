"""Reads text and JSON in the encodings that people use, and writes files atomically."""

import json
import os
import shutil
import time
import uuid
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import platformdirs

from hybrid_relief.files.code_pages import garbled_line
from hybrid_relief.problem.errors import InputError

PathLike = str | os.PathLike[str]

MAX_BYTES = 64 * 2**20
# On Windows a virus scanner, an indexer or a syncing program holds each new file for a moment.
_RETRY_SECONDS = (0.02, 0.1, 0.4)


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
        is_held = isinstance(error, PermissionError) and os.path.isfile(path)  # noqa: PTH113
        remedy = "Close it in any other program, or use a copy." if is_held else "Check the path."
        raise InputError([f"{path}: cannot be read ({error.strerror}). {remedy}"]) from None
    if len(raw) > most:
        raise InputError([f"{path}: is past the limit of {most // 2**20} MB. Use a smaller file."])
    return raw


def read_text(path: PathLike) -> str:
    """Return the text of a file in UTF-8, UTF-16 or Windows-1252. Raises InputError."""
    raw = read_bytes(path)
    if raw.startswith(b"PK\x03\x04"):
        raise InputError([f"{path}: is not text, but a workbook or a zip file. Give the right file."])
    for encoding in (json.detect_encoding(raw), "windows-1252"):
        with suppress(UnicodeDecodeError):
            text = raw.decode(encoding)
            if encoding != "windows-1252" or not garbled_line(text):
                return text
    raise InputError([f"{path}: is not text in UTF-8, UTF-16 or Windows-1252. Save it as UTF-8."])


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Yield a temporary path, whose file replaces `path` only if the block ends without an error."""
    target = Path(path)
    temporary = target.parent / f".{uuid.uuid4().hex}{target.suffix}"
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        yield temporary
        move(temporary, target)
    except OSError as error:
        raise unwritable(path, error) from None
    finally:
        with suppress(OSError):
            temporary.unlink()


def move(source: Path, target: Path) -> None:
    """Rename a file or folder, in place of any file of that name. Raises OSError if it stays in use."""
    for seconds in _RETRY_SECONDS:
        with suppress(PermissionError):
            source.replace(target)
            return
        time.sleep(seconds)
    source.replace(target)


def require_writable(path: PathLike) -> None:
    """Raise InputError if `path` cannot be written, so that a long run fails early. Leaves nothing behind."""
    try:
        target = Path(path).parent.resolve() / Path(path).name
        folder = next((parent for parent in target.parents if parent.exists()), None)
        if target.is_dir():
            raise unwritable(path, "it is a folder")
    except OSError as error:
        raise unwritable(path, error) from None
    if not folder:
        raise unwritable(path, f"there is no drive {target.drive}")
    if not folder.is_dir():
        raise unwritable(path, f"{folder.name} is a file, not a folder")
    # Only trying shows what Windows permits, and which names it takes.
    scratch = folder / f".{uuid.uuid4().hex[:8]}"
    try:
        (scratch / target.relative_to(folder)).mkdir(parents=True)
    except OSError as error:
        raise unwritable(path, "no permission" if isinstance(error, PermissionError) else error) from None
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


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
    return InputError([f"{path}: cannot be written ({reason}). {remedy} another place."])


def cause_of(error: OSError) -> str:
    """Return why a write failed. Windows reports a file that is in use as a lack of permission."""
    if isinstance(error, PermissionError):
        return "it is open in another program, or protected"
    return error.strerror or str(error)
