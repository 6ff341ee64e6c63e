import pytest

from hybrid_relief.paper.search.colony.exchange import hand_over_trips
from hybrid_relief.paper.search.colony.homecoming import swap_endings
from hybrid_relief.paper.search.colony.trimming import trim_routes
from tests.paper.search.colony.workbench import Bench, call, network

LINE = {"AB": {"length": 10, "assault": 0.5}, "BC": 5}


def line(fleet, objective="cost", **options):
    return Bench(network(LINE, {"A": 9, "B": 9}, {"B": 9, "C": 9}, fleet, 4), objective, **options)


def trimmed(bench):
    call(
        trim_routes,
        bench.net,
        bench.ant,
        bench.lottery,
        bench.pheromones.vehicles,
        bench.prices,
        bench.choice,
    )
    return bench.itineraries()


def exchanged(bench):
    call(hand_over_trips, bench.net, bench.ant, bench.parking, bench.prices, bench.choice.stop)
    return bench.itineraries()


def test_trimming_leaves_the_trips_that_the_load_needs():
    bench = line([("van", "A", 4)]).drive(*["ABCB"] * 4).carry(AB=3, BC=1)
    assert sorted(trimmed(bench)) == ["A", "AB", "AB", "ABC"]


@pytest.mark.parametrize(("trails", "expected"), [([9, 1], ["AB", "A"]), ([1, 9], ["A", "AB"])])
def test_trimming_removes_the_trip_with_least_pheromone(trails, expected):
    bench = line([("lorry", "A", 1), ("van", "A", 1)], q0=1).drive("AB", "AB").carry(AB=1)
    bench.pheromones.vehicles[:] = trails
    assert trimmed(bench) == expected


@pytest.mark.parametrize(("objective", "kept"), [("cost", 1), ("security", 3)])
def test_escorts_stay_for_security_but_each_with_a_kit(objective, kept):
    bench = line([("lorry", "A", 5)], objective).drive(*["AB"] * 5).carry(AB=3)
    assert trimmed(bench).count("AB") == kept


def test_a_vehicle_on_the_spot_takes_over_from_one_that_came_empty():
    assert exchanged(line([("lorry", "A", 1), ("lorry", "B", 1)]).drive("ABC").carry(BC=4)) == ["A", "BC"]


def test_a_needless_loop_is_skipped():
    assert exchanged(line([("lorry", "B", 1)]).drive("BABC").carry(BC=4)) == ["BC"]


@pytest.mark.parametrize(("objective", "expected"), [("cost", ["AB", *"AAAA"]), ("time", ["A", *["AB"] * 4])])
def test_one_lorry_replaces_four_vans_unless_it_would_slow_them(objective, expected):
    bench = line([("lorry", "A", 1), ("van", "A", 4)], objective).drive("A", *["AB"] * 4).carry(AB=4)
    assert exchanged(bench) == expected


def test_vehicles_that_meet_swap_endings_to_finish_nearer_home():
    roads, fleet = {"AC": 1, "BC": 1, "CD": 1, "AD": 5, "BD": 5}, [("van", "A", 1), ("van", "B", 1)]
    bench = Bench(network(roads, {"C": 2}, {"A": 1, "B": 1}, fleet, 2)).drive("ACDB", "BCDA")
    call(swap_endings, bench.ant, bench.prices.returns, bench.choice.stop)
    assert bench.itineraries() == ["ACDA", "BCDB"]
    assert bench.ant.members[bench.arcs.index("DA")].tolist() == [1, 0]
