"""Reads groups of rows that share a cell: a merged amount, or a name that only the first row gives."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from hybrid_relief.files.account import FileAccount
from hybrid_relief.files.tables.cells import holds_number, is_empty
from hybrid_relief.files.tables.headings.parts import base_field
from hybrid_relief.files.tables.sheets.raw_sheets import CellRange
from hybrid_relief.files.tables.structure.totals_and_notes import is_total_label

Body = dict[int, Sequence[Any]]  # the cells of the rows beneath the header, by row number

_AMOUNTS = ("supply", "demand", "population", "count")
_NAMES = ("id", "name", "type", "depot")


def _amount_columns(columns: Mapping[str, int]) -> dict[int, str]:
    """Return the field of each column whose rows add up."""
    fields = ((at, base_field(field)) for field, at in columns.items() if not field.endswith(" unit"))
    return {at: field for at, field in fields if field in _AMOUNTS}


def fill_names_down(body: Body, columns: Mapping[str, int], account: FileAccount) -> None:
    """Give the name of the row above to each row that has an amount and no name, and is told apart from it.

    A list of sites tells such rows apart in a column that is not read, such as `item`. A fleet list does so
    by type or depot.
    """
    names, amounts = [columns[field] for field in _NAMES if field in columns], _amount_columns(columns)
    is_fleet, used = "depot" in columns, set(columns.values())
    placing = [at for field, at in columns.items() if field in ("lat", "coordinates")]
    for number, row in body.items():
        absent, above = [at for at in names if not _has(row, at)], body.get(number - 1, ())
        if len(absent) != (1 if is_fleet else len(names)) or not any(_has(above, at) for at in absent):
            continue
        details = (at for at in range(len(row)) if at not in used and _has(row, at) and _has(above, at))
        if (
            any(_has(row, at) for at in amounts)
            and (is_fleet or any(not holds_number(row[at]) for at in details))
            and not any(map(is_total_label, (*row, *above)))
            and not any(_has(row, at) for at in placing)
        ):
            copied = {at: above[at] for at in absent if _has(above, at)}
            body[number] = _changed(row, copied)
            example = f"row {number} ({str(copied[max(copied)])[:30]})"
            account.remark("given the name in the row above", example, for_report=True)


def count_merged_once(
    body: Body, columns: Mapping[str, int], merged: Iterable[CellRange], account: FileAccount
) -> None:
    """Put 0 in place of each copy of a merged amount that would be added to the first.

    An amount that is merged across several sites may be meant for each, so it stays, and is named.
    """
    names, amounts = [columns[field] for field in _NAMES if field in columns], _amount_columns(columns)
    for (top, left), (bottom, right) in merged:
        inside, seen = [at for at in amounts if left <= at <= right], set[tuple[str, ...]]()
        for number in range(top + 1, min(bottom + 1, next(reversed(body), 0)) + 1) if inside else ():
            row = body.get(number, ())
            for at in (at for at in inside if _has(row, at) and any(map(str.isdigit, str(row[at])))):
                owner = (amounts[at], *(str(row[name]) for name in names if _has(row, name)))
                if owner in seen or (seen and len(owner) == 1):
                    body[number] = _changed(body[number], {at: 0.0})
                    text = f"not counted again: its {amounts[at]} is merged with an earlier cell"
                    account.remark(text, f"row {number}", for_report=True)
                elif seen:
                    text = f"given the whole of a {amounts[at]} that is merged with another's"
                    account.remark(text, f"row {number}", for_report=True)
                seen.add(owner)


def _has(row: Sequence[Any], at: int) -> bool:
    return at < len(row) and not is_empty(row[at])


def _changed(row: Sequence[Any], cells: Mapping[int, Any]) -> list[Any]:
    padded = [*row, *[""] * (max(cells) + 1 - len(row))]
    return [cells.get(at, cell) for at, cell in enumerate(padded)]
