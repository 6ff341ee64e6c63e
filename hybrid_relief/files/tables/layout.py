"""Defines the sheets of an instance: their columns, and what each means."""

from typing import NamedTuple

from hybrid_relief.files.tables.cells import ValueKind
from hybrid_relief.problem.rule_names import FIELD_ONLY

# A cell holds 32,767 characters, so a long shape goes on in the columns shape_2, shape_3 and so on.
MAX_CELL_LENGTH = 32_000
SHAPE_OVERFLOW_COLUMNS = tuple(f"shape_{number}" for number in range(2, 100))


class Column(NamedTuple):
    """The definition of a column or setting. `meaning` is the help text that is written into workbooks."""

    kind: ValueKind
    meaning: str
    required: bool = False


_ASSUMED = Column("text", "The columns whose values were assumed. They are shaded: please review them.")
_MOMENT = "a date, a date and time, or minutes from the start."

SETTINGS = {
    "format": Column("whole", "The version of this layout. Leave it as it is."),
    "rules": Column("text", "field (vehicles shuttle, and loading takes time) or paper."),
    "name": Column("text", "A name for the operation."),
    "description": Column("text", "Anything that a reader should know."),
    "aid_unit": Column("text", "The unit of every amount of aid. Default: t."),
    "currency": Column("text", "The unit of every cost."),
    "deliver": Column("number", "The total to deliver. Empty for all that stock, need and roads allow."),
    "shares": Column(
        "text",
        "fair (sites get like shares of their need, and more with priority) or free (the objective chooses). "
        "Default: free.",
    ),
    "kit": Column("number", "Aid moves in whole kits of this size. Default: 1."),
    "budget": Column("number", "The most that a plan may cost. Empty for no limit."),
    "deterrent_size": Column("whole", "The convoy size at which the risk is least. Default: 20."),
    "day_start": Column("time", "Driving starts each day at this time, such as 06:30."),
    "day_end": Column("time", "Driving ends at this time. Leave both empty to drive at any hour."),
    "start": Column("date", "The first day, such as 2027-02-01. Other dates and days off need it."),
    "days_off": Column("text", "Weekdays with no driving and no handling, such as: saturday, sunday."),
    "assumed": _ASSUMED,
    "assumptions": Column("text", "To review. The report lists these."),
}
SHEETS = {
    "nodes": {
        "id": Column("text", "A short name, by which roads and the fleet refer to this place.", True),
        "name": Column("text", "The name shown in reports. Default: the id."),
        "lat": Column("degrees", "Latitude in degrees, for the map. Optional."),
        "lon": Column("degrees", "Longitude in degrees."),
        "site_lat": Column("degrees", "The site's own latitude, if lat and lon are on a road near it."),
        "site_lon": Column("degrees", "The site's own longitude."),
        "off_map": Column("flag", "yes if the import found no road near it. Only the report uses it."),
        "supply": Column("number", "Aid in stock here. Default: 0."),
        "demand": Column("number", "Aid needed here. Default: 0."),
        "priority": Column("share", "How much it matters that this need is met, such as 1. Default: 0."),
        "hub": Column("flag", "yes if aid may be stored here, and change vehicles. Default: no."),
        "overnight": Column(
            "flag", "no if vehicles must not spend a night here. At a depot they may. Default: yes."
        ),
        "bays": Column("whole", "How many vehicles can be handled at once. Empty for any number."),
        "opens": Column("time", "Loading and unloading start each day at this time, such as 07:00."),
        "closes": Column("time", "They end by this time. Leave both empty for any hour."),
        "stop_minutes": Column("number", "Added to each loading or unloading here. Default: 0."),
        "assumed": _ASSUMED,
    },
    "roads": {
        "id": Column("text", "A short name for the road.", True),
        "name": Column("text", "The name by which drivers know it. Several roads may share one."),
        "from": Column("text", "The id of the node at one end.", True),
        "to": Column("text", "The id of the node at the other end.", True),
        "length": Column("number", "In km.", True),
        "speed": Column("number", "In km/h.", True),
        "oneway": Column("flag", "yes if it leads only from `from` to `to`. Default: no."),
        "availability": Column("share", "The chance that it is passable, 0 to 1. 0 closes it. Default: 1."),
        "assault": Column("share", "The chance that a lone vehicle is assaulted, 0 to 1. Default: 0."),
        "assault_min": Column("share", "That chance for a convoy of deterrent size. Default: assault / 4."),
        "min_convoy": Column(
            "whole", "The fewest vehicles that may drive it together, loaded or empty. Default: 1."
        ),
        "max_weight": Column("number", "The heaviest vehicle that it bears, in tonnes. Empty for no limit."),
        "mode": Column("text", "road, water or air. Only vehicles of this mode use it. Default: road."),
        "assumed": _ASSUMED,
        "shape": Column("text", "For the map: lon lat, lon lat, … Optional."),
    },
    "vehicle_types": {
        "id": Column("text", "A short name for the type.", True),
        "capacity": Column("number", "The aid that one vehicle holds.", True),
        "speed": Column("number", "Its top speed, in km/h.", True),
        "cost_fixed": Column("number", "Paid once for each vehicle used. Default: 0."),
        "cost_per_km": Column("number", "For each km, the way home included. Default: 0."),
        "cost_per_load_km": Column("number", "For each unit of aid and km. Default: 0."),
        "weight": Column(
            "number",
            "Its rated gross weight in tonnes, which roads' limits apply to, loaded or not. Default: 0.",
        ),
        "stop_minutes": Column("number", "The time for each loading or unloading. Default: 0."),
        "handling_minutes": Column(
            "number", "The further time for each unit of aid loaded or unloaded. Default: 0."
        ),
        "mode": Column("text", "road, water or air. It uses only links of this mode. Default: road."),
        "volume": Column("number", "The m³ that it holds. Empty for no limit."),
        "cost_per_day": Column("number", "The hire for each calendar day until it is home. Default: 0."),
        "cost_per_tonne": Column("number", "For each unit of aid that it loads. Default: 0."),
        "assumed": _ASSUMED,
    },
    "fleet": {
        "type": Column("text", "The id of a vehicle type.", True),
        "depot": Column("text", "The id of the node where these vehicles start.", True),
        "count": Column("whole", "How many there are.", True),
        "ids": Column("text", "Their plates or call signs, one for each, with commas between. Optional."),
        "from": Column("moment", f"When they are first free: {_MOMENT} Default: the start."),
        "assumed": _ASSUMED,
    },
    "items": {
        "id": Column(
            "text", "A short name for a kind of aid. With items, leave supply and demand empty.", True
        ),
        "name": Column("text", "The name on waybills. Default: the id."),
        "unit": Column("text", "What is counted and never split, such as bag. Default: unit."),
        "weight": Column("number", "Of one unit, in the aid unit: 0.05 for 50 kg, if that is t.", True),
        "volume": Column("number", "Of one unit, in m³. Default: 0."),
        "deliver": Column("whole", "The units to deliver. Empty for all that stock, need and roads allow."),
        "assumed": _ASSUMED,
    },
    "stock": {
        "node": Column("text", "The id of the store.", True),
        "item": Column("text", "The id of an item.", True),
        "amount": Column("whole", "In the item's units.", True),
        "from": Column("moment", f"When it can first be loaded: {_MOMENT} Default: the start."),
        "assumed": _ASSUMED,
    },
    "needs": {
        "id": Column("text", "A short name for the need. A site may have many.", True),
        "node": Column("text", "The id of the site.", True),
        "item": Column("text", "The id of an item.", True),
        "amount": Column("whole", "In the item's units.", True),
        "earliest": Column("moment", f"No delivery starts before this: {_MOMENT} Optional."),
        "due": Column("moment", "Later deliveries are late. A date alone means the end of that day."),
        "priority": Column("share", "How much it matters that this need is met. Default: its site's."),
        "assumed": _ASSUMED,
    },
}
ITEM_SHEETS = ("items", "stock", "needs")  # an instance has all of these, or none
ALL_SHEETS = ("settings", *SHEETS)


def columns_of(sheet: str, rules: str) -> dict[str, Column]:
    """Return the columns, or the settings, that a sheet has under a rule set."""
    columns = SETTINGS if sheet == "settings" else SHEETS[sheet]
    if rules == "field":
        return columns
    absent = {"rules", *FIELD_ONLY.get("" if sheet == "settings" else sheet, ())}
    return {field: column for field, column in columns.items() if field not in absent}
