"""Finds the roads that a table lists more than once. Where the rows disagree, the more cautious wins."""

from collections import defaultdict
from operator import attrgetter

from hybrid_relief.files.account import FileAccount
from hybrid_relief.importing.attributes import tags
from hybrid_relief.importing.formats.layers import Layer
from hybrid_relief.importing.network.links import RoadLink, strictest_limits

_LEAST_RATIO = 0.8  # of two lengths that may be those of one road
_RISKS = ("loss", "assault", "assault_min")
_limits_of = attrgetter("closed", "min_convoy", "max_weight", *_RISKS)


def with_repeats_restricted(links: list[RoadLink], layer: Layer) -> list[RoadLink]:
    """Return the links, each with the limits and risks of any other row that seems to be the same road."""
    names = {link.row: tags.road_name(layer.rows[link.row]).casefold() for link in links}
    by_ends: dict[frozenset[object], dict[object, RoadLink]] = defaultdict(dict)
    for link in links:  # rows that are alike in every way are compared only once
        key = (link.tail, link.oneway, link.km, names[link.row], _limits_of(link))
        by_ends[frozenset((link.tail, link.head))][key] = link
    return [
        _restricted(link, list(by_ends[frozenset((link.tail, link.head))].values()), names, layer.account)
        for link in links
    ]


def _restricted(
    link: RoadLink, others: list[RoadLink], names: dict[int, str], account: FileAccount
) -> RoadLink:
    """Return a link under the limits of those other links between its ends that are the same road."""
    for other in others:
        risks = {name: max(getattr(link, name), getattr(other, name)) for name in _RISKS}
        stricter = link.changed(**strictest_limits(link, other), **risks)
        is_opposite = link.oneway and other.oneway and link.tail != other.tail
        has_other_name = len({names[link.row], names[other.row]} - {""}) > 1
        if _limits_of(stricter) == _limits_of(link) or is_opposite or has_other_name or link.closed:
            continue
        example = f"{link.tail} to {link.head}, rows {link.row} and {other.row}"
        is_as_long = min(link.km, other.km) >= _LEAST_RATIO * max(link.km, other.km)
        if is_as_long or "length" in link.assumed | other.assumed:
            link, text = stricter, "given the stricter values of another row, which seems to be the same road"
        else:
            text = "taken as another road than a stricter row between its towns: their lengths differ"
        account.remark(text, example, for_report=True)
    return link
