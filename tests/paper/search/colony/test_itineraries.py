from itertools import pairwise

import networkx as nx

from hybrid_relief.paper.search.colony.itineraries import design_itineraries
from hybrid_relief.paper.search.colony.precedence import precedes
from tests.paper.search.colony.workbench import Bench, call, network


def designed(bench):
    trails, greed = bench.pheromones.vehicles, bench.greedy.trips
    call(
        design_itineraries, bench.net, bench.ant, bench.precedence, bench.lottery, trails, greed, bench.choice
    )
    return bench.itineraries()


def fork(vans):
    return network({"AB": 1, "AC": 5}, {"A": 9}, {"B": 4, "C": 4}, [("van", "A", vans)], 4)


def test_itineraries_agree_on_one_order_and_go_on_until_none_can():
    # More than 64 arcs, so that the closure spans several words.
    roads = {a + b: 1 for a in "ABCDEFGHI" for b in "ABCDEFGHI" if a < b}
    bench = Bench(network(roads, {"A": 9}, {"I": 9}, [("van", "A", 9), ("lorry", "C", 5)], 9))
    walks = [[a + b for a, b in pairwise(stops)] for stops in designed(bench)]
    order = nx.DiGraph([pair for walk in walks for pair in pairwise(walk)])
    assert nx.is_directed_acyclic_graph(order)
    for *_, last in walks:
        assert {arc for arc in bench.arcs if arc[0] == last[1]} <= nx.ancestors(order, last)
    for first in order:
        row = bench.arcs.index(first)
        later = {arc for at, arc in enumerate(bench.arcs) if call(precedes, bench.precedence.later, row, at)}
        assert later == {first, *nx.descendants(order, first)}


def test_effective_pheromones_spread_a_class_over_the_arcs():
    bench = Bench(fork(4), q0=1)
    bench.pheromones.vehicles[:, 0] = [{"AB": 1, "AC": 0.6}.get(arc, 0.01) for arc in bench.arcs]
    # AB scores 1, 0.75, 0.5, 0.25 as it fills, and AC 0.6, 0.45.
    assert sorted(stops[:2] for stops in designed(bench)) == ["AB", "AB", "AB", "AC"]


def test_greed_decides_where_lambda_is_0():
    bench = Bench(fork(1), "time", q0=1)
    bench.choice.rule["pheromone_weight"] = 0
    bench.pheromones.vehicles[bench.arcs.index("AC")] = 100
    assert designed(bench) == ["ABACA"]


def test_a_convoy_waits_for_all_its_vehicles_and_moves_at_the_slowest():
    fleet = [("lorry", "A", 1), ("van", "B", 1)]
    bench = Bench(network({"AB": 10, "BC": 5, "CD": 7}, {"A": 4}, {"D": 4}, fleet, 4)).drive("ABC", "BCD")
    times = [tuple(bench.convoy(arc)[["depart", "arrive"]]) for arc in ("AB", "BC", "CD")]
    assert times == [(0, 20), (20, 30), (30, 37)]
    assert bench.convoy("BC")["capacity"] == 5
