"""The cases under the field rules: where each is, the values to compare with, and a generated large city."""

import csv
import json
import math
import random
from itertools import combinations
from pathlib import Path
from typing import Any

import hybrid_relief as hr
from benchmarks.harness.cases import CASES_FOLDER, instance_source

FIELD_CASES = CASES_FOLDER / "field"
# These came with the cases: optima worked out by hand, and runs of a greedy dispatcher and of PyVRP.
GIVEN_VALUES = json.loads((FIELD_CASES / "values.json").read_text())


def field_case(case: str, data: Path | None) -> str:
    """The argument for `load_field_case`: a case's file, here or among the third-party files, or its name."""
    paths = [FIELD_CASES / f"{case}.json"]
    if data:
        paths += [data / "field" / f"{case}.json", data / "sdvrp" / f"{case}.txt"]
        paths += [data / "mtvrptwr" / f"{case}.vrp", item_cases(data) / f"{case}.json"]
    return next((str(path.absolute()) for path in paths if path.exists()), instance_source(case))


def item_cases(data: Path) -> Path:
    """The folder of the cases with items and their `values.json`, beside that of the third-party files."""
    return data.resolve().parent / "cases" / "items"


def load_field_case(source: str) -> hr.Instance:
    """An instance under the field rules, from a split-delivery file or from whatever `hr.load` reads."""
    if source.endswith(".txt"):
        return _split_delivery_instance(Path(source))
    instance = hr.load(source)
    if instance.rules == "field":
        return instance
    return hr.Instance.from_dict(instance.to_dict() | {"format": 2, "rules": "field"})


def published_split_delivery_values(data: Path) -> dict[str, float]:
    """The best known cost of each split-delivery case, by name."""
    rows = csv.DictReader((data / "sdvrp" / "values.csv").read_text().splitlines())
    return {row["name"]: float(row["best_known"]) for row in rows}


def _split_delivery_instance(path: Path) -> hr.Instance:
    """A published case, with a road between each two places, and one truck that makes all the trips.

    The file holds the number of sites, the capacity, the demands, and the positions with the store first.
    """
    count, capacity, *numbers = map(float, path.read_text().split())
    demands, positions = numbers[: int(count)], numbers[int(count) :]
    points = list(zip(positions[::2], positions[1::2], strict=True))
    roads = [
        # A road needs a length, so places at one point are a negligible distance apart.
        {"id": f"{a}-{b}", "from": str(a), "to": str(b), "speed": 60}
        | {"length": int(math.dist(points[a], points[b]) + 0.5) or 1e-6}
        for a, b in combinations(range(len(points)), 2)
    ]
    sites = [{"id": str(number), "demand": demand} for number, demand in enumerate(demands, 1)]
    return hr.Instance.from_dict(
        {
            **{"format": 2, "rules": "field", "name": path.stem, "deliver": sum(demands)},
            "nodes": [{"id": "0", "supply": sum(demands)}, *sites],
            "roads": roads,
            "vehicle_types": [{"id": "truck", "capacity": capacity, "speed": 60, "cost_per_km": 1}],
            "fleet": [{"type": "truck", "depot": "0", "count": 1}],
        }
    )


def large_city(side: int = 200, sites: int = 2000, stores: int = 4) -> dict[str, Any]:
    """An instance's data: a street grid with some streets missing, and sites that need less than a load."""
    rng = random.Random(1)
    nodes: dict[tuple[int, int], dict[str, Any]] = {
        (row, column): {"id": f"n{row}-{column}", "lat": 1 + 0.002 * row, "lon": 30 + 0.002 * column}
        for row in range(side)
        for column in range(side)
    }
    roads = [
        {"id": f"r{row}-{column}-{down}", "from": node["id"], "to": nodes[end]["id"]}
        | {"length": round(rng.uniform(0.22, 0.35), 3), "speed": rng.choice((15, 25, 40))}
        for (row, column), node in nodes.items()
        for down, end in enumerate(((row, column + 1), (row + 1, column)))
        if end in nodes and (not down or column == 0 or rng.random() < 0.88)
    ]
    chosen = rng.sample(list(nodes.values()), stores + sites)
    for site in chosen[stores:]:
        site["demand"] = rng.randint(1, 9)
    need = sum(site["demand"] for site in chosen[stores:])
    for store in chosen[:stores]:
        store["supply"] = need
    lorry = {"capacity": 10, "speed": 40, "cost_per_km": 2, "stop_minutes": 15, "handling_minutes": 3}
    return {
        **{"format": 2, "rules": "field", "name": "large-city", "deliver": need},
        "nodes": list(nodes.values()),
        "roads": roads,
        "vehicle_types": [{"id": "lorry", **lorry}],
        "fleet": [{"type": "lorry", "depot": store["id"], "count": 30} for store in chosen[:stores]],
    }
