"""The deadline model: flows of aid and of vehicles by type on a grid. See models/time.md."""

from collections import defaultdict
from typing import Any

import numpy as np
import pyomo.environ as pyo

from hybrid_relief.paper.models.deadline.time_expanded import Legs
from hybrid_relief.paper.network import Network
from hybrid_relief.problem.arrays import Floats

AID = -1


class DeadlineModel:
    """Delivers all but `shortfall`. Aid is counted in units of `unit` kits, to keep coefficients moderate."""

    def __init__(self, network: Network, legs: Legs, unit: float = 1) -> None:
        self.network, self.legs, self.unit = network, legs, unit
        self.pyomo = model = pyo.ConcreteModel()
        most = {(leg, kind): int(legs.most_vehicles[leg, kind]) for leg, kind in _nonzero(legs.most_vehicles)}
        most |= {(leg, AID): kits / unit for leg, kits in enumerate(legs.most_load.tolist()) if kits}
        model.moved = pyo.Var(list(most), bounds=lambda _, leg, what: (0, most[leg, what]))
        model.stock = pyo.VarList(bounds=(0, None))
        model.shortfall = pyo.Var(bounds=(0, None))
        model.rules = pyo.ConstraintList()
        self.aboard: list[dict[int, Any]] = [{} for _ in range(len(legs))]
        for (leg, what), moved in model.moved.items():
            self.aboard[leg][what] = moved
        self.delivered: dict[int, Any] = {}
        self._within_capacity()
        self._conserved()
        model.rules.add(pyo.quicksum(self.delivered.values()) + model.shortfall == network.deliver / unit)

    def _within_capacity(self) -> None:
        capacity = (self.network.capacity / self.unit).tolist()
        for aboard in self.aboard:
            if (load := aboard.get(AID)) is not None:
                room = (min(capacity[kind], load.ub) * count for kind, count in aboard.items() if kind != AID)
                self.pyomo.rules.add(load <= pyo.quicksum(room))

    def _conserved(self) -> None:
        """What a node holds passes from slot to slot. The aid that it holds at the end is delivered."""
        network, legs, model = self.network, self.legs, self.pyomo
        changes: dict[tuple[int, int], dict[int, list[Any]]] = defaultdict(lambda: defaultdict(list))
        for node in np.flatnonzero(network.demand).tolist():
            changes[node, AID].clear()
        ends = (network.tail[legs.arc], legs.start, network.head[legs.arc], legs.end)
        for aboard, (tail, start, head, end) in zip(self.aboard, np.transpose(ends).tolist(), strict=True):
            for what, moved in aboard.items():
                changes[tail, what][start].append(-moved)
                changes[head, what][end].append(moved)
        at_start = np.zeros((network.node_count, len(network.capacity) + 1))
        at_start[network.class_depot, network.class_type] = network.class_count
        at_start[:, AID] = np.minimum(network.supply, network.deliver) / self.unit
        for (node, what), by_slot in changes.items():
            stock = model.stock.add()
            stock.setub(float(at_start[node, what]))
            for slot in sorted(by_slot):
                before, stock = stock, model.stock.add()
                model.rules.add(pyo.quicksum([before, *by_slot[slot]]) == stock)
            if what == AID:
                wanted = min(int(network.demand[node]), network.deliver) / self.unit
                stock.setub(wanted if by_slot else min(wanted, stock.ub))
                self.delivered[node] = stock

    def one_convoy_an_arc(self) -> None:
        """R2 and R4: one departure and one speed."""
        model = self.pyomo
        model.runs = pyo.VarList(domain=pyo.Binary)
        choices = defaultdict(list)
        for leg in np.flatnonzero(np.bincount(self.legs.arc)[self.legs.arc] > 1).tolist():
            runs = model.runs.add()
            choices[self.legs.arc[leg]].append(runs)
            for moved in self.aboard[leg].values():
                model.rules.add(moved <= moved.ub * runs)
        for choice in choices.values():
            model.rules.add(pyo.quicksum(choice) <= 1)

    def whole_vehicles(self, up_to: float) -> None:
        """Only where at most `up_to` can come: rounding matters little among many."""
        for (_, what), moved in self.pyomo.moved.items():
            if what != AID and moved.ub <= up_to:
                moved.domain = pyo.Integers

    def whole_kits(self) -> None:
        for variable in [*self.delivered.values(), *(one[AID] for one in self.aboard if AID in one)]:
            variable.domain = pyo.Integers

    def minimise(self, thrift: float) -> None:
        """The shortfall, plus `thrift` times the driving, on a scale where one long trip weighs about 1."""
        network, terms = self.network, [self.pyomo.shortfall]
        if thrift and len(self.legs):
            length = (network.length[self.legs.arc] / network.length[self.legs.arc].max()).tolist()
            # Vehicles that cost nothing should still not wander.
            rate = (0.1 + network.cost_per_km / (network.cost_per_km.max() or 1)).tolist()
            rate.append(0.1 * self.unit / int(network.capacity.max()))
            terms += [thrift * length[leg] * rate[what] * x for (leg, what), x in self.pyomo.moved.items()]
        self.pyomo.objective = pyo.Objective(expr=pyo.quicksum(terms))

    def amounts(self) -> Floats:
        """[leg, type or AID] in the solution."""
        amounts = np.zeros((len(self.legs), len(self.network.capacity) + 1))
        for index, moved in self.pyomo.moved.items():
            amounts[index] = moved.value or 0
        return amounts

    def room_used(self) -> Floats:
        """By leg: the kits that the solution's vehicles could hold."""
        return self.amounts()[:, :AID] @ self.network.capacity


def _nonzero(table: np.ndarray) -> list[list[int]]:
    return np.argwhere(table).tolist()
