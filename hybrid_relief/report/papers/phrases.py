"""The phrases that the papers of a plan share: amounts, goods, vehicles, positions and times."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

from hybrid_relief.problem.cargo import Units
from hybrid_relief.problem.units import great_circle_km
from hybrid_relief.report.operation import Operation
from hybrid_relief.report.papers.language import ENGLISH, Language

_MAX_RANGES = 30  # of vehicles in one cell; the timetable names the rest
_NUMBERED = re.compile(r"(.*\D|)(\d{1,9})")
_SHORT_WALK_KM = 0.1  # a site that is nearer to the road can be seen from it


def vehicle_names(vehicles: Sequence[str], language: Language = ENGLISH, most: int = _MAX_RANGES) -> str:
    """Return vehicle ids as a list, with up to `most` ranges such as "truck-2 to truck-15"."""

    def series(item: tuple[int, str]) -> object:
        index, name = item
        numbered = _NUMBERED.fullmatch(name)
        return (numbered[1], int(numbered[2]) - index) if numbered else index

    runs = [[name for _, name in run] for _, run in groupby(enumerate(vehicles), series)]
    parts = [
        language.gettext("{first} to {last}", first=run[0], last=run[-1]) if len(run) > 3 else ", ".join(run)
        for run in runs[:most]
    ]
    if rest := sum(map(len, runs[most:])):
        parts.append(language.ngettext("{count} more", "{count} more", rest))
    return ", ".join(parts)


class Phrases:
    """An operation, told in one language."""

    def __init__(self, operation: Operation, language: Language = ENGLISH) -> None:
        self.operation, self.language = operation, language
        self.instance, self.plan, self.labels = operation.instance, operation.plan, operation.context.labels
        self.clock, self.cargo = replace(operation.clock, language=language), operation.context.cargo
        self.nodes = {node.id: node for node in self.instance.nodes}
        types = {kind.id: kind for kind in self.instance.vehicle_types}
        self.types = {vehicle.id: types[vehicle.type] for vehicle in self.plan.vehicles}  # by vehicle id
        self._positions: dict[str, str] = {}

    def rounded(self, value: float) -> float:
        """Return a weight or a volume to print. Items go to three decimals, or three digits if small."""
        value = round(value, 9) + 0.0  # sums leave a trace, which may be negative
        if not self.instance.items:
            return value
        return round(value, 3) if value >= 0.1 else float(f"{value:.3g}")

    def aid(self, weight: float) -> str:
        """Return a weight with its unit, such as "12.5 t"."""
        return f"{self.language.number(self.rounded(weight))} {self.instance.aid_unit}"

    def item(self, item: str) -> str:
        return self.cargo.items[item].label if self.instance.items else self.language.gettext("Aid")

    def quantity(self, item: str, units: int) -> tuple[float, str]:
        """Return how much of an item, and in which unit. Without items that is the aid unit."""
        if self.instance.items:
            return units, self.cargo.items[item].unit
        return self.cargo.weight({item: units}), self.instance.aid_unit

    def goods(self, units: Units) -> str:
        """Return a list such as "130 × rice (bag); 20 × soap (box)", or "" if the instance has no items."""
        if not self.instance.items:
            return ""
        items = ((self.cargo.items[name], self.language.number(count)) for name, count in units.items())
        return "; ".join(f"{count} × {item.label} ({item.unit})" for item, count in items)

    def when(self, minute: float) -> str:
        """Return a time that may stand in a sentence."""
        time = self.clock.text(minute)
        return time if self.clock.start else self.language.gettext("{time} after the start", time=time)

    def vehicles(self, names: Sequence[str]) -> str:
        return vehicle_names(names, self.language)

    def with_bay(self, text: str, bay: int | None) -> str:
        return self.language.gettext("{text}, bay {bay}", text=text, bay=bay) if bay else text

    def gate_hours(self, node: str) -> str:
        """Return a sentence on when a place handles vehicles, or "" if it always does."""
        place = self.nodes[node]
        if not place.opens:
            return ""
        return self.language.gettext("Open from {opens} to {closes}.", opens=place.opens, closes=place.closes)

    def position(self, node: str) -> str:
        """Return a node's own position, if it is known, and where the road ends if that is short of it."""
        if node not in self._positions:
            on_road = self.operation.positions.get(node)
            own = self.nodes[node].own_position or on_road
            text = _degrees(*own) if own else ""
            if own and on_road and (km := float(great_circle_km(*own, *on_road))) >= _SHORT_WALK_KM:
                text = self.language.gettext(
                    "{position}. The mapped road ends {distance} short of it, at {end}.",
                    position=text,
                    distance=self.language.distance(km),
                    end=_degrees(*on_road),
                )
            self._positions[node] = text
        return self._positions[node]


def _degrees(lon: float, lat: float) -> str:
    """Return a position as a GPS receiver shows it, in any language."""
    return f"{abs(lat):.5f} {'NS'[lat < 0]}, {abs(lon):.5f} {'EW'[lon < 0]}"


def sentences(*parts: str) -> str:
    return " ".join(filter(None, parts))
