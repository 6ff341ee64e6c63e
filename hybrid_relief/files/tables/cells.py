"""Parses numbers, angles, times, dates and yes or no as people type them. A bad cell raises CellError."""

import datetime
import re
from collections.abc import Iterable, Mapping
from decimal import Decimal
from functools import lru_cache
from numbers import Real
from typing import Any, ClassVar, Literal

from dateutil import parser

from hybrid_relief.files.tables.text import as_text, name_key, unaccented, word_set
from hybrid_relief.problem.calendar import DAY, minutes_after_midnight

_YES = {"yes", "y", "true", "t", "1", "x", "oui", "o", "vrai", "si", "sí", "sim", "ja", "wahr", "verdadero"}
_NO = {"no", "n", "false", "f", "0", "non", "faux", "não", "nao", "nein", "falsch", "falso"}
NOT_KNOWN = word_set(
    "? n/a n.a. na nd n/d n.d. s/d null nan unknown unspecified unk tbd tbc inconnu desconocido"
) | {"no data", "not known"}
DASHES, NONE = word_set("- -- – —"), word_set("nil none")
NO_VALUE = NOT_KNOWN | DASHES | NONE
_PLAIN_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d{1,3})?", re.IGNORECASE | re.ASCII)
_THOUSANDS_SPACE = re.compile(r"(?<=\d)[ '’\u00a0\u202f\u2009](?=\d{3}(?!\d))")
_AMBIGUOUS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,])(?:\d{2,3}\1)*\d{3}(?:(?!\1)[.,]\d*)?")
_LAST_EPOCH_YEAR = 1904  # spreadsheets store a bare time as a moment on their first day
_DIGITS_ONLY = re.compile(r"\s*'?[-+\u2212]?[.,]?\d[\d\s.,'’]*%?\s*")
_NUMBER_AND_UNIT = re.compile(r"([^a-z]*\d)\s*([a-z]+(?:/[hs]|3)?)\.?", re.IGNORECASE)
_MONTH = "(?:jan|feb|fév|mar|apr|avr|may|mai|jun|jui|jul|aug|aoû|sep|oct|nov|dec|déc)"
_DATE = re.compile(rf"\d([-/.])\d\d?\1\d|\d[- /]{_MONTH}|{_MONTH}\w*[- /]\d|\d:\d\d", re.IGNORECASE)

_PART = r"(\d+(?:[.,]\d+)?)"
_ANGLE = re.compile(
    rf"""([nsewo])?\s*([-+])?\s*{_PART}
    (?:\s*(?:[°º˚:d]|deg)\s*|\s+|(?=[nsewo]?$))
    (?:{_PART}(?:\s*['′’´:m]\s*|\s+|(?=[nsewo]?$))
    (?:{_PART}\s*(?:["″”]|''|′′|’’)?)?)?
    \s*([nsewo])?""",
    re.VERBOSE,
)
_SECONDS_LETTER = re.compile(r"(m\s*[\d.,]+)s")  # in 1d30m15s, the s is not south
_HEMISPHERES = {"lat": "ns", "lon": "ewo"}  # O is west in French and Spanish

_YEAR_LAST = re.compile(r"(\d\d?)[-/.](\d\d?)[-/.](\d{4}|\d\d)(?: .*)?")
_OTHER_MONTHS = """
    janv/janvier/ene/enero fev/fevr/fevrier/febrero mars/marzo avr/avril/abr/abril mai/mayo juin/junio
    juil/juillet/julio aou/aout/ago/agosto septembre/set/septiembre/setiembre octobre/octubre
    novembre/noviembre decembre/dic/diciembre
"""
_SERIAL_NUMBER, _SERIAL_EPOCH = re.compile(r"[2-7]\d{4}(?:\.\d+)?"), datetime.date(1899, 12, 30)


# How a column's cells are parsed. A share may be written as a percentage. A raw cell is left as it is, except
# that a plain number with a unit in its heading is converted.
ValueKind = Literal["text", "flag", "number", "whole", "degrees", "share", "time", "raw"]
Kinds = Mapping[str, ValueKind]
NUMERIC = ("number", "whole", "degrees", "share")


class CellError(ValueError):
    """A cell cannot be read. The message gives the cause and the remedy, and the caller adds the location."""


def is_empty(cell: Any) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip())


def holds_number(cell: Any) -> bool:
    """Return whether a cell is a number, or text that looks like one."""
    return bool(_DIGITS_ONLY.fullmatch(cell)) if isinstance(cell, str) else isinstance(cell, Real)


def split_unit(cell: Any) -> tuple[str, str] | None:
    """Return the number and the word in a cell such as "1500 kg", or None if it is not like that."""
    parts = _NUMBER_AND_UNIT.fullmatch(str(cell).strip())
    return (parts[1], parts[2]) if parts else None


def looks_like_date(cell: Any) -> bool:
    """Return whether a cell is a date or a time, as a spreadsheet makes of a range such as 10-20."""
    return isinstance(cell, datetime.date | datetime.time | datetime.timedelta) or bool(
        _DATE.search(str(cell))
    )


def as_flag(cell: Any) -> bool:
    """Return the truth value of a yes-or-no cell, in any of several languages."""
    word = name_key(as_text(cell))
    if word not in _YES and word not in _NO:
        raise CellError(f"{as_text(cell)!r} is neither yes nor no. Write one of them.")
    return word in _YES


def as_time_of_day(cell: Any) -> str:
    """Return a time as "06:30", from a spreadsheet's time cell or from text such as 6:30 AM, 6h30 or 18."""
    minutes = _stored_minutes(cell)
    if minutes is None:
        minutes = _typed_minutes(as_text(cell))
    if minutes is None or not 0 <= minutes <= DAY or abs(minutes - round(minutes)) > 0.02:
        raise CellError(f"{as_text(cell)[:40]!r} is not a time of day. Write it as 06:30.")
    return "{:02}:{:02}".format(*divmod(round(minutes), 60))


def _stored_minutes(cell: Any) -> float | None:
    """Return the minutes since midnight in a time cell, or in one that has lost its format."""
    if isinstance(cell, datetime.date):
        if cell.year > _LAST_EPOCH_YEAR:
            return None
        # 24:00 is stored as one whole day, which is read as a date.
        return (_stored_minutes(cell.time()) if isinstance(cell, datetime.datetime) else 0) or DAY
    if isinstance(cell, datetime.time):
        return 60 * cell.hour + cell.minute + (cell.second + cell.microsecond / 1e6) / 60
    if isinstance(cell, datetime.timedelta):
        return cell.total_seconds() / 60
    return cell * DAY if isinstance(cell, float) and 0 < cell < 1 else None


def _typed_minutes(text: str) -> int | None:
    """Return the minutes since midnight in a typed time, or a bare hour. A bare 1 may be a whole day."""
    return minutes_after_midnight(f"{text}h" if text.isdigit() and text != "1" else text)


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

    `mark` is the decimal mark of an ambiguous cell. If `share` is true, the cell may be a percentage.
    """
    if type(cell) is str and _PLAIN_NUMBER.fullmatch(cell) and not _AMBIGUOUS.fullmatch(cell):
        return float(cell)  # the usual case in a CSV file
    if isinstance(cell, Real) and not isinstance(cell, bool):
        return float(cell)
    if isinstance(cell, datetime.date | datetime.time | datetime.timedelta):
        raise CellError(
            f"is a date or time ({cell}), not a number. Format the cell as a number, and retype it."
        )
    text = _strip_spacing(str(cell))
    if percent := share and text.endswith("%"):
        text = text[:-1].strip()
    plain = _to_plain_number(text, mark if mark and is_ambiguous(cell) else _decimal_mark(text))
    if not _PLAIN_NUMBER.fullmatch(plain):
        raise CellError(f"{str(cell).strip()[:40]!r} is not a number. Write one without units, such as 12.5.")
    return float(Decimal(plain) / 100 if percent else plain)


def amount_in(cell: Any, mark: str = ".") -> float:
    """Return the number in a cell such as 20 or "20 t", or 0 if it has none."""
    try:
        return as_number(parts[0] if (parts := split_unit(cell)) else cell, mark)
    except CellError:
        return 0.0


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


def as_degrees(cell: str, field: str) -> float:
    """Return the decimal degrees in a text such as 1°30'0"S or N 12 30.5. `field` is "lat" or "lon"."""
    text, shown = " ".join(cell.casefold().replace("\u2212", "-").split())[:60], repr(cell.strip()[:40])
    found = _ANGLE.fullmatch(_SECONDS_LETTER.sub(r'\1"', text))
    if not found or (found[1] and found[6]) or re.fullmatch(r"[-+]?\d+ \d+", text):
        raise CellError(f"{shown} is not a number of degrees. Write it as 12.5, or as 12°30'0\"N.")
    hemisphere = found[1] or found[6] or ""
    parts = [float(part.replace(",", ".")) for part in found.group(3, 4, 5) if part]
    if any(part >= 60 for part in parts[1:]) or not all(part.is_integer() for part in parts[:-1]):
        raise CellError(f"{shown} is not in degrees, minutes and seconds. Write it as 12°30'0\"N.")
    if hemisphere not in _HEMISPHERES[field]:
        raise CellError(f"{shown} is not a {field}. Are lat and lon swapped?")
    if found[2] == "-" and hemisphere in ("n", "e"):
        raise CellError(f"{shown} has both a minus sign and {hemisphere.upper()}. Keep one.")
    degrees = round(sum(part / 60**place for place, part in enumerate(parts)), 9)
    return -degrees if found[2] == "-" or hemisphere in ("s", "w", "o") else degrees


def is_day_first(cells: Iterable[Any]) -> bool | None:
    """Return whether dates such as 1/2/2026 have the day first, or None if these cells do not show it."""
    dates = [found for cell in cells if (found := _YEAR_LAST.fullmatch(str(cell).strip()))]
    day_first, month_first = (any(int(date[at]) > 12 for date in dates) for at in (1, 2))
    return day_first if day_first != month_first else None


class _DateWords(parser.parserinfo):
    """The words of a date in English, French and Spanish, without accents."""

    JUMP: ClassVar = [*parser.parserinfo.JUMP, "de", "er"]
    MONTHS: ClassVar = [
        (*english, *others.split("/"))
        for english, others in zip(parser.parserinfo.MONTHS, _OTHER_MONTHS.split(), strict=True)
    ]


@lru_cache(maxsize=4096)
def as_date(text: str, day_first: bool | None) -> datetime.date | None:
    """Return the date in a cell's text, or None if it is empty. Raises ValueError if it is bad or ambiguous.

    `day_first` is as `is_day_first` gives it.
    """
    if not text.strip("0-/:. ") or text.casefold() in NOT_KNOWN:
        return None
    if _SERIAL_NUMBER.fullmatch(text):  # a spreadsheet's date that has lost its format
        return _SERIAL_EPOCH + datetime.timedelta(float(text))
    orders = [False] if text[:4].isdigit() else [False, True] if day_first is None else [day_first]
    plain, start = unaccented(text), datetime.datetime.min
    date, *others = {
        parser.parse(plain, _DateWords(), dayfirst=order, default=start, ignoretz=True).date()
        for order in orders
    }
    if others or date.year == start.year:  # which means that it has none
        raise ValueError(text)
    return date
