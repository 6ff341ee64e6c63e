"""The Python face of ruin and recreate: start a round from some flows, anneal, and take the best plan."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from hybrid_relief.kernels.objective import objective_arrays
from hybrid_relief.kernels.records import records
from hybrid_relief.kernels.rng import Rng
from hybrid_relief.paper.decomposition import Batch, decompose
from hybrid_relief.paper.flows import Flows
from hybrid_relief.paper.network import Network
from hybrid_relief.paper.search.arrays import network_arrays
from hybrid_relief.paper.search.lns.annealing import Chain, anneal
from hybrid_relief.paper.search.lns.draft import AID, NONE, new_draft
from hybrid_relief.paper.search.lns.workbench import new_bench
from hybrid_relief.problem.arrays import Floats, Ints
from hybrid_relief.problem.criteria import CRITERIA, TIME, Criteria
from hybrid_relief.problem.objective import Objective


class RuinAndRecreate:
    """One annealing chain. `scale` gives each criterion's size, by which ties are broken."""

    def __init__(
        self, network: Network, objective: Objective, scale: Sequence[float], rng: Rng, stop: Ints
    ) -> None:
        self._network, self._net, self._goal = network, network_arrays(network), objective_arrays(objective)
        self._draft = new_draft(network, self._net)
        self._bench = new_bench(network, self._draft, rng, stop)
        capacities = network.capacity[network.class_type]
        typical = np.average(capacities, weights=network.class_count) if len(capacities) else 1
        self._chain = Chain(
            course=records(
                1,
                **dict.fromkeys(("fresh", "must_mend", "racing", "breaking_ties"), bool),
                **dict.fromkeys(("deadline", "unmet", "value", "ties", "best_value", "best_ties"), float),
                **dict.fromkeys(("convoys", "records"), int),
                vehicle_load=float(min(typical, network.deliver)),
                tie_share=float,
            ),
            criteria=records(
                6,
                accepted=np.array(scale, dtype=float),
                tie_price=1 / (6 * np.array(scale, dtype=float)),
                ceiling=self._goal.terms["ceiling"],
                **dict.fromkeys(("best", "price", "drawn"), float),
            ),
            values=np.zeros(6),
        )
        self._course = self._chain.course[0]
        self._only_time = objective.active == ("time",)
        self.start(None)

    def start(self, flows: Flows | None, deadline: float = math.inf, breaking_ties: bool = False) -> None:
        """Begin a round from flows, which need not be a plan, or from nothing.

        While `breaking_ties`, the objective may not worsen and the other criteria are improved.
        """
        course = self._course
        deadline = min(deadline, self._goal.terms["ceiling"][TIME])
        course["fresh"], course["deadline"], course["breaking_ties"] = True, deadline, breaking_ties
        # A maximum gives annealing nothing to follow. So race: deliver all before the best time so far.
        course["racing"] = self._only_time and not breaking_ties
        course["best_value"] = course["best_ties"] = course["unmet"] = math.inf
        course["tie_share"] = 1.0 if self._only_time else 0.3 if breaking_ties else 0.02
        draft = self._draft
        draft.routes["accepted"][: draft.totals[0]["rows"]] = 0
        draft.routes["best"][: draft.totals[0]["rows"]] = 0
        if flows is not None:
            routing = decompose(self._network, flows)
            for walk in routing.walks:
                self._write_route(walk, int(self._network.class_type[walk.origin]))
            for shipment in routing.shipments:
                self._write_route(shipment, AID)
        self.anneal(0, 0.0)

    def anneal(self, moves: int, heat: float) -> None:
        anneal(self._net, self._goal, self._draft, self._bench, self._chain, moves, heat)

    @property
    def improvements(self) -> int:
        """How often a round's best plan has improved, over all rounds."""
        return int(self._course["records"])

    @property
    def best_value(self) -> float:
        """Of this round; inf while it has no plan."""
        return float(self._course["best_value"])

    def best_unless_above(self, value: float) -> tuple[Flows, Criteria] | None:
        """`best`, without the work of collecting a plan that is worse than one already known."""
        return self.best() if self.best_value <= value * (1 + 1e-9) + 1e-12 else None

    def best(self) -> tuple[Flows, Criteria] | None:
        """The best plan of this round, with the kernels' criteria."""
        if self.best_value == math.inf:
            return None
        network, draft = self._network, self._draft
        vehicles = np.zeros((network.arc_count, len(network.class_type)), dtype=np.int64)
        finishing = np.zeros_like(vehicles)
        load, delivered = np.zeros(network.arc_count, dtype=np.int64), np.zeros_like(network.supply)
        routes = draft.routes[: draft.totals[0]["rows"]]
        paths = []
        for row in np.flatnonzero(routes["best"]):
            kind, owner, length, last, end, count = routes[
                ["type", "owner", "length", "last", "end", "best"]
            ][row]
            paths.append(path := draft.paths[row, :length].tolist())
            if kind == AID:
                load[path] += count
                delivered[end] += count
            else:
                vehicles[path, owner] += count
                finishing[last, owner] += count
        flows = Flows(vehicles, finishing, load, delivered, self._departures(vehicles, paths))
        return flows, dict(zip(CRITERIA, self._chain.criteria["best"].tolist(), strict=True))

    def _departures(self, vehicles: Ints, paths: list[list[int]]) -> Floats:
        network = self._network
        minutes = (network.minutes[:, network.class_type] * (vehicles > 0)).max(axis=1, initial=0).tolist()
        depart = [0.0] * network.arc_count
        turns = list(dict.fromkeys(turn for path in paths for turn in pairwise(path)))
        settled = False
        while not settled:
            settled = True
            for before, after in turns:
                if depart[after] < depart[before] + minutes[before]:
                    depart[after], settled = depart[before] + minutes[before], False
        return np.array(depart)

    def _write_route(self, batch: Batch, kind: int) -> None:
        """Append a route for the kernel to take up. One that does not fit is left for it to rebuild."""
        draft, row, length = self._draft, int(self._draft.totals[0]["rows"]), len(batch.arcs)
        last = batch.arcs[-1] if length else NONE
        end = int(self._network.head[last]) if length else batch.origin
        if row == len(draft.routes) or length >= draft.paths.shape[1]:
            return
        if kind != AID and (not length or self._network.return_km[batch.origin, end] == math.inf):
            return
        fields = ["type", "owner", "length", "last", "end", "accepted"]
        draft.routes[fields][row] = (kind, batch.origin, length, last, end, batch.count)
        draft.paths[row, :length] = batch.arcs
        draft.totals[0]["rows"] += 1
