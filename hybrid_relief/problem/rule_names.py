"""The names of the rule sets, and the fields of an instance that only the field rules have."""

from collections.abc import Iterator
from typing import Any, Literal

from hybrid_relief.problem.errors import suggest

RulesName = Literal["paper", "field"]
RULES = ("paper", "field")
# Who gets what: the objective chooses, or it is settled before any route.
Shares = Literal["free", "fair"]
SHARES = ("free", "fair")
# The format version of an instance under each rule set, unless it has a value that came with format 3.
FORMAT_OF: dict[str, Literal[1, 2]] = {"paper": 1, "field": 2}

ROAD = "road"  # the mode of a link or a vehicle that states none

Defaults = dict[
    str, dict[str, Any]
]  # by table, fields with the value that has no effect; "" is the top level
FORMAT_3: Defaults = {
    "": {"start": None, "days_off": None, "items": None, "stock": None, "needs": None},
    "nodes": {"bays": None, "opens": None, "closes": None, "stop_minutes": 0},
    "roads": {"mode": ROAD},
    "vehicle_types": {"mode": ROAD, "volume": None, "cost_per_day": 0, "cost_per_tonne": 0},
    "fleet": {"from": 0},
}
FIELD_ONLY: Defaults = {
    "": {"day_start": None, "day_end": None, "shares": "free"} | FORMAT_3[""],
    "nodes": {"hub": False, "overnight": True} | FORMAT_3["nodes"],
    "roads": {"name": None, "min_convoy": 1, "max_weight": None} | FORMAT_3["roads"],
    "vehicle_types": {"weight": 0, "stop_minutes": 0, "handling_minutes": 0} | FORMAT_3["vehicle_types"],
    "fleet": FORMAT_3["fleet"],
}
# Without these there would be nothing to deliver, or lorries would cross water.
_INDISPENSABLE = ("items", "stock", "needs", "mode")


def unknown_rules(rules: object) -> Iterator[str]:
    """Yield an error if this is not the name of a rule set."""
    if rules not in RULES:
        yield f"rules: {rules!r} is not known. {suggest(rules, RULES)}"


def field_only_values(data: dict[str, Any], fields: Defaults = FIELD_ONLY) -> Iterator[tuple[str | int, ...]]:
    """Yield the path of the first value that an instance's data gives each of these fields."""
    for table, defaults in fields.items():
        rows = data.get(table) if table else [data]
        for name, default in defaults.items():
            for index, row in enumerate(rows if isinstance(rows, list | tuple) else ()):
                if isinstance(row, dict) and row.get(name) not in (None, default, [], ()):
                    yield (table, index, name) if table else (name,)
                    break


def format_of(data: dict[str, Any]) -> int:
    """Return the oldest format that can hold an instance's data."""
    return 3 if any(field_only_values(data, FORMAT_3)) else FORMAT_OF[data.get("rules") or "paper"]


def under_rules(data: dict[str, Any], rules: str) -> dict[str, Any]:
    """Return an instance's data under this rule set. The paper's do without all the values that they can."""
    known_format = data.get("format") in (1, 2, 3)
    data = data | {"rules": rules} | ({"format": FORMAT_OF[rules]} if known_format else {})
    if rules == "field":
        return data

    def without(row: Any, names: dict[str, Any]) -> Any:
        if not isinstance(row, dict):
            return row
        kept = {name: value for name, value in row.items() if name not in names or name in _INDISPENSABLE}
        if isinstance(marks := row.get("assumed"), list):
            kept["assumed"] = [mark for mark in marks if not (isinstance(mark, str) and mark in names)]
        return kept

    tables = [table for table in FIELD_ONLY if table and isinstance(data.get(table), list | tuple)]
    rows = {table: [without(row, FIELD_ONLY[table]) for row in data[table]] for table in tables}
    return without(data, FIELD_ONLY[""]) | rows
