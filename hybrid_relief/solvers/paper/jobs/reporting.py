"""Reads flows from a model's variables, and sends them and its bounds to the run. It loads no solver."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from copy import copy
from itertools import product

import numpy as np

from hybrid_relief.problem.objective import Objective
from hybrid_relief.problem.units import Floats, Ints
from hybrid_relief.solvers.common.jobs import BoundReporter
from hybrid_relief.solvers.common.solution import ModelSolution, Report, Solution
from hybrid_relief.solvers.mip.builder import Variables
from hybrid_relief.solvers.paper.decoding import decode
from hybrid_relief.solvers.paper.flows import Flows
from hybrid_relief.solvers.paper.models.formulation import FlowModel
from hybrid_relief.solvers.paper.network import Network


class JobReporter(BoundReporter):
    """Passes on each bound that improves on the last, and each solution that differs from the last.

    A restricted model's dual bound is not valid for the full problem: `without_bounds` drops it.
    """

    def __init__(self, report: Report, objective: Objective, incumbent: Solution | None) -> None:
        super().__init__(report, objective, incumbent)
        self._valid_bounds = True
        self.flows: Flows | None = None  # the last that were sent
        self._flow_bytes = b""
        self._checked: Flows | None = None

    def find_incumbent(self, network: Network) -> bool:
        """Whether there is an incumbent, after taking the last flows as the first one if they are a plan."""
        if self.incumbent is None and self.flows is not None and self.flows is not self._checked:
            self._checked, plan = self.flows, decode(network, self.flows)
            if plan and self._objective.admits(plan.criteria):
                self.incumbent = Solution(self.flows, dict(plan.criteria))
        return self.incumbent is not None

    def without_bounds(self) -> "JobReporter":
        """A copy that sends solutions only, for a restricted model."""
        reporter = copy(self)
        reporter._valid_bounds = False
        return reporter

    def send_bound(self, value: float, source: str, min_gain: float = 0.0) -> None:
        if self._valid_bounds:
            super().send_bound(value, source, min_gain)

    def send_flows(self, flows: Flows, source: str) -> None:
        """Send flows, unless they equal the last that were sent."""
        content = b"".join(part.tobytes() for part in vars(flows).values())
        if content != self._flow_bytes:
            self._flow_bytes, self.flows = content, flows
            self._report(ModelSolution(flows, source))


def read_flows(f: FlowModel, *, repair: bool = False) -> Flows:
    """The model's present solution as flows by vehicle class. Rounded flows may be only a warm start.

    With `repair`, vehicles from a depot replace those that drive there empty, which may turn infeasible flows
    into a plan.
    """
    network, shape = f.network, f.data.max_vehicles.shape
    load = _rounded(_array(f.kits, (network.arc_count,)))
    grouped = _round_vehicles(f, _array(f.vehicles, shape), load)
    last_trips = np.minimum(grouped, _rounded(_array(f.finishing, shape)))
    starting = _rounded(_array(f.starting, network.class_count.shape))
    if repair:
        _drop_empty_trips(f, load, grouped, last_trips, starting)
    depart = _array(f.depart, (network.arc_count,))
    vehicles = np.zeros((network.arc_count, len(network.class_type)), dtype=np.int64)
    finishing = np.zeros_like(vehicles)
    for group, members in enumerate(f.data.groups):
        if len(members) == 1:
            vehicles[:, members[0]], finishing[:, members[0]] = grouped[:, group], last_trips[:, group]
            continue
        sent = {member: int(starting[member]) for member in members}
        for arc, convoy, ending in _split_group(f, sent, grouped[:, group], last_trips[:, group], depart):
            vehicles[arc, members], finishing[arc, members] = (
                [part[member] for member in members] for part in (convoy, ending)
            )
    return Flows(vehicles, finishing, load, _round_deliveries(f), depart)


def _array(variables: Variables, shape: tuple[int, ...]) -> Floats:
    values = np.zeros(shape)
    for key, variable in variables.items():
        if variable.value:
            values[key] = variable.value
    return values


def _rounded(values: Floats) -> Ints:
    return np.rint(values).astype(np.int64)


def _round_deliveries(f: FlowModel) -> Ints:
    """The deliveries, rounded by largest remainders so that their total is right."""
    shares = _array(f.delivered, (f.network.node_count,))
    kits = np.floor(shares + 1e-4).astype(np.int64)
    kits[np.argsort(kits - shares, kind="stable")[: max(0, f.network.deliver - kits.sum())]] += 1
    return kits


def _round_vehicles(f: FlowModel, vehicles: Floats, load: Ints) -> Ints:
    """The vehicles, rounded to the nearest, but upwards on arcs whose load would not fit otherwise."""
    nearest = _rounded(vehicles)
    short = nearest @ f.network.capacity[f.data.group_type] < load
    return np.where(short[:, None], _rounded(np.ceil(vehicles - 1e-6)), nearest)


def _drop_empty_trips(f: FlowModel, load: Ints, vehicles: Ints, finishing: Ints, starting: Ints) -> None:
    """Drop empty trips to depots: those vehicles finish one trip sooner, and spare ones start there."""
    network = f.network
    for arc, group in np.argwhere(vehicles * (load == 0)[:, None]).tolist():
        depots = [member for member in f.data.groups[group] if network.class_depot[member] == f.head[arc]]
        for member, before in product(depots, f.entering[f.tail[arc]]):
            may_finish = min(
                vehicles[before, group] - finishing[before, group], load[before] - finishing[before].sum()
            )
            count = max(
                0, min(vehicles[arc, group], may_finish, network.class_count[member] - starting[member])
            )
            vehicles[arc, group] -= count
            finishing[before, group] += count
            starting[member] += count


def _split_group(
    f: FlowModel, sent: dict[int, int], counts: Ints, last: Ints, depart: Floats
) -> Iterator[tuple[int, Counter[int], Counter[int]]]:
    """Each arc of a group with its vehicles and its finishing vehicles by class, by simulating the trips."""
    network = f.network
    parked: dict[int, Counter[int]] = defaultdict(Counter)
    for member, count in sent.items():
        parked[int(network.class_depot[member])][member] = count
    waiting = sorted(np.flatnonzero(counts).tolist(), key=lambda arc: depart[arc])
    while waiting:
        arc = next((arc for arc in waiting if parked[f.tail[arc]].total() >= counts[arc]), None)
        if arc is None:
            arc = max(waiting, key=lambda arc: parked[f.tail[arc]].total() / counts[arc])
        waiting.remove(arc)
        way_home = network.return_km[:, f.head[arc]]
        detour = np.nan_to_num(way_home, posinf=0) - np.nan_to_num(
            network.return_km[:, f.tail[arc]], posinf=0
        )
        convoy = _take(parked[f.tail[arc]], int(counts[arc]), detour)
        # Only flows that are no plan leave a convoy short.
        convoy[min(sent, key=way_home.__getitem__)] += int(counts[arc]) - convoy.total()
        yield arc, convoy.copy(), _take(convoy, int(last[arc]), way_home)
        parked[f.head[arc]].update(convoy)


def _take(present: Counter[int], count: int, price: Floats) -> Counter[int]:
    """Remove and return up to `count` vehicles, from the cheapest classes first."""
    taken: Counter[int] = Counter()
    for member in sorted(present, key=price.__getitem__):
        taken[member] = min(present[member], count - taken.total())
    present.subtract(taken)
    return taken
