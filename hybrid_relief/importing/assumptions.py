"""What an import has assumed, in sentences for the planner to review."""

from collections.abc import Iterator

from hybrid_relief.importing.formats.layers import Layer
from hybrid_relief.importing.inputs.incidents import Incident, newest_date
from hybrid_relief.importing.inputs.options import ImportOptions
from hybrid_relief.importing.inputs.sites import ASSUMED_RATION, SiteIndex
from hybrid_relief.importing.network.links import RoadLink
from hybrid_relief.importing.network.roads import DETOUR_FACTOR
from hybrid_relief.importing.network.tags import UNKNOWN_SPEED


def assumptions(
    roads: Layer,
    drawn: int,
    links: list[RoadLink],
    places: SiteIndex,
    events: list[Incident],
    options: ImportOptions,
) -> Iterator[str]:
    """`drawn` pieces of road became `links`."""
    assumed = set[str]().union(*(link.assumed for link in links))
    if drawn > len(links):
        how = ", keeping only the best paths between sites, which can lose the best plan" * options.corridors
        yield (
            f"The network was reduced from {drawn:,} pieces of road to {len(links):,}{how}. "
            "Vehicles meet and turn only at the nodes that remain. Bounds are for the reduced network."
        )
    if "speed" in assumed:
        yield f"A road with no stated speed has that of its class, or {UNKNOWN_SPEED} km/h."
    if "length" in assumed:
        yield f"A road with no stated length is {DETOUR_FACTOR} times the straight line between its ends."
    if "damage" in roads.table.columns:
        yield f"Each damaged or flooded km takes {options.damage_per_km:g} off a road's availability."
    elif "availability" in assumed:
        yield "A road with no stated availability is always passable."
    if events:
        age = (
            f", halved for every {options.half_life:g} years before {newest_date(events)}"
            if newest_date(events)
            else ""
        )
        yield (
            f"Each of {len(events):,} incidents adds {options.incident_risk:g} to the chance of assault "
            f"for each km of road within {options.incident_km:g} km of it{age}. "
            "This is a rule of thumb, not a forecast: review it."
        )
    elif "assault" in assumed:
        yield "A road with no stated chance of assault is safe."
    if any(site.assumed for site in places.all):
        ration = options.ration or ASSUMED_RATION
        yield f"Demand is population times {ration:g} {options.aid_unit}, rounded to kits."
