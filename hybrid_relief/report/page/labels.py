"""Finds room for text on the map. What has none is left to the hover."""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple
from unicodedata import east_asian_width

from hybrid_relief.report.page.projection import WIDTH

_LONGEST = 26
_NARROW = set("fijlrtI.,:;'!|() ")
_SIDES = [(1, 0), (-1, 0), (0, -1), (0, 1), (0.8, -0.8), (-0.8, -0.8), (0.8, 0.8), (-0.8, 0.8)]

Box = tuple[float, float, float, float]  # centre, and half the width and the height


class Label(NamedTuple):
    """`dx` and `dy` lead to its middle. The text is set to `width`, so that no font can make it overlap."""

    text: str
    x: float
    y: float
    dx: float
    dy: float
    width: float


class Board:
    def __init__(self, height: float, taken: Iterable[Box] = ()) -> None:
        self._height, self.taken = height, list(taken)

    def reserve(self, x: float, y: float, radius: float) -> None:
        self.taken.append((x, y, radius, radius))

    def place(self, text: str, size: float, spots: Iterable[tuple[float, ...]]) -> Label | None:
        """A spot is a point, a direction from it, and the distance to keep."""
        text = text if len(text) <= _LONGEST else text[: _LONGEST - 1] + "…"
        width = size * sum(map(_width_of, text))
        half_width, half_height = width / 2 + 2, 0.65 * size + 1
        for x, y, east, south, gap in spots:
            clear = min(half_width / max(abs(east), 1e-9), half_height / max(abs(south), 1e-9))
            reach = gap + math.hypot(half_width * east, half_height * south)
            dx, dy = east * max(reach, gap + clear), south * max(reach, gap + clear)
            if self._is_free(box := (x + dx, y + dy, half_width, half_height)):
                self.taken.append(box)
                return Label(text, x, y, dx, dy, width)
        return None

    def _is_free(self, box: Box) -> bool:
        x, y, wide, high = box
        inside = wide <= x <= WIDTH - wide and high <= y <= self._height - high
        return inside and not any(
            abs(x - u) < wide + w and abs(y - v) < high + h for u, v, w, h in self.taken
        )


def around(x: float, y: float, radius: float, first: tuple[float, float]) -> Iterator[tuple[float, ...]]:
    """Spots round a symbol, those nearest the direction `first` first."""
    for gap in (radius + 1, radius + 9):
        for east, south in sorted(_SIDES, key=lambda side: -side[0] * first[0] - side[1] * first[1]):
            yield x, y, east, south, gap


def _width_of(letter: str) -> float:
    if east_asian_width(letter) in "WF":
        return 1.0
    return 0.32 if letter in _NARROW else 0.85 if letter in "mwMW" else 0.68 if letter.isupper() else 0.56
