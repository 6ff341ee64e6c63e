"""Takes out the rows of a table that hold no data: notes, totals and subtotals."""

import re
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from hybrid_relief.files.questions import Answer
from hybrid_relief.files.tables.cells import NO_VALUE, amount_in, holds_number, is_empty
from hybrid_relief.files.tables.table import InputTable
from hybrid_relief.files.tables.text import as_text, name_key
from hybrid_relief.files.tables.vocabulary import AMOUNTS, base_field

Body = dict[int, Sequence[Any]]  # the cells of the rows beneath the header, by row number

NOTE = "left out: a note or a subheading"

_WORD = (
    r"(?:(?:grand|gran|sub|sous)[- _]?)?tota(?:l|ls|le|les|ux)|sum|somme|suma|summe|gesamt|overall|ensemble"
)
_BARE_TOTAL = re.compile(rf"\W*(?:{_WORD})(?: g[eé]n[eé]ral| geral)?\W*", re.IGNORECASE)
_TOTAL = re.compile(rf"^\W*(?:{_WORD})\b|\b(?:sub-?)?totals?\W*$", re.IGNORECASE)
_ALL = re.compile(r"\W*(?:all|tous|toutes|tout|todos|todas|combined|cumul\w*|global)\b", re.IGNORECASE)
_NOTE_START = re.compile(
    r"\s*(?:[*#†©]|//)|\W*(?:(?:data )?sources?|notes?|n\.?b\.?|remar(?:k|que)s?|fuentes?|notas?"
    r"|(?:last )?updated?|prepared by|contact|disclaimer)\s*:",
    re.IGNORECASE,
)
_RULE = re.compile(r"[-–—=_`\s]*")
_NAMES = ("id", "name", "type", "depot", "from")
_LONGEST_LABEL, _WORDS_IN_A_NAME, _WORDS_IN_A_SENTENCE = 80, 3, 5
_ROUNDING = 0.005


def reads_like_note(text: str) -> bool:
    """Return whether a text that is alone in its row is a note, and not a name."""
    is_marked = ": " in text or _NOTE_START.match(text) or _RULE.fullmatch(text)
    return bool(is_marked) or len(text.split()) > _WORDS_IN_A_NAME


def take_out_notes(table: InputTable, body: Body, places: Container[str]) -> list[Sequence[Any]]:
    """Remove and return the lines of text that hold no data."""
    roads = filter(_is_road, table.rows.values())
    towns = {name_key(as_text(end)) for end in {row[end] for row in roads for end in ("from", "to")}}
    notes, first_row = [], next(iter(body), 0)
    for number, row in table.rows.items():
        first, *others = [cell for cell in body[number] if not is_empty(cell)] or [""]
        if not isinstance(first, str):
            continue
        if _RULE.fullmatch(first):
            is_note = all(_RULE.fullmatch(str(cell)) for cell in others)
        elif others and _NOTE_START.match(first):  # a note's commas may have split it into cells
            is_note = not _is_data(table, row, first)
        elif others:
            is_short = len(body[number]) < len(table.headings) and "depot" not in row
            is_apart = is_short or (number - 1 not in body and number != first_row)
            is_note = is_apart and table.log.role != "closures" and _is_sentence(row, [first, *others])
        else:  # a closure needs no more than the name of its road
            is_name = name_key(first) in towns or table.log.role == "closures" or len(table.columns) == 1
            is_amount = not row.keys().isdisjoint(AMOUNTS) and not reads_like_note(first)
            is_note = bool(_NOTE_START.match(first)) or not (is_name or is_amount or amount_in(first))
        if is_note and name_key(as_text(first)) not in places:
            notes.append(body.pop(number))
            is_plain = reads_like_note(first) and (bool(_NOTE_START.match(first)) or not others)
            reason = NOTE if is_plain else "left out: a subheading, or a row with only text"
            table.log.remark(reason, f"row {number} ({first.strip()[:30]})", for_report=not is_plain)
    return notes


def _is_sentence(row: Mapping[str, Any], cells: Sequence[Any]) -> bool:
    """Return whether a row has many words, and no road, number or stand-in for one."""
    has_value = any(holds_number(cell) or str(cell).strip().casefold() in NO_VALUE for cell in cells)
    has_amount = any(amount_in(row.get(key)) for key in AMOUNTS)
    words = " ".join(map(str, cells)).split()
    return len(words) >= _WORDS_IN_A_SENTENCE and not (has_value or has_amount or _is_road(row))


def _is_data(table: InputTable, row: Mapping[str, Any], first: str) -> bool:
    """Return whether a row holds data, though its first cell starts like a note."""
    if first not in row.values():
        return len(row) >= min(2, len(table.columns))
    if ":" in first:
        return holds_number(row.get("lat")) and holds_number(row.get("lon"))
    return _is_road(row) or table.log.role == "closures" or any(map(amount_in, row.values()))


def take_out_totals(table: InputTable, body: Body, places: Container[str]) -> None:
    """Remove each row that is called a total, or has no name, and is a sum. Ask about the other totals."""
    if not (suspects := dict(_suspects(table, body, places))):
        return
    additive = {*AMOUNTS, "length"} - ({"capacity"} if "count" in table.columns else set())
    # Each amount is added up in both readings of a number such as 1,500.
    readings = [(key, mark) for key in table.columns if base_field(key) in additive for mark in ".,"]
    amounts = {
        number: np.array([amount_in(row.get(key), mark) for key, mark in readings])
        for number, row in table.rows.items()
        if number in body
    }
    whole = sum(amount for number, amount in amounts.items() if number not in suspects)
    above, group, group_size = np.zeros(len(readings)), np.zeros(len(readings)), 0
    for number, amount in amounts.items():
        column = suspects.get(number)
        label = "" if column is None else as_text(body[number][column])
        is_called_total, has_position = _TOTAL.search(label), "lat" in table.rows[number]
        # Without the word, one row's amount may be equal to another's by chance.
        is_compared = number in suspects and (is_called_total or group_size != 1)
        sums = (above, group, whole) if label else (above, group)
        is_sum = is_compared and any((abs(amount - each) < _ROUNDING * amount).any() for each in sums)
        if is_sum or (_is_bare_total(table, number, label) and not (amount.any() or has_position)):
            del body[number]
            table.log.remark("left out: a total", f"row {number}", for_report=False)
        elif column is not None and is_called_total and amount.any() and not has_position:
            _ask_if_total(table, body, number, table.name(column), label)
        if number in body:
            above, group, group_size = above + amount, group + amount, group_size + 1
        else:
            group, group_size = np.zeros(len(readings)), 0


def _suspects(table: InputTable, body: Body, places: Container[str]) -> Iterator[tuple[int, int | None]]:
    """Yield each row that may be a total, with the column that calls it one, or None if it has no name."""
    naming = {key: table.columns[key] for key in _NAMES if key in table.columns}
    for number, row in table.rows.items():
        if number not in body or _is_road(row):
            continue
        names = {at: row[key] for key, at in naming.items() if key in row}
        is_placed = not row.keys().isdisjoint(("lat", "coordinates", "depot"))
        labels = [
            at
            for at, cell in names.items() or enumerate(body[number])
            if isinstance(cell, str) and len(cell) < _LONGEST_LABEL
            if (_BARE_TOTAL.fullmatch(cell) if is_placed else _TOTAL.search(cell) or _ALL.match(cell))
        ]
        if labels and not any(name_key(as_text(name)) in places for name in names.values()):
            yield number, labels[0]
        elif naming and not (names or is_placed or _has_words(set(body[number]) - set(row.values()))):
            yield number, None


def _has_words(cells: Iterable[Any]) -> bool:
    return any(isinstance(cell, str) and cell.strip()[:1].isalpha() for cell in cells)


def _is_bare_total(table: InputTable, number: int, label: str) -> bool:
    """Return whether a row is called just a total, and says nothing that a place of that name could."""
    others = [cell for cell in table.rows[number].values() if as_text(cell) != label]
    may_be_closure = table.log.role == "closures" and not others
    return bool(_BARE_TOTAL.fullmatch(label)) and not (_has_words(others) or may_be_closure)


def _is_road(row: Mapping[str, Any]) -> bool:
    return "from" in row and "to" in row and row["from"] != row["to"]


def _ask_if_total(table: InputTable, body: Body, number: int, heading: str, label: str) -> None:
    """Ask about a row that is called a total and is no sum, and leave it out until that is answered."""
    is_dropped = name_key(label) in map(name_key, table.log.given("without", heading))
    if not (is_dropped or table.log.accepts(key := f"{label} is no total")):
        answers = [
            Answer.by("It is a total: leave it out", "without", f"{heading}={label}"),
            Answer.by("It is a row like the others", "accept", key),
        ]
        text = f"{label!r} looks like a total, but is not the sum of the rows beside it."
        table.ask(text, "A total would count its rows twice.", answers, "It is left out. Check it.", [number])
        del body[number]
