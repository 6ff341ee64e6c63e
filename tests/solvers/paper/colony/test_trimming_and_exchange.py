"""Trimming and vehicle exchanges remove the trips that are not needed, and keep the others."""

import pytest

from hybrid_relief.solvers.paper.colony.exchange import hand_over_trips, swap_tails
from hybrid_relief.solvers.paper.colony.trimming import trim_routes
from tests.solvers.paper.colony.helpers import NamedWorkspace, call, letter_network

LINE = {"AB": {"length": 10, "assault": 0.5}, "BC": 5}


def line(fleet, objective="cost", **candidates):
    return NamedWorkspace(
        letter_network(LINE, {"A": 9, "B": 9}, {"B": 9, "C": 9}, fleet, 4), objective, **candidates
    )


def trimmed(state):
    call(
        trim_routes,
        state.network,
        state.ant,
        state.roulette,
        state.pheromones.vehicles,
        state.prices,
        state.choice,
    )
    return state.itineraries()


def exchanged(state):
    call(hand_over_trips, state.network, state.ant, state.ends, state.prices, state.choice.stop)
    return state.itineraries()


def test_trimming_leaves_the_trips_that_the_load_needs():
    state = line([("van", "A", 4)]).drive(*["ABCB"] * 4).carry(AB=3, BC=1)
    assert sorted(trimmed(state)) == ["A", "AB", "AB", "ABC"]


@pytest.mark.parametrize(("trails", "expected"), [([9, 1], ["AB", "A"]), ([1, 9], ["A", "AB"])])
def test_trimming_removes_the_trip_with_least_pheromone(trails, expected):
    state = line([("lorry", "A", 1), ("van", "A", 1)], q0=1).drive("AB", "AB").carry(AB=1)
    state.pheromones.vehicles[:] = trails
    assert trimmed(state) == expected


@pytest.mark.parametrize(("objective", "kept"), [("cost", 1), ("security", 3)])
def test_escorts_stay_for_security_but_each_with_a_kit(objective, kept):
    state = line([("lorry", "A", 5)], objective).drive(*["AB"] * 5).carry(AB=3)
    assert trimmed(state).count("AB") == kept


def test_a_vehicle_on_the_spot_takes_over_from_one_that_came_empty():
    assert exchanged(line([("lorry", "A", 1), ("lorry", "B", 1)]).drive("ABC").carry(BC=4)) == ["A", "BC"]


@pytest.mark.parametrize(("objective", "expected"), [("cost", ["AB", *"AAAA"]), ("time", ["A", *["AB"] * 4])])
def test_one_lorry_replaces_four_vans_unless_it_would_slow_them(objective, expected):
    state = line([("lorry", "A", 1), ("van", "A", 4)], objective).drive("A", *["AB"] * 4).carry(AB=4)
    assert exchanged(state) == expected


def test_vehicles_that_meet_swap_tails_to_finish_nearer_home():
    roads, fleet = {"AC": 1, "BC": 1, "CD": 1, "AD": 5, "BD": 5}, [("van", "A", 1), ("van", "B", 1)]
    state = NamedWorkspace(letter_network(roads, {"C": 2}, {"A": 1, "B": 1}, fleet, 2)).drive("ACDB", "BCDA")
    call(swap_tails, state.ant, state.prices.returns, state.choice.stop)
    assert state.itineraries() == ["ACDA", "BCDB"]
    assert state.ant.class_counts[state.arcs.index("DA")].tolist() == [1, 0]


@pytest.mark.parametrize(
    ("objective", "vans", "expected"),
    [
        ("time", 4, ["A", "A", "AB", "AB", "ABC"]),
        ("time", 2, ["ABC", "A", "A"]),
        ("cost", 4, ["ABC", *"AAAA"]),
    ],
)
def test_enough_fast_vans_share_the_trips_of_a_lorry_where_time_counts(objective, vans, expected):
    roads = {"AB": 10, "BC": {"length": 5, "speed": 10}}  # the vans are no faster beyond B
    network = letter_network(roads, {"A": 9}, {"B": 9, "C": 9}, [("lorry", "A", 1), ("van", "A", vans)], 3)
    state = NamedWorkspace(network, objective).drive("ABC").carry(AB=3, BC=1)
    lorry, *others = exchanged(state)
    assert [lorry, *sorted(others)] == expected
    assert state.convoy("AB")["capacity"] >= 3


def test_a_lorry_does_not_replace_vans_in_a_convoy_that_is_already_slow():
    state = line([("lorry", "A", 2), ("van", "A", 4)], "time").drive("AB", "A", *["AB"] * 4).carry(AB=4)
    state.convoy("AB")["load"] = state.convoy("AB")["capacity"]
    assert exchanged(state) == ["AB", "A", *["AB"] * 4]
