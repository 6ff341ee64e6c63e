"""Instances with items, dates, bays and modes: a plain one to edit, and random ones with every rule."""

import random

import hybrid_relief as hr

RICE = {"id": "rice", "unit": "bag", "weight": 0.05, "volume": 0.0625}
BLANKETS = {"id": "blankets", "unit": "bale", "weight": 0.025, "volume": 0.25}
SOAP = {"id": "soap", "unit": "box", "weight": 0.012, "volume": 0.02}
TRUCK = {"id": "truck", "capacity": 10, "speed": 60, "cost_per_km": 1, "stop_minutes": 30}


def star(km, needs, *, trucks=1, store=(), site=(), truck=(), **changes):
    """Return a store with a road of so many km to each site. A need begins (site, item, units)."""
    rows = [
        {
            "id": f"{node}-{item['id']}-{number}",
            "node": node,
            "item": item["id"],
            "amount": units,
            **dict(*more),
        }
        for number, (node, item, units, *more) in enumerate(needs)
    ]
    items = list({item["id"]: item for _, item, *_ in needs}.values())
    totals = {item["id"]: sum(row["amount"] for row in rows if row["item"] == item["id"]) for item in items}
    return {
        **{"format": 3, "rules": "field", "name": "star", "items": items, "needs": rows},
        "nodes": [{"id": "store", **dict(store)}, *({"id": name, **dict(site)} for name in km)],
        "roads": [{"id": name, "from": "store", "to": name, "length": km[name], "speed": 60} for name in km],
        "stock": [{"node": "store", "item": item, "amount": units} for item, units in totals.items()],
        "vehicle_types": [TRUCK | dict(truck)],
        "fleet": [{"type": "truck", "depot": "store", "count": trucks}],
    } | changes


def random_instance(seed, sites=5):
    """Return an instance in which all stock can reach every site, and each rule applies by chance."""
    rng = random.Random(seed)

    def by_chance(chance, **values):
        return values if rng.random() < chance else {}

    def hours():
        return by_chance(0.4, opens=f"{rng.randint(6, 9):02}:00", closes=f"{rng.randint(14, 18)}:00")

    def place():
        return hours() | by_chance(0.5, bays=rng.randint(1, 2)) | by_chance(0.2, stop_minutes=10)

    def road(origin, end, **more):
        ends = {"id": f"{origin}-{end}", "from": origin, "to": end}
        risks = by_chance(0.3, availability=0.9) | by_chance(0.3, assault=0.05)
        return ends | {"length": rng.randint(5, 40), "speed": rng.choice([40, 60])} | risks | more

    def moment(first, last):
        return f"2027-02-{rng.randint(first, last):02}" + rng.choice(["", " 10:00"])

    stores, camps = ["store", "depot"][: rng.randint(1, 2)], [f"site{number}" for number in range(sites)]
    nodes = [{"id": name} | place() for name in stores]
    nodes += [
        {"id": n} | place() | by_chance(0.2, overnight=False) | by_chance(0.3, priority=1) for n in camps
    ]
    roads = [road(*stores)] if len(stores) > 1 else []
    for number, name in enumerate(camps):
        limits = by_chance(0.1, min_convoy=2) | by_chance(0.1, max_weight=10)
        roads.append(road(rng.choice([*stores, *camps[: min(number, 2)]]), name, **limits))
    roads += [road(camps[-1], camps[-2], id="loop")] * (sites > 3)
    hire = by_chance(0.5, cost_per_day=100) | by_chance(0.3, cost_per_tonne=2) | by_chance(0.3, cost_fixed=50)
    types = [TRUCK | {"volume": 30, "weight": 18, "handling_minutes": 3} | hire]
    types += [TRUCK | {"id": "van", "capacity": 3, "volume": 12, "weight": 5, "cost_per_load_km": 0.1}]
    fleet = [{"type": "van", "depot": "store", "count": 2}]
    fleet += [
        {"type": "truck", "depot": n, "count": 1} | by_chance(0.2, **{"from": moment(1, 2)}) for n in stores
    ]
    if rng.random() < 0.3:
        nodes += [{"id": "jetty", "hub": True} | place(), {"id": "island"} | place()]
        roads += [road("store", "jetty"), road("jetty", "island", mode="water")]
        types += [TRUCK | {"id": "boat", "capacity": 4, "speed": 20, "mode": "water"}]
        fleet, camps = [*fleet, {"type": "boat", "depot": "jetty", "count": 1}], [*camps, "island"]
    items, needs, stock = [RICE, BLANKETS, SOAP][: rng.randint(1, 3)], [], []
    for item in items:
        for node in [*rng.sample(camps, rng.randint(1, len(camps))), *stores[: rng.random() < 0.15]]:
            dates = by_chance(0.25, earliest=moment(1, 3)) | by_chance(0.5, due=moment(4, 8))
            need = {"id": f"{node}-{item['id']}", "node": node, "item": item["id"]}
            needs.append(need | {"amount": rng.randint(1, 150)} | dates)
        units = sum(need["amount"] for need in needs if need["item"] == item["id"]) * rng.choice(
            [0.6, 1, 1.5]
        )
        for _ in range(2):
            lot = {"node": rng.choice(stores), "item": item["id"], "amount": int(units / 2) + 1}
            stock.append(lot | by_chance(0.3, **{"from": moment(1, 4)}))
    data = {
        "format": 3,
        "rules": "field",
        "name": f"random-{seed}",
        "start": "2027-02-01",
        "deterrent_size": 3,
    }
    data |= by_chance(0.7, day_start="06:30", day_end="17:30") | by_chance(0.4, days_off=["wednesday"])
    data |= {"nodes": nodes, "roads": roads, "vehicle_types": types, "fleet": fleet}
    return hr.Instance.from_dict(
        data | {"items": items, "stock": stock, "needs": needs} | by_chance(0.5, shares="fair")
    )
