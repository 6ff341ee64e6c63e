"""What an import has assumed, in sentences for the planner to review."""

from collections.abc import Iterator

from hybrid_relief.importing.incidents import Incident, newest
from hybrid_relief.importing.layers import Layer
from hybrid_relief.importing.links import Link
from hybrid_relief.importing.options import Options
from hybrid_relief.importing.roads import DETOUR
from hybrid_relief.importing.sites import ASSUMED_RATION, Sites
from hybrid_relief.importing.tags import UNKNOWN_SPEED


def assumptions(
    roads: Layer, drawn: int, links: list[Link], places: Sites, events: list[Incident], told: Options
) -> Iterator[str]:
    """`drawn` pieces of road became `links`."""
    assumed = set[str]().union(*(link.assumed for link in links))
    if drawn > len(links):
        how = ", keeping only the best paths between sites, which can lose the best plan" * told.corridors
        yield (
            f"The network was reduced from {drawn:,} pieces of road to {len(links):,}{how}. "
            "Vehicles meet and turn only at the nodes that remain. Bounds are for the reduced network."
        )
    if "speed" in assumed:
        yield f"A road with no stated speed has that of its class, or {UNKNOWN_SPEED} km/h."
    if "length" in assumed:
        yield f"A road with no stated length is {DETOUR} times the straight line between its ends."
    if "damage" in roads.table.columns:
        yield f"Each damaged or flooded km takes {told.damage_per_km:g} off a road's availability."
    elif "availability" in assumed:
        yield "A road with no stated availability is always passable."
    if events:
        age = f", halved for every {told.half_life:g} years before {newest(events)}" if newest(events) else ""
        yield (
            f"Each of {len(events):,} incidents adds {told.incident_risk:g} to the chance of assault "
            f"for each km of road within {told.incident_km:g} km of it{age}. "
            "This is a rule of thumb, not a forecast: review it."
        )
    elif "assault" in assumed:
        yield "A road with no stated chance of assault is safe."
    if any(site.assumed for site in places.all):
        ration = told.ration or ASSUMED_RATION
        yield f"Demand is population times {ration:g} {told.aid_unit}, rounded to kits."
