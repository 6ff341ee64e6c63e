"""The bays and opening hours that are assumed for the sites whose lists give none."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from hybrid_relief.importing.options import ImportOptions
from hybrid_relief.importing.roads.links import NodeKey, RoadLink
from hybrid_relief.importing.sites import Site
from hybrid_relief.problem.calendar import DAY, driving_minutes
from hybrid_relief.problem.cargo import summed
from hybrid_relief.problem.rule_names import ROAD

DAWN, DUSK = "06:00", "18:00"


def assume_bays_and_hours(
    sites: list[Site], links: list[RoadLink], vehicles: dict[str, Any], options: ImportOptions
) -> Iterator[str]:
    """Give bays and hours to each store, hub and site in need that lacks them, and yield what was assumed."""
    modes, at_stores = defaultdict[NodeKey, set[str]](set), options.store_bays
    types, at_depots = (
        vehicles["vehicle_types"],
        summed((row["depot"], row["count"]) for row in vehicles["fleet"]),
    )
    # With bays, a convoy comes from one depot, and such a road could then not be driven at all.
    if at_stores and any(
        max(at_depots.values(), default=0) < link.min_convoy <= at_depots.total() for link in links
    ):
        at_stores = 0
        yield "No bays or opening hours are assumed, as a road needs a convoy from several depots."
    for link in links:
        modes[link.tail].add(link.mode)
        modes[link.head].add(link.mode)
    usual, *longer = _possible_hours(options)
    for site in sites:
        own, is_in_use = site.handling, site.holds_aid or site.quantities.get("demand")
        assumed: dict[str, Any] = (
            {"bays": at_stores if site.holds_aid else 1} if at_stores and is_in_use else {}
        )
        if assumed or own.keys() & {"opens", "closes"}:
            kinds = (kind for kind in types if kind.get("mode", ROAD) in modes[site.id])
            loads = (kind["stop_minutes"] + kind["handling_minutes"] * kind["capacity"] for kind in kinds)
            needed = own.get("stop_minutes", 0) + max(loads, default=0)
            choices = [hours | own for hours in (usual, *longer)]
            fitting = (
                each for each in choices if (driving_minutes(each["opens"], each["closes"]) or DAY) >= needed
            )
            assumed |= next(fitting, choices[-1] if own.keys() & {"opens", "closes"} else {})
        site.assumed |= assumed.keys() - own.keys()
        site.handling = assumed | own
    marks = set[str]().union(*(site.assumed for site in sites))
    if "bays" in marks:
        yield (
            f"Without bays, a store or hub handles {at_stores} vehicles at once, and any other site 1. "
            "Change this with --bays, or give --bays none."
        )
    if marks & {"opens", "closes"}:
        yield (
            f"Without opens and closes, vehicles are handled from {usual['opens']} to {usual['closes']}, "
            "or longer where a full load needs it."
        )


def _possible_hours(options: ImportOptions) -> list[dict[str, str]]:
    """Return opening hours, the preferred first: the driving hours in daylight, all of them, and more."""
    start, end = options.day_start or DAWN, options.day_end or DUSK
    by_day = [(max(start, DAWN), min(end, DUSK))] if start < end and start < DUSK and end > DAWN else []
    hours = [*by_day, *[(start, end)] * (start != end), (DAWN, DUSK), ("00:00", "24:00")]
    return [{"opens": opens, "closes": closes} for opens, closes in hours]
