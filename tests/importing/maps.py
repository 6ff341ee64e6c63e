"""Small maps at the equator, where a hundredth of a degree is 1.112 km."""

from itertools import pairwise
from xml.sax.saxutils import quoteattr

import numpy as np

KM = 1.11195
STRAIGHT = [[0, 0], [0.1, 0]]
SITES = "name,lon,lat,supply,demand\nStore,0,0,10,\nCamp,0.1,0,,8\n"
FLEET = "type,depot,count,capacity\ntruck,store,2,5\n"


def in_pieces(count, **tags):
    """Return the straight road as `count` consecutive lines with the same attributes."""
    stops = np.linspace(0, 0.1, count + 1).tolist()
    return [([[west, 0], [east, 0]], tags) for west, east in pairwise(stops)]


def osm_text(nodes, ways):
    """Return OpenStreetMap's XML for nodes {id: (lon, lat, tags)} and ways [(node ids, tags)]."""

    def tagged(tags):
        return "".join(f"<tag k={quoteattr(key)} v={quoteattr(value)}/>" for key, value in tags.items())

    lines = [
        f'<node id="{n}" lon="{lon}" lat="{lat}">{tagged(tags)}</node>'
        for n, (lon, lat, tags) in nodes.items()
    ]
    for number, (members, tags) in enumerate(ways, 1):
        references = "".join(f'<nd ref="{node}"/>' for node in members)
        lines.append(f'<way id="{number}">{references}{tagged(tags)}</way>')
    return f'<?xml version="1.0"?><osm version="0.6">{"".join(lines)}</osm>'
