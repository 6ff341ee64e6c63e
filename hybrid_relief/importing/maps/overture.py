"""Puts the nested properties of Overture Maps' roads into OpenStreetMap's tags."""

from collections.abc import Iterator
from typing import Any

from hybrid_relief.files.tables.units import KM

NESTED_PROPERTIES = ("names", "access_restrictions", "speed_limits", "road_flags")

# The travel modes that bear on a lorry, and the tag for each. A rule with no mode is for all.
_MODES = {"all": "access", "car": "motorcar", "truck": "hgv"}
_MODES |= {mode: mode for mode in ("vehicle", "motor_vehicle", "hgv")}
# The value of `access` for a road that is reserved for certain users or a certain purpose.
_RESERVED = {"as_private": "private", "to_farm": "agricultural"}
_FLAGS = {"is_under_construction": "construction", "is_abandoned": "abandoned"}
_WHOLE_FLAGS = _FLAGS | {"is_bridge": "bridge", "is_tunnel": "tunnel"}  # for a rule on all of a road


def overture_tags(name: str, content: Any) -> dict[str, str] | None:
    """Return the tags for one of NESTED_PROPERTIES, or None if its content is not of Overture's form."""
    tags: dict[str, dict[str, None]] = {}
    try:
        for key, value in [("name", content["primary"] or "")] if name == "names" else _tags(name, content):
            tags.setdefault(key, {})[value] = None
        return {key: ";".join(values) for key, values in tags.items()}  # the strictest then counts
    except (AttributeError, LookupError, TypeError):
        return None


def _tags(name: str, rules: list[dict[str, Any]]) -> Iterator[tuple[str, str]]:
    """Yield the tags for a list of rules. A limit on part of a road holds for all of it."""
    for rule in rules:
        when = {scope: value for scope, value in (rule.get("when") or {}).items() if value}
        for mode in filter(None, map(_MODES.get, when.pop("mode", ["all"]))):
            if name == "access_restrictions":
                yield from _access_tags(mode, rule, when)
            elif name == "road_flags":
                flags = _FLAGS if rule.get("between") else _WHOLE_FLAGS
                yield from ((flags[flag], "yes") for flag in rule["values"] if flag in flags)
            elif speed := rule.get("max_speed"):
                yield "maxspeed", f"{speed['value']} {speed['unit']}"


def _access_tags(mode: str, rule: dict[str, Any], when: dict[str, Any]) -> Iterator[tuple[str, str]]:
    """Yield the tags for a rule that allows or denies a mode, under the other conditions in `when`."""
    is_denied, sizes = rule["access_type"] == "denied", when.get("vehicle", [])
    value, users = "no" if is_denied else "yes", when.get("using", []) + when.get("recognized", [])
    is_limit = all(size["comparison"].startswith("greater" if is_denied else "less") for size in sizes)
    if when.keys() <= {"heading"}:
        if is_denied or not rule.get("between"):
            yield f"{mode}:{when['heading']}" if when else mode, value
    elif when.keys() <= {"heading", "vehicle"} and is_limit and all(size.get("unit") for size in sizes):
        for size in sizes:
            number, unit = size["value"], size["unit"]
            limit = f"{1000 * number * KM[unit]:.2f}" if unit in KM else f"{number} {unit}"
            yield f"max{size['dimension']}", limit
    elif users and set(users) <= _RESERVED.keys() and not is_denied:
        yield mode, _RESERVED[users[0]]
    else:
        yield "access:conditional", f"{value} @ ({', '.join(str(each) for each in when.values())})"
