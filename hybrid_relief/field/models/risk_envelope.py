"""The risk that shipments run beyond the least, where few vehicles drive a road. See models/field.md."""

import math
from collections import defaultdict
from collections.abc import Iterator

import numpy as np
from pyomo.core import value

from hybrid_relief.field.bounds.access import access_of
from hybrid_relief.field.models.shipments import Shipments
from hybrid_relief.mip.builder import Expression, Row, total, value_of


class RiskEnvelope:
    """A variable for each arc's excess risk in kits, which secants of the probability of assault hold up."""

    def __init__(self, shipments: Shipments) -> None:
        self.shipments, f = shipments, shipments.f
        network = self.network = f.network
        self.largest = np.clip(access_of(network).fleet.sum(axis=0), 1, network.deterrent_size).tolist()
        arcs = [arc for arc in shipments.used if self._excess(arc, 1) > 0]
        self.excess = f.add_variables("excess_risk", dict.fromkeys(arcs, math.inf))
        self.total = network.kit * total(self.excess.values())
        f.separators.append(self.risk_secants)

    def risk_secants(self) -> Iterator[Row]:
        """Yield for each arc the sum of its shipments' highest secants, if that is violated."""
        secants = defaultdict(list)
        for arc, site in self.shipments.moving():
            if arc in self.excess:
                best = max(
                    (self._secant(arc, *each) for each in self.shipments.amounts(arc, site)), key=value
                )
                if value(best) > 0:
                    secants[arc].append(best)
        for arc, terms in secants.items():
            if value(risk := total(terms)) > 1.01 * value_of(self.excess[arc]) + 1e-5:
                yield self.excess[arc] >= risk

    def _secant(self, arc: int, kits: Expression, most: float) -> Expression:
        """Return the lower estimate of these kits' excess risk that is highest at the present values."""
        escorts = self.shipments.escorts[arc]
        size = 1 + math.floor(most * max(0.0, value_of(escorts)) / max(value(kits), 1e-9))
        size = min(max(size, 1), self.largest[arc] - 1)
        slope = self._excess(arc, size) - self._excess(arc, size + 1)
        return (self._excess(arc, size) + slope * (size - 1)) * kits - slope * most * escorts

    def _excess(self, arc: int, size: int) -> float:
        """Return the probability of assault on a convoy of this size, less that on the largest."""
        network = self.network
        alone, least = float(network.assault[arc]), float(network.assault_min[arc])
        here, there = ((each - 1) / (network.deterrent_size - 1) for each in (size, self.largest[arc]))
        return alone ** (1 - here) * least**here - alone ** (1 - there) * least**there
