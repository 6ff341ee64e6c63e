"""The raw cells of a sheet, and the reader that gets them from a CSV file."""

import codecs
import csv
import io
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import Any

from hybrid_relief.files.import_log import FileLog
from hybrid_relief.files.storage import MAX_BYTES, WORKBOOK_STARTS, line_place, read_bytes
from hybrid_relief.problem.errors import Place, Where, error_at

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods")
CSV_SUFFIXES = (".csv", ".tsv", ".txt")
MAX_CELLS = 5_000_000
MAX_ROWS = 500_000
_DELIMITERS, _SAMPLE_LENGTH = [",", ";", "\t", "|"], 20_000
_NOT_ASCII = re.compile(r"[A-Za-z]{0,20}[^\x00-\x7f][^\x00-@]{0,20}")  # a word with an accent or the like

CellRange = tuple[tuple[int, int], tuple[int, int]]  # the first and last (row, column), numbered from 0


@dataclass(frozen=True)
class RawSheet:
    """The rows of a CSV file or a workbook's sheet, before any headings or values are interpreted."""

    source: Place
    rows: list[list[Any]]
    delimiter: str = ""  # empty unless it is a CSV file
    is_hidden: bool = False
    merged: Sequence[CellRange] = ()


@dataclass(frozen=True)
class UnreadableCell:
    """A placeholder for a cell such as #REF!, which must not be mistaken for an empty one."""

    reason: str


def is_tabular(path: Path) -> bool:
    """Return whether the path is a workbook, a CSV file or a folder."""
    return path.suffix.lower() in WORKBOOK_SUFFIXES + CSV_SUFFIXES or path.is_dir()


def column_letter(index: int) -> str:
    """Return a column's name in a spreadsheet: A for index 0, AA for 26."""
    return (column_letter(index // 26 - 1) if index >= 26 else "") + chr(ord("A") + index % 26)


def read_csv(path: Path, log: FileLog, most_rows: int = MAX_ROWS) -> RawSheet:
    """Return the cells of a CSV file. Raises InputError."""
    import clevercsv  # the standard library's sniffer fails on title rows, empty rows and notes

    text = _text_of(path, log)
    if declared := re.match(r'"?sep=(.)"?[^\S\r\n]*(?=[\r\n])', text, re.IGNORECASE):  # Excel's convention
        text, delimiter = text[declared.end() :], declared[1]
    else:
        dialect = clevercsv.Sniffer().sniff(text[:_SAMPLE_LENGTH], _DELIMITERS)
        delimiter = (dialect and dialect.delimiter) or ","
    if (end := text.find("\n", len(text.rstrip(f"{delimiter}\r\n")))) > 0:
        text = text[: end + 1]  # a spreadsheet may save all its empty rows
    count = max(text.count("\n"), text.count("\r"))
    check_size(path, rows=count, cells=count + text.count(delimiter), most_rows=most_rows)
    csv.field_size_limit(MAX_BYTES)
    # An open quote takes in all that follows it, and so also this last row.
    lines = chain(io.StringIO(text, newline=""), ["end"])
    *rows, last = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    if last != ["end"]:
        raise error_at(Place(str(path), row=len(rows) + 1), "a quote is never closed. Close it.")
    return RawSheet(Place(str(path)), rows, delimiter)


def _text_of(path: Path, log: FileLog) -> str:
    """Return a CSV file's text. No test tells code pages apart, so any but Unicode gets a caution."""
    from bs4.dammit import UnicodeDammit  # it tries encodings in order, where other decoders guess

    if (raw := read_bytes(path)).startswith(WORKBOOK_STARTS):
        raise error_at(path, "is a workbook, not text. End its name in .xlsx or .xls.")
    raw = raw.removeprefix(codecs.BOM_UTF8) or b"\n"
    decoded = UnicodeDammit(raw, user_encodings=["utf-8", "windows-1252"])
    text, encoding = str(decoded.unicode_markup).lstrip("\ufeff").rstrip("\0\x1a"), decoded.original_encoding
    if "\0" in text or decoded.contains_replacement_characters:
        raise error_at(path, "holds NUL or other bytes that are not text. Save it as CSV UTF-8.")
    if not str(encoding).startswith("utf") and (word := _NOT_ASCII.search(text)):
        reading = f"is not in UTF-8, and is read as {encoding}, which gives {word[0]!r}."
        place = line_place(path, text.count("\n", 0, word.start()) + 1)
        log.caution(f"{reading} If any name is garbled, save the file as CSV UTF-8.", place)
    return text


def check_size(source: Where, *, rows: int = 0, cells: int = 0, most_rows: int = MAX_ROWS) -> None:
    """Raise InputError if a sheet is past the limit on rows or on cells."""
    if rows > most_rows:
        raise error_at(source, f"is past the limit of {most_rows:,} rows. Keep only those of your area.")
    if cells > MAX_CELLS:
        remedy = "Delete stray cells far from the table, or use a smaller file."
        raise error_at(source, f"is past the limit of {MAX_CELLS:,} cells. {remedy}")
