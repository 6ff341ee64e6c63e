"""Makes road links from a table with a row for each pair of towns."""

import re
from bisect import bisect
from collections import defaultdict
from operator import attrgetter

from hybrid_relief.files.questions import Answer
from hybrid_relief.files.tables.text import alike, as_text, name_key, spelling
from hybrid_relief.importing.layers import Layer
from hybrid_relief.importing.modes import AIR
from hybrid_relief.importing.options import KM_PER_UNIT, ImportOptions
from hybrid_relief.importing.roads.classes import stated_hours
from hybrid_relief.importing.roads.links import RISKS, RoadLink
from hybrid_relief.importing.roads.rows import read_roads, row_link
from hybrid_relief.importing.roads.tags import road_name
from hybrid_relief.importing.sites import Site, SiteIndex
from hybrid_relief.problem.errors import listed
from hybrid_relief.problem.rule_names import ROAD
from hybrid_relief.problem.units import ONE_METRE, great_circle_km

DETOUR_FACTOR = 1.3  # assumed ratio of road length to straight-line distance, where no length is given

_ENDS = ("from", "to")
_SLOWEST, _FASTEST = 2, 130  # km/h, on average over a whole table
_NEIGHBOURS = 50  # a town is compared with this many sites on each side of it in the alphabet
# Two rows are one road if their lengths are at least in the first ratio, and two roads if below the second.
_ONE_ROAD, _TWO_ROADS = 0.95, 2 / 3
_limits = attrgetter("closed", "min_convoy", "max_weight", *RISKS)


def links_from_town_pairs(layer: Layer, sites: SiteIndex, options: ImportOptions) -> list[RoadLink]:
    """Return a link for each row. A town that is in no list is added to `sites` as a junction."""
    if not layer.table.require_columns(_ENDS):
        layer.log.warn("is no matrix either, which has only the same places along its top and down its side.")
        return []
    _check_towns(layer, sites)
    km_per_unit, links = KM_PER_UNIT[options.length_unit or layer.table.units.get("length") or "km"], []
    for number, road in read_roads(layer, layer.rows, options).items():
        row = layer.rows[number]
        stated = row.get("length", 0) * km_per_unit
        if absent := [end for end in _ENDS if end not in row]:
            layer.reject(number, absent[0], "is missing. Name the town.")
        elif (km := stated or _estimated_km(row, sites, road.link)) > 0:
            link = row_link(layer, number, road, km, options)
            tail, head = (sites.find(row[end]) or sites.add(Site(row[end])) for end in _ENDS)
            assumed = link.assumed if stated else link.assumed | {"length"}
            link = link.changed(tail=tail.id, head=head.id, assumed=assumed)
            links.append(link.reversed() if road.is_reversed else link)
        elif "length" in row or "length" not in layer.table.rows[number]:  # or else the reader has said so
            layer.reject(number, "length", "is missing or negative. Give the road's length.")
    driven = (link for link in links if link.mode == ROAD and not link.ferry)
    _check_durations(layer, [link for link in driven if "duration" in layer.rows[link.row]])
    skipped, towns = [], [dict(layer.table.cells(layer.table.columns[end])) for end in _ENDS]
    for number in sorted(layer.skipped):  # a bad row that is left out may have closed its road
        start, stop = (sites.find(as_text(column.get(number, ""))) for column in towns)
        km = max(0, layer.rows.get(number, {}).get("length", 0)) * km_per_unit
        skipped.append(RoadLink(start and start.id, stop and stop.id, km, 0, closed=True, row=number))
    return _with_twins_restricted([link for link in links if link.row not in layer.skipped], skipped, layer)


def _estimated_km(row: dict, sites: SiteIndex, one_km: RoadLink) -> float:
    """Return the length of a row that states none or 0, from its towns' positions or its duration, or 0."""
    places = [site.position for end in _ENDS if (site := sites.find(row[end])) and site.position]
    if len(places) == 2:
        detour = 1 if one_km.mode == AIR else DETOUR_FACTOR
        return detour * float(great_circle_km(*places[0], *places[1])) or ONE_METRE
    return (stated_hours(row.get("duration")) or 0) / one_km.hours or (ONE_METRE if "length" in row else 0)


def _check_durations(layer: Layer, timed: list[RoadLink]) -> None:
    """Ask if the durations mean a speed that no lorry has, as hours do that are read as minutes."""
    kmh = sum(link.km for link in timed) / sum(link.hours for link in timed) if timed else _SLOWEST
    if not (_SLOWEST <= kmh <= _FASTEST or layer.log.accepts(key := f"durations at {kmh:.0f} km/h")):
        column, unit = layer.table.heading("duration"), "hours" if kmh > _FASTEST else "seconds"
        answers = Answer.by(f"In {unit}", "unit", f"{column}={unit}"), Answer.by("It is so", "accept", key)
        text = f"The times under {column!r} mean {kmh:,.1f} km/h on average."
        layer.log.ask(text, "If they are in another unit, every arrival time would be wrong.", answers)


def _check_towns(layer: Layer, sites: SiteIndex) -> None:
    """Name the towns that are in no list, and ask about each that is nearly a site's name."""
    ids = {name: site.id for site in sites.all for name in (site.id, site.name) if name}
    on_roads, unlisted, log = set[str](), defaultdict(list), layer.log
    for number, row in layer.rows.items():
        for town in (row[end] for end in _ENDS if end in row):
            if site := sites.find(town):
                on_roads.add(site.id)
            elif name_key(town) not in sites.left_out:
                unlisted[town].append(number)
    names = sorted(ids, key=spelling)
    roadless = [name for name in names if ids[name] not in on_roads]
    for town, rows in unlisted.items():
        # A site that no road names is the likelier to be meant, so one wrong letter in four is enough.
        meant = _slips_for(town, roadless, 0.75) + _slips_for(town, names, 0.8)
        near = list(dict.fromkeys(ids[name] for name in meant))
        if near and not log.accepts(key := f"junction {town}"):
            cells = [f"{layer.table.heading(end)}:{town}=" for end in _ENDS]
            answers = [Answer.by(f"It is {site}", "means", *(cell + site for cell in cells)) for site in near]
            answers.append(Answer.by("It is another place, where roads only meet", "accept", key))
            text = f"The town {town!r} is in no list of sites, but {near[0]!r} is."
            log.ask(text, "If they are one place, the site would lose this road.", answers, rows)
    if unlisted:
        log.caution(f"{listed('town', list(unlisted))}: not in any list of sites, so treated as junctions.")


def _slips_for(town: str, names: list[str], cutoff: float) -> list[str]:
    """Return the names that a town may be a slip for. They must be in the order of their spellings."""
    first = max(0, bisect(names, spelling(town), key=spelling) - _NEIGHBOURS)
    near = alike(town, names[first : first + 2 * _NEIGHBOURS], cutoff)
    # Camp 1 is no slip for Camp 2.
    return [name for name in near if re.findall(r"\d+", name) == re.findall(r"\d+", town)]


def _with_twins_restricted(links: list[RoadLink], skipped: list[RoadLink], layer: Layer) -> list[RoadLink]:
    """Return the links, each with the limits of any other row that is the same road."""
    twins = defaultdict[frozenset, dict](dict)  # by their towns, and without their copies
    for link in (each for each in links + skipped if _limits(each) != _limits(RoadLink(None, None, 0, 0))):
        kind = link.tail, link.mode, link.oneway, link.km, _name(link, layer), _limits(link)
        twins[frozenset((link.tail, link.head))][kind] = link
    for at, link in enumerate(links):
        for other in () if link.closed else twins[frozenset((link.tail, link.head))].values():
            stricter = links[at].worst_of(other)
            if _limits(stricter) != _limits(links[at]) and _are_one_road(link, other, layer):
                links[at] = stricter
    return links


def _name(link: RoadLink, layer: Layer) -> str:
    return road_name(layer.rows.get(link.row, {})).casefold()


def _are_one_road(link: RoadLink, other: RoadLink, layer: Layer) -> bool:
    """Return whether two rows between the same towns are one road. Ask if their lengths leave it in doubt."""
    log, road = layer.log, f"{link.tail} to {link.head}, {link.km:g} km"
    ratio = 1 if "length" in link.assumed | other.assumed else min(link.km, other.km) / max(link.km, other.km)
    is_opposite = link.oneway and other.oneway and link.tail != other.tail
    is_named_apart = len({_name(link, layer), _name(other, layer)} - {""}) > 1
    is_named_apart |= link.mode != other.mode and other.row not in layer.skipped
    if is_named_apart or is_opposite or 0 < ratio < _TWO_ROADS or log.accepts(two := f"two roads {road}"):
        return False
    if ratio < _ONE_ROAD or other.row in layer.skipped:
        keys = {f"one road {road}": "Yes: the stricter counts", two: "No"}
        why = "Trucks could be sent down a road that the other row limits or closes. A bad row closes it."
        log.choice(f"Is another row also about the road {road}?", why, keys, (link.row, other.row))
    log.remark("given the stricter values of another row, which seems to be the same road", road)
    return True
