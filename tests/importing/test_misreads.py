"""Inputs that are easy to misread, each in a folder of `misreads/` and each with its right result.

Where a case has `answers`, the import must ask a question for each, and offer just these options.
"""

import re
from functools import cached_property
from pathlib import Path

import pytest
from pytest import approx

import hybrid_relief as hr
from hybrid_relief.files.import_log import ImportLog
from hybrid_relief.importing.recipe import ROLES, Recipe
from hybrid_relief.importing.steps import run_import
from tests.importing.outcomes import deliverable, offered

pytestmark = pytest.mark.usefixtures("kept_model_process")

FOLDERS = {folder.name: folder for folder in (Path(__file__).parent / "misreads").glob("*/*")}


class Outcome:
    """What came of importing a folder. Each attribute is something that a user would look at."""

    def __init__(self, folder, options, answers):
        files = {role: sorted(folder.glob(f"{options.get(role, role)}*")) for role in ROLES}
        recipe, self.refusal = Recipe().updated({"bays": "none"} | options | files), ""
        if answers:
            with pytest.raises(hr.QuestionsError) as raised:
                run_import(recipe, None, ImportLog())
            recipe = recipe.answered(map(chosen, raised.value.questions, answers))
            assert len(raised.value.questions) == len(answers)
        try:
            self.instance = run_import(recipe, None, log := ImportLog(recipe.answers))
        except hr.InputError as error:
            self.refusal = str(error).replace(str(folder), "")
            return
        self.warnings = "\n".join(log.warnings()).replace(str(folder), "")
        self.report = "\n".join(self.instance.assumptions)
        self.remarks = "\n".join(
            f"{each.count} {each.text}" for file in log.files for each in file.remarks.values()
        )
        nodes, types = self.instance.nodes, self.instance.vehicle_types
        self.tonne_costs = [kind.cost_per_tonne for kind in types]
        self.demands = {node.id: node.demand for node in nodes if node.demand}
        self.supplies = {node.id: node.supply for node in nodes if node.supply}
        self.priorities = {node.id: node.priority for node in nodes if node.priority}
        self.last_position = nodes[-1].lat, nodes[-1].lon
        self.hours = self.instance.day_start, self.instance.day_end
        self.capacities, self.weights = [kind.capacity for kind in types], [kind.weight for kind in types]
        self.load_costs = [kind.cost_per_load_km for kind in types]
        self.vehicles = sum(group.count for group in self.instance.fleet)
        self.plates = [plate for group in self.instance.fleet for plate in group.ids or ()]
        roads = [road for road in self.instance.roads if road.availability]
        self.km, self.speeds = sum(road.length for road in roads), [road.speed for road in roads]
        self.names, self.limits = [road.name for road in roads], [road.max_weight for road in roads]
        self.assaults, self.convoys = [road.assault for road in roads], [road.min_convoy for road in roads]
        self.driving = sum(60 * road.length / road.speed for road in roads if road.max_weight)
        self.directions = [
            f"{road.origin} {'to' if road.oneway else 'and'} {road.destination}" for road in roads
        ]

    @cached_property
    def deliver(self):
        return deliverable(self.instance)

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


def chosen(question, options):
    """Return the answer that has these options. A value after " < " fills its blank."""
    options, _, value = options.partition(" < ")
    assert options in offered(question)
    return question.answers[offered(question).index(options)].filled(value)


DETOUR = approx(5.97, abs=0.005)
UNDER_BOTH_RULES = {
    "rows-per-item": {
        "answers": ["--add-up item"],
        "demands": {"Alpha": 12, "Beta": 7},
        "report": saying("added"),
    },
    "kg-heading": {"capacities": [1.5]},
    "misspelt-heading": {
        "answers": ["--column availability=availabilty", "--column priority=priorty"],
        "priorities": {"B": 1},
    },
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
    "incident-date-typo": {
        "answers": ["--accept incidents in 2062 as undated"],
        "assaults": approx([0.04, 0.03], abs=0.005),
    },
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


ALPHA_AND_BETA = {"demands": {"Alpha": 15, "Beta": 30}}
ONLY_THE_DETOUR = {"names": ["Detour"]}
ONLY_FROM_THE_CAMP = {"directions": ["Camp to Store", "Store and Camp"], "names": ["Short", "Detour"]}
IN_KG = {"options": {"aid-unit": "kg"}}
UNKNOWN_STATUSES = ("bridge down", "red", "UXO", "unsafe", "clsoed")
RIGHT = UNDER_BOTH_RULES | {
    "round-beats-date": {"answers": ["--latest reference_period_end"], "demands": {"Alpha": 120, "Beta": 15}},
    "total-dropped": {"answers": ["--where Category=total"], "demands": {"Alpha": 60, "Beta": 30}},
    "population-status": {"answers": ["--where population_status=INN"], **ALPHA_AND_BETA},
    "survey-resubmitted": {"answers": ["--latest today"], "demands": {"Camp": 30}},
    "site-twice": {"answers": ["--latest row"], "demands": {"Camp": 60}},
    "items-mixed": {
        "answers": ["--where item=Rice"],
        "demands": {"South camp": 10},
        "supplies": {"North store": 10},
    },
    "dated-stock": {"answers": ["--where date=2027-02-01"], "supplies": {"Store": 20}},
    "closed-site": {"answers": ["--where Site status=Active"], "demands": {"Alpha": 15}},
    "hxl-origin": ALPHA_AND_BETA,
    "incident-centroid": {"assaults": [0, 0], "remarks": saying("5 left out")},
    "fleet-available": {"answers": ["--column count=available"], "vehicles": 3},
    "fleet-status": {"answers": ["--where fleet:status=working"], "vehicles": 1},
    "closure-ended": {
        "answers": ["--accept without closure Long way with end_date 2020-01-01"],
        "names": ["Bridge", "Long way"],
    },
    "households": {"demands": {"Camp": 60, "Camp2": 38}, "report": saying("5 people in a household")},
    "lorry-flies": {"warnings": saying("type lorry: no link is by road"), "report": saying("by road")},
    "plates": {
        "options": {"fleet": "register"},
        "plates": ["HT-101", "HT-102", "HT-103"],
        "capacities": [10, 8],
    },
    "escort": {"answers": ["--column min_convoy=Escort --means Escort:1=2"], "convoys": [2]},
    "overnight-nohours": {"answers": ["--day-start 06:00 --day-end 18:00"], "hours": ("06:00", "18:00")},
    "incident-nopos": {"answers": ["--accept incidents without effect"], "report": saying("without effect")},
    "status-unknown": {
        "answers": [f"--means status:{each}=closed" for each in UNKNOWN_STATUSES],
        "names": ["L"],
    },
    "comment-closed": {"answers": ["--means Comments:Bridge destroyed=closed"], "names": ["Long way"]},
    "closure-unmatched": {"answers": ["--means road:Brigde=Bridge"], "names": ["Long way"]},
    "skip-twin": {
        "options": {"skip-bad-rows": True},
        "answers": ["--accept one road Store to Camp, 40 km"],
        "km": 120,
    },
    "weight-na-paper": {"options": {"rules": "paper"}, "km": 120},
    "logie-crossing-code": ONLY_THE_DETOUR,
    "ems-grading": ONLY_THE_DETOUR,
    "sdi-class-code": {"km": approx(24.9, abs=0.05), "speeds": [60]},
    "sdi-load-limit": {"limits": [5, None]},
    "overture-rules": ONLY_FROM_THE_CAMP,
    "kml-status-unread": {"names": ["B"]},
    "town-typo": {
        "answers": ["--means from:Hil Camp=Hill Camp --means to:Hil Camp=Hill Camp"],
        "directions": ["Store and Camp", "Store and Hill Camp"],
    },
    "kg-ration": {**IN_KG, "demands": {"Camp": 60_000}},
    "weight-below-capacity-kg": {**IN_KG, "answers": ["--accept empty weight"], "weights": [23]},
    "weight-below-capacity": {"answers": ["--means weight:8=TONNES < 26"], "weights": [26]},
    "capacity-kg": {"answers": ["--unit capacity=kg"], "capacities": [10]},
    "unit-title": {"answers": ["--unit supply=kg --unit demand=kg"], "demands": {"Camp": 6}},
    "hours-pm": {
        "options": {"day-start": "6:00", "day-end": "5:00"},
        "answers": ["--day-end 17:00"],
        "hours": ("06:00", "17:00"),
    },
    "per-tonne-hint": {"load_costs": [0], "tonne_costs": [55]},
    "demand-tbd": {"answers": ["--means demand:TBD=NUMBER < 20"], "demands": {"Camp": 60, "Camp2": 20}},
    "pbf-missing-node": {**ONLY_THE_DETOUR, "remarks": saying("1 cut")},
    "pbf-closed-way": {"km": approx(24.9 + 11.5, abs=0.1)},
    "pbf-refused": {"km": approx(11.1, abs=0.05)},
    "osm-node-dropped": {"names": ["Short", "Short", "Detour"], "report": saying("closed.*bridge=collapsed")},
    "ferry-relation": {"limits": [None, 5, None], "driving": approx(120, abs=0.1)},
    "osm-directional-limit": ONLY_FROM_THE_CAMP,
    "osm-conditional-weight": {"report": saying("not applied.*Jun-Oct")},
    "snap-into-tunnel": {"km": approx(40, abs=0.1)},
    "closure-hole": {"names": ["Short"]},
    "antimeridian": {"km": approx(10.6, abs=0.05), "directions": ["Store and Camp"]},
    "json-refused": ONLY_THE_DETOUR,
    "arcgis-cut-short": {
        "answers": ["--accept closures cut short at 237 bytes"],
        "report": saying("cut short"),
    },
}


@pytest.mark.parametrize(
    ("name", "rules"),
    [*((name, "field") for name in sorted(FOLDERS | RIGHT)), *((name, "paper") for name in UNDER_BOTH_RULES)],
)
def test_an_input_gives_its_right_result(name, rules):
    rights = {"refusal": ""} | RIGHT[name]
    outcome = Outcome(FOLDERS[name], {"rules": rules} | rights.pop("options", {}), rights.pop("answers", []))
    for aspect, right in rights.items():
        found = getattr(outcome, aspect)
        assert right.search(found) if isinstance(right, re.Pattern) else found == right, (aspect, found)
