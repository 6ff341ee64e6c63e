"""Parses numbers, angles, times, dates and yes or no as people type them. A bad cell raises CellError."""

import datetime
import math
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import lru_cache
from numbers import Real
from typing import Any, ClassVar, Literal

from dateutil import parser

from hybrid_relief.files.tables.text import as_text, name_key, unaccented, word_set
from hybrid_relief.problem.calendar import minutes_after_midnight

# How a column's cells are parsed. A raw cell that holds no number is left as text, for a later step.
ValueKind = Literal["text", "flag", "number", "whole", "degrees", "share", "time", "date", "moment", "raw"]
Kinds = Mapping[str, ValueKind]
NUMERIC = ("number", "whole", "degrees", "share")

NOT_APPLICABLE, DASHES, NONE = word_set("n/a n.a. na null nan"), word_set("- -- – —"), word_set("nil none")
_UNKNOWN = word_set("? nd n/d n.d. s/d unknown unspecified unk tbd tbc inconnu desconocido")
NOT_KNOWN = NOT_APPLICABLE | _UNKNOWN | {"no data", "not known"}
NO_VALUE = NOT_KNOWN | DASHES | NONE
_YES = word_set("yes y true t 1 x oui o vrai si sí sim ja wahr verdadero")
_NO = word_set("no n false f 0 non faux não nao nein falsch falso")

_PLAIN_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d{1,3})?", re.IGNORECASE | re.ASCII)
_THOUSANDS_SPACE = re.compile(r"(?<=\d)[ '’\u00a0\u202f\u2009](?=\d{3}(?!\d))")
_AMBIGUOUS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,])(?:\d{2,3}\1)*\d{3}(?:(?!\1)[.,]\d*)?")
_DIGITS_ONLY = re.compile(r"\s*'?[-+\u2212]?[.,]?\d[\d\s.,'’]*%?\s*")
_NUMBER_AND_UNIT = re.compile(r"([^a-z]*\d)\s*(%|[a-z]+(?:/[hs]|3)?)\.?", re.IGNORECASE)
_PART = r"(\d++(?:[.,]\d+)?+)"
_ANGLE = re.compile(rf"([nsewo]?) ?([-+]?){_PART}[°º˚: ]*(?:{_PART}['′’´: ]*{_PART}?)?[\"″”'’ ]*([nsewo]?)")
_MONTH = "(?:jan|feb|fév|mar|apr|avr|may|mai|jun|jui|jul|aug|aoû|sep|oct|nov|dec|déc)"
_DATE = re.compile(rf"\d([-/.])\d\d?\1\d|\d[- /]{_MONTH}|{_MONTH}\w*[- /]\d|\d:\d\d", re.IGNORECASE)
_YEAR_LAST = re.compile(r"(\d\d?)[-/.](\d\d?)[-/.](\d{4}|\d\d)(?: .*)?")
_ISO_MOMENT = re.compile(r"\d{4}-\d\d-\d\d(?: \d\d:\d\d(?::\d\d)?)?")
_DAY_AND_TIME = re.compile(r"(?i)(.{6,}?)(?:,? (?:at |à )?|T)(\d\d?(?:[:h][\d:]*| ?[ap]\.?m\.?)[ apm.]*)")
_NO_DAY = re.compile(r"[^\W\d]*\W*\d{4}|\d\d?\W\d{4}|\d{4}\W\d\d?")  # a month or a year
_OTHER_MONTHS = """janv/janvier/ene/enero fev/fevr/fevrier/febrero mars/marzo avr/avril/abr/abril mai/mayo
    juin/junio juil/juillet/julio aou/aout/ago/agosto septembre/set/septiembre/setiembre octobre/octubre
    novembre/noviembre decembre/dic/diciembre"""


class CellError(ValueError):
    """A cell cannot be read. The message gives the cause and the remedy, and the caller adds the location."""


def is_empty(cell: Any) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip())


def holds_number(cell: Any) -> bool:
    """Return whether a cell is a number, or text that looks like one."""
    return bool(_DIGITS_ONLY.fullmatch(cell)) if isinstance(cell, str) else isinstance(cell, Real)


def split_unit(cell: Any) -> tuple[str, str] | None:
    """Return the number and the unit in a cell such as "1500 kg" or "85%", or None if it is not like that."""
    parts = _NUMBER_AND_UNIT.fullmatch(str(cell).strip())
    return (parts[1], parts[2]) if parts else None


def looks_like_date(cell: Any) -> bool:
    """Return whether a cell is a date or a time, as a spreadsheet makes of a range such as 10-20."""
    return bool(_DATE.search(str(cell)))


def as_flag(cell: Any) -> bool:
    """Return the truth value of a yes-or-no cell, in any of several languages."""
    word = name_key(as_text(cell))
    if word not in _YES | _NO:
        raise CellError(f"{as_text(cell)!r} is neither yes nor no. Write one of them.")
    return word in _YES


def as_time_of_day(cell: Any) -> str:
    """Return a time as "06:30", from a spreadsheet's time cell or from text such as 6:30 AM, 6h30 or 18."""
    text = as_text(cell)
    if isinstance(cell, datetime.time):
        cell = datetime.timedelta(hours=cell.hour, minutes=cell.minute, seconds=cell.second)
    if isinstance(cell, datetime.timedelta):  # rounded, as a spreadsheet stores a fraction of a day
        text = "{:02}:{:02}".format(*divmod(round(cell.total_seconds() / 60), 60))
    elif isinstance(cell, datetime.date) and cell.year <= 1904:  # a bare time, on a spreadsheet's first day
        text = text[11:] if text[11:].strip("0:") else "24:00"
    elif isinstance(cell, float) and 0 < cell < 1:  # a time cell that has lost its format
        return as_time_of_day(datetime.timedelta(days=cell))
    minutes = minutes_after_midnight(f"{text}h" if text.isdigit() and text != "1" else text)  # 1 may be a day
    if minutes is None:
        raise CellError(f"{text[:40]!r} is not a time of day. Write it as 06:30.")
    return f"{minutes // 60:02}:{minutes % 60:02}"


def is_ambiguous(cell: Any) -> bool:
    """Return whether the cell is like 1,500 or 1.500, which is 1.5 in some countries and 1500 in others."""
    return isinstance(cell, str) and bool(_AMBIGUOUS.fullmatch(cell.strip()))


def decimal_marks(cells: Iterable[Any]) -> set[str]:
    """Return the decimal marks ("." or ",") that the unambiguous cells use."""
    texts = {cell.rstrip("% ") for cell in cells if isinstance(cell, str) and ("." in cell or "," in cell)}
    numbers = (_plain_number(text) for text in texts if not is_ambiguous(text))
    return {mark for plain, mark in numbers if plain}


def as_number(cell: Any, mark: str | None) -> float:
    """Return the number in a cell. `mark` is the decimal mark of an ambiguous one."""
    if isinstance(cell, Real) and not isinstance(cell, bool):
        number = float(cell)
    else:
        number = float(_plain_number(str(cell), mark if is_ambiguous(cell) else None)[0] or "nan")
    if not math.isfinite(number):
        what = "a date or time, and is not" if looks_like_date(cell) else "not"
        raise CellError(f"{str(cell).strip()[:40]!r} is {what} a number. Write one, such as 2 or 12.5.")
    return number


def amount_in(cell: Any, mark: str | None = None) -> float:
    """Return the number in a cell such as 20 or "20 t", or 0 if it has none."""
    try:
        return as_number(parts[0] if (parts := split_unit(cell)) else cell, mark)
    except CellError:
        return 0.0


def _plain_number(text: str, mark: str | None = None) -> tuple[str, str]:
    """Return a number as Python writes it, or "" if the text is none, and the decimal mark that it had."""
    text = _THOUSANDS_SPACE.sub("", text.strip().lstrip("'").replace("\u2212", "-"))
    grouped = _GROUPED.fullmatch(text)
    if grouped and not _AMBIGUOUS.fullmatch(text):
        mark = "." if grouped[1] == "," else ","
    mark = mark or ("," if "," in text else ".")
    thousands = "." if mark == "," else ","
    plain = text.replace(thousands, "").replace(mark, ".")
    return plain if _PLAIN_NUMBER.fullmatch(plain) and (grouped or thousands not in text) else "", mark


def as_degrees(cell: Any, axis: str) -> float:
    """Return the degrees in a cell such as -1.5, 1°30'0"S or N 12 30.5. `axis` is "lat" or "lon"."""
    text = " ".join(str(cell).casefold().replace("\u2212", "-").split())
    if re.fullmatch(r"[-+]?[\d.,]+(?: \d+)?", text) or not (found := _ANGLE.fullmatch(text)):
        return as_number(cell, None)  # which refuses "12 30", as that may have lost its decimal mark
    hemisphere, parts = found[1] + found[6], [as_number(part, None) for part in found.group(3, 4, 5) if part]
    if max(parts[1:], default=0) >= 60 or any(part % 1 for part in parts[:-1]):
        raise CellError(f"{text[:40]!r} is not in degrees, minutes and seconds. Write it as 12°30'0\"N.")
    positive, *negative = ("n", "s") if axis == "lat" else ("e", "w", "o")  # O is west in French
    if hemisphere not in ("", positive, *negative) or (found[2] == "-" and hemisphere == positive):
        raise CellError(f"{text[:40]!r} is not a {axis}. Are lat and lon swapped, or is its sign wrong?")
    degrees = round(sum(part / 60**place for place, part in enumerate(parts)), 9)
    return -degrees if found[2] == "-" or hemisphere in negative else degrees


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


def as_moment(text: str, day_first: bool | None) -> str:
    """Return a date with any time of day as "2027-02-03 10:00". Raises CellError."""
    text = " ".join(text.split())
    day, time = found.groups() if (found := _DAY_AND_TIME.fullmatch(text)) else (text, "")
    with suppress(ValueError, OverflowError):
        if _ISO_MOMENT.fullmatch(text) and datetime.datetime.fromisoformat(text):
            return text
        if (date := as_date(day, day_first)) and not (_NO_DAY.fullmatch(day) or ":" in day):
            clock = as_time_of_day(time) if time else ""
            date += datetime.timedelta(days=clock == "24:00")
            return f"{date} {clock.replace('24:', '00:')}".strip()
    raise CellError(f"{text[:40]!r} is not a clear date. Write it as 2027-02-03 or 2027-02-03 10:00.")


@lru_cache(maxsize=4096)
def as_date(text: str, day_first: bool | None) -> datetime.date | None:
    """Return the date in a cell's text, or None if it has none. Raises ValueError if it is bad or unclear."""
    if not text.strip("0-/:. ") or text.casefold() in NOT_KNOWN:
        return None
    if re.fullmatch(r"[2-7]\d{4}(?:\.\d+)?", text):  # a spreadsheet's date that has lost its format
        return datetime.date(1899, 12, 30) + datetime.timedelta(float(text))
    orders = [False] if text[:4].isdigit() else [False, True] if day_first is None else [day_first]
    plain, start = unaccented(text), datetime.datetime.min
    date, *others = {
        parser.parse(plain, _DateWords(), dayfirst=order, default=start, ignoretz=True).date()
        for order in orders
    }
    if others or date.year == start.year:  # which means that it has none
        raise ValueError(text)
    return date
