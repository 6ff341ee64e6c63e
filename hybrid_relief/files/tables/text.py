"""Text in cells: tidied when it is read, and marked when tidying or a spreadsheet would change it."""

import re
from typing import Any

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_WHOLE_WITH_ZEROS = re.compile(r"\d+[.,]0{1,2}")
_INVISIBLE = "\u200b\ufeff"


def as_text(cell: Any) -> str:
    """7, 7.0 and " 7 " are all "7". After an apostrophe that `protected` put there, text is kept as it is."""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    text = str(cell)
    return text[1:] if text.startswith("'") and _needs_mark(text[1:]) else _tidy(text)


def escape_text(text: str, formulas_run: bool = True) -> str:
    """What to put in a cell so that it reads back unchanged. In a CSV file, `=1+1` would be calculated."""
    harmless = not formulas_run and text.startswith(_FORMULA_STARTS) and _tidy(text) == text
    return f"'{text}" if _needs_mark(text) and not harmless else text


def name_key(name: str) -> str:
    """The same for names that differ only in letter case and spacing."""
    return " ".join(name.casefold().split())


def _tidy(text: str) -> str:
    text = text.strip().strip(_INVISIBLE).strip()
    return re.split("[.,]", text)[0] if _WHOLE_WITH_ZEROS.fullmatch(text) else text


def _needs_mark(text: str) -> bool:
    text = text.lstrip("'")
    return text.startswith((*_FORMULA_STARTS, "#")) or _tidy(text) != text
