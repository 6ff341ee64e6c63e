"""Describes the way of a trip in words that a driver can follow."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise
from typing import TypeVar

from hybrid_relief.problem.instance import Road
from hybrid_relief.problem.plan import Convoy
from hybrid_relief.report.operation import Operation
from hybrid_relief.report.papers.language import ENGLISH, Language
from hybrid_relief.report.papers.modes import ModeWords
from hybrid_relief.report.papers.phrases import sentences

_MAX_STEPS = 8  # in a run of unnamed roads
_MAX_PLACES_PASSED = 4  # on a named road
_BEND = 0.06  # how far off the straight line a bend must be to get a step, as a share of the run's extent
_LINK_KM = 0.1  # a shorter unnamed piece within a named road, such as a roundabout, is part of that road

Point = complex  # east + i north
T = TypeVar("T")


class Directions:
    """Writes each trip's way as steps, such as "RN1 north 42 km to Gao; east 2.5 km to Camp 4".

    Roads with one name are one step. Unnamed roads are told by the places passed, headings and distances.
    """

    def __init__(self, operation: Operation, language: Language = ENGLISH) -> None:
        instance, self._language, _ = operation.instance, language, language.gettext
        self._headings = (
            *(_("north"), _("north-east"), _("east"), _("south-east")),
            *(_("south"), _("south-west"), _("west"), _("north-west")),
        )
        self._roads, self._labels = {road.id: road for road in instance.roads}, operation.context.labels
        self._positions = operation.positions
        # An id with a digit, such as j247, was made by a program, and is on no signpost.
        self.landmarks = {node.id for node in operation.places} | {
            node.id for node in instance.nodes if node.name or not any(map(str.isdigit, node.id))
        }
        self._roads_between = Counter(map(_ends, instance.roads))
        self._known: dict[tuple[str, ...], str] = {}

    def of(self, convoys: Sequence[Convoy]) -> str:
        """Return the way of a trip's convoys, of which there is one for each road."""
        key = (convoys[0].origin, *(convoy.road for convoy in convoys))
        if key not in self._known:
            steps = []
            for name, run in self._runs(convoys):
                steps += [self._named_step(name, run)] if name else self._unnamed_steps(run)
            self._known[key] = "; ".join(steps)
        return self._known[key]

    def _runs(self, convoys: Sequence[Convoy]) -> list[tuple[str | None, list[Convoy]]]:
        """Return the runs of roads that have one name, or none."""
        runs: list[tuple[str | None, list[Convoy]]] = []
        for name, run in groupby(convoys, lambda convoy: self._roads[convoy.road].name or None):
            if len(runs) > 1 and runs[-2][0] == name and not runs[-1][0] and self._km(runs[-1][1]) < _LINK_KM:
                link = runs.pop()[1]
                runs[-1][1].extend([*link, *run])
            else:
                runs.append((name, list(run)))
        # An escort may turn round without stopping.
        return [(name, part) for name, run in runs for part in _split_at_turnarounds(run)]

    def _named_step(self, name: str, run: list[Convoy]) -> str:
        passed = [self._labels[each.origin] for each in run[1:] if each.origin in self.landmarks]
        places = ", ".join(_spread(passed, _MAX_PLACES_PASSED))
        past = places and self._language.gettext("past {places}", places=places)
        return sentences(
            name, self._heading(run), self._language.distance(self._km(run)), past, self._goal(run)
        )

    def _unnamed_steps(self, run: list[Convoy]) -> list[str]:
        nodes = [run[0].origin, *(convoy.destination for convoy in run)]
        passed = [index for index in range(1, len(run)) if nodes[index] in self.landmarks]
        cuts = [0, *_spread(passed, _MAX_STEPS // 2 if len(run) > _MAX_STEPS else _MAX_STEPS), len(run)]
        if all(node in self._positions for node in nodes):
            cuts = _with_bends(cuts, self._points(nodes))
            # Two steps in one direction, with nothing to see between them, are one.
            headings = [self._heading(run[start:end]) for start, end in pairwise(cuts)]
            inner = zip(cuts[1:], pairwise(headings), strict=False)
            cuts = [0, *(cut for cut, (a, b) in inner if a != b or nodes[cut] in self.landmarks), len(run)]
        elif len(run) <= _MAX_STEPS:
            cuts = list(range(len(nodes)))
        return [self._unnamed_step(run[start:end]) for start, end in pairwise(cuts)]

    def _unnamed_step(self, run: list[Convoy]) -> str:
        """Return a step. It gives a road's id only where nothing else tells which road is meant."""
        heading, road = self._heading(run), self._roads[run[0].road]
        needs_id = len(run) == 1 and (self._roads_between[_ends(road)] > 1 or not heading)
        link = ModeWords(self._language, road.mode).link(road.id) if needs_id else ""
        return sentences(link, heading, self._language.distance(self._km(run)), self._goal(run))

    def _goal(self, run: list[Convoy]) -> str:
        end = run[-1].destination
        if end in self.landmarks or end not in self._positions:
            return self._language.gettext("to {place}", place=self._labels[end])
        return ""

    def _heading(self, run: list[Convoy]) -> str:
        """Return the compass direction from a run's start to its end, or "" if it is not known."""
        ends = run[0].origin, run[-1].destination
        if not (ends[0] in self._positions and ends[1] in self._positions):
            return ""
        way = self._points(ends)[1]
        return self._headings[round(math.atan2(way.real, way.imag) / (math.pi / 4)) % 8] if way else ""

    def _points(self, nodes: Sequence[str]) -> list[Point]:
        """Return where nodes lie from the first of them, in degrees of latitude."""
        lon, lat = self._positions[nodes[0]]
        narrowing, positions = math.cos(math.radians(lat)), (self._positions[node] for node in nodes)
        return [complex(((x - lon + 180) % 360 - 180) * narrowing, y - lat) for x, y in positions]

    def _km(self, run: list[Convoy]) -> float:
        return sum(self._roads[convoy.road].length for convoy in run)


def _split_at_turnarounds(run: list[Convoy]) -> Iterator[list[Convoy]]:
    turns = [index for index in range(1, len(run)) if run[index].destination == run[index - 1].origin]
    return (run[start:end] for start, end in pairwise([0, *turns, len(run)]))


def _with_bends(cuts: list[int], points: list[Point]) -> list[int]:
    """Return the cuts with the sharpest bends added, as in Douglas and Peucker's line simplification."""

    def farthest(start: int, end: int) -> tuple[float, int, int, int]:
        origin, chord = points[start], points[end] - points[start]
        turn = abs(chord) / chord if chord else 1  # lays the chord along the real axis
        offsets = [abs(((point - origin) * turn).imag) for point in points[start:end]]
        most = max(offsets)
        return most, start + offsets.index(most), start, end

    least = _BEND * max(map(abs, points))
    pieces = [farthest(start, end) for start, end in pairwise(cuts)]
    while len(pieces) < _MAX_STEPS and (piece := max(pieces))[0] > least:
        _, bend, start, end = piece
        pieces.remove(piece)
        pieces += [farthest(start, bend), farthest(bend, end)]
    return sorted([0, *(end for *_, end in pieces)])


def _spread(items: list[T], most: int) -> list[T]:
    """Return the items, or `most` of them at even intervals."""
    if len(items) <= most:
        return items
    return [items[(2 * index + 1) * len(items) // (2 * most)] for index in range(most)]


def _ends(road: Road) -> tuple[str, ...]:
    """Return what a road has in common with those that a driver could take for it."""
    return road.mode, *sorted((road.origin, road.destination))
