"""The ways in which a user can name a road."""

import pytest

import hybrid_relief as hr
from hybrid_relief.problem.road_names import road_ids, unknown_roads
from tests.replanning.two_trucks import two_sites

INSTANCE = two_sites(nodes={"A": {"demand": 20, "name": "Saint-Marc"}}, roads=[("r6", "B", "A", 45)])


@pytest.mark.parametrize(
    ("name", "ids"),
    [
        ("sa", ["sa"]),
        ("S - A", ["sa"]),
        ("saint-marc  \u2013 s", ["sa"]),
        ("Saint-Marc - B", ["ab", "r6"]),
        ("S - S", ["S - S"]),
    ],
)
def test_two_ends_mean_every_road_that_joins_them(name, ids):
    assert list(road_ids(INSTANCE, [name])) == ids


def test_a_suggested_id_comes_with_its_ends_so_that_the_wrong_road_is_not_closed():
    (problem,) = unknown_roads(INSTANCE, ["sa", "R645"])
    assert "Did you mean 'r6'? It joins B and Saint-Marc." in problem


def test_two_places_without_a_road_of_their_own_are_not_taken_for_a_misspelling():
    (problem,) = unknown_roads(two_sites(nodes={"C": {}}, roads=[("ac", "A", "C", 5)]), ["S - C"])
    assert "No single road joins these two places" in problem


def named(**names):
    data = two_sites(nodes={"A": {"demand": 20, "name": "Jérémie"}}).to_dict()
    data["roads"] = [road | {"name": names.get(road["id"])} for road in data["roads"]]
    return hr.Instance.from_dict(data)


@pytest.mark.parametrize(
    ("name", "ids"),
    [("jeremie - B", ["ab"]), ("COTE", ["sa", "sb"]), ("Côte", ["sa"]), ("Côté", ["sb"]), ("", [""])],
)
def test_accents_matter_only_where_they_tell_names_apart(name, ids):
    assert list(road_ids(named(sa="Côte", sb="Côté"), [name])) == ids


def test_the_first_word_of_names_suggests_those_names():
    (problem,) = unknown_roads(named(sa="N7 south", sb="N7 north", ab="N77"), ["n7"])
    assert problem.endswith("Did you mean roads 'N7 south' or 'N7 north'?")


def test_a_position_means_the_one_road_that_passes_nearest_and_says_which():
    places = {"S": {"supply": 40, "lat": -19, "lon": 34}, "A": {"demand": 20, "lat": -19, "lon": 34.5}}
    data = two_sites(nodes=places | {"B": {"demand": 20, "lat": -19.5, "lon": 34}}).to_dict()
    data["roads"] = [road | {"name": "N6"} for road in data["roads"]]
    data["roads"][0]["shape"] = [[34, -19], [34.2, -18.9], [34.3, -18.9], [34.5, -19]]
    instance = hr.Instance.from_dict(data)
    with pytest.warns(hr.InputWarning, match=r"road sa \(S – A\) of N6, 111 m from it"):
        assert list(road_ids(instance, ["-18.901, 34.25"])) == ["sa"]
    (problem,) = unknown_roads(instance, road_ids(instance, ["-19.25,33.9"]))
    assert "None passes within 1 km of that position. The nearest is sb (S – B), 10.5 km away." in problem
    assert "have no positions" in next(unknown_roads(INSTANCE, road_ids(INSTANCE, ["-19,34"])))
