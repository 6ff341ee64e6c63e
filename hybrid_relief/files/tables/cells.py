"""Parses numbers and yes-or-no values as people type them. A cell that cannot be read raises CellError."""

import datetime
import re
from collections.abc import Iterable
from decimal import Decimal
from numbers import Real
from typing import Any

from hybrid_relief.files.tables.text import as_text

_YES = {"yes", "y", "true", "t", "1", "x", "oui", "o", "vrai", "si", "sí", "sim", "ja", "wahr", "verdadero"}
_NO = {"no", "n", "false", "f", "0", "non", "faux", "não", "nao", "nein", "falsch", "falso"}
_PLAIN_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d{1,3})?", re.IGNORECASE | re.ASCII)
_THOUSANDS_SPACE = re.compile(r"(?<=\d)[ '’\u00a0\u202f\u2009](?=\d{3}(?!\d))")
_AMBIGUOUS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,])(?:\d{2,3}\1)*\d{3}(?:(?!\1)[.,]\d*)?")


class CellError(ValueError):
    """A cell cannot be read. The message gives the cause and the remedy, and the caller adds the location."""


def as_flag(cell: Any) -> bool:
    """Return the truth value of a yes-or-no cell, in any of several languages."""
    word = as_text(cell).casefold()
    if word not in _YES | _NO:
        raise CellError(f"{as_text(cell)!r} is neither yes nor no. Write one of them.")
    return word in _YES


def is_ambiguous(cell: Any) -> bool:
    """Return whether the cell is like 1,500 or 1.500, which is 1.5 in some countries and 1500 in others."""
    return isinstance(cell, str) and bool(_AMBIGUOUS.fullmatch(cell.strip()))


def decimal_marks(cells: Iterable[Any]) -> set[str]:
    """Return the decimal marks ("." or ",") that the unambiguous cells use."""
    texts = (
        _strip_spacing(cell).rstrip("% ")
        for cell in cells
        if isinstance(cell, str) and not is_ambiguous(cell)
    )
    marks = ((text, _decimal_mark(text)) for text in texts if "." in text or "," in text)
    return {mark for text, mark in marks if _PLAIN_NUMBER.fullmatch(_to_plain_number(text, mark))}


def as_number(cell: Any, mark: str | None, share: bool = False) -> float:
    """Return the number in a cell.

    `mark` is the decimal mark to assume for an ambiguous cell, or None if it is unknown. If `share` is true,
    the cell may be a percentage.
    """
    if isinstance(cell, Real) and not isinstance(cell, bool):
        return float(cell)
    if isinstance(cell, datetime.date | datetime.time | datetime.timedelta):
        raise CellError(
            f"is a date or time ({cell}), not a number. Format the cell as a number, and retype it."
        )
    text = _strip_spacing(str(cell))
    if percent := share and text.endswith("%"):
        text = text[:-1].strip()
    elif is_ambiguous(cell) and mark is None:
        whole, part = re.split("[.,]", text)
        either = f"{whole}{part} or {float(f'{whole}.{part}'):g}"
        raise CellError(f"{text!r} is ambiguous: it may be {either}. Write one of those.")
    plain = _to_plain_number(text, mark if mark and is_ambiguous(cell) else _decimal_mark(text))
    if not _PLAIN_NUMBER.fullmatch(plain):
        raise CellError(f"{str(cell).strip()[:40]!r} is not a number. Write one without units, such as 12.5.")
    return float(Decimal(plain) / 100 if percent else plain)


def _strip_spacing(text: str) -> str:
    """Return the text without padding, a leading apostrophe or spaces between thousands."""
    return _THOUSANDS_SPACE.sub("", text.strip().lstrip("'").replace("\u2212", "-"))


def _decimal_mark(text: str) -> str:
    """Return the decimal mark that a number's own text implies."""
    if not _AMBIGUOUS.fullmatch(text) and (grouped := _GROUPED.fullmatch(text)):
        return "." if grouped[1] == "," else ","
    return "," if "," in text else "."


def _to_plain_number(text: str, mark: str) -> str:
    """Return the number with a decimal point and no thousands separators, or "" if they are misplaced."""
    other = "." if mark == "," else ","
    if other in text and not _GROUPED.fullmatch(text):
        return ""
    return text.replace(other, "").replace(mark, ".")
