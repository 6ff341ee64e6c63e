"""The time and memory to import OpenStreetMap extracts of a million ways, which are generated here."""

import random
import sys
import time
import warnings
from collections.abc import Iterator
from itertools import count, pairwise, product
from pathlib import Path
from typing import NamedTuple

import hybrid_relief as hr
from benchmarks.harness.pages import table
from benchmarks.harness.protocol import BenchmarkProtocol
from benchmarks.harness.trial import SCRATCH, run_with_peak_memory

Point = tuple[float, float]

_CORNER = 30.0, 5.0
_ID_STEP = 1500  # real node ids are scattered over ten thousand million
_MAJOR = {120: "primary", 40: "secondary", 10: "tertiary"}  # by the number of blocks from one to the next
_MINOR = ["residential"] * 8 + ["unclassified", "track", "path", "service"] * 2 + [""] * 3
_NODE_TAGS = [{"highway": "crossing"}] * 12 + [{"source": "survey"}] * 6 + [{"barrier": "bollard"}]


class Extract(NamedTuple):
    """A bent grid of roads with gaps in it, and the sites in its middle."""

    blocks: int  # on each side
    block_degrees: float
    bends: int  # the nodes between two junctions
    buildings: int
    sites: int
    covered: float  # the share of each side over which the sites are spread


EXTRACTS = {
    "country": Extract(1080, 0.005, 3, 0, 200, 0.3),
    "city": Extract(440, 0.0008, 1, 835_000, 200, 0.5),
}


def build_page(protocol: BenchmarkProtocol) -> list[str]:
    """Import each extract under each rule set, and tabulate time, memory and the size of the result."""
    rows = []
    for name, extract in EXTRACTS.items():
        folder = SCRATCH / "large-extracts" / name
        sizes = write_files(extract, folder)
        rows += [(name, *sizes, rules, *_import(folder, rules)) for rules in ("field", "paper")]
    headings = ("Extract", "Ways", "Nodes", "Rules", "Seconds", "Peak MB", "Nodes kept", "Roads kept")
    return [
        "Each extract is a generated `.osm.pbf` file with 200 sites. In the country, 600 km across, every "
        "way is a road or a path, and the sites cover a province. In the city, 39 km across, most ways are "
        "buildings. The time is that of the whole `import` command, which writes a workbook.",
        table(headings, rows),
    ]


def _import(folder: Path, rules: str) -> tuple[str, ...]:
    """Run the command once, and return its seconds, its peak MB, and the instance's nodes and roads."""
    files = {"roads": "roads.osm.pbf", "sites": "sites.csv", "fleet": "fleet.csv", "out": f"{rules}.xlsx"}
    options = [f"--{option}={folder / name}" for option, name in files.items()]
    (folder / files["out"]).unlink(missing_ok=True)
    started = time.monotonic()
    peak = run_with_peak_memory([sys.executable, "-m", "hybrid_relief", "import", "--rules", rules, *options])
    took = time.monotonic() - started
    with warnings.catch_warnings(action="ignore"):
        instance = hr.load(folder / files["out"])
    return f"{took:.0f}", f"{peak:,.0f}", f"{len(instance.nodes):,}", f"{len(instance.roads):,}"


def write_files(extract: Extract, folder: Path) -> tuple[str, str]:
    """Write the map, the sites and the fleet, and return the numbers of ways and nodes."""
    import osmium
    from osmium.osm.mutable import Node, Way

    folder.mkdir(parents=True, exist_ok=True)
    chance, ids, ways = random.Random(1), dict[Point, int](), []
    with osmium.SimpleWriter(folder / "roads.osm.pbf", overwrite=True) as writer:
        for points, tags in (*_roads(extract, chance), *_buildings(extract, chance)):
            for point in (point for point in points if point not in ids):
                ids[point] = (len(ids) + 1) * _ID_STEP
                node_tags = chance.choice(_NODE_TAGS) if chance.random() < 0.02 else {}
                writer.add_node(Node(id=ids[point], location=point, tags=node_tags))
            ways.append(([ids[point] for point in points], tags))
        for number, (nodes, tags) in zip(count(1000, 1000), ways):
            writer.add_way(Way(id=number, nodes=nodes, tags=tags))
    rows = ["name,lon,lat,supply,demand"]
    for number in range(extract.sites):
        shares = (0.5 + extract.covered * (chance.random() - 0.5) for _ in range(2))
        lon, lat = _position(extract, *(share * extract.blocks for share in shares))
        rows.append(f"Site {number},{lon:.5f},{lat:.5f},{'500,' if number < 3 else ',5'}")
    (folder / "sites.csv").write_text("\n".join(rows))
    (folder / "fleet.csv").write_text("type,depot,count,capacity\ntruck,Site 0,20,10\n")
    return f"{len(ways):,}", f"{len(ids):,}"


def _position(extract: Extract, east: float, north: float) -> Point:
    """Return the (lon, lat) of a place that is given in blocks."""
    return _CORNER[0] + east * extract.block_degrees, _CORNER[1] + north * extract.block_degrees


def _roads(extract: Extract, chance: random.Random) -> Iterator[tuple[list[Point], dict[str, str]]]:
    """Yield the points and tags of each road, which is two blocks long."""
    shares = [bend / (extract.bends + 1) for bend in range(1, extract.bends + 1)]
    for street, start, axes in product(range(extract.blocks), range(0, extract.blocks, 2), (1, -1)):
        major = next((name for step, name in _MAJOR.items() if street % step == 0), "")
        if not (highway := major or chance.choice(_MINOR)):
            continue
        places: list[tuple[float, float]] = [(street, start)]
        for here, there in pairwise(range(start, start + 3)):
            places += [(street + chance.uniform(-0.1, 0.1), here + share) for share in shares]
            places.append((street, there))
        tags = {"highway": highway, "surface": "asphalt" if major else "unpaved", "source": "imagery"}
        tags |= {"name": f"Road {street}"} if major or chance.random() < 0.1 else {}
        tags |= {"oneway": "yes"} if not major and chance.random() < 0.03 else {}
        tags |= {"bridge": "yes", "maxweight": "30"} if chance.random() < 0.005 else {}
        yield [_position(extract, *place[::axes]) for place in places], tags


def _buildings(extract: Extract, chance: random.Random) -> Iterator[tuple[list[Point], dict[str, str]]]:
    for _ in range(extract.buildings):
        east, north = (chance.uniform(0, extract.blocks) for _ in range(2))
        corners = ((0, 0), (0.1, 0), (0.1, 0.1), (0, 0.1), (0, 0))
        yield [_position(extract, east + x, north + y) for x, y in corners], {"building": "yes"}
