"""Describes what an import has assumed, in sentences for the planner to review."""

from collections.abc import Iterator
from typing import Any

from hybrid_relief.files import vehicle_defaults
from hybrid_relief.importing.attributes.speeds import UNKNOWN_SPEED
from hybrid_relief.importing.formats.layers import Layer
from hybrid_relief.importing.inputs.incidents import Incident, newest_date
from hybrid_relief.importing.inputs.options import ImportOptions
from hybrid_relief.importing.inputs.sites import ASSUMED_RATION, SiteIndex
from hybrid_relief.importing.network.links import RoadLink, Waypoint
from hybrid_relief.importing.network.town_pairs import DETOUR_FACTOR
from hybrid_relief.importing.overnight import OvernightRule


def assumptions(
    roads: Layer,
    original_count: int,
    links: list[RoadLink],
    sites: SiteIndex,
    incidents: list[Incident],
    options: ImportOptions,
) -> Iterator[str]:
    """Yield a sentence for each assumption that the import relied on.

    `original_count` is the number of links before simplification, and `links` are those that remain.
    """
    assumed = set[str]().union(*(link.assumed for link in links))
    if original_count > len(links):
        caveat = (
            ", keeping only the best paths between sites, which can lose the best plan" * options.corridors
        )
        yield (
            f"The network was reduced from {original_count:,} pieces of road to {len(links):,}{caveat}. "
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
    if incidents:
        age = (
            f", halved for every {options.half_life:g} years before {newest_date(incidents)}"
            if newest_date(incidents)
            else ""
        )
        yield (
            f"Each of {len(incidents):,} incidents adds {options.incident_risk:g} to the chance of assault "
            f"for each km of road within {options.incident_km:g} km of it{age}. "
            "This is a rule of thumb, not a forecast: review it."
        )
    elif "assault" in assumed:
        yield "A road with no stated chance of assault is safe."
    if any(site.assumed for site in sites.all):
        ration = options.ration or ASSUMED_RATION
        yield f"Demand is population times {ration:g} {options.aid_unit}, rounded to kits."


def field_assumptions(
    links: list[RoadLink], types: list[dict[str, Any]], nights: OvernightRule, options: ImportOptions
) -> Iterator[str]:
    """Yield a sentence for each further assumption of an import under field rules."""
    assumed = {name for vehicle_type in types for name in vehicle_type["assumed"]}
    yield from vehicle_defaults.assumption_sentences(assumed, options.tonnes_per_unit)
    if any(link.max_weight is None for link in links):
        yield "A road with no stated weight limit bears any vehicle."
    yield nights.assumption()
    if any(isinstance(link.head, Waypoint) for link in links):
        yield "Roads that take much of a driving day are cut into equal parts, with a node between them."
