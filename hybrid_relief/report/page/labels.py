"""Places labels on the map so that none overlaps. A mark whose label does not fit has only its tooltip."""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple
from unicodedata import east_asian_width

from hybrid_relief.report.page.projection import WIDTH

_MAX_LETTERS = 26
_NARROW = set("fijlrtI.,:;'!|() ")
_SIDES = [(1, 0), (-1, 0), (0, -1), (0, 1), (0.8, -0.8), (-0.8, -0.8), (0.8, 0.8), (-0.8, 0.8)]

Box = tuple[float, float, float, float]  # x and y of the centre, half the width, half the height
Spot = tuple[float, ...]  # x and y of a point, a direction from it (east, south), and the distance to keep


class Label(NamedTuple):
    """A placed label, whose middle is (`dx`, `dy`) away from the point (`x`, `y`) that it names.

    The text is stretched to `width`, so that labels do not overlap whatever font the browser uses.
    """

    text: str
    x: float
    y: float
    dx: float
    dy: float
    width: float


class LabelPlacer:
    """Places labels greedily, and keeps the boxes that are already taken."""

    def __init__(self, height: float, taken: Iterable[Box] = ()) -> None:
        self._height, self.taken = height, list(taken)

    def reserve(self, x: float, y: float, radius: float) -> None:
        """Keep labels out of a square around a point."""
        self.taken.append((x, y, radius, radius))

    def place(self, text: str, size: float, spots: Iterable[Spot]) -> Label | None:
        """Return a label at the first of the spots where it fits, or None. `size` is the font size."""
        text = text if len(text) <= _MAX_LETTERS else text[: _MAX_LETTERS - 1] + "…"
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


def spots_around(x: float, y: float, radius: float, first: tuple[float, float]) -> Iterator[Spot]:
    """Yield spots around a symbol, beginning with those nearest to the direction `first`."""
    for gap in (radius + 1, radius + 9):
        for east, south in sorted(_SIDES, key=lambda side: -side[0] * first[0] - side[1] * first[1]):
            yield x, y, east, south, gap


def _width_of(letter: str) -> float:
    """Return a letter's estimated width, as a share of the font size."""
    if east_asian_width(letter) in "WF":
        return 1.0
    return 0.32 if letter in _NARROW else 0.85 if letter in "mwMW" else 0.68 if letter.isupper() else 0.56
