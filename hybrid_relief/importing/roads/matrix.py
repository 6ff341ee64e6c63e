"""Turns a square matrix of distances or driving times into a table with a row for each pair of places."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from hybrid_relief.files.import_log import FileLog
from hybrid_relief.files.questions import Answer
from hybrid_relief.files.tables.cells import NOT_KNOWN, holds_number, is_empty
from hybrid_relief.files.tables.sheets import RawSheet, column_letter
from hybrid_relief.files.tables.text import as_text, name_key, parse_heading
from hybrid_relief.files.tables.units import KM, MINUTES
from hybrid_relief.importing.layers import Layer
from hybrid_relief.problem import limits
from hybrid_relief.problem.errors import error_at

_TIME = re.compile(r"\b(?:times?|durations?|hours|minutes|seconds|temps|durees?|tiempos?|duracion)\b")
_NO_ROAD = NOT_KNOWN | {"", "-", "x", "inf"}
_MOST_TITLE_ROWS = 10


@dataclass(frozen=True)
class _Matrix:
    """The cells of a matrix by (from, to), counted from 0. `names` is empty if the sheet gives none."""

    sheet: RawSheet
    names: list[str]
    size: int
    cells: dict[tuple[int, int], Any]
    caption: tuple[str, ...]  # the words of its file's or sheet's name, its title and its corner

    @property
    def field(self) -> str:
        is_time = _TIME.search(" ".join(self.caption)) or not MINUTES.keys().isdisjoint(self.caption[1:])
        return "duration" if is_time else "length"


def as_town_pairs(
    sheets: Mapping[str, RawSheet | None], lists: Sequence[Layer], log: FileLog
) -> RawSheet | None:
    """Return the table that a file's matrices stand for, or None if it has none. `lists` are those of sites.

    A workbook may have one matrix of distances and one of times. A pair that is the same both ways, or is
    given only in one triangle, is one road. Any other is a one-way road in each direction that is given.
    """
    matrices: dict[str, _Matrix] = {}
    for matrix in filter(
        None, (_matrix_in(sheet) for sheet in sheets.values() if sheet and not sheet.is_hidden)
    ):
        if (first := matrices.setdefault(matrix.field, matrix)) is not matrix:
            parts = [each.sheet.source.sheet for each in (first, matrix)]
            answers = [Answer.by(f"The sheet {part}", "sheet", f"roads={part}") for part in parts]
            log.ask(
                "Several sheets hold such a matrix. Which is meant?", "They may differ.", answers, seen=parts
            )
    if not matrices:
        return None
    by_name = [_by_name(matrix, lists, log) for matrix in matrices.values()]
    pairs = {pair: [cells.get(pair, "") for cells in by_name] for pair in by_name[0]}
    order = {name: at for at, name in enumerate(dict.fromkeys(name for pair in pairs for name in pair))}
    is_triangle = not any((end, start) in pairs for start, end in pairs)
    rows = [
        [
            "from",
            "to",
            *(_heading(matrix, "length" in matrices, log) for matrix in matrices.values()),
            "oneway",
        ]
    ]
    for (start, end), cells in pairs.items():
        is_two_way = is_triangle or pairs.get((end, start)) == cells
        if is_triangle or not is_two_way or order[start] < order[end]:
            rows.append([start, end, *cells, "no" if is_two_way else "yes"])
    read = [matrix.sheet.source.sheet for matrix in matrices.values()]
    log.part = "matrix" + f" in {' and '.join(read)}" * any(read)
    return replace(next(iter(matrices.values())).sheet, source=log.source, rows=rows, merged=())


def _matrix_in(sheet: RawSheet) -> _Matrix | None:
    """Return the matrix in a sheet. Its places are named along the top, down the side, both or not at all."""
    rows = [(number, row) for number, row in enumerate(sheet.rows, 1) if not all(map(is_empty, row))]
    top = next((at for at, (_, row) in enumerate(rows[:_MOST_TITLE_ROWS]) if len(_filled(row)) > 1), None)
    if top is None:
        return None
    header, right = rows[top][1], _filled(rows[top][1])[-1] + 1
    left = min(_filled(row)[0] for _, row in rows[top : top + 2])
    side = [as_text(row[left]) if left < len(row) else "" for _, row in rows[top + 1 : top + right - left]]
    across = [as_text(cell) for cell in header[left:right]]
    if (
        len(side) > 1
        and not holds_number(across[0])
        and sorted(map(name_key, side)) == sorted(map(name_key, across[1:]))
    ):
        names, first_row, left = across[1:], top + 1, left + 1
        keys = list(map(name_key, names))
        order = [keys.index(name_key(name)) for name in side]
    elif len(rows) - top == len(across) - 1 and not holds_number(across[0]) and _is_zero(across[1]):
        names, first_row, left = [across[0], *side], top, left + 1
        order = list(range(len(names)))
    else:
        order = list(range(right - left))
        first_row = len(rows) - len(order)
        names = across if first_row > top else []
        diagonal = (row[left + at : left + at + 1] for at, (_, row) in enumerate(rows[first_row:]))
        if first_row not in (top, top + 1) or not all(
            _is_zero("".join(map(as_text, cell))) for cell in diagonal
        ):
            return None
    if len(order) * (len(order) - 1) > 2 * (most := limits.MOST_ROWS["field"]["roads"]):
        raise error_at(
            sheet.source, f"has {len(order):,} places, past the limit of {most:,} roads. Give a map."
        )
    cells = dict(_cells(sheet, list(zip(order, rows[first_row:], strict=False)), left))
    texts = [
        sheet.source.sheet or Path(sheet.source.file).stem,
        *(str(row[_filled(row)[0]]) for _, row in rows[:top]),
    ]
    caption = sum(
        parse_heading(" ".join([*texts, *across[:1] * (first_row > top and len(across) > len(order))])), ()
    )
    return _Matrix(sheet, names, len(order), cells, caption)


def _cells(
    sheet: RawSheet, rows: list[tuple[int, tuple[int, list[Any]]]], left: int
) -> Iterator[tuple[tuple[int, int], Any]]:
    """Yield each cell off the diagonal that gives a road. Raises InputError for one with no number."""
    for start, (number, row) in rows:
        for end, cell in enumerate(row[left : left + len(rows)]):
            text = "" if is_empty(cell) else as_text(cell).casefold()
            if start == end or text in _NO_ROAD or _is_zero(text):
                continue
            if text[0] == "-" or not (holds_number(cell) or text[0].isdigit()):
                place = replace(sheet.source, row=number, column=column_letter(left + end))
                raise error_at(
                    place, f"{text[:40]!r} is not a distance or a time. Give one, or leave it empty."
                )
            yield (start, end), cell


def _by_name(matrix: _Matrix, lists: Sequence[Layer], log: FileLog) -> dict[tuple[str, str], Any]:
    """Return a matrix's cells by the names of their places. If it has none, a list of sites gives them."""
    names, ids = matrix.names, {row.get("id") for layer in lists for row in layer.rows.values()}
    if all(map(str.isdigit, names)) and not (names and ids.issuperset(names)):
        fitting = [layer for layer in lists if len(layer.rows) == matrix.size]
        if not fitting:
            cause = f"does not name its {matrix.size} places, and no list of sites has as many rows."
            raise error_at(
                matrix.sheet.source, f"{cause} Put their names above the columns and before the rows."
            )
        names = [row.get("id", row.get("name", "")) for row in fitting[0].rows.values()]
        # A recipe must not take tomorrow's list in another order for granted.
        if not log.accepts(key := f"the matrix runs from {names[0]} to {names[-1]}"):
            file = Path(fitting[0].log.source.file).name
            text = f"The matrix does not name its places. Are they the rows of {file}?"
            why = "In another order every distance would be wrong. If so, name them in the matrix."
            shown = [row.get("name", name) for name, row in zip(names, fitting[0].rows.values(), strict=True)]
            log.ask(text, why, [Answer.by("Yes, in this order", "accept", key)], seen=shown)
    return {(names[start], names[end]): cell for (start, end), cell in matrix.cells.items()}


def _heading(matrix: _Matrix, has_lengths: bool, log: FileLog) -> str:
    """Return the heading of a matrix's column, with its unit. Distances are in km, but times are asked."""
    units = [word for word in matrix.caption if word in (KM if matrix.field == "length" else MINUTES)]
    is_bare = any(map(holds_number, matrix.cells.values()))
    if matrix.field == "duration" and is_bare and not units and not log.given("unit", "duration"):
        answers = [
            Answer.by(unit.capitalize(), "unit", f"duration={unit}")
            for unit in ("hours", "minutes", "seconds")
        ]
        seen = [as_text(cell)[:8] for cell in list(matrix.cells.values())[:3]]
        log.ask("What is the unit of the driving times?", "It sets every arrival time.", answers, seen=seen)
        return "" if has_lengths else matrix.field  # unread for now, so that no second question doubts them
    return f"{matrix.field} ({units[0]})" if units else matrix.field


def _filled(row: Sequence[Any]) -> list[int]:
    return [at for at, cell in enumerate(row) if not is_empty(cell)]


def _is_zero(text: str) -> bool:
    return not text.strip("0.,:- ")
