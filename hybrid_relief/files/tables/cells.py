"""Numbers and yes-or-no as people type them. A cell that cannot be read raises CellError."""

import datetime
import re
from collections.abc import Iterable
from decimal import Decimal
from numbers import Real
from typing import Any

from hybrid_relief.files.tables.text import as_text

_YES = {"yes", "y", "true", "t", "1", "x", "oui", "o", "vrai", "si", "sí", "sim", "ja", "wahr", "verdadero"}
_NO = {"no", "n", "false", "f", "0", "non", "faux", "não", "nao", "nein", "falsch", "falso"}
_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d{1,3})?", re.IGNORECASE | re.ASCII)
_SPACED = re.compile(r"(?<=\d)[ '’\u00a0\u202f\u2009](?=\d{3}(?!\d))")
_AMBIGUOUS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,])(?:\d{2,3}\1)*\d{3}(?:(?!\1)[.,]\d*)?")


class CellError(ValueError):
    """The cause and the remedy."""


def as_flag(cell: Any) -> bool:
    word = as_text(cell).casefold()
    if word not in _YES | _NO:
        raise CellError(f"{as_text(cell)!r} is neither yes nor no. Write one of them.")
    return word in _YES


def is_ambiguous(cell: Any) -> bool:
    """1,500 and 1.500 are each one and a half in some countries, and fifteen hundred in others."""
    return isinstance(cell, str) and bool(_AMBIGUOUS.fullmatch(cell.strip()))


def decimal_marks(cells: Iterable[Any]) -> set[str]:
    """The decimal marks that the cells prove to be in use."""
    texts = (_bare(cell).rstrip("% ") for cell in cells if isinstance(cell, str) and not is_ambiguous(cell))
    marks = ((text, _decimal_mark(text)) for text in texts if "." in text or "," in text)
    return {mark for text, mark in marks if _PLAIN.fullmatch(_plain(text, mark))}


def as_number(cell: Any, mark: str | None, share: bool = False) -> float:
    """`mark` is the decimal mark of an ambiguous cell, if it is known. A `share` may be a percentage."""
    if isinstance(cell, Real) and not isinstance(cell, bool):
        return float(cell)
    if isinstance(cell, datetime.date | datetime.time | datetime.timedelta):
        raise CellError(
            f"is a date or time ({cell}), not a number. Format the cell as a number, and retype it."
        )
    text = _bare(str(cell))
    if percent := share and text.endswith("%"):
        text = text[:-1].strip()
    elif is_ambiguous(cell) and mark is None:
        whole, part = re.split("[.,]", text)
        either = f"{whole}{part} or {float(f'{whole}.{part}'):g}"
        raise CellError(f"{text!r} is ambiguous: it may be {either}. Write one of those.")
    plain = _plain(text, mark if mark and is_ambiguous(cell) else _decimal_mark(text))
    if not _PLAIN.fullmatch(plain):
        raise CellError(f"{str(cell).strip()[:40]!r} is not a number. Write one without units, such as 12.5.")
    return float(Decimal(plain) / 100 if percent else plain)


def _bare(text: str) -> str:
    return _SPACED.sub("", text.strip().lstrip("'").replace("\u2212", "-"))


def _decimal_mark(text: str) -> str:
    if not _AMBIGUOUS.fullmatch(text) and (grouped := _GROUPED.fullmatch(text)):
        return "." if grouped[1] == "," else ","
    return "," if "," in text else "."


def _plain(text: str, mark: str) -> str:
    other = "." if mark == "," else ","
    if other in text and not _GROUPED.fullmatch(text):
        return ""
    return text.replace(other, "").replace(mark, ".")
