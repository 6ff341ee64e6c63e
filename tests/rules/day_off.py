"""A plan with items in which lorries queue at a store, wait at a gate, and stand over a day off."""

import hybrid_relief as hr
from hybrid_relief.files.loading import load_valid
from tests.items import BLANKETS, RICE, star

SATURDAY = 2 * 1440


def over_a_day_off():
    """Return the instance and its plan. The operation begins on a Thursday at 07:00, and Friday is off."""
    needs = [("east", RICE, 150, {"due": "2027-02-04 09:00"}), ("east", BLANKETS, 20), ("far", RICE, 30)]
    data = star(
        {"east": 60, "far": 120},
        needs,
        trucks=2,
        store={"bays": 1},
        site={"bays": 1, "opens": "09:00", "closes": "12:00"},
        **{"start": "2027-02-04", "day_start": "07:00", "day_end": "17:00", "days_off": ["friday"]},
    )
    data["roads"] += [{"id": "on", "from": "east", "to": "far", "length": 180, "speed": 60}]
    data["fleet"][0]["ids"] = ["AB 12", "CD 34"]
    handlings = [
        ("AB 12", "store", 0, {"load": {"rice": 130, "blankets": 20}}),
        ("CD 34", "store", 30, {"load": {"rice": 50}}),
        ("AB 12", "east", 120, {"deliver": {"east-rice-0": 100, "east-blankets-1": 20}}),
        ("CD 34", "east", 150, {"deliver": {"east-rice-0": 50}}),
        ("AB 12", "far", SATURDAY + 120, {"deliver": {"far-rice-2": 30}}),
    ]
    convoys = [
        ("east", "store", "east", 60, 120, {"AB 12": 7, "CD 34": 2.5}),
        ("on", "east", "far", 150, 330, {"AB 12": 1.5}),
        ("east", "east", "store", 180, 240, {"CD 34": 0}),
        ("far", "far", "store", SATURDAY + 150, SATURDAY + 270, {"AB 12": 0}),
    ]
    plan = {
        "format": 3,
        "vehicles": [{"id": name, "type": "truck", "depot": "store"} for name in ("AB 12", "CD 34")],
        "handlings": [
            {"vehicle": name, "node": node, "start": start, "end": start + 30, **moves}
            for name, node, start, moves in handlings
        ],
        "convoys": [
            dict(zip(("road", "from", "to", "depart", "arrive"), way, strict=True))
            | {"vehicles": [{"id": name, "load": load} for name, load in loads.items()]}
            for *way, loads in convoys
        ],
    }
    return load_valid(hr.Instance.from_dict(data), hr.Plan.from_dict(plan))
