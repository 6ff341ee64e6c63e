"""Security: load times a probability of assault that falls with the size of the convoy."""

import math

import numpy as np
from pyomo.core import value

from hybrid_relief.paper.models.formulation import (
    Expression,
    Formulation,
    Row,
    Rows,
    Variables,
    assign,
    total,
    value_of,
)
from hybrid_relief.problem.criteria import assault_probability

# Stands for all destinations at once.
_WHOLE_LOAD = -1


class Security:
    """Each kit runs the risk of the largest possible convoy; `excess` is what a smaller convoy adds."""

    def __init__(self, f: Formulation) -> None:
        self.f, network = f, f.network
        largest = np.minimum(f.scope.most_vehicles.sum(axis=1), network.deterrent_size)
        self.largest = {arc: int(largest[arc]) for arc in f.pools_on if f.scope.most_load[arc]}
        self.least = {arc: self.probability(arc, size) for arc, size in self.largest.items()}
        exposed = [arc for arc, least in self.least.items() if self.probability(arc, 1) > least * (1 + 1e-9)]
        self.excess = f.variables("excess_risk", {arc: f.load[arc].ub for arc in exposed})
        self.value = network.kit * (
            total(least * f.load[arc] for arc, least in self.least.items()) + total(self.excess.values())
        )

    def probability(self, arc: int, size: int) -> float:
        network = self.f.network
        alone, least = float(network.assault[arc]), float(network.assault_min[arc])
        return assault_probability(alone, least, size, network.deterrent_size)


class RiskEnvelope:
    """The convex envelope of kits × probability, for the whole load and for each destination's part."""

    def __init__(self, security: Security, secants_in_advance: int) -> None:
        self.security, self.f = security, security.f
        f = self.f
        self.kits = {
            (arc, end): kits for arc in security.excess for end, kits in f.shipped.get(arc, {}).items()
        }
        self.excess = f.variables("shipment_risk", {key: kits.ub for key, kits in self.kits.items()})
        f.add_rows("risk_of_shipments", self._sums())
        for arc, excess in security.excess.items():
            self.kits[arc, _WHOLE_LOAD], self.excess[arc, _WHOLE_LOAD] = f.load[arc], excess
        f.add_rows("risk_secants", self._first_secants(secants_in_advance))
        f.separators.append(self.broken_secants)

    def broken_secants(self) -> Rows:
        f = self.f
        for (arc, end), variable in self.kits.items():
            if value_of(variable) > 1e-6:
                escort = sum(value_of(f.vehicles[arc, pool]) for pool in f.pools_on[arc]) - value_of(
                    f.used[arc]
                )
                for part, most in self._parts(arc, end):
                    if size := self._broken_size(arc, end, value(part), most * max(0.0, escort)):
                        yield self._secant(arc, end, size, part, most)

    def _parts(self, arc: int, end: int) -> list[tuple[Expression, float]]:
        """Kits on the arc, with the most that they can be. Beyond the fair share, equity pays for each."""
        kits, f = self.kits[arc, end], self.f
        fair = [(kits - f.favour[end], f.fair_kits(end))] if end in f.favour and f.favour[end].ub else []
        return [(kits, kits.ub), *fair]

    def _broken_size(self, arc: int, end: int, kits: float, cover: float) -> int | None:
        """The size whose secant is highest here, if that is above the present risk."""
        if kits <= 1e-6:
            return None
        size = min(1 + math.floor(cover / kits), self.security.largest[arc] - 1)
        alone, slope = self._line(arc, size)
        broken = alone * kits - slope * cover > value_of(self.excess[arc, end]) * (1 + 1e-3) + 1e-5 * kits
        return size if broken else None

    def _sums(self) -> Rows:
        for arc, excess in self.security.excess.items():
            if arc in self.f.shipped:
                yield excess >= total(self.excess[arc, end] for end in self.f.shipped[arc])

    def _first_secants(self, count: int) -> Rows:
        for arc, end in self.kits:
            steps = self.security.largest[arc] - 1
            for size in sorted({1 + index * steps // count for index in range(count)}):
                yield from (self._secant(arc, end, size, *part) for part in self._parts(arc, end))

    def _line(self, arc: int, size: int) -> tuple[float, float]:
        """The excess probability's secant from `size` to the next: its height at size 1, and its fall."""
        here = self.security.probability(arc, size)
        slope = here - self.security.probability(arc, size + 1)
        return here - self.security.least[arc] + slope * (size - 1), slope

    def _secant(self, arc: int, end: int, size: int, kits: Expression, most: float) -> Row:
        (alone, slope), f = self._line(arc, size), self.f
        return self.excess[arc, end] >= alone * kits - slope * most * (f.size(arc) - f.used[arc])


def add_exact_risk(security: Security) -> None:
    """The probability is geometric in the size, so each binary digit of size - 1 scales it by a constant."""
    f = security.f
    places = [(arc, place) for arc in security.excess for place in range(_digit_count(security, arc))]
    digits = f.variables("escort_digit", dict.fromkeys(places, 1), whole=True)
    exposed = f.variables("exposed", {key: f.load[key[0]].ub for key in places})
    f.require(escort_within_size, security, digits)
    f.require(risk_by_digits, security, digits, exposed)

    def digit(key: tuple[int, int], size: int) -> int:
        return (max(0, min(size, security.largest[key[0]]) - 1) >> key[1]) & 1

    f.starters.append(lambda flows: assign(digits, lambda key: digit(key, int(flows.vehicles[key[0]].sum()))))


def escort_within_size(f: Formulation, security: Security, digits: Variables) -> Rows:
    for arc in security.excess:
        escort = total(2**place * digits[arc, place] for place in range(_digit_count(security, arc)))
        yield escort <= f.size(arc) - f.used[arc]
        yield escort <= (security.largest[arc] - 1) * f.used[arc]


def risk_by_digits(f: Formulation, security: Security, digits: Variables, exposed: Variables) -> Rows:
    """From the highest digit down, `exposed` is the load times the factors of the digits that are set."""
    for arc, excess in security.excess.items():
        alone, kits = security.probability(arc, 1), f.load[arc]
        for place in reversed(range(_digit_count(security, arc))):
            factor = security.probability(arc, 1 + 2**place) / alone
            yield exposed[arc, place] >= factor * kits
            yield exposed[arc, place] >= kits - (1 - factor) * f.load[arc].ub * digits[arc, place]
            kits = exposed[arc, place]
        yield excess >= alone * kits - security.least[arc] * f.load[arc]


def _digit_count(security: Security, arc: int) -> int:
    return (security.largest[arc] - 1).bit_length()
