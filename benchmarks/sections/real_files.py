"""The planner's whole job on real maps and lists, and how the time to read them grows with their size."""

import json
import sys
import time
import warnings
from contextlib import suppress
from pathlib import Path

import numpy as np

import hybrid_relief as hr
from benchmarks.harness.cases import CASES_FOLDER
from benchmarks.harness.pages import percent, table
from benchmarks.harness.protocol import BenchmarkProtocol
from benchmarks.harness.trial import (
    SCRATCH,
    clear_reference_cache,
    measure_in_subprocess,
    run_with_peak_memory,
)

_ASSUMED = CASES_FOLDER / "assumed"
_BEIRA_ROADS = "beira/base_graph_hazard_edges.gpkg"
# The seconds to solve, and the options of the import. Stock and fleets are assumed: no source has them.
_IMPORTS = {
    "beira": (
        45,
        f"--roads {_BEIRA_ROADS} --sites beira/origins.shp --sites beira/destinations.shp "
        "--column damage=EV1_fr --ration 0.005",
    ),
    "mali": (
        10,
        "--roads mali/routes.csv --sites mali/locations.csv --incidents mali/incidents.csv --ration 0.001",
    ),
    "djibouti": (10, "--roads djibouti.osm.pbf"),
}


def build_page(protocol: BenchmarkProtocol) -> list[str]:
    """Take each case from its files to a checked plan, and tabulate time, memory and gaps."""
    assert protocol.data
    one, ten = (measure_in_subprocess(__name__, str(protocol.data.absolute()), copies) for copies in (1, 10))
    growth = [(what, f"{one[what]:.2f}", f"{ten[what]:.2f}", f"{ten[what] / one[what]:.1f}") for what in one]
    headings = (
        "Case",
        "Rules",
        "Nodes",
        "Roads",
        "Solve limit (s)",
        "Whole (s)",
        "Peak MB",
        "Compromise gap",
        "Cost gap",
        "Time gap",
    )
    return [
        "Each case is run once under each rule set: `import` makes a workbook, with no bays, `solve` "
        "plans the compromise and writes its report and orders, and `check` replays the plan. Stock and "
        "fleets are assumed (`benchmarks/cases/assumed`), and so are Djibouti's needs. The last two gaps "
        "are the compromise plan's distance from the proven bound on that criterion alone.",
        table(
            headings,
            [_import_solve_check(case, rules, protocol) for rules in ("field", "paper") for case in _IMPORTS],
        ),
        "The next table gives the seconds to read Beira's roads, and to read ten copies of them laid side "
        "by side. An instance of ten copies is past the size limits of the paper's rules, so its tables "
        "are read to the end and then refused.",
        table(("Reading", "One", "Ten", "Ratio"), growth),
        "Data: Beira from Deltares' ra2ce examples, and Djibouti from nismod's open-gira, both with roads © "
        "OpenStreetMap contributors (ODbL); Mali from Brunel University London's flee, with incidents from "
        "Humanitarian Outcomes' Aid Worker Security Database (CC BY). "
        "The files are not part of this project.",
    ]


def _import_solve_check(case: str, rules: str, protocol: BenchmarkProtocol) -> tuple[object, ...]:
    """Run the three commands on one case, and return its table row."""
    (seconds, text), out = _IMPORTS[case], SCRATCH / "real-files" / f"{case}-{rules}"
    options = [
        str(protocol.data.absolute() / word) if (protocol.data / word).is_file() else word
        for word in text.split()
    ]
    options += ["--sites", _ASSUMED / f"{case}-sites.csv", "--fleet", _ASSUMED / f"{case}-fleet.csv"]
    book, seconds = out / f"{case}.xlsx", protocol.seconds(seconds)
    clear_reference_cache()
    started = time.monotonic()
    commands = (
        ["import", *options, "--rules", rules, *["--bays", "none"] * (rules == "field"), "--out", book],
        ["solve", book, "--seconds", seconds, "--out", out],
        ["check", book, out / "plan.json"],
    )
    peak = max(
        run_with_peak_memory([sys.executable, "-m", "hybrid_relief", *map(str, command)])
        for command in commands
    )
    took, plan = time.monotonic() - started, json.loads((out / "plan.json").read_text())
    with warnings.catch_warnings(action="ignore"):
        instance = hr.load(book)
    gaps = [1 - plan["reference"]["lower_bounds"][name] / plan["criteria"][name] for name in ("cost", "time")]
    figures = (f"{seconds:g}", f"{took:.0f}", f"{peak:.0f}", *map(percent, (plan["objective"]["gap"], *gaps)))
    return case, rules, len(instance.nodes), len(instance.roads), *figures


def measure(data: str, copies: int) -> dict[str, float]:
    """The seconds to read that many copies of Beira's roads, as a map and as a workbook."""
    import pandas as pd
    import pyogrio
    import shapely

    from hybrid_relief.files.import_log import FileLog
    from hybrid_relief.importing.options import ImportOptions
    from hybrid_relief.importing.reading import read_layer
    from hybrid_relief.importing.roads import junctions, reduction
    from hybrid_relief.importing.roads.reading import links_from_lines
    from hybrid_relief.problem.errors import Place

    warnings.simplefilter("ignore")
    meta, _, geometry, columns = pyogrio.raw.read(Path(data, _BEIRA_ROADS))
    lines = [
        shapely.transform(line, lambda at, copy=copy: at + np.array([0.1 * copy, 0]))
        for copy in range(copies)
        for line in shapely.from_wkb(geometry)
    ]
    frame = pd.concat([pd.DataFrame(dict(zip(meta["fields"], columns, strict=True)))] * copies)
    layer, book = SCRATCH / f"beira-{copies}.gpkg", SCRATCH / f"beira-{copies}.xlsx"
    layer.unlink(missing_ok=True)
    values = [frame[name].to_numpy() for name in frame]
    pyogrio.raw.write(
        layer, shapely.to_wkb(lines), values, list(frame), crs="EPSG:4326", geometry_type="LineString"
    )
    started = time.monotonic()
    read = read_layer(
        FileLog(Place(str(layer)), "roads"), ImportOptions(), {"sites": [], "closures": []}, None
    )
    links = junctions.split_at_junctions(links_from_lines(read, ImportOptions()), read.log)
    reduction.simplify(links, {link.tail for link in links[::20]})
    took = {"a GeoPackage, split and contracted": time.monotonic() - started}
    example = hr.generate()
    many = [
        example.roads[0].model_copy(update={"id": f"r{n}", "shape": tuple(line.coords)})
        for n, line in enumerate(lines)
    ]
    hr.save(example.model_copy(update={"roads": tuple(many)}), book)
    started = time.monotonic()
    with suppress(hr.InputError):
        hr.load(book)
    return took | {"a workbook": time.monotonic() - started}
