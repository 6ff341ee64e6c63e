"""Adds items, dates, bays, a boat and hire to a generated field instance, which keeps its plan.

Each item is stocked and needed as the aid was, and any vehicle holds a unit of it. The rest only makes a plan
slower or dearer: due dates bend, and every place is open long enough to handle any load.
"""

import math
from collections.abc import Iterator
from datetime import date, timedelta
from typing import Any, NamedTuple

import numpy as np

from hybrid_relief.problem.errors import whole_number_problems

Data = dict[str, Any]

_ITEMS = (  # id, unit, tonnes, m³
    ("rice", "bag", 0.05, 0.065),
    ("blankets", "bale", 0.025, 0.2),
    ("oil", "carton", 0.02, 0.03),
    ("soap", "box", 0.01, 0.02),
    ("tents", "tent", 0.05, 0.2),
    ("kitchen-sets", "set", 0.005, 0.025),
)
_CUBIC_METRES_A_TONNE = 3.5  # of a vehicle's capacity
_FIRST_DAY = date(2027, 2, 1)  # a Monday
_BOAT = {"id": "boat", "mode": "water", "capacity": 4, "speed": 15, "cost_fixed": 30, "cost_per_km": 2}
_BOAT |= {"stop_minutes": 15, "handling_minutes": 5}
_ISLAND_TONNES, _ISLAND_KM, _ISLAND_DEGREES = 6, 8, 0.05


class Features(NamedTuple):
    """What a generated instance has beyond the plain field rules."""

    items: int
    dates: bool
    bays: bool
    boat: bool
    hire: bool

    def problems(self, rules: str) -> Iterator[str]:
        """Yield an error for each option that cannot be met."""
        yield from whole_number_problems(items=(self.items, 0, len(_ITEMS)))
        if rules == "paper" and (asked := [name for name, value in self._asdict().items() if value]):
            yield f"{', '.join(asked)}: the paper's rules have none. Leave out --rules paper."

    def added_to(self, data: Data, rng: np.random.Generator) -> Data:
        """Return a field instance's data with these features. Dates belong to items, so they bring one."""
        data = data | {"format": 3}
        if self.boat:
            _add_boat(data)
        if self.bays:
            _add_bays(data, rng)
        if self.hire:
            _add_hire(data)
        if self.items or self.dates:
            _add_items(data, self.items or 1, rng)
        if self.dates:
            _add_dates(data, rng)
        return data


def _add_boat(data: Data) -> None:
    """Add an island off a hub, so that its aid must change vehicles, and the stock for it."""
    nodes = data["nodes"]
    jetty, store = (next(node for node in nodes if field in node) for field in ("hub", "supply"))
    position = {axis: round(jetty[axis] + _ISLAND_DEGREES, 5) for axis in ("lon", "lat")}
    nodes.append({"id": "island", **position, "demand": _ISLAND_TONNES})
    link = {"id": "channel", "from": jetty["id"], "to": "island", "length": _ISLAND_KM}
    data["roads"].append(link | {"speed": _BOAT["speed"], "mode": _BOAT["mode"]})
    data["vehicle_types"].append(dict(_BOAT))
    data["fleet"].append({"type": _BOAT["id"], "depot": jetty["id"], "count": 1})
    store["supply"] += _ISLAND_TONNES
    data["deliver"] += _ISLAND_TONNES


def _add_bays(data: Data, rng: np.random.Generator) -> None:
    for node in data["nodes"]:
        if "supply" in node or "hub" in node:
            node |= {"bays": int(rng.integers(1, 4)), "opens": "06:30", "closes": "17:30"}
        elif "demand" in node:
            node |= {
                "bays": 1,
                "opens": f"{rng.integers(7, 10):02}:00",
                "closes": f"{rng.integers(15, 18)}:00",
            }


def _add_hire(data: Data) -> None:
    """Hire the boat and the largest lorry by the tonne, and the others by the day."""
    largest = max(data["vehicle_types"], key=lambda kind: kind["capacity"])
    for kind in data["vehicle_types"]:
        is_by_weight = kind is largest or "mode" in kind
        kind |= {"cost_per_tonne": 6} if is_by_weight else {"cost_per_day": 2 * kind["cost_fixed"]}


def _add_items(data: Data, count: int, rng: np.random.Generator) -> None:
    """Divide all stock, need and the amount to deliver between the items, in the same shares."""
    shares, deliver = rng.uniform(1, 3, count), data.pop("deliver")
    data |= {"items": [], "stock": [], "needs": []}
    for (item, unit, weight, volume), share in zip(_ITEMS, shares / shares.sum(), strict=False):
        units = share / weight  # to a tonne of aid
        row = {"id": item, "unit": unit, "weight": weight, "volume": volume}
        data["items"].append(row | {"deliver": math.floor(deliver * units)})
        for node in data["nodes"]:
            row = {"node": node["id"], "item": item}
            if "supply" in node:
                data["stock"].append(row | {"amount": math.ceil(node["supply"] * units)})
            if "demand" in node:
                amount = math.ceil(node["demand"] * units)
                data["needs"].append({"id": f"{node['id']}-{item}", **row, "amount": amount})
    for node in data["nodes"]:
        node.pop("supply", None)
        node.pop("demand", None)
    for kind in data["vehicle_types"]:
        kind["volume"] = _CUBIC_METRES_A_TONNE * kind["capacity"]


def _add_dates(data: Data, rng: np.random.Generator) -> None:
    """Let some stock and vehicles come late, and give each site a due date. Larger maps get more days."""

    def day(first: int, last: int) -> str:
        return str(_FIRST_DAY + timedelta(int(rng.integers(first, last + 1))))

    data |= {"start": str(_FIRST_DAY), "days_off": ["friday"]}
    for lot in [lot for lot in data["stock"] if lot["amount"] > 1 and rng.random() < 0.5]:
        data["stock"].append(lot | {"amount": lot["amount"] // 2, "from": day(1, 2)})
        lot["amount"] -= lot["amount"] // 2
    for group in data["fleet"][1::3]:
        group["from"] = day(1, 1)
    days, dates = math.ceil(math.sqrt(len(data["nodes"])) / 2), dict[str, Data]()
    for need in data["needs"]:
        if need["node"] not in dates:
            opens = {"earliest": day(1, 2)} if rng.random() < 0.2 else {}
            dates[need["node"]] = opens | {"due": day(1 + days, 3 + 2 * days)}
        need |= dates[need["node"]]
