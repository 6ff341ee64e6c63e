"""Rows of cells from a CSV file or a workbook, before anything is made of them."""

import codecs
import csv
import io
import json
import re
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

from hybrid_relief.files.storage import MAX_BYTES, read_bytes
from hybrid_relief.problem.errors import InputError, warn

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods")
CSV_SUFFIXES = (".csv", ".tsv", ".txt")
MAX_CELLS = 5_000_000
_DELIMITERS = ",;\t|"


@dataclass(frozen=True)
class RawSheet:
    source: str  # as messages name it
    rows: list[list[Any]]
    delimiter: str = ""  # of a text file


@dataclass(frozen=True)
class UnreadableCell:
    """Stands in for a cell such as #REF!, which must not pass for an empty one."""

    fault: str


def is_tabular(path: Path) -> bool:
    return path.suffix.lower() in WORKBOOK_SUFFIXES + CSV_SUFFIXES or path.is_dir()


def column_letter(index: int) -> str:
    return (column_letter(index // 26 - 1) if index >= 26 else "") + chr(ord("A") + index % 26)


def read_csv(path: Path) -> RawSheet:
    text = _decoded(read_bytes(path), path).rstrip("\x1a")
    declared = re.match(r'"?sep=(.)"?[^\S\r\n]*(?=[\r\n])', text, re.IGNORECASE)
    csv.field_size_limit(MAX_BYTES)
    delimiter = declared[1] if declared else max(_DELIMITERS, key=lambda mark: _regularity(text, mark))
    if text.count(delimiter) + text.count("\n") > MAX_CELLS:
        raise too_many_cells(path)
    reader = _reader(text[declared.end() :] if declared else text, delimiter, strict=True)
    rows: list[list[Any]] = []
    try:
        rows.extend(reader)
    except csv.Error as error:
        if "end of data" in str(error):
            raise InputError([f"{path}: row {len(rows) + 1}: a quote is never closed. Close it."]) from None
        rows = list(_reader(text[declared.end() :] if declared else text, delimiter))  # "a" , "b"
    return RawSheet(str(path), rows, delimiter)


def too_many_cells(source: object) -> InputError:
    remedy = "Delete stray cells far from the table, or use a smaller file."
    return InputError([f"{source}: is past the limit of {MAX_CELLS:,} cells. {remedy}"])


def _reader(text: str, delimiter: str, strict: bool = False) -> Any:
    return csv.reader(
        io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True, strict=strict
    )


def _regularity(text: str, delimiter: str) -> tuple[int, int]:
    """How many of the first rows have the same number of cells, above one; and that number."""
    widths = Counter(len(row) for row in islice(_reader(text[:100_000], delimiter), 200) if len(row) > 1)
    return max(((count, width) for width, count in widths.items()), default=(0, 0))


def _decoded(raw: bytes, path: Path) -> str:
    if raw.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError([f"{path}: is a workbook, not text. End its name in .xlsx or .xls."])
    while raw.startswith(2 * codecs.BOM_UTF8):
        raw = raw.removeprefix(codecs.BOM_UTF8)
    with suppress(UnicodeDecodeError):
        return raw.decode(json.detect_encoding(raw)).replace("\0", "")
    mended = raw.decode("utf-8", "replace")
    if len(re.findall(r"[^\x00-\x7f]", mended)) > 2 * mended.count("\ufffd") and "\0" not in mended:
        line = mended.count("\n", 0, mended.find("\ufffd")) + 1
        raise InputError(
            [f"{path}: line {line}: is not UTF-8 like the rest. Retype it, and save as CSV UTF-8."]
        )
    with suppress(UnicodeDecodeError):
        text = raw.decode("windows-1252")
        if re.search(r"[^\x00-\x7f]{4}", text):
            warn(f"{path}: was read as Windows-1252, and some names look garbled. Save it as CSV UTF-8.")
        return text
    raise InputError([f"{path}: is not text in UTF-8, UTF-16 or Windows-1252. Save it as CSV UTF-8."])
