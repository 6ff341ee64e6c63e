"""Reads the positions in a list that has latitude and longitude in one column."""

import re
from contextlib import suppress

from hybrid_relief.files.tables.cells import CellError
from hybrid_relief.files.tables.headings.words import plain_words
from hybrid_relief.files.tables.parsing.degrees import as_degrees
from hybrid_relief.importing.formats.layers import Layer

_POINT = re.compile(r"point ?z? ?\((.*)\)")  # well-known text, which has the longitude first
_LON_FIRST = re.compile(r"\b(?:lon|long|lng|longitude|x) ?(?:lat|latitude|y)\b")
_SEPARATORS = (r"[;/]", r",\s", r"(?<=[nsew])[\s,]+(?=\d)", r"[\s,]+(?=[nsew])", ",", r"\s+")


def split_coordinates(layer: Layer) -> None:
    """Give a lat and a lon to each row that has only `coordinates`, and say which was taken to come first."""
    label = layer.table.labels().get("coordinates", "")
    is_lon_first = bool(_LON_FIRST.search(" ".join(plain_words(label))))
    for number, row in layer.rows.items() if label else ():
        text = row.pop("coordinates", "").casefold()
        if not text or layer.position(number):
            continue
        point = _POINT.fullmatch(text)
        fields = ("lon", "lat") if point or is_lon_first else ("lat", "lon")
        if position := _position(point[1] if point else text.strip("()[] "), fields):
            row |= position
            layer.table.rows[number] |= position
            layer.account.remark(f"read with {' before '.join(position)} in {label!r}", for_report=True)
        else:
            remark = f"read with no position: {label!r} is not like 12.5, -8.25"
            layer.account.remark(remark, f"row {number}", for_report=True)


def _position(text: str, fields: tuple[str, str]) -> dict[str, float] | None:
    """Return the two angles in a text. Letters such as N and E overrule the order of `fields`."""
    for separator in _SEPARATORS:
        parts = re.split(separator, text)
        # A survey form adds the altitude and the accuracy.
        is_survey = len(parts) in (3, 4) and "." in parts[0] and "." in parts[1]
        for order in (fields, fields[::-1]) if len(parts) == 2 or is_survey else ():
            with suppress(CellError):
                return {field: as_degrees(part, field) for field, part in zip(order, parts, strict=False)}
    return None
