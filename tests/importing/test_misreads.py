"""Inputs that are easy to misread, each in a folder of `misreads/` and each with its right result."""

import re
from functools import cached_property
from pathlib import Path

import pytest
from pytest import approx

import hybrid_relief as hr
from hybrid_relief.files.import_log import ImportLog
from hybrid_relief.importing.recipe import Recipe
from hybrid_relief.importing.steps import run_import
from tests.importing.outcomes import deliverable

pytestmark = pytest.mark.usefixtures("kept_model_process")

FOLDERS = {folder.name: folder for folder in (Path(__file__).parent / "misreads").glob("*/*")}


class Outcome:
    """What came of importing a folder. Each attribute is something that a user would look at."""

    def __init__(self, folder, rules):
        roads, fleet, incidents = (
            next(folder.glob(f"{role}.*"), None) for role in ("roads", "fleet", "incidents")
        )
        files = {
            "roads": roads,
            "sites": sorted(folder.glob("sites*")),
            "fleet": fleet,
            "incidents": incidents,
        }
        self.refusal, log = "", ImportLog()
        try:
            self.instance = run_import(Recipe().updated(files | {"rules": rules}), None, log)
        except hr.InputError as error:
            self.refusal = str(error).replace(str(folder), "")
            return
        self.warnings = "\n".join(log.warnings()).replace(str(folder), "")
        self.report = "\n".join(self.instance.assumptions)
        self.remarks = "\n".join(
            f"{each.count} {each.text}" for file in log.files for each in file.remarks.values()
        )
        nodes, self.deliver = self.instance.nodes, deliverable(self.instance)
        self.demands = {node.id: node.demand for node in nodes if node.demand}
        self.priorities = {node.id: node.priority for node in nodes if node.priority}
        self.last_position = nodes[-1].lat, nodes[-1].lon
        self.capacities = [kind.capacity for kind in self.instance.vehicle_types]
        roads = [road for road in self.instance.roads if road.availability]
        self.km, self.speeds = sum(road.length for road in roads), [road.speed for road in roads]
        self.assaults = [road.assault for road in roads]
        self.directions = [
            f"{road.origin} {'to' if road.oneway else 'and'} {road.destination}" for road in roads
        ]

    @cached_property
    def minutes(self):
        """The least time, less what loading and unloading take."""
        types = [
            kind.model_copy(update={"stop_minutes": 0, "handling_minutes": 0})
            for kind in self.instance.vehicle_types
        ]
        result = hr.solve(
            self.instance.model_copy(update={"vehicle_types": tuple(types)}), objective="time", seconds=120
        )
        assert result.proven
        return result.value


def saying(pattern):
    return re.compile(pattern, re.IGNORECASE | re.DOTALL)


DETOUR = approx(5.97, abs=0.005)
RIGHT = {
    "rows-per-item": {"demands": {"Alpha": 12, "Beta": 7}, "report": saying("added")},
    "kg-heading": {"capacities": [1.5]},
    "misspelt-heading": {"warnings": saying("availabilty.*availability.*priorty.*priority")},
    "closed-status": {"minutes": approx(97.5)},
    "list-without-demand": {"demands": {"Alpha": 60, "Beta": 5}},
    "hxl-tags-unused": {"demands": {"Alpha": 6}},
    "hxl-drops-headings": {"priorities": {"B": 1}},
    "total-then-footnote": {"deliver": 10, "demands": {"B": 10}},
    "hidden-sheet": {"demands": {"B": 10}},
    "gpkg-wrong-layer": {"km": approx(24.79, abs=0.005)},
    "empty-fleet": {"refusal": saying("no vehicles")},
    "uncalculated-formula": {"refusal": saying("formula")},
    "speed-is-a-date": {"refusal": saying("speed.*date")},
    "oneway-f-means-false": {"directions": ["A to B", "A and B"]},
    "dms-coordinates": {"last_position": (1.0, 30.25)},
    "incident-date-typo": {"assaults": approx([0.04, 0.03], abs=0.005), "warnings": saying("2062")},
    "acled-peaceful-protest": {"assaults": [0], "remarks": saying("10 left out")},
    "river-as-road": {"minutes": approx(52.4, abs=0.05), "remarks": saying("1 left out")},
    "osm-access-no": {"minutes": DETOUR},
    "osm-impassable": {"minutes": DETOUR},
    "osm-maxweight": {"minutes": DETOUR},
    "osm-stray-tag": {"km": approx(7.2, abs=0.01), "warnings": saying("length")},
    "osm-class-tag": {"km": approx(24.79, abs=0.005), "speeds": [50]},
    "osmnx-class-list": {"km": approx(24.79, abs=0.005)},
    "josm-edits": {"km": approx(10.95, abs=0.005)},
    "closed-line-doubled": {"minutes": approx(35.8, abs=0.05)},
    "far-bank-ferry": {"minutes": approx(41, abs=0.5)},
    "swapped-lat-lon": {"refusal": saying("Store, Alpha and Beta.*lat and lon swapped")},
}


@pytest.mark.parametrize("rules", ["paper", "field"])
@pytest.mark.parametrize("name", sorted(FOLDERS.keys() | RIGHT.keys()))
def test_an_input_gives_its_right_result(name, rules):
    outcome = Outcome(FOLDERS[name], rules)
    for aspect, right in ({"refusal": ""} | RIGHT[name]).items():
        found = getattr(outcome, aspect)
        assert right.search(found) if isinstance(right, re.Pattern) else found == right, (aspect, found)
