"""Parses a latitude or longitude that is written with minutes and seconds, or with its hemisphere."""

import re

from hybrid_relief.files.tables.cells import CellError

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
