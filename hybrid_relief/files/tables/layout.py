"""The sheets of an instance: their columns, and what each means."""

from typing import NamedTuple

from hybrid_relief.files.tables.values import Kind


class Column(NamedTuple):
    kind: Kind
    meaning: str
    required: bool = False
    other_names: tuple[str, ...] = ()


_ASSUMED = Column(Kind.TEXT, "The columns whose values were assumed. They are shaded: please review them.")

SETTINGS = {
    "format": Column(Kind.WHOLE, "The version of this layout. Leave it at 1."),
    "name": Column(Kind.TEXT, "A name for the operation."),
    "description": Column(Kind.TEXT, "Anything that a reader should know."),
    "aid_unit": Column(Kind.TEXT, "The unit of every amount of aid. Default: t."),
    "currency": Column(Kind.TEXT, "The unit of every cost."),
    "deliver": Column(Kind.NUMBER, "The total to deliver: at most all supply, and at most all demand.", True),
    "kit": Column(Kind.NUMBER, "Aid moves in whole kits of this size. Default: 1."),
    "budget": Column(Kind.NUMBER, "The most that a plan may cost. Empty for no limit."),
    "deterrent_size": Column(Kind.WHOLE, "The convoy size at which the risk is least. Default: 20."),
    "assumed": _ASSUMED,
    "assumptions": Column(Kind.TEXT, "To review. The report lists these."),
}
SHEETS = {
    "nodes": {
        "id": Column(Kind.TEXT, "A short name, by which roads and the fleet refer to this place.", True),
        "name": Column(Kind.TEXT, "The name shown in reports. Default: the id."),
        "lat": Column(Kind.DEGREES, "Latitude in degrees, for the map. Optional.", False, ("latitude",)),
        "lon": Column(Kind.DEGREES, "Longitude in degrees.", False, ("longitude", "lng", "long")),
        "supply": Column(Kind.NUMBER, "Aid in stock here. Default: 0."),
        "demand": Column(Kind.NUMBER, "Aid needed here. Default: 0."),
        "priority": Column(Kind.SHARE, "How much it matters that this need is met, such as 1. Default: 0."),
        "assumed": _ASSUMED,
    },
    "roads": {
        "id": Column(Kind.TEXT, "A short name for the road.", True),
        "from": Column(Kind.TEXT, "The id of the node at one end.", True),
        "to": Column(Kind.TEXT, "The id of the node at the other end.", True),
        "length": Column(Kind.NUMBER, "In km.", True, ("length_km",)),
        "speed": Column(Kind.NUMBER, "In km/h.", True, ("speed_kmh",)),
        "oneway": Column(
            Kind.FLAG, "yes if it leads only from `from` to `to`. Default: no.", False, ("one_way",)
        ),
        "availability": Column(
            Kind.SHARE, "The chance that it is passable, 0 to 1. 0 closes it. Default: 1."
        ),
        "assault": Column(Kind.SHARE, "The chance that a lone vehicle is assaulted, 0 to 1. Default: 0."),
        "assault_min": Column(
            Kind.SHARE, "That chance for a convoy of deterrent size. Default: assault / 4."
        ),
        "assumed": _ASSUMED,
        "shape": Column(Kind.TEXT, "For the map: lon lat, lon lat, … Optional."),
    },
    "vehicle_types": {
        "id": Column(Kind.TEXT, "A short name for the type.", True),
        "capacity": Column(Kind.NUMBER, "The aid that one vehicle holds.", True),
        "speed": Column(Kind.NUMBER, "Its top speed, in km/h.", True, ("speed_kmh",)),
        "cost_fixed": Column(Kind.NUMBER, "Paid once for each vehicle used. Default: 0."),
        "cost_per_km": Column(Kind.NUMBER, "For each km, the way home included. Default: 0."),
        "cost_per_load_km": Column(Kind.NUMBER, "For each unit of aid and km. Default: 0."),
        "assumed": _ASSUMED,
    },
    "fleet": {
        "type": Column(Kind.TEXT, "The id of a vehicle type.", True),
        "depot": Column(Kind.TEXT, "The id of the node where these vehicles start.", True),
        "count": Column(Kind.WHOLE, "How many there are.", True),
        "assumed": _ASSUMED,
    },
}
ALL_SHEETS = ("settings", *SHEETS)

# A cell holds 32,767 characters, so a long shape goes on in the columns shape_2, shape_3 and so on.
CELL_LENGTH = 32_000
MORE_SHAPE = tuple(f"shape_{number}" for number in range(2, 100))
