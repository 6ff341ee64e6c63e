"""Tidies the text of cells on reading, and escapes it on writing so that it reads back unchanged."""

import re
import unicodedata
from typing import Any

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_WHOLE_WITH_ZEROS = re.compile(r"\d+[.,]0{1,2}")
_INVISIBLE = "\u200b\ufeff"
_UNSEEN_IN_A_NAME = str.maketrans("’‘", "''", _INVISIBLE + "\u00ad\u200e\u200f")


def as_text(cell: Any) -> str:
    """Return a cell as tidied text: 7, 7.0 and " 7 " all give "7". Escaped text is only unescaped."""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    text = str(cell)
    return text[1:] if text.startswith("'") and _needs_escape(text[1:]) else _tidy(text)


def escape_text(text: str, is_csv: bool = True) -> str:
    """Return the text, with a leading apostrophe if it would otherwise not read back unchanged.

    A spreadsheet program would calculate `=1+1` in a CSV file, but not in a workbook's text cell.
    """
    harmless = not is_csv and text.startswith(_FORMULA_STARTS) and _tidy(text) == text
    return f"'{text}" if _needs_escape(text) and not harmless else text


def name_key(name: str) -> str:
    """Return a key that is equal for names that differ only in letter case, spacing or encoding.

    An accented letter may be one character, or a letter and an accent.
    """
    if not name.isascii():
        name = unicodedata.normalize("NFKC", name).translate(_UNSEEN_IN_A_NAME)
    return " ".join(name.casefold().split())


def _tidy(text: str) -> str:
    """Return the text without padding or invisible characters, and with "7.0" shortened to "7"."""
    text = text.strip().strip(_INVISIBLE).strip()
    return re.split("[.,]", text)[0] if _WHOLE_WITH_ZEROS.fullmatch(text) else text


def _needs_escape(text: str) -> bool:
    """Return whether the text looks like a formula or a tag, or would be changed by tidying."""
    text = text.lstrip("'")
    return text.startswith((*_FORMULA_STARTS, "#")) or _tidy(text) != text
