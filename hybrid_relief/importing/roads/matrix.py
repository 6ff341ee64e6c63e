"""Turns a square matrix of distances or driving times into a table with a row for each pair of places."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from hybrid_relief.files.import_log import FileLog
from hybrid_relief.files.questions import Answer
from hybrid_relief.files.tables.cells import NOT_KNOWN, amount_in, holds_number, is_empty, split_unit
from hybrid_relief.files.tables.sheets import RawSheet, column_letter
from hybrid_relief.files.tables.text import as_text, name_key, plain_words, word_set
from hybrid_relief.files.tables.units import KM, MINUTES, unit_words_in
from hybrid_relief.importing.layers import Layer
from hybrid_relief.problem.errors import error_at
from hybrid_relief.problem.limits import MOST_ROWS

_TIME_WORDS = word_set("time times duration durations hours minutes temps duree tiempo duracion")
_SPLIT_TITLES = 2  # the most rows above a matrix that commas may have split


class _Matrix(NamedTuple):
    sheet: RawSheet
    starts: list[str]  # the place of each row, or "" if the sheet names none
    ends: list[str]  # and of each column
    rows: dict[int, list[Any]]  # by number in the sheet
    left: int  # the first column of figures
    field: str  # "length" or "duration"
    unit: str  # as its sheet's or file's name, its corner, a title or a footnote states it, or ""


def as_town_pairs(sheets: Mapping[str, RawSheet], lists: Sequence[Layer], log: FileLog) -> RawSheet | None:
    """Return the table that a file's matrices stand for, or None if it has none. `lists` are those of sites.

    A workbook may have one matrix of distances and one of times. A pair that is the same both ways, or is
    given only in one triangle, is one road. Any other is a one-way road in each direction that is given.
    """
    matrices: dict[str, _Matrix] = {}
    for matrix in filter(None, (_matrix_in(sheet) for sheet in sheets.values() if not sheet.is_hidden)):
        if (first := matrices.setdefault(matrix.field, matrix)) is not matrix:
            parts = [each.sheet.source.sheet for each in (first, matrix)]
            answers = [Answer.by(f"Read only {part}", "sheet", f"roads={part}") for part in parts]
            log.ask("Which of these matrices is meant?", "Only one of a kind is read.", answers, seen=parts)
    if not matrices:
        return None
    figures = [_figures(_named(matrix, lists, log), log) for matrix in matrices.values()]
    pairs = {pair: [each.get(pair, "") for each in figures] for pair in figures[0]}
    is_triangle = not any((end, start) in pairs for start, end in pairs)
    roads: dict[tuple[str, str], list[Any]] = {}
    for (start, end), cells in pairs.items():
        is_two_way = is_triangle or _values(pairs.get((end, start), [])) == _values(cells)
        if not (is_two_way and (end, start) in roads):
            roads[start, end] = [start, end, *cells, "no" if is_two_way else "yes"]
    log.part = " and ".join(f"matrix {each.sheet.source.sheet}".strip() for each in matrices.values())
    headings = [_heading(field, matrices, log) for field in matrices]
    delimiter = next(iter(matrices.values())).sheet.delimiter
    return RawSheet(log.source, [["from", "to", *headings, "oneway"], *roads.values()], delimiter)


def _values(cells: list[Any]) -> list[Any]:
    return [cell if split_unit(cell) else amount_in(cell) or cell for cell in cells]


def _matrix_in(sheet: RawSheet) -> _Matrix | None:
    """Return the matrix in a sheet. Its places are named along the top, down the side, both or not at all."""
    filled = {n: [at for at, c in enumerate(row) if not is_empty(c)] for n, row in enumerate(sheet.rows, 1)}
    wide = [number for number, columns in filled.items() if len(columns) > 1]
    if not wide or len(wide) > max(filled[number][-1] for number in wide) + 2 + _SPLIT_TITLES:
        return None
    layouts = [(start, True, True) for start in wide[: _SPLIT_TITLES + 1]]
    layouts += [(wide[0], False, False), (wide[0], True, False), (wide[0], False, True)]
    for start, has_top, has_side in layouts:
        numbers = [number for number, columns in filled.items() if columns and number >= start]
        body = [number for number in wide if number >= start]
        first, right = min(filled[number][0] for number in body), filled[start][-1] + 1
        top = [as_text(cell) for cell in sheet.rows[start - 1][:right]]
        left, size = first + has_side, right - first - has_side
        rows = {number: sheet.rows[number - 1] for number in numbers[has_top:][:size]}
        side = [as_text(row[first]) for row in rows.values() if len(row) > first]
        if has_top and has_side:
            fits = {*map(name_key, side)} == {*map(name_key, top[left:])} and not holds_number(top[first])
        else:  # only its diagonal shows that it is a matrix
            diagonal = (cell for at, row in enumerate(rows.values(), left) for cell in row[at : at + 1])
            fits = len(body) == size + has_top and not any(map(_is_figure, diagonal))
        if fits and len(side) == size > 1:
            ends = top[left:] if has_top else side if has_side else [""] * size
            others = (n for n in filled if n != start and n not in rows)
            notes = [" ".join(str(sheet.rows[n - 1][at]) for at in filled[n]) for n in others]
            notes = [sheet.source.sheet or Path(sheet.source.file).stem, *notes, *top[: left * has_top]]
            units = [word for text in notes for word in unit_words_in(text) if word in KM | MINUTES]
            unit = units[-1] if units else ""
            is_time = unit in MINUTES if unit else _TIME_WORDS.intersection(plain_words(" ".join(notes)))
            field = "duration" if is_time else "length"
            return _Matrix(sheet, side if has_side else ends, ends, rows, left, field, unit)
    return None


def _is_figure(cell: Any) -> bool:
    """Return whether a cell says more than that there is no road."""
    text = "" if is_empty(cell) else as_text(cell).casefold()
    return bool(text.strip("0.,:- ")) and text not in (*NOT_KNOWN, "x", "inf")


def _named(matrix: _Matrix, lists: Sequence[Layer], log: FileLog) -> _Matrix:
    """Return a matrix with its places' names. If it only counts them, a list of sites gives them."""
    size, ids = len(matrix.ends), {row.get("id") for layer in lists for row in layer.rows.values()}
    if size * (size - 1) > 2 * (most := MOST_ROWS["field"]["roads"]):
        raise error_at(log.source, f"has {size:,} places, past the limit of {most:,} roads. Give a map.")
    if "".join(matrix.ends).strip("0123456789") or ids.issuperset(matrix.ends):
        return matrix
    if not (sites := next((layer for layer in lists if len(layer.rows) == size), None)):
        cause = f"does not name its {size} places, and no list of sites has as many rows."
        raise error_at(matrix.sheet.source, f"{cause} Put their names above the columns and before the rows.")
    names = [row.get("id", row.get("name", "")) for row in sites.rows.values()]
    text = f"The matrix names no places. Are they the rows of {Path(sites.log.source.file).name}?"
    why = "In another order every distance would be wrong. If so, name them in the matrix."
    seen = (row.get("name", row.get("id", "")) for row in sites.rows.values())
    log.choice(text, why, {f"the matrix runs from {names[0]} to {names[-1]}": "Yes, in this order"}, (), seen)
    return matrix._replace(starts=names, ends=names)


def _figures(matrix: _Matrix, log: FileLog) -> dict[tuple[str, str], Any]:
    """Return the cells that give a road, by their places. Raises InputError for one with no number."""
    figures, spelling = {}, {name_key(name): name for name in matrix.ends}
    for name, (number, row) in zip(matrix.starts, matrix.rows.items(), strict=True):
        start = spelling[name_key(name)]
        for at, (end, cell) in enumerate(zip(matrix.ends, row[matrix.left :], strict=False), matrix.left):
            if start != end and _is_figure(cell):
                if not as_text(cell)[0].isdigit():
                    place = replace(matrix.sheet.source, row=number, column=column_letter(at))
                    raise error_at(place, f"{cell!r:.40} is not a distance or a time. Give one, or nothing.")
                if not re.fullmatch("9{3,}", text := as_text(cell)) or log.accepts(real := f"{text} is real"):
                    figures[start, end] = cell
                elif not log.accepts(none := f"{text} is no road"):
                    answers = Answer.by("No road", "accept", none), Answer.by("A road", "accept", real)
                    log.ask(f"What does {text} stand for?", "Trucks could be sent there.", answers, [number])
    return figures


def _heading(field: str, matrices: Mapping[str, _Matrix], log: FileLog) -> str:
    """Return the heading of a matrix's column, with its unit. Distances are in km, but times are asked."""
    if (unit := matrices[field].unit) or field == "length" or log.given("unit", field):
        return f"{field} ({unit})" if unit else field
    answers = [Answer.by(f"In {each}", "unit", f"{field}={each}") for each in ("hours", "minutes", "seconds")]
    first_row = next(iter(matrices[field].rows.values()))[matrices[field].left :]
    seen = (as_text(cell)[:8] for cell in first_row[1:4])
    log.ask("What is the unit of the driving times?", "It sets every arrival time.", answers, seen=seen)
    return "" if "length" in matrices else field  # unread for now, so that no second question doubts them
