"""Defines the sheets of an instance: their columns, and what each means."""

from typing import NamedTuple

from hybrid_relief.files.tables.values import ValueKind


class Column(NamedTuple):
    """The definition of a column or setting. `meaning` is the help text that is written into workbooks."""

    kind: ValueKind
    meaning: str
    required: bool = False
    other_names: tuple[str, ...] = ()


_ASSUMED = Column(
    ValueKind.TEXT, "The columns whose values were assumed. They are shaded: please review them."
)

SETTINGS = {
    "format": Column(ValueKind.WHOLE, "The version of this layout. Leave it at 1."),
    "name": Column(ValueKind.TEXT, "A name for the operation."),
    "description": Column(ValueKind.TEXT, "Anything that a reader should know."),
    "aid_unit": Column(ValueKind.TEXT, "The unit of every amount of aid. Default: t."),
    "currency": Column(ValueKind.TEXT, "The unit of every cost."),
    "deliver": Column(
        ValueKind.NUMBER, "The total to deliver: at most all supply, and at most all demand.", True
    ),
    "kit": Column(ValueKind.NUMBER, "Aid moves in whole kits of this size. Default: 1."),
    "budget": Column(ValueKind.NUMBER, "The most that a plan may cost. Empty for no limit."),
    "deterrent_size": Column(ValueKind.WHOLE, "The convoy size at which the risk is least. Default: 20."),
    "assumed": _ASSUMED,
    "assumptions": Column(ValueKind.TEXT, "To review. The report lists these."),
}
SHEETS = {
    "nodes": {
        "id": Column(ValueKind.TEXT, "A short name, by which roads and the fleet refer to this place.", True),
        "name": Column(ValueKind.TEXT, "The name shown in reports. Default: the id."),
        "lat": Column(ValueKind.DEGREES, "Latitude in degrees, for the map. Optional.", False, ("latitude",)),
        "lon": Column(ValueKind.DEGREES, "Longitude in degrees.", False, ("longitude", "lng", "long")),
        "supply": Column(ValueKind.NUMBER, "Aid in stock here. Default: 0."),
        "demand": Column(ValueKind.NUMBER, "Aid needed here. Default: 0."),
        "priority": Column(
            ValueKind.SHARE, "How much it matters that this need is met, such as 1. Default: 0."
        ),
        "assumed": _ASSUMED,
    },
    "roads": {
        "id": Column(ValueKind.TEXT, "A short name for the road.", True),
        "from": Column(ValueKind.TEXT, "The id of the node at one end.", True),
        "to": Column(ValueKind.TEXT, "The id of the node at the other end.", True),
        "length": Column(ValueKind.NUMBER, "In km.", True, ("length_km",)),
        "speed": Column(ValueKind.NUMBER, "In km/h.", True, ("speed_kmh",)),
        "oneway": Column(
            ValueKind.FLAG, "yes if it leads only from `from` to `to`. Default: no.", False, ("one_way",)
        ),
        "availability": Column(
            ValueKind.SHARE, "The chance that it is passable, 0 to 1. 0 closes it. Default: 1."
        ),
        "assault": Column(
            ValueKind.SHARE, "The chance that a lone vehicle is assaulted, 0 to 1. Default: 0."
        ),
        "assault_min": Column(
            ValueKind.SHARE, "That chance for a convoy of deterrent size. Default: assault / 4."
        ),
        "assumed": _ASSUMED,
        "shape": Column(ValueKind.TEXT, "For the map: lon lat, lon lat, … Optional."),
    },
    "vehicle_types": {
        "id": Column(ValueKind.TEXT, "A short name for the type.", True),
        "capacity": Column(ValueKind.NUMBER, "The aid that one vehicle holds.", True),
        "speed": Column(ValueKind.NUMBER, "Its top speed, in km/h.", True, ("speed_kmh",)),
        "cost_fixed": Column(ValueKind.NUMBER, "Paid once for each vehicle used. Default: 0."),
        "cost_per_km": Column(ValueKind.NUMBER, "For each km, the way home included. Default: 0."),
        "cost_per_load_km": Column(ValueKind.NUMBER, "For each unit of aid and km. Default: 0."),
        "assumed": _ASSUMED,
    },
    "fleet": {
        "type": Column(ValueKind.TEXT, "The id of a vehicle type.", True),
        "depot": Column(ValueKind.TEXT, "The id of the node where these vehicles start.", True),
        "count": Column(ValueKind.WHOLE, "How many there are.", True),
        "assumed": _ASSUMED,
    },
}
ALL_SHEETS = ("settings", *SHEETS)

# A cell holds 32,767 characters, so a long shape goes on in the columns shape_2, shape_3 and so on.
MAX_CELL_LENGTH = 32_000
SHAPE_OVERFLOW_COLUMNS = tuple(f"shape_{number}" for number in range(2, 100))
