"""Small maps at the equator, where a hundredth of a degree is 1.112 km."""

from itertools import pairwise
from xml.sax.saxutils import quoteattr

import numpy as np

KM = 1.11195
STRAIGHT = [[0, 0], [0.1, 0]]
SITES = "name,lon,lat,supply,demand\nStore,0,0,10,\nCamp,0.1,0,,8\n"
FLEET = "type,depot,count,capacity\ntruck,store,2,5\n"
ROADS = "from,to,length\nStore,Camp,12\nCamp,Farm,5\n"
MAIN = {"name": "Rue de l'Église", "ref": "N6;N7", "osm_id": "123456"}
BEND = [[0, 0], [0.05, 0.05], [0.1, 0]]
NAMED_ROADS = [([[0, 0], [0.04, 0]], MAIN), ([[0.04, 0], [0.1, 0]], MAIN), (BEND, {"name": "Hill Road"})]
TOWNS = SITES + "Hill,0.05,0.05,,1\n"
PAIRS = (
    "id,from,to,length,name\n1,Store,Hill,8,Hill Road\n2,Hill,Camp,9,Hill Road\n3,Store,Camp,12,Low Road\n"
)
PRIMARY = {"highway": "primary"}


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


def parsed(text):
    return dict(pair.split("=") for pair in text.split())


def kml(*folders):
    body = "".join(f"<Folder><name>{name}</name>{placemarks}</Folder>" for name, placemarks in folders)
    return f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{body}</Document></kml>'


def placemark(name, kind, points, extra="", **data):
    cells = "".join(f'<Data name="{key}"><value>{value}</value></Data>' for key, value in data.items())
    shape = f"<coordinates>{' '.join(f'{lon},{lat},0' for lon, lat in points)}</coordinates>"
    shape = (
        f"<outerBoundaryIs><LinearRing>{shape}</LinearRing></outerBoundaryIs>" if kind == "Polygon" else shape
    )
    content = f"{extra}<ExtendedData>{cells}</ExtendedData><{kind}>{shape}</{kind}>"
    return f"<Placemark><name>{name}</name>{content}</Placemark>"
