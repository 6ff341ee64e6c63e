"""A plan in which two items meet at a hub, and go on by boat."""

import hybrid_relief as hr
from tests.items import BLANKETS, RICE, TRUCK, star


def link(name, origin, end, km, **more):
    return {"id": name, "from": origin, "to": end, "length": km, "speed": 60, **more}


def through_a_jetty():
    """Trucks bring 5 t of rice from the store and 1 t of blankets from a depot. A boat takes both on."""
    data = star({"jetty": 60}, [("island", RICE, 100), ("island", BLANKETS, 40)])
    data["nodes"] = [{"id": "store"}, {"id": "depot"}, {"id": "jetty", "hub": True}, {"id": "island"}]
    data["roads"] += [link("lane", "depot", "jetty", 60), link("sea", "jetty", "island", 60, mode="water")]
    data["stock"][1]["node"] = "depot"
    data["items"] = [RICE | {"deliver": 100}, BLANKETS | {"deliver": 40}]
    data["vehicle_types"].append(TRUCK | {"id": "boat", "mode": "water"})
    fleet = {"a": ("truck", "store"), "b": ("truck", "depot"), "c": ("boat", "jetty")}
    data["fleet"] = [{"type": kind, "depot": depot, "count": 1} for kind, depot in fleet.values()]
    rice, blankets, both = {"rice": 100}, {"blankets": 40}, {"island-rice-0": 100, "island-blankets-1": 40}
    plan = {"format": 3, "vehicles": [], "handlings": [], "convoys": []}
    for name, road, end, start, tonnes, load, off in (
        ("a", "jetty", "jetty", 0, 5, rice, {"unload": rice}),
        ("b", "lane", "jetty", 0, 1, blankets, {"unload": blankets}),
        ("c", "sea", "island", 120, 6, rice | blankets, {"deliver": both}),
    ):
        kind, home = fleet[name]
        plan["vehicles"].append({"id": name, "type": kind, "depot": home})
        for origin, to, at, moves, aboard in (
            (home, end, start, {"load": load}, tonnes),
            (end, home, start + 90, off, 0),
        ):
            plan["handlings"].append({"vehicle": name, "node": origin, "start": at, "end": at + 30, **moves})
            times = {"depart": at + 30, "arrive": at + 90, "vehicles": [{"id": name, "load": aboard}]}
            plan["convoys"].append({"road": road, "from": origin, "to": to, **times})
    return hr.Instance.from_dict(data), hr.Plan.from_dict(plan)
