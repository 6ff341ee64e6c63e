"""Square street grids of any size, for measuring how work grows."""

import random

import hybrid_relief as hr


def grid_instance(side: int, kit: float = 1, vehicles: int = 300, seed: int = 0) -> hr.Instance:
    """An instance on a street grid of `side` by `side` nodes.

    Stock, need and fleet stay the same as the grid grows, so only the network changes.
    """
    rng = random.Random(seed)
    nodes: list[dict[str, object]] = [{"id": f"n{index}"} for index in range(side * side)]
    places = rng.sample(nodes, 24)
    for node in places[:4]:
        node["supply"] = 120
    for node in places[4:]:
        node |= {"demand": rng.randint(15, 40), "priority": rng.choice((0, 0, 1))}
    ends = [(index, index + 1) for index in range(side * side) if (index + 1) % side]
    ends += [(index, index + side) for index in range(side * (side - 1))]
    roads = [
        {"id": f"r{index}", "from": f"n{tail}", "to": f"n{head}", "length": rng.randint(5, 30) / 10}
        | {
            "speed": rng.choice((25, 40, 60)),
            "availability": rng.choice((0.7, 0.95)),
            "assault": rng.choice((0.05, 0.4)),
        }
        for index, (tail, head) in enumerate(ends)
    ]
    types = [
        {
            "id": "lorry",
            "capacity": 5,
            "speed": 35,
            "cost_fixed": 20,
            "cost_per_km": 5,
            "cost_per_load_km": 0.5,
        },
        {
            "id": "pickup",
            "capacity": 1,
            "speed": 55,
            "cost_fixed": 8,
            "cost_per_km": 2,
            "cost_per_load_km": 0.7,
        },
    ]
    fleet = [
        {"type": kind["id"], "depot": node["id"], "count": vehicles // 8}
        for kind in types
        for node in places[:4]
    ]
    top = {"format": 1, "name": f"grid-{side}", "deliver": 280, "kit": kit}
    return hr.Instance.from_dict(
        top | {"nodes": nodes, "roads": roads, "vehicle_types": types, "fleet": fleet}
    )
