"""Parses the dates in a list of incidents, as people and databases write them."""

import datetime
import re
from collections.abc import Iterable
from typing import Any

from hybrid_relief.files.tables.cells import NOT_KNOWN
from hybrid_relief.files.tables.headings.words import heading_key

_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)(?:[ T].*)?|(\d{4})(\d\d)(\d\d)")
_YEAR_LAST = re.compile(r"(\d\d?)[-/.](\d\d?)[-/.](\d{4}|\d\d)(?: .*)?")
_YEAR_AND_MONTH = re.compile(r"(\d{4})(?:-(\d\d?))?")
_NAMED_MONTH = re.compile(
    r"(?:(\d\d?)(?:st|nd|rd|th|er)?_)?([a-z]+)_(?:(\d\d?)(?:st|nd|rd|th)?_)?(\d{4}|\d\d)"
)
# How each month's name starts in English, French and Spanish
_MONTHS = "jan|ene feb|fev mar apr|avr|abr may|mai jun|juin jul|juil aug|aou|ago sep|set oct nov dec|dic"
_SERIAL_NUMBER, _SERIAL_EPOCH = re.compile(r"[2-7]\d{4}(?:\.\d+)?"), datetime.date(1899, 12, 30)


def is_day_first(cells: Iterable[Any]) -> bool | None:
    """Return whether dates such as 1/2/2026 have the day first, or None if these cells do not show it."""
    dates = [found for cell in cells if (found := _YEAR_LAST.fullmatch(str(cell).strip()))]
    day_first, month_first = (any(int(date[at]) > 12 for date in dates) for at in (1, 2))
    return day_first if day_first != month_first else None


def parse_date(row: dict[str, Any], day_first: bool | None) -> datetime.date | None:
    """Return a row's date, or None if it has none. Raises ValueError if it is invalid or ambiguous.

    `day_first` is None if the order of day and month is unknown. A `year` column without a month is taken as
    July.
    """
    text = str(row.get("date", "")).strip().removesuffix(".0")
    if not text.strip("0-/:. ") or text.casefold() in NOT_KNOWN:
        parts = row.get("year", 0), row.get("month", 7), row.get("day", 1)
        return datetime.date(*map(int, parts)) if "year" in row else None
    if found := _YEAR_FIRST.fullmatch(text):
        return datetime.date(*map(int, filter(None, found.groups())))
    if (found := _YEAR_LAST.fullmatch(text)) and (day_first is not None or int(found[1]) == int(found[2])):
        day, month = found.group(1, 2) if day_first else found.group(2, 1)
        return datetime.date(_full_year(found[3]), int(month), int(day))
    if found := _YEAR_AND_MONTH.fullmatch(text):
        return datetime.date(int(found[1]), int(found[2] or 1), 1)
    if _SERIAL_NUMBER.fullmatch(text):  # a spreadsheet's date that has lost its format
        return _SERIAL_EPOCH + datetime.timedelta(float(text))
    if found := _NAMED_MONTH.fullmatch(heading_key(text).replace("_de_", "_")):
        for number, starts in enumerate(_MONTHS.split(), 1):
            if re.match(starts, found[2]) and (found[1] or found[3] or len(found[4]) == 4):
                return datetime.date(_full_year(found[4]), number, int(found[1] or found[3] or 1))
    raise ValueError(text)


def _full_year(digits: str) -> int:
    return int(digits) if len(digits) == 4 else datetime.datetime.strptime(digits, "%y").year
