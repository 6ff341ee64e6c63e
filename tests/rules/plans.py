"""Parts of plans, as they are stored."""


def convoy(road, origin, destination, depart, arrive, **loads):
    vehicles = [{"id": name, "load": load} for name, load in loads.items()]
    ends = {"road": road, "from": origin, "to": destination}
    return ends | {"depart": depart, "arrive": arrive, "vehicles": vehicles}
