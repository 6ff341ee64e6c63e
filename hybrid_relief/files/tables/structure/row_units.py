"""Finds the columns that state another column's unit row by row, such as `Demand unit`."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from hybrid_relief.files.tables.cells import holds_number
from hybrid_relief.files.tables.headings.matching import Matcher
from hybrid_relief.files.tables.headings.words import parse_heading, word_set

_UNIT = word_set("unit units uom unite unites unidad unidades")
_FILLERS = word_set("of for de du d la measure measurement mesure medida")


def unit_subject(heading: str) -> str | None:
    """Return what a heading such as `Unit of demand` gives the unit of, "" for `Unit`, or else None."""
    words = sum(parse_heading(heading), ())
    return " ".join(w for w in words if w not in _UNIT | _FILLERS) if _UNIT.intersection(words) else None


def unit_column_owners(headings: Sequence[str]) -> dict[int, int]:
    """Return for each column such as `Load limit unit` the column that it names, such as `Load limit`."""
    by_words = {
        " ".join(word for word in sum(parse_heading(heading), ()) if word not in _FILLERS): at
        for at, heading in reversed(list(enumerate(headings)))
    }
    subjects = enumerate(map(unit_subject, headings))
    return {at: by_words[subject] for at, subject in subjects if subject and subject in by_words}


def with_unit_columns(
    columns: Mapping[str, int], matcher: Matcher, headings: Sequence[str], sample: Callable[[int], list[Any]]
) -> dict[str, int]:
    """Return the columns, with each column of units under a key such as "demand unit".

    It belongs to the field that its heading names, or else to the nearest on its left that has such units. A
    lone column of units for aid keeps the key "unit", and applies to all the amounts.
    """
    taken = {at for field, at in columns.items() if field != "unit"}
    # The units of a column that was not chosen must not be applied to the chosen one.
    taken |= {at for at, owner in unit_column_owners(headings).items() if owner not in taken}
    found = {
        at: subject
        for at, heading in enumerate(headings)
        if at not in taken and (subject := unit_subject(heading)) is not None
        if (cells := sample(at)) and not any(map(holds_number, cells))
    }
    measures = {
        field: each for field, each in matcher.measures.items() if field in columns and each.is_strict
    }
    result = dict(columns)
    for at, subject in found.items():
        named = [each.field for each in matcher.candidates([subject]) if each.field in measures]
        units = {" ".join(parse_heading(str(cell)).name) for cell in sample(at)}
        fitting = sorted(
            (field for field, measure in measures.items() if any(map(measure.has_unit, units))),
            key=lambda field: (columns[field] > at, abs(columns[field] - at)),
        )
        aid = [field for field in fitting if measures[field].is_aid]
        is_shared = bool(aid) and not named and len(found) == 1
        if is_shared and columns.get("unit") == at:
            continue
        for field in aid if is_shared else (named or fitting)[:1]:
            result.setdefault(f"{field} unit", at)
            if result.get("unit") == at:
                del result["unit"]
    return result
