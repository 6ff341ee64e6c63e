"""The builder of the field rules' relaxation: its index sets, ids and variables."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from hybrid_relief.problem.criteria import Criteria
from hybrid_relief.problem.objective import Objective
from hybrid_relief.problem.units import Floats, Ints
from hybrid_relief.roads.network import FieldNetwork
from hybrid_relief.solvers.common.bounds import criterion_ranges
from hybrid_relief.solvers.common.solution import Solution
from hybrid_relief.solvers.field.models.graphs import LinkGraph
from hybrid_relief.solvers.mip.builder import Expression, ModelBuilder, Variables, total

# A type and a node
Visit = tuple[int, int]


@dataclass(frozen=True, eq=False)
class ModelData:
    """A network and an objective, with the range of each criterion in which better plans lie."""

    network: FieldNetwork
    objective: Objective
    lower_bounds: Criteria
    upper_bounds: Criteria  # inf where there is none

    @classmethod
    def of(
        cls, network: FieldNetwork, objective: Objective, incumbent: Solution | None, lower_bounds: Criteria
    ) -> "ModelData":
        return cls(network, objective, *criterion_ranges(objective, incumbent, lower_bounds, network.budget))

    def counts(self, criterion: str) -> bool:
        """Return whether a criterion has a weight or a limit. The budget is a limit on cost."""
        return criterion in self.objective.active or self.upper_bounds[criterion] < np.inf

    @property
    def road_criteria(self) -> list[str]:
        """The criteria that count and that depend on the roads driven."""
        return [name for name in ("time", "cost", "security", "reliability") if self.counts(name)]

    def least_delivery(self, demand: Floats, full: Floats, squares: Floats) -> Floats:
        """Return the fewest kits that any plan delivers to each of some sets of nodes.

        The arguments are sums over each set, of the rows of `demand_sums`. The other nodes cannot take more
        than their demand, and by the Cauchy-Schwarz inequality a ceiling on equity bounds the shortfall.
        """
        network, ceiling = self.network, self.upper_bounds["equity"]
        least = np.maximum(0, demand - float(network.demand.sum() - network.deliver))
        if ceiling < np.inf:
            spread = np.sqrt(np.maximum(0, squares * (1 + 1e-12 - squares / self.demand_sums()[2].sum())))
            least = np.maximum(
                least, np.ceil((network.fair_share * full - ceiling * spread) * (1 - 1e-9) - 1e-6)
            )
        return least

    def demand_sums(self) -> Floats:
        """Return three rows by node: the demand in whole kits, in kits with fractions, and its square."""
        share = self.network.share_per_kit
        full = np.divide(1, share, out=np.zeros_like(share), where=share > 0)
        return np.array([self.network.demand, full, full**2])


class Formulation(ModelBuilder):
    """The relaxation under construction. Variables are indexed by numbers, and rows by the instance's ids."""

    network: FieldNetwork
    kits: Variables  # [link]
    trips: dict[int, Expression]  # [link]: where time counts, only those up to a vehicle's last unloading
    served: Variables  # [node]: 1 if a site gets more than its own supply
    starting: Variables  # [class]
    loaded: Variables  # [type, node]
    unloaded: Variables  # [type, node]
    arrivals: Variables  # [type, node]
    unloadings: Variables  # [type, node]

    def __init__(self, data: ModelData, graph: LinkGraph, integer: bool) -> None:
        """With `integer`, vehicles are whole on every link. The graph of stores does not allow that."""
        network = data.network
        super().__init__("relaxed", network, network.node_ids, data.objective, dict(data.lower_bounds))
        self.data, self.graph, self.integer = data, graph, integer
        self.capacity: list[float] = network.capacity.tolist()
        self.kind: list[int] = graph.kind.tolist()
        self.leaving, self.entering = (
            _links_by_visit(graph.kind, graph.tail),
            _links_by_visit(graph.kind, graph.head),
        )
        self.visits = sorted(self.leaving)
        self.classes_at: dict[Visit, list[int]] = _links_by_visit(network.class_type, network.class_home)
        self.link_ids = _link_ids(network, graph)
        # The variables that only some models have
        self.home_trips: Variables = {}  # [link]: after a vehicle's last unloading
        self.finishing: Variables = {}  # [type, node]
        self.convoys: Variables = {}  # [arc]

    def visit_id(self, visit: Visit) -> tuple[str, str]:
        return self.network.type_ids[visit[0]], self.node_ids[visit[1]]

    def arc_id(self, arc: int) -> tuple[str, str]:
        return self.network.road_ids[arc], self.node_ids[self.network.tail[arc]]

    def links_by_arc(self) -> dict[int, list[int]]:
        """Return the links of all types on each of the network's arcs, in the graph of roads."""
        assert self.graph.arc is not None
        links = defaultdict(list)
        for link, arc in enumerate(self.graph.arc.tolist()):
            links[arc].append(link)
        return dict(links)

    def starting_at(self, visit: Visit) -> Expression:
        """Return the vehicles of a type that set out from a depot."""
        return sum_of(self.starting, self.classes_at.get(visit, ()))

    def vehicles_used(self, kind: int) -> Expression:
        return sum_of(self.starting, np.flatnonzero(self.network.class_type == kind).tolist())

    def all_trips(self, link: int) -> Expression:
        """Return the trips over a link, those on the last way home included."""
        return self.trips[link] + self.home_trips[link] if self.home_trips else self.trips[link]


def sum_of(terms: Variables, keys: Iterable[object]) -> Expression:
    """Return the sum of the terms that exist for these keys."""
    return total(terms[key] for key in keys if key in terms)


def _links_by_visit(kind: Ints, node: Ints) -> dict[Visit, list[int]]:
    links = defaultdict(list)
    for link, visit in enumerate(zip(kind.tolist(), node.tolist(), strict=True)):
        links[visit].append(link)
    return dict(links)


def _link_ids(network: FieldNetwork, graph: LinkGraph) -> list[tuple[str, str, str]]:
    """Return (type, road, from) for each link that is a road, and (type, from, to) for each path."""
    kinds = [network.type_ids[kind] for kind in graph.kind]
    tails = [network.node_ids[node] for node in graph.tail]
    if graph.arc is None:
        return list(zip(kinds, tails, [network.node_ids[node] for node in graph.head], strict=True))
    return list(zip(kinds, [network.road_ids[arc] for arc in graph.arc], tails, strict=True))
