"""Chooses the column of each field, and asks where several would give it different values."""

import math
import re
from collections import defaultdict
from dataclasses import replace
from itertools import islice
from typing import Any

from hybrid_relief.files.questions import Answer
from hybrid_relief.files.tables.cells import amount_in, holds_number
from hybrid_relief.files.tables.matching import Candidate, Evidence, Matcher
from hybrid_relief.files.tables.sheets import column_letter
from hybrid_relief.files.tables.table import InputTable
from hybrid_relief.files.tables.text import heading_key, heading_words, name_key, word_set
from hybrid_relief.files.tables.units import AID_UNITS, Measures, foreign_words
from hybrid_relief.files.tables.vocabulary import AMOUNTS, SUMMED, base_field

_LABELS = word_set("id name ref type coordinates lat lon unit")  # a file often gives these in several ways
_UNIT = word_set("unit units uom unite unites unidad unidades")
_FILLERS = word_set("of for de du d la measure measurement mesure medida")
_SAMPLE_ROWS, _SHOWN_CELLS = 1000, 3


def choose_columns(table: InputTable, matcher: Matcher, may_ask: bool = True) -> InputTable:
    """Return the table with its `columns`. Unless `may_ask`, the likeliest of several is read and named."""
    found = matcher.candidates(table.headings, table.tags)
    by_field = defaultdict[str, list[Candidate]](list)
    for each in found:
        if not table.log.given("ignore", table.name(each.column)) and _fits(table, each):
            by_field[each.field].append(each)
    columns: dict[str, int] = {}
    for field, candidates in by_field.items():
        first, *further = _columns_to_read(table, matcher, candidates, may_ask)
        columns |= {field: first} | {f"{field} {count}": at for count, at in enumerate(further, 2)}
    columns = _with_unit_columns(replace(table, columns=columns), matcher)
    recognised = {each.column for each in found if each.field in by_field}
    in_order = dict(sorted(columns.items(), key=lambda item: item[1]))
    return replace(table, columns=in_order, recognised=recognised)


def _sample(table: InputTable, column: int, size: int = _SAMPLE_ROWS) -> list[Any]:
    return [cell for _, cell in islice(table.cells(column), size)]


def _fits(table: InputTable, each: Candidate) -> bool:
    """Return false for a column of words under a heading that could mean an amount, such as `Needs`."""
    is_named = each.evidence is Evidence.CHOSEN or heading_key(table.headings[each.column]) == each.field
    if is_named or each.field not in AMOUNTS:
        return True
    cells = _sample(table, each.column)
    if each.evidence is Evidence.HEADING_AMONG_WORDS:
        return bool(table.log.role) and any(map(amount_in, cells))
    return not cells or any(not isinstance(cell, str) or re.search(r"[\d#=]", cell) for cell in cells)


def _columns_to_read(table: InputTable, matcher: Matcher, found: list[Candidate], may_ask: bool) -> list[int]:
    """Return which of one field's candidates are read."""
    field, measure = found[0].field, matcher.measures.get(found[0].field)
    chosen = [each for each in found if each.evidence is Evidence.CHOSEN]
    if field in matcher.repeatable:
        return [each.column for each in found]
    if field in SUMMED and len({each.rank for each in chosen}) > 1:
        return [each.column for each in chosen]
    filled = [each for each in chosen or found if _sample(table, each.column, 1)] or found[:1]
    foreign = [each for each in filled if measure and foreign_words(table.label(each.column), measure)]
    best, *others = sorted(filled, key=foreign.__contains__)
    if total := _total_among(table, filled):
        return [total.column]
    rivals = [] if field in _LABELS else [each for each in others if _disagree(table, best, each)]
    has_own_name = heading_key(table.headings[best.column]) == field and not measure and field not in AMOUNTS
    is_preferred = has_own_name or best.evidence is Evidence.TAG or not table.log.role
    is_tied = any(each[:2] == best[:2] and each not in foreign for each in rivals)
    is_open = may_ask and rivals and (is_tied or not is_preferred)
    if is_open or best.evidence is Evidence.HEADING_AMONG_WORDS:
        _ask_which(table, matcher, [best, *rivals], may_add=field in SUMMED and not foreign)
    elif rivals:
        first, second = (table.label(each.column) for each in (best, rivals[0]))
        table.log.caution(f"{field} is read from the column {first!r}, and not from {second!r}.")
    return [best.column]


def _disagree(table: InputTable, best: Candidate, other: Candidate) -> bool:
    """Return whether another column says more than the best. `Need (rice)` adds to an equal `Need (oil)`."""
    is_part = best.field in SUMMED and best[:2] == other[:2]
    is_part &= table.label(best.column) != table.label(other.column)
    return is_part or not dict(table.cells(other.column)).items() <= dict(table.cells(best.column)).items()


def _total_among(table: InputTable, found: list[Candidate]) -> Candidate | None:
    """Return the candidate that is called a total, and is the sum of the others."""
    totals = [each for each in found if "total" in heading_words(table.label(each.column))]
    if len(totals) != 1 or len(found) < 3:
        return None
    sums = {each: sum(amount_in(cell) for _, cell in table.cells(each.column)) for each in found}
    return totals[0] if math.isclose(2 * sums[totals[0]], sum(sums.values()), rel_tol=1e-3) else None


def _ask_which(table: InputTable, matcher: Matcher, found: list[Candidate], may_add: bool) -> None:
    """Ask which column holds a field. Where no option could say, that is an error."""
    field, columns = found[0].field, sorted(each.column for each in found)
    names = list(map(table.name, columns))
    if not table.log.role or len(set(map(name_key, names))) < len(names):
        both = " and ".join(column_letter(each.column) for each in found[:2])
        table.log.error(f"columns {both} are both {field}. Keep one.", table.source)
        return
    answers = [Answer.by(f"Read {name!r}", "column", f"{field}={name}") for name in names]
    if field in matcher.chosen and Evidence.CHOSEN < found[0].evidence < Evidence.HEADING_AMONG_WORDS:
        # `--column` takes one heading for a field, and has been used for another file.
        answers = [Answer.by(f"Read {a!r}", "ignore", *(b for b in names if b != a)) for a in names]
    if may_add and len(names) > 1:
        answers.append(Answer.by("Add them up", "column", f"{field}={'+'.join(names)}"))
    if found[0].evidence is Evidence.HEADING_AMONG_WORDS:
        answers.append(Answer.by(f"The file gives no {field}", "ignore", *names))
    seen = [f"{table.name(at)}: {', '.join(map(str, _sample(table, at, _SHOWN_CELLS)))}" for at in columns]
    why = f"The plan takes one {field} for each row." + " Add up only what is one kind of aid." * may_add
    table.log.ask(f"Which column gives the {field}?", why, answers, seen=seen)


def _with_unit_columns(table: InputTable, matcher: Matcher) -> dict[str, int]:
    """Return the columns, with each column of units under a key such as "demand unit"."""
    columns = {key: at for key, at in table.columns.items() if key != "unit"}
    measures = {key: m for key in columns if (m := matcher.measures.get(base_field(key))) and m.is_strict}
    # What each heading is about: "demand", for both `Demand` and `Unit of demand`
    subjects = [" ".join(w for w in heading_words(h) if w not in _UNIT | _FILLERS) for h in table.headings]
    found = [
        at
        for at, heading in enumerate(table.headings)
        if _UNIT.intersection(heading_words(heading)) or at == table.columns.get("unit")
        if at not in columns.values() and not table.log.given("ignore", table.name(at))
        if (cells := _sample(table, at)) and not any(map(holds_number, cells))
    ]
    for at in found:
        owners = [key for key in measures if subjects[columns[key]] == subjects[at]]
        if subjects.count(subjects[at]) == 1:  # it names no other column, but may name a field
            owners = [key for key in measures if base_field(key) in matcher.fields([subjects[at]])]
        if not owners and (not subjects[at] or at == table.columns.get("unit")):
            owners = _having_such_units(table, at, measures, is_only=len(found) == 1)
        columns = {f"{key} unit": at for key in owners} | columns
    return columns


def _having_such_units(table: InputTable, column: int, measures: Measures, is_only: bool) -> list[str]:
    """Return the keys to which a column called `unit` applies: the nearest on its left that has such units.

    A table's only column of units for aid applies to all its amounts.
    """
    units = {"".join(heading_words(str(cell))) for cell in _sample(table, column)}
    aid = [key for key in measures if measures[key].is_aid]
    keys = [
        key
        for key in measures
        if any(map(measures[key].has_unit, units)) or (key in aid and units & AID_UNITS)
    ]
    keys.sort(key=lambda key: (table.columns[key] > column, abs(table.columns[key] - column)))
    if not keys:
        _ask_about_units(table, column, aid or [*measures])
    return aid if is_only and set(aid) & set(keys) else keys[:1]


def _ask_about_units(table: InputTable, column: int, keys: list[str]) -> None:
    """Ask about a column called `unit` in which no unit is known, unless these keys' units are given."""
    names = [table.name(table.columns[key]) for key in keys]
    if not all(table.log.given("unit", name) for name in names):
        shown = ", ".join(list(dict.fromkeys(map(str, _sample(table, column))))[:_SHOWN_CELLS])
        answers = [
            Answer.by("These are not units", "ignore", table.name(column)),
            Answer.by("All rows are in one unit", "unit", *(f"{name}=UNIT" for name in names), blank="UNIT"),
        ]
        text = f"The column {table.label(column)!r} has no known unit ({shown})."
        remedy = "If those are units, convert the amounts. If not, rename it."
        table.ask(text, "A number in another unit would be misread.", answers, remedy)
