"""From links and sites to the tables of an instance."""

from collections import Counter
from itertools import count
from typing import Any

from hybrid_relief.importing.inputs.sites import Site
from hybrid_relief.importing.network.links import NodeKey, RoadLink
from hybrid_relief.problem.kits import amount_of, is_whole_kits

Rows = list[dict[str, Any]]

_KITS = (1, 0.1, 0.01, 0.001)
_LONGEST_NAME = 30


def choose_kit_size(sites: list[Site], types: Rows) -> float:
    """The largest that changes no given amount, and makes a typical assumed demand ten kits or more."""
    given = [kind["capacity"] for kind in types if "capacity" in kind]
    given += [site.figures.get(name, 0) for site in sites for name in {"supply", "demand"} - site.assumed]
    assumed = sorted(site.figures["demand"] for site in sites if site.assumed and site.figures["demand"])
    typical = assumed[len(assumed) // 2] if assumed else float("inf")
    fitting = (
        kit for kit in _KITS if typical >= 10 * kit and all(is_whole_kits(each, kit) for each in given)
    )
    return next(fitting, _KITS[-1])


def network_tables(links: list[RoadLink], sites: list[Site], kit: float) -> dict[str, Rows]:
    nodes: dict[NodeKey, dict[str, Any]] = {site.id: _site_row(site, kit) for site in sites}
    free_ids = (name for number in count(1) if (name := f"j{number}") not in nodes)
    roads, names = [], Counter(link.name for link in links)
    taken: set[str] = set()
    for number, link in enumerate(links, 1):
        for place, end in ((link.tail, 0), (link.head, -1)):
            if place not in nodes:
                nodes[place] = {
                    "id": next(free_ids),
                    **_position(None if link.shape is None else link.shape[end]),
                }
        name = link.name if link.name and names[link.name] == 1 and link.shape is None else ""
        while not name or name in taken:
            name = f"{name}+" if name else f"r{number} {link.name[:_LONGEST_NAME]}".strip()
        taken.add(name)
        roads.append(
            {"id": name, "from": nodes[link.tail]["id"], "to": nodes[link.head]["id"]} | _figures(link)
        )
    return {"nodes": list(nodes.values()), "roads": roads}


def _site_row(site: Site, kit: float) -> dict[str, Any]:
    row = {"id": site.id, "name": site.name if site.name != site.id else None, **_position(site.position)}
    row |= site.figures | {"assumed": sorted(site.assumed)}
    if site.assumed and site.figures["demand"]:
        row["demand"] = amount_of(max(1, round(site.figures["demand"] / kit)), kit)
    return row


def _position(point: Any) -> dict[str, Any]:
    return {} if point is None else {"lon": round(float(point[0]), 6), "lat": round(float(point[1]), 6)}


def _figures(link: RoadLink) -> dict[str, Any]:
    assault, least = (round(min(1, chance), 9) for chance in (link.assault, link.assault_min))
    return {
        "length": max(1e-6, round(link.km, 6)),
        "speed": round(link.km / link.hours, 3) if link.hours else 1,
        "oneway": link.oneway,
        "availability": 0 if link.closed else round(1 - link.loss, 9),
        "assault": assault,
        # Left empty it follows `assault`, so that a planner need edit only that.
        "assault_min": None if abs(least - assault / 4) < 1e-8 else least,
        "shape": [] if link.shape is None or len(link.shape) == 2 else link.shape.round(6).tolist(),
        "assumed": sorted(link.assumed),
    }
