"""The loads of a relaxation with items: by need, by item, by weight and by volume. See models/dispatch.md."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from copy import copy
from dataclasses import replace
from typing import Any

import numpy as np

from hybrid_relief.problem.criteria import CRITERIA
from hybrid_relief.problem.units import Floats, Ints
from hybrid_relief.solvers.field.bounds.access import access_of
from hybrid_relief.solvers.field.bounds.items import MEASURES, WEIGHT, DispatchNetwork, ItemNetwork
from hybrid_relief.solvers.field.models.flows import load_balance
from hybrid_relief.solvers.field.models.formulation import Formulation, sum_of
from hybrid_relief.solvers.field.models.rounds import Rounds, landed
from hybrid_relief.solvers.mip.builder import Expression, IndexedRows, Variables, total

# A measure is counted in kits of which the largest vehicle holds this many, as the cuts need whole numbers.
_KITS_A_LOAD = 10_000
# Up to this many pairs of an item and a link, each item has a flow of its own.
_MAX_ITEM_LINKS = 24_000
_FLOWS = ("kits", "loaded", "unloaded")


class Loads:
    """The variables for what each need gets, and for the flows that bring it.

    A cargo is what has a flow of its own: an item or, where that would be too many, a measure. Each of
    `measures` is the formulation as it looks if that measure were the one kind of aid.
    """

    def __init__(self, f: Formulation, networks: Sequence[ItemNetwork], rounds: Rounds | None) -> None:
        self.f, self.networks, self.rounds = f, networks, rounds
        self.whole = rounds.whole if rounds else networks[0].whole
        self.nodes = [rounds.node_of_needs(each) if rounds else each.needs.node for each in networks]
        self.delivered, self.drawn = self._add_amounts()
        self.early = self._add_early() if rounds else {}
        sizes = np.array([network.size for network in networks])
        measures = np.flatnonzero(self.whole.room.any(axis=1)).tolist() or [0]
        if len(networks) <= len(measures) or (
            self._stores_differ() and len(networks) * len(f.graph) <= _MAX_ITEM_LINKS
        ):
            self.cargo_ids, self.content = [each.item.id for each in networks], np.eye(len(networks))
            cargo_sizes, fits = sizes, [network.capacity > 0 for network in networks]
        else:
            self.cargo_ids, self.content = [MEASURES[each] for each in measures], sizes[:, measures]
            cargo_sizes, fits = np.eye(2)[measures], [self.whole.capacity > 0] * len(measures)
        self.flows = self._add_flows(fits)
        # With one item, the room by volume is no other limit than that by weight.
        self.measures = {
            MEASURES[each]: self._measure(each, sizes[:, each], cargo_sizes[:, each])
            for each in measures[: len(networks)]
        }
        for rule in (item_total, item_balance, cargo_balance):
            f.add_constraints(rule, self)

    def _stores_differ(self) -> bool:
        return int(np.count_nonzero(self.whole.supply)) > 1

    def _add_amounts(self) -> tuple[list[list[Expression]], Variables]:
        """Return by item what each need gets, which is a number if there is no choice, and what is drawn."""
        most = [each.needs.demand * access_of(each).supplied[each.needs.node] for each in self.networks]
        free = {
            (item, need): min(units, network.deliver)
            for item, network in enumerate(self.networks)
            if network.deliver != most[item].sum()
            for need, units in enumerate(most[item].tolist())
        }
        chosen = self.f.add_variables("delivered", free, integer=True)
        stock = {
            (item, node): network.supply[node]
            for item, network in enumerate(self.networks)
            for node in np.flatnonzero(network.supply).tolist()
        }
        delivered = [
            [chosen.get((item, need), units) for need, units in enumerate(own.tolist())]
            for item, own in enumerate(most)
        ]
        return delivered, self.f.add_variables("drawn", stock)

    def _add_early(self) -> Variables:
        """Return by item and need what the first round brings of a need that the second may meet."""
        most = {
            (item, need): network.needs.demand[need]
            for item, network in enumerate(self.networks)
            for need in np.flatnonzero(self.nodes[item] != network.needs.node).tolist()
        }
        return self.f.add_variables("early", most)

    def _add_flows(self, fits: Sequence[Any]) -> dict[str, list[Variables]]:
        """Return each of `_FLOWS`, by cargo. `fits` is by [cargo, type]."""
        f, whole = self.f, self.whole
        stops = [visit for visit in f.visits if whole.is_store[visit[1]] or whole.demand[visit[1]]]
        keys: dict[str, dict[Any, int]] = {  # each with its type
            "kits": dict(enumerate(f.kind)),
            "loaded": {visit: visit[0] for visit in stops if whole.is_store[visit[1]]},
            "unloaded": {visit: visit[0] for visit in stops},
        }
        flows: dict[str, list[Variables]] = {}
        for name, kinds in keys.items():
            index = {
                (cargo, *np.atleast_1d(key).tolist()): key
                for cargo, fit in enumerate(fits)
                for key, kind in kinds.items()
                if fit[kind]
            }
            flows[name] = [{} for _ in fits]
            for numbers, variable in f.add_variables(name, dict.fromkeys(index, math.inf)).items():
                flows[name][numbers[0]][index[numbers]] = variable
        return flows

    def deliveries(self, with_early: bool = True) -> Iterator[tuple[int, int, int, Expression]]:
        """Yield the item, the need, the node and the units of what each need gets in each round."""
        for item, network in enumerate(self.networks):
            for need, node in enumerate(self.nodes[item].tolist()):
                yield item, need, node, self.delivered[item][need] - self.early.get((item, need), 0)
                if with_early and (item, need) in self.early:
                    yield item, need, int(network.needs.node[need]), self.early[item, need]

    def by_node(self, sizes: Floats, with_early: bool = True) -> Variables:
        """Return what each site gets, with the units of each item counted at these sizes."""
        size = sizes.tolist()
        return _sums(
            (node, size[item] * units) for item, _, node, units in self.deliveries(with_early) if size[item]
        )

    def demand(self, item: int) -> Any:
        """Return by node the most of an item that it gets, without what comes early."""
        return np.bincount(self.nodes[item], self.networks[item].needs.demand, self.whole.node_count)

    def without_early(self, measure: str) -> Formulation:
        """Return a measure's view in which a site demands only what its round is the last to bring."""
        view = copy(self.measures[measure])
        if self.rounds:
            kits = np.array([each.size[MEASURES.index(measure)] for each in self.networks]) / view.network.kit
            demand = _whole(kits @ [self.demand(item) for item in range(len(kits))])
            view.network = replace(view.network, demand=demand, deliver=0)
            view.data, view.delivered = replace(view.data, network=view.network), self.by_node(kits, False)
        return view

    def _measure(self, measure: int, item_sizes: Floats, cargo_sizes: Floats) -> Formulation:
        whole, view = self.whole, copy(self.f)
        kit = float(whole.room[measure].max(initial=0)) / _KITS_A_LOAD or 1.0
        item_kits, cargo_kits = item_sizes / kit, (cargo_sizes / kit).tolist()

        def in_kits(units: Iterable[Any]) -> Floats:
            return item_kits @ np.array(list(units), dtype=float)

        demands = (self.rounds.demand(each) if self.rounds else each.demand for each in self.networks)
        supply = _whole(in_kits(each.supply for each in self.networks))
        network: DispatchNetwork = replace(
            whole,
            kit=kit,
            deliver=math.floor(in_kits(each.deliver for each in self.networks)),
            supply=supply[self.rounds.original] if self.rounds else supply,
            demand=_whole(in_kits(demands)),
            capacity=np.ceil(whole.room[measure] / kit - 1e-9).astype(np.int64),
            cost_per_kit_km=whole.cost_per_kit_km * kit,
        )
        # A ceiling on equity is on the needs' shares, and says nothing of a site's in one measure.
        view.data = replace(view.data, network=network, upper_bounds=dict.fromkeys(CRITERIA, math.inf))
        view.network, view.capacity = network, (whole.room[measure] / kit).tolist()
        view.delivered = self.by_node(item_kits)
        for name, flows in self.flows.items():
            terms = (
                (key, size * x)
                for size, own in zip(cargo_kits, flows, strict=True)
                if size
                for key, x in own.items()
            )
            setattr(view, name, _sums(terms))
        return view


def _whole(kits: Floats) -> Ints:
    return np.ceil(kits).clip(0, 1e15).astype(np.int64)


def _sums(terms: Iterable[tuple[Any, Expression]]) -> Variables:
    """Return the sum of the terms under each key."""
    lists: Mapping[Any, list[Expression]] = defaultdict(list)
    for key, term in terms:
        lists[key].append(term)
    return {key: total(own) for key, own in lists.items()}


def item_total(f: Formulation, loads: Loads) -> IndexedRows:
    """An item's deliveries add up to its amount, and so does what is drawn from its stock (R7)."""
    for item, network in enumerate(loads.networks):
        drawn = sum_of(loads.drawn, ((item, node) for node in np.flatnonzero(network.supply).tolist()))
        yield ("delivered", network.item.id), total(loads.delivered[item]) == network.deliver
        yield ("drawn", network.item.id), drawn == network.deliver


def first_round(f: Formulation, loads: Loads, rounds: Rounds) -> IndexedRows:
    """The first round brings only what has landed. What it may not yet deliver is aboard at the divide."""
    waiting = []
    for item, network in enumerate(loads.networks):
        needs, own = network.needs, loads.delivered[item]
        early = {need: loads.early[item, need] for need in range(len(own)) if (item, need) in loads.early}
        due = total(own[need] for need in np.flatnonzero(needs.due <= rounds.divide).tolist())
        yield ("stock", network.item.id), due + total(early.values()) <= int(landed(network, rounds.divide))
        yield from ((("need", needs.ids[need]), units <= own[need]) for need, units in early.items())
        waiting.append(network.kit * sum_of(early, np.flatnonzero(needs.earliest >= rounds.divide).tolist()))
    room = loads.whole.room[WEIGHT].tolist()
    yield ("aboard", ""), total(waiting) <= total(each * f.vehicles_used(t) for t, each in enumerate(room))


def item_balance(f: Formulation, loads: Loads) -> IndexedRows:
    """What a node delivers and sends on, beyond what it receives, is drawn from its own stock (R7)."""
    kinds = range(len(f.capacity))
    for cargo, name in enumerate(loads.cargo_ids):
        content = loads.content[:, cargo]
        loaded, unloaded = loads.flows["loaded"][cargo], loads.flows["unloaded"][cargo]
        drawn = _sums((node, content[item] * x) for (item, node), x in loads.drawn.items() if content[item])
        delivered = loads.by_node(content)
        for node in np.flatnonzero(f.network.is_store | (f.network.demand > 0)).tolist():
            visits = [(kind, node) for kind in kinds]
            given = delivered.get(node, 0) + sum_of(loaded, visits)
            yield (name, f.node_ids[node]), given == drawn.get(node, 0) + sum_of(unloaded, visits)


def cargo_balance(f: Formulation, loads: Loads) -> IndexedRows:
    """A type's load changes only by loading at a store, and by unloading there or at a site (F3)."""
    for cargo, name in enumerate(loads.cargo_ids):
        view = copy(f)
        view.kits, view.loaded, view.unloaded = (loads.flows[each][cargo] for each in _FLOWS)
        yield from (((name, *index), row) for index, row in load_balance(view))
