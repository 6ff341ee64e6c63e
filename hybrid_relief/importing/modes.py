"""Transport by water and air: the words that name a mode, and the straight links that aircraft fly."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from hybrid_relief.files.import_log import ImportLog
from hybrid_relief.files.questions import meaning_answers
from hybrid_relief.files.tables.cells import NO_VALUE, CellError, as_flag
from hybrid_relief.files.tables.text import plain_words, word_set
from hybrid_relief.files.tables.vocabulary import base_field
from hybrid_relief.importing.roads.links import RoadLink
from hybrid_relief.importing.sites import Site
from hybrid_relief.problem.rule_names import ROAD
from hybrid_relief.problem.units import ONE_METRE, great_circle_km

WATER, AIR = "water", "air"
CRAFT = {  # the words for vehicles that use no road
    WATER: word_set(
        "boat speedboat barge ship vessel canoe bateau navire pirogue barco bote lancha canoa barcaza"
    ),
    AIR: word_set("helicopter heli aircraft plane airplane aeroplane drone helicoptere avion helicoptero"),
}
_WORDS = {
    ROAD: word_set("road land ground surface overland truck lorry route routier camion terrestre carretera"),
    WATER: CRAFT[WATER]
    | word_set("water waterway river sea lake canal maritime fluvial fleuve eau rio agua"),
    AIR: CRAFT[AIR] | word_set("air airlift flight aerien aereo aire"),
}
LINK_SPEEDS = {WATER: 40, AIR: 500}  # km/h; so high that the vehicle's own speed counts
_NEAREST = 20  # a landing place is linked to this many others, and to as many that have stock or aircraft


def mode_named(text: str) -> str:
    """Return the mode that a text such as "By river" names, or "" if it names none or several."""
    words = {word.removesuffix("s") for word in plain_words(text)} - {"by", "par", "por", "only", "transport"}
    return next((mode for mode in _WORDS if words and words <= _WORDS[mode]), "")


def depots_by_mode(vehicles: dict[str, Any]) -> dict[str, set[str]]:
    """Return the ids of the depots of each mode's vehicles."""
    modes = {kind["id"]: kind.get("mode", ROAD) for kind in vehicles["vehicle_types"]}
    depots: dict[str, set[str]] = {}
    for group in (group for group in vehicles["fleet"] if group["count"]):
        depots.setdefault(modes[group["type"]], set()).add(group["depot"])
    return depots


def assume_hubs(sites: list[Site], depots: dict[str, set[str]]) -> None:
    """Make a hub of each base of boats or aircraft that has no stock, so that they can load there."""
    bases = {depot for mode in depots.keys() - {ROAD} for depot in depots[mode]} if len(depots) > 1 else ()
    for site in sites:
        if site.id in bases and not site.holds_aid and "hub" not in site.flags:
            site.flags["hub"] = True
            site.assumed.add("hub")


def landing_places(sites: list[Site], bases: set[str], log: ImportLog) -> list[Site]:
    """Return the sites at which aircraft from these bases can land: the bases, and those that are marked."""
    places = [site for site in sites if bases and (site.id in bases or any(_landing_marks(site)))]
    unplaced = [site.id for site in places if not site.position]
    log.caution_sites(unplaced, "no position, so no air link is made.", "Give lat and lon.")
    return [site for site in places if site.position]


def _landing_marks(site: Site) -> Iterator[bool]:
    for layer, number in (each for each in site.rows if each[1] not in each[0].outdated):
        for key, text in layer.rows[number].items():
            if base_field(key) != "landing" or text.casefold() in NO_VALUE:
                continue
            try:
                yield text.casefold() in ("helipad", "airstrip", "airport") or as_flag(text)
            except CellError:
                answers = meaning_answers(name := layer.table.heading(key), text, {"Yes": "yes", "No": "no"})
                why = "An aircraft could be sent where it cannot land."
                layer.log.ask(f"Can aircraft land where {name!r} is {text!r}?", why, answers, [number])


def air_links(places: list[Site], bases: set[str], links: list[RoadLink]) -> Iterator[RoadLink]:
    """Yield straight links between landing places, but for the pairs that the roads' file has given."""
    taken = {frozenset((link.tail, link.head)) for link in links if link.mode == AIR}
    points = np.array([site.own_position or site.position for site in places], float)
    is_source = np.array([site.holds_aid or site.id in bases for site in places])
    for site, point in zip(places, points, strict=True):
        km = great_circle_km(*point, *points.T)
        order = np.argsort(km, kind="stable")
        for other in (*order[: _NEAREST + 1], *order[is_source[order]][:_NEAREST]):
            if len(pair := frozenset((site.id, places[other].id))) == 2 and pair not in taken:
                taken.add(pair)
                length = max(float(km[other]), ONE_METRE)
                ends = site.id, places[other].id
                yield RoadLink(*ends, length, length / LINK_SPEEDS[AIR], mode=AIR, shown_name="By air")
