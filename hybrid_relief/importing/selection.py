"""Applies the answers that keep some rows of a file, or say what a value means."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from hybrid_relief.files.questions import Answer
from hybrid_relief.files.tables.table import InputTable
from hybrid_relief.files.tables.text import as_text, name_key

_MOST_KINDS = 8  # a column that is added up and has more values holds codes, and a new one is no news


def with_answers(table: InputTable) -> tuple[InputTable, set[int]]:
    """Return a table after `--where`, `--without` and `--means`, and the rows that are left out."""
    dropped = set[int]().union(*(_dropped_by(table, at) for at in range(len(table.headings))))
    if dropped and dropped >= table.rows.keys() and table.log.role not in ("closures", "incidents"):
        table.log.error("--where and --without keep none of its rows. Check their values.")
    meant = {at: texts for at in range(len(table.headings)) if (texts := _meant(table, at))}

    def cells(at: int) -> Iterator[tuple[int, Any]]:
        changed = ((number, meant.get(at, {}).get(number, cell)) for number, cell in table.cells(at))
        return ((number, cell) for number, cell in changed if number not in dropped and cell != "")

    kept = (number for number in table.rows if number not in dropped)
    return replace(table, cells=cells).with_rows(kept) if dropped or meant else table, dropped


def _dropped_by(table: InputTable, column: int) -> set[int]:
    """Return the rows that the options on one column leave out. `--where` spares an empty cell."""
    log, name = table.log, table.name(column)
    kept, unwanted, seen = (
        {name_key(value) for value in log.given(option, name)} for option in ("where", "without", "seen")
    )
    if not ((is_added := log.given("add-up", name)) or kept or unwanted):
        return set()
    values, dropped = {number: as_text(cell) for number, cell in table.cells(column)}, set()
    is_watched = kept or (is_added and len(set(values.values())) <= _MOST_KINDS)
    for number in values.keys() | table.rows.keys():
        key = name_key(value := values.get(number, ""))
        is_new = is_watched and key and seen and key not in seen and key not in kept | unwanted
        if is_new and not log.accepts(counted := f"{name} {value}"):
            keep = ("where", f"{name}={value}") if kept else ("accept", counted)
            answers = Answer.by("Count them", *keep), Answer.by("Drop them", "without", f"{name}={value}")
            why = "The recipe says which rows count only for the values that it has met."
            log.ask(f"{value!r} under {name!r} is new.", why, answers, [number])
        if (key and kept and key not in kept) or key in unwanted:
            dropped.add(number)
            log.remark(f"left out by its {name}, as was chosen", value or "empty")
    if is_watched:
        log.seen += [f"{name}={value}" for value in dict.fromkeys(values.values())]
    return dropped


def _meant(table: InputTable, column: int) -> dict[int, str]:
    """Return the text that stands in for each cell of a column whose value has been given a meaning."""
    name, meant = table.name(column), {}
    meanings = table.log.meanings(name)
    for number, cell in table.cells(column) if meanings else ():
        if (text := meanings.get(name_key(as_text(cell)))) is not None:
            meant[number] = text
            table.log.remark(f"read with {name} as was chosen", f"{as_text(cell)} as {text or 'empty'}")
    return meant
