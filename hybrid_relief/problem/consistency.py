"""Checks that span several fields of an instance.

They read raw JSON data and pass over malformed values, so that their findings
join those of the field checks in one list.
"""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from datetime import datetime
from typing import Any

from hybrid_relief.problem import limits
from hybrid_relief.problem.calendar import DAY
from hybrid_relief.problem.errors import Problem, suggest
from hybrid_relief.problem.rule_names import field_only_values
from hybrid_relief.problem.schema import LARGEST_NUMBER, LATEST_MINUTE, as_id, place
from hybrid_relief.problem.units import is_whole_kits, whole_kits

Data = dict[str, Any]
_Finding = tuple[Sequence[str | int], str]  # a path into the data, and the cause with its remedy

NO_CAPACITY = (
    "0 is too small. Give a number above 0, or use --rules field for an escort that carries nothing."
)

FOREIGN_KEYS = (
    ("roads", "from", "nodes"),
    ("roads", "to", "nodes"),
    ("fleet", "depot", "nodes"),
    ("fleet", "type", "vehicle_types"),
    *((table, field, f"{field}s") for table in ("stock", "needs") for field in ("node", "item")),
)
_ITEM_TABLES = ("items", "stock", "needs")
_MOMENTS = (("fleet", "from"), ("stock", "from"), ("needs", "earliest"), ("needs", "due"))
# Looking for a near name takes time in step with the table, so only the first errors get one.
_MOST_SUGGESTIONS = 10


def oversized_tables(data: Data) -> Iterator[Problem]:
    """Yield an error for each table that has more rows than the limit."""
    for table, most in limits.MOST_ROWS["field" if _is_field(data) else "paper"].items():
        rows = data.get(table)
        if isinstance(rows, list | tuple) and len(rows) > most:
            other_rules = ", or use --rules field" if len(rows) <= limits.MOST_ROWS["field"][table] else ""
            remedy = f"Merge or leave out some{other_rules}."
            yield Problem(place(data, table), f"{len(rows):,} rows are past the limit of {most:,}. {remedy}")


def inconsistencies(data: Data) -> Iterator[Problem]:
    """Yield an error for each contradiction between the fields of an instance."""
    has_items = any(data.get(table) for table in _ITEM_TABLES)
    checks = (
        *([] if has_items else [_nothing_to_deliver] if data.get("deliver") is None else []),
        *(_repeated_ids, _unknown_ids, _contradictory_roads, _oversized_fleet),
        _item_errors if has_items else _undeliverable_amount,
        _mismatched_plates,
        *([_field_rule_errors, _calendar_errors] if _is_field(data) else [_fields_of_other_rules]),
    )
    return (Problem(place(data, *path), text) for check in checks for path, text in check(data))


def _is_field(data: Data) -> bool:
    return data.get("rules") == "field"


def _fields_of_other_rules(data: Data) -> Iterator[_Finding]:
    for path in field_only_values(data):
        yield (
            path,
            "means nothing under the paper's rules. "
            'Use --rules field, or set rules to "field" and format to 2, or remove it.',
        )
    for index, row in _rows(data, "vehicle_types"):
        if _number(row, "capacity") == 0:
            yield ["vehicle_types", index, "capacity"], NO_CAPACITY


def _field_rule_errors(data: Data) -> Iterator[_Finding]:
    if data.get("format") == 1:
        yield ["format"], "1 has only the paper's rules. Set it to 2 for field rules."
    with_items = {_name(row, "node") for table in ("stock", "needs") for _, row in _rows(data, table)}
    places = sum(
        _name(node, "id") in with_items or any(node.get(name) for name in ("supply", "demand", "hub"))
        for _, node in _rows(data, "nodes")
    )
    if places > limits.MOST_PLACES:
        yield ["nodes"], too_many_places(places)
    used = {_name(row, "type") for _, row in _rows(data, "fleet") if _number(row, "count")}
    types = [row for _, row in _rows(data, "vehicle_types") if _name(row, "id") in used]
    largest = max((_number(row, "capacity") or 0 for row in types), default=0)
    weights = (
        (_number(row, "deliver") or 0) * (_number(row, "weight") or 0) for _, row in _rows(data, "items")
    )
    if largest and (loads := (_number(data, "deliver") or sum(weights)) / largest) > limits.MOST_LOADS:
        yield (
            ["items" if data.get("items") else "deliver"],
            f"{loads:,.0f} full loads are past the limit of {limits.MOST_LOADS:,}. "
            "Check the units of capacity, or plan a part of the amount at a time.",
        )


def _calendar_errors(data: Data) -> Iterator[_Finding]:
    hours: list[tuple[list[str | int], Data, tuple[str, str]]] = [([], data, ("day_start", "day_end"))]
    hours += [(["nodes", index], node, ("opens", "closes")) for index, node in _rows(data, "nodes")]
    for path, row, pair in hours:
        for given, other in (pair, pair[::-1]):
            if row.get(given) is not None and row.get(other) is None:
                yield (
                    [*path, other],
                    f"is missing beside {given}. Give both, such as 06:30 and 17:30, or neither.",
                )
    days_off = data.get("days_off") if isinstance(data.get("days_off"), list | tuple) else None
    if len({str(day).lower() for day in days_off or ()}) >= 7:
        yield ["days_off"], "leaves no day for work. Take some out."
    dates: list[tuple[list[str | int], str]] = [
        ([table, index, field], row[field])
        for table, field in _MOMENTS
        for index, row in _rows(data, table)
        if isinstance(row.get(field), str)
    ]
    if data.get("start") is None and (dates or days_off):
        yield (
            ["start"],
            'is missing, and dates and days off need it. Give the first day, such as "2027-02-01".',
        )
    for path, date in dates if (first := _day(data.get("start"))) else ():
        if first and (day := _day(date)) and abs(day - first) * DAY > LATEST_MINUTE:
            yield path, f"{date} is many years from start. Check the year."
    for index, need in _rows(data, "needs"):
        earliest, due = need.get("earliest"), need.get("due")
        days = _day(earliest), _day(due)
        first, last = days if all(days) else (_number(need, "earliest"), _number(need, "due"))
        if first is not None and last is not None and last < first:
            yield ["needs", index, "due"], f"{due} is before earliest, {earliest}. Correct one of them."


def _day(moment: Any) -> float | None:
    """Return the number of a moment's day, or None if it has no date."""
    with suppress(ValueError, TypeError):
        return datetime.fromisoformat(moment).toordinal()
    return None


def _item_errors(data: Data) -> Iterator[_Finding]:
    if absent := [table for table in _ITEM_TABLES if not data.get(table)]:
        yield absent[:1], "is missing or empty. Give all of items, stock and needs, or none of them."
        return
    for field, instead in (("deliver", "each item its deliver"), ("kit", "each item its weight")):
        if data.get(field) not in (None, 1 if field == "kit" else None):
            yield [field], f"does not go with items. Remove it, and give {instead}."
    for field, table in (("supply", "stock"), ("demand", "needs")):
        for index in [index for index, node in _rows(data, "nodes") if node.get(field)][:1]:
            yield ["nodes", index, field], f"does not go with items. Remove it, and list it in {table}."
    totals = {table: Counter[str | None]() for table in ("stock", "needs")}
    for table, total in totals.items():
        for _, row in _rows(data, table):
            total[_name(row, "item")] += int(_number(row, "amount", 0) or 0)
    for index, item in _rows(data, "items"):
        deliver, name = _number(item, "deliver") or 0, _name(item, "id")
        for table in (table for table, total in totals.items() if deliver > total[name]):
            remedy = f"Deliver less, or add to {table}."
            yield (
                ["items", index, "deliver"],
                f"{deliver:g} is more than the {totals[table][name]} in {table}. {remedy}",
            )
    wanted = (_name(item, "id") for _, item in _rows(data, "items") if item.get("deliver") != 0)
    if not any(totals["stock"][name] and totals["needs"][name] for name in wanted):
        yield ["items"], "none is in stock, needed and to be delivered. Check the items of stock and needs."
    elif (units := (totals["stock"] & totals["needs"]).total()) > limits.MOST_KITS:
        yield ["items"], f"{units:,} units are past the limit of {limits.MOST_KITS:,}. Use larger packs."


def _rows(data: Data, table: str) -> list[tuple[int, Data]]:
    rows = data.get(table)
    if not isinstance(rows, list | tuple):
        return []
    return [(index, row) for index, row in enumerate(rows) if isinstance(row, dict)]


def _name(row: Data, field: str) -> str | None:
    if type(name := row.get(field)) is not str:
        name = as_id(name)
    return name if isinstance(name, str) and name else None


def _number(row: Data, field: str, default: float | None = None) -> float | None:
    value: Any = default if row.get(field) is None else row[field]
    is_number = isinstance(value, int | float) and not isinstance(value, bool)
    return value if is_number and 0 <= value <= LARGEST_NUMBER else None


def repeats(ids: Mapping[int, str | None]) -> Iterator[tuple[int, str]]:
    """Yield the number of each row that repeats an earlier row's id, with the cause and the remedy."""
    first: dict[str, int] = {}
    for row, name in ids.items():
        if name and first.setdefault(name, row) != row:
            yield row, f"{name!r} is repeated from row {first[name]}. Give each its own id."


def _repeated_ids(data: Data) -> Iterator[_Finding]:
    for table in ("nodes", "roads", "vehicle_types", "items", "needs"):
        for number, text in repeats({index + 1: _name(row, "id") for index, row in _rows(data, table)}):
            yield [table, number - 1, "id"], text


def _unknown_ids(data: Data) -> Iterator[_Finding]:
    for table, field, target in FOREIGN_KEYS:
        if not isinstance(data.get(target), list | tuple):
            continue
        known = {name: None for _, row in _rows(data, target) if (name := _name(row, "id"))}
        names = ((index, _name(row, field)) for index, row in _rows(data, table))
        unknown = [(index, name) for index, name in names if name and name not in known]
        for count, (index, name) in enumerate(unknown):
            remedy = suggest(name, known) if count < _MOST_SUGGESTIONS else f"Add it to {target}."
            yield [table, index, field], f"{name!r} is not an id in {target}. {remedy}"


def _contradictory_roads(data: Data) -> Iterator[_Finding]:
    for index, road in _rows(data, "roads"):
        if _name(road, "from") and _name(road, "from") == _name(road, "to"):
            yield ["roads", index, "to"], "the road ends where it starts. Join two nodes."
        alone, escorted = _number(road, "assault", 0), _number(road, "assault_min")
        if alone is not None and escorted is not None and alone < escorted <= 1:
            text = f"{escorted:g} is above assault, the risk when alone. Give {alone:g} or less."
            yield ["roads", index, "assault_min"], text


def _oversized_fleet(data: Data) -> Iterator[_Finding]:
    fleet = [row for _, row in _rows(data, "fleet")]
    vehicles = sum(_number(row, "count") or 0 for row in fleet)
    if vehicles > limits.MOST_VEHICLES:
        yield (
            ["fleet"],
            f"{vehicles:,.0f} vehicles are past the limit of {limits.MOST_VEHICLES:,}. List fewer.",
        )
    classes = len({(_name(row, "type"), _name(row, "depot")) for row in fleet})
    if classes > limits.MOST_CLASSES:
        yield (
            ["fleet"],
            f"{classes:,} pairs of type and depot are past the limit of {limits.MOST_CLASSES}. "
            "Merge nearby depots or like types.",
        )


def _mismatched_plates(data: Data) -> Iterator[_Finding]:
    seen = set[str]()
    for index, row in _rows(data, "fleet"):
        plates, count = row.get("ids"), _number(row, "count")
        if not (plates and isinstance(plates, list | tuple)):
            continue
        if count not in (None, len(plates)):
            remedy = "Give one for each vehicle, and a row of their own to those with none."
            yield ["fleet", index, "ids"], f"lists {len(plates):,}, but count is {count:g}. {remedy}"
        for plate in (plate for plate in map(as_id, plates) if isinstance(plate, str)):
            if plate in seen:
                yield ["fleet", index, "ids"], f"{plate!r} is listed twice. Give each vehicle its own id."
            seen.add(plate)


def _nothing_to_deliver(data: Data) -> Iterator[_Finding]:
    if (kit := _number(data, "kit", 1)) and isinstance(data.get("nodes"), list | tuple):
        for field in ("supply", "demand"):
            amounts = [_number(node, field, 0) for _, node in _rows(data, "nodes")]
            if all(amount is not None and not whole_kits(min(amount, kit), kit) for amount in amounts):
                yield (
                    ["nodes"],
                    f"none has a {field} of a whole kit of {kit:g}. Add one, or use a smaller kit.",
                )


def _undeliverable_amount(data: Data) -> Iterator[_Finding]:
    deliver, kit = _number(data, "deliver"), _number(data, "kit", 1)
    if not deliver or not kit:
        return
    if deliver / kit > limits.MOST_KITS:
        yield ["deliver"], f"{deliver:g} is past the limit of {limits.MOST_KITS:,} kits. Use a larger kit."
        return
    if deliver < kit / 2 or not is_whole_kits(deliver, kit):
        yield ["deliver"], f"{deliver:g} is not a whole number of kits of {kit:g}. Change deliver or kit."
    if not isinstance(data.get("nodes"), list | tuple):
        return
    for field in ("supply", "demand"):
        amounts = [_number(node, field, 0) for _, node in _rows(data, "nodes")]
        kits = sum(whole_kits(min(amount or 0, 2 * deliver), kit) for amount in amounts)
        if None not in amounts and kits < round(deliver / kit):
            yield (
                ["deliver"],
                f"{deliver:g} is more than the total {field}, {kits * kit:g} in whole kits. "
                f"Deliver less, or add {field}.",
            )


def too_many_places(count: int) -> str:
    """Return the cause and remedy for more sites, stores and hubs than the field rules take."""
    cause = f"{count:,} sites, stores and hubs are past the limit of {limits.MOST_PLACES:,}."
    return f"{cause} Merge nearby sites, or plan one area at a time."
