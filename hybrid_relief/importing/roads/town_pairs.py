"""Makes road links from a table with a row for each pair of towns."""

import re
from collections import defaultdict
from difflib import get_close_matches
from itertools import product
from operator import attrgetter

from hybrid_relief.files.questions import Answer
from hybrid_relief.files.tables.cells import CellError, as_number
from hybrid_relief.files.tables.text import as_text, name_key, plain_words
from hybrid_relief.importing.layers import Layer
from hybrid_relief.importing.options import KM_PER_UNIT, ImportOptions
from hybrid_relief.importing.roads.links import RISKS, RoadLink
from hybrid_relief.importing.roads.rows import RoadRows
from hybrid_relief.importing.roads.tags import road_name
from hybrid_relief.importing.sites import Site, SiteIndex
from hybrid_relief.problem.errors import listed
from hybrid_relief.problem.units import ONE_METRE, great_circle_km

DETOUR_FACTOR = 1.3  # assumed ratio of road length to straight-line distance, where no length is given

_ENDS = ("from", "to")
_SAME_PLACE_KM = 0.1
_SLOWEST, _FASTEST = 2, 130  # km/h, on average over a whole table
# Two rows are one road if their lengths are at least in the first ratio, and two roads if below the second.
_ONE_ROAD, _TWO_ROADS = 0.95, 2 / 3
_limits_of = attrgetter("closed", "min_convoy", "max_weight", *RISKS)


def links_from_town_pairs(layer: Layer, sites: SiteIndex, options: ImportOptions) -> list[RoadLink]:
    """Return a link for each row. A town that is in no list is added to `sites` as a junction."""
    if not layer.table.require_columns(_ENDS):
        return []
    rows, links, listed_sites = RoadRows(layer, options), [], list(sites.all)
    km_per_unit = KM_PER_UNIT[options.length_unit or layer.table.units.get("length") or "km"]
    timed_km = timed_hours = 0.0
    for number, road in rows.roads(layer.rows).items():
        row, hours = layer.rows[number], rows.duration(number, road)
        if absent := [end for end in _ENDS if end not in row]:
            layer.reject(number, absent[0], "is missing. Name the town.")
            continue
        stated = max(0, row.get("length", 0)) * km_per_unit
        if km := stated or _estimated_km(layer, number, sites, (hours or 0) * road.kmh):
            link = rows.link(number, road, km)
            tail, head = (sites.find(row[end]) or sites.add_junction(row[end]) for end in _ENDS)
            assumed = link.assumed if stated else link.assumed | {"length"}
            link = link.changed(tail=tail.id, head=head.id, assumed=assumed)
            links.append(link.reversed() if road.is_reversed else link)
            if hours and not link.ferry:
                timed_km, timed_hours = timed_km + km, timed_hours + hours
    if timed_hours and not _SLOWEST <= timed_km / timed_hours <= _FASTEST:
        _ask_of_durations(layer, timed_km / timed_hours)
    unlisted = [town for town in sites.all[len(listed_sites) :] if name_key(town.id) not in sites.left_out]
    _check_junctions(layer, listed_sites, unlisted, links)
    return _with_twins_restricted(links, _skipped_links(layer, sites, km_per_unit), layer)


def _estimated_km(layer: Layer, number: int, sites: SiteIndex, by_duration: float) -> float | None:
    """Return the length of a row that states none or 0, or None if the row is bad."""
    row, length = layer.rows[number], layer.rows[number].get("length")
    if length is None and "length" in layer.table.rows[number]:  # the reader has reported the cell
        return None
    places = [site.position for end in _ENDS if (site := sites.find(row[end])) and site.position]
    straight = float(great_circle_km(*places[0], *places[1])) if len(places) == 2 else None
    if length == 0 and (straight or by_duration) < _SAME_PLACE_KM:
        layer.log.warn("a length of 0 is read as one metre.", layer.table.place(number, "length"), "0 km")
        return ONE_METRE
    if length or (straight is None and not by_duration):
        layer.reject(number, "length", "is missing or negative. Give the road's length.")
        return None
    if straight is None:
        layer.log.remark("given the length that its duration covers at the assumed speed")
    return by_duration if straight is None else DETOUR_FACTOR * straight or ONE_METRE


def _ask_of_durations(layer: Layer, kmh: float) -> None:
    column = layer.table.name(layer.table.columns["duration"])
    if not layer.log.accepts(key := f"{column} at {kmh:.0f} km/h"):
        unit = "hours" if kmh > _FASTEST else "seconds"
        answers = (
            Answer.by(f"They are {unit}", "unit", f"{column}={unit}"),
            Answer.by("It is so", "accept", key),
        )
        text = f"The times under {column!r} mean {kmh:,.1f} km/h on average."
        layer.log.ask(text, "If they are in another unit, every arrival time would be wrong.", answers)


def _check_junctions(layer: Layer, sites: list[Site], junctions: list[Site], links: list[RoadLink]) -> None:
    """Ask about each town that is nearly a listed site's name, and name the others as junctions."""
    alike: dict[object, dict[str, str]] = defaultdict(dict)  # each site's id, by spelling group and name
    for site in sites:
        for name in filter(None, (site.id, site.name)):
            for group in _spelling_groups(name):
                alike[group][name.casefold()] = site.id
    rows_at, log = defaultdict(list), layer.log
    for link in links:
        for end in (link.tail, link.head):
            rows_at[end].append(link.row)
    for town in (towns := [junction.id for junction in junctions]):
        ids = {name: site for group in _spelling_groups(town) for name, site in alike[group].items()}
        roadless = [name for name in ids if ids[name] not in rows_at]  # less likeness is needed for these
        near = get_close_matches(town.casefold(), ids, 3, 0.8) or get_close_matches(town.casefold(), roadless)
        if near and not log.accepts(key := f"junction {town}"):
            cells = [f"{layer.table.name(layer.table.columns[end])}:{town}=" for end in _ENDS]
            answers = [Answer.by(f"It is {ids[n]}", "means", *(c + ids[n] for c in cells)) for n in near]
            answers.append(Answer.by("It is another place, where roads only meet", "accept", key))
            text = f"The town {town!r} is in no list of sites, but {ids[near[0]]!r} is."
            log.ask(text, "If they are one place, the site would lose this road.", answers, rows_at[town])
    if towns:
        log.caution(f"{listed('town', towns)}: not in any list of sites, so treated as junctions.")


def _spelling_groups(name: str) -> list[object]:
    """Return keys, of which a misspelling shares one. Camp 1 and Camp 2, or Camp A and Camp B, share none."""
    plain = " ".join(plain_words(name))
    marks = tuple(re.findall(r"\d+|\b\w$", plain))
    return [(marks, plain[:1], ""), (marks, "", plain[-2:])]


def _skipped_links(layer: Layer, sites: SiteIndex, km_per_unit: float) -> list[RoadLink]:
    """Return a closed link for each bad row that is left out, since it may have closed its road."""
    table, links = layer.table, []
    cells = [dict(table.cells(table.columns[end])) for end in _ENDS] if layer.skipped else []
    for number in sorted(layer.skipped):
        tail, head = (sites.find(as_text(column.get(number, ""))) for column in cells)
        try:
            km = max(0, as_number(table.rows.get(number, {}).get("length"), None)) * km_per_unit
        except CellError:
            km = 0
        if tail and head:
            assumed = frozenset(() if km else ("length",))
            links.append(RoadLink(tail.id, head.id, km, 0, closed=True, assumed=assumed, row=number))
    return links


def _with_twins_restricted(links: list[RoadLink], skipped: list[RoadLink], layer: Layer) -> list[RoadLink]:
    """Return the links, each with the limits and risks of any other row that is the same road."""
    by_ends, by_row = defaultdict(list), {link.row: link for link in links}
    for link in (*links, *skipped):
        by_ends[frozenset((link.tail, link.head))].append(link)
    for twins in (twins for twins in by_ends.values() if len(set(map(_limits_of, twins))) > 1):
        distinct = {(k.tail, k.oneway, k.km, _name(k, layer), _limits_of(k)): k for k in twins}
        for link, other in product(twins, distinct.values()):
            if (own := by_row.get(link.row)) and not own.closed:
                stricter = own.worst_of(other)
                if _limits_of(stricter) != _limits_of(own) and _are_one_road(link, other, layer):
                    by_row[link.row] = stricter
    return list(by_row.values())


def _name(link: RoadLink, layer: Layer) -> str:
    return road_name(layer.rows.get(link.row, {})).casefold()


def _are_one_road(link: RoadLink, stricter: RoadLink, layer: Layer) -> bool:
    """Return whether two rows between the same towns are one road. Ask if their lengths leave it in doubt."""
    log, rows = layer.log, sorted((link.row, stricter.row))
    names = {_name(link, layer), _name(stricter, layer)} - {""}
    if len(names) > 1 or (link.oneway and stricter.oneway and link.tail != stricter.tail):
        return False
    short, long = sorted((link.km, stricter.km))
    ratio = 1 if "length" in link.assumed | stricter.assumed else short / long
    towns, is_bad = " to ".join(sorted((str(link.tail), str(link.head)))), stricter.row in layer.skipped
    what = f"{towns}, {short:g} and {long:g} km" if short else f"{towns}, {long:g} km"
    if ratio < _TWO_ROADS or log.accepts(two := f"two roads {what}"):
        log.remark("taken as another road than a stricter row between its towns: their lengths differ", what)
        return False
    if (is_bad or ratio < _ONE_ROAD) and not log.accepts(one := f"one road {what}"):
        effect = "it is closed, as one row is bad" if is_bad else "the stricter row counts"
        answers = Answer.by(f"One road: {effect}", "accept", one), Answer.by("Two roads", "accept", two)
        why = "Trucks could be sent down a road that the other row closes or limits."
        log.ask(f"Two rows may be one road: {what}.", why, answers, rows)
    log.remark("given the stricter values of another row, which seems to be the same road", what)
    return True
