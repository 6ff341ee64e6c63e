"""The names of the rule sets, and the fields of an instance that only the field rules have."""

from collections.abc import Iterator
from typing import Any, Literal

from hybrid_relief.problem.errors import suggest

RulesName = Literal["paper", "field"]
RULES = ("paper", "field")
# Who gets what: the objective chooses, or it is settled before any route.
Shares = Literal["free", "fair"]
SHARES = ("free", "fair")
# The format version in which an instance or a plan of each rule set is written.
FORMAT_OF: dict[str, Literal[1, 2]] = {"paper": 1, "field": 2}

# By table, each such field with the value that has no effect. "" is the top level.
FIELD_ONLY: dict[str, dict[str, Any]] = {
    "": {"day_start": None, "day_end": None, "shares": "free"},
    "nodes": {"hub": False, "overnight": True},
    "roads": {"name": None, "min_convoy": 1, "max_weight": None},
    "vehicle_types": {"weight": 0, "stop_minutes": 0, "handling_minutes": 0},
}


def unknown_rules(rules: object) -> Iterator[str]:
    """Yield an error if this is not the name of a rule set."""
    if rules not in RULES:
        yield f"rules: {rules!r} is not known. {suggest(rules, RULES)}"


def field_only_values(data: dict[str, Any]) -> Iterator[tuple[str | int, ...]]:
    """Yield the path of the first value that an instance's data gives each such field."""
    for table, defaults in FIELD_ONLY.items():
        rows = data.get(table) if table else [data]
        for name, default in defaults.items():
            for index, row in enumerate(rows if isinstance(rows, list | tuple) else ()):
                if isinstance(row, dict) and row.get(name) not in (None, default):
                    yield (table, index, name) if table else (name,)
                    break


def under_rules(data: dict[str, Any], rules: str) -> dict[str, Any]:
    """Return an instance's data under this rule set. Under the paper's, the field-only values are removed."""
    known_format = data.get("format") in FORMAT_OF.values()
    data = data | {"rules": rules} | ({"format": FORMAT_OF[rules]} if known_format else {})
    if rules == "field":
        return data

    def without(row: Any, names: dict[str, Any]) -> Any:
        if not isinstance(row, dict):
            return row
        kept = {name: value for name, value in row.items() if name not in names}
        if isinstance(marks := row.get("assumed"), list):
            kept["assumed"] = [mark for mark in marks if not (isinstance(mark, str) and mark in names)]
        return kept

    tables = [table for table in FIELD_ONLY if table and isinstance(data.get(table), list | tuple)]
    rows = {table: [without(row, FIELD_ONLY[table]) for row in data[table]] for table in tables}
    return without(data, FIELD_ONLY[""]) | rows
