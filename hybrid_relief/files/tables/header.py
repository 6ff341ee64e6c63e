"""Finds a table's header among title rows, and chooses the column of each field."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import chain, islice
from typing import Any, NamedTuple

from hybrid_relief.files.import_log import FileLog
from hybrid_relief.files.tables.cells import holds_number, is_empty
from hybrid_relief.files.tables.matching import Candidate, Evidence, Matcher, is_tag, is_tag_row
from hybrid_relief.files.tables.text import heading_key, parse_heading, word_set
from hybrid_relief.files.tables.units import UNIT_WORDS, unknown_notes
from hybrid_relief.files.tables.vocabulary import PARTS, covered

Row = Sequence[Any]

_MAX_TITLE_ROWS = 50
_PART_WORDS = frozenset[str]().union(*PARTS.values())
_SUBHEADINGS = UNIT_WORDS | _PART_WORDS
_BRACKETED = re.compile(r"[(\[].*[)\]]")

Cells = Callable[[int], Iterator[tuple[int, Any]]]  # yields a column's filled cells, with their row numbers

_AMOUNTS = ("supply", "demand", "population", "capacity", "count")
_SAMPLE_ROWS = 1000
_IN_NEED = word_set("need inneed pin besoin necesidad")

_UNIT = word_set("unit units uom unite unites unidad unidades")
_FILLERS = word_set("of for de du d la measure measurement mesure medida")


class Header(NamedTuple):
    """A table's headings and tags, by column. `start` and `end` index the sheet's rows that hold them."""

    headings: list[str]
    tags: list[str]
    start: int
    end: int


def find_header(rows: Sequence[Row], matcher: Matcher) -> Header:
    """Return the header that names the most fields. If none names any, it is the first row with text."""
    top = rows[:_MAX_TITLE_ROWS] or [[]]
    tag_rows = (at for at, row in enumerate(top) if is_tag_row(row))
    tag_row = max(tag_rows, key=lambda at: sum(map(is_tag, _texts(top[at]))), default=None)
    scores, has_header = [], False
    for at, row in enumerate(top):
        # Beneath a likely header, a row with numbers is data, even if it has words such as Camp and Closed.
        has_numbers = any(map(holds_number, row))
        scores.append(-1 if at == tag_row or (has_header and has_numbers) else _field_count(matcher, row))
        has_header |= scores[-1] > 1 and not has_numbers
    best = max(range(len(top)), key=lambda at: (scores[at], not all(map(is_empty, top[at])), -at))
    header = Header(_texts(top[best]), [], best, best + 1)
    if tag_row is not None:
        tags = [text if is_tag(text) else "" for text in _texts(top[tag_row])]
        tag_score = len({each.field for each in matcher.candidates([""] * len(tags), tags)})
        is_beneath = best < tag_row and not any(
            map(holds_number, chain.from_iterable(top[best + 1 : tag_row]))
        )
        if is_beneath and scores[best] > 0:
            between = (row for row in top[best + 1 : tag_row] if _is_unit_row(row, header, matcher))
            header = Header(_with_units(header.headings, next(between, [])), tags, best, tag_row + 1)
        elif best == tag_row + 1 and scores[best] > 1 and not any(map(holds_number, top[best])):
            header = Header(header.headings, tags, tag_row, best + 1)
        elif tag_score >= scores[best]:
            above = max(0, tag_row - 1)
            header = Header(_texts(top[above]) if tag_row else [], tags, above, tag_row + 1)
    if header.end < len(rows) and _is_unit_row(rows[header.end], header, matcher):
        header = header._replace(headings=_with_units(header.headings, rows[header.end]), end=header.end + 1)
    elif (
        header.start
        and _has_only_units(over := rows[header.start - 1])
        and _is_unit_row(over, header, matcher)
    ):
        header = header._replace(headings=_with_units(header.headings, over), start=header.start - 1)
    width = max(len(header.headings), len(header.tags))
    headings, tags = (texts + [""] * (width - len(texts)) for texts in (header.headings, header.tags))
    return header._replace(headings=headings, tags=tags)


def _texts(row: Row) -> list[str]:
    return ["" if cell is None else str(cell).strip() for cell in row]


def _field_count(matcher: Matcher, row: Row) -> int:
    headings = [cell.strip() if isinstance(cell, str) and not holds_number(cell) else "" for cell in row]
    return len({each.field for each in matcher.candidates(headings)})


def _own_texts(row: Row, headings: Sequence[str]) -> dict[int, str]:
    """Return a row's texts by column, less those that repeat the heading, as merged cells do."""
    return {
        at: text for at, text in enumerate(_texts(row)[: len(headings)]) if text not in ("", headings[at])
    }


def _has_only_units(row: Row) -> bool:
    return all(UNIT_WORDS.issuperset(sum(parse_heading(text), ())) for text in _texts(row))


def _is_unit_row(row: Row, header: Header, matcher: Matcher) -> bool:
    """Return whether a row gives the units or commodities of the columns, and no data."""
    texts = _own_texts(row, header.headings)
    if not any(
        _BRACKETED.fullmatch(text) or _SUBHEADINGS & set(parse_heading(text).name) for text in texts.values()
    ):
        return False
    fields = {each.column: each.field for each in matcher.candidates(header.headings, header.tags)}
    used = [
        fields[at]
        for at, text in texts.items()
        if at in fields and heading_key(text) not in ("unit", "units")
    ]
    words = (word for text in texts.values() for word in parse_heading(text).name)
    has_data = any(word not in UNIT_WORDS and not word.isalpha() for word in words) or any(
        map(holds_number, row)
    )
    return bool(used) and all(field in matcher.measures for field in used) and not has_data


def _with_units(headings: list[str], row: Row) -> list[str]:
    units, headings = _own_texts(row, headings), list(headings)
    for at in units:  # a heading over several commodities stands only above the first
        if not headings[at] and at - 1 in units and _PART_WORDS & set(parse_heading(units[at - 1]).name):
            headings[at] = headings[at - 1]
    return [
        f"{text} ({units[at].strip('()[]')})" if at in units else text for at, text in enumerate(headings)
    ]


class Rival(NamedTuple):
    """A further column for a field, whose values differ from those of the column that was chosen."""

    field: str
    column: int
    has_equal_claim: bool
    cells: dict[int, Any]  # by row number
    is_read: bool = False  # it is combined with the chosen column


class ColumnChoice:
    """The column of each field. Two fields share a column only if both have its very heading.

    A column that is added to a field's first has a key such as "demand 2", and one of units "demand unit".
    """

    def __init__(
        self, matcher: Matcher, headings: Sequence[str], tags: Sequence[str], cells: Cells, log: FileLog
    ) -> None:
        self._matcher, self._headings, self._tags, self._cells = matcher, headings, tags, cells
        candidates = matcher.candidates(headings, tags)
        self.recognised = {each.column for each in candidates}
        candidates = [c for c in candidates if not log.given("ignore", headings[c.column] or tags[c.column])]
        self._divided = {each.field for each in candidates if self._part(each)}
        self._candidates = sorted(filter(self._fits, candidates), key=self._claim)
        self._best: dict[str, Candidate] = {}
        for each in self._candidates:
            is_free = all(each.column != other.column for other in self._best.values())
            if each.evidence <= Evidence.HEADING_AGAINST_TAG or is_free:
                self._best.setdefault(each.field, each)
        columns = {field: each.column for field, each in self._best.items()}
        for field, best in self._best.items():
            columns |= {f"{field} {n}": column for n, column in enumerate(self._further_parts(best), 2)}
        columns = _with_unit_columns(columns, matcher, headings, self._sample)
        self.columns = dict(sorted(columns.items(), key=lambda item: item[1]))

    def rivals(self) -> list[Rival]:
        """Return the unused columns that disagree with a chosen one, unless the user has chosen that."""
        rivals = []
        for each in self._candidates:
            if each.column in self.columns.values() or each.field not in self.columns:
                continue
            best = self._best[each.field]
            is_other_part = bool(self._part(best)) and self._part(each) != self._part(best)
            if (
                each.has_foreign_unit and not is_other_part
            ) or each.evidence > best.evidence is Evidence.CHOSEN:
                continue
            cells = dict(self._cells(each.column))
            agreeing = sum(cells.get(number) == cell for number, cell in self._cells(best.column))
            if agreeing < len(cells) or (cells and is_other_part):
                is_equal = self._claim(each) == self._claim(best) and not self._are_versions(each, best)
                rivals.append(Rival(each.field, each.column, is_equal, cells))
        return rivals

    def _claim(self, each: Candidate) -> tuple[Any, ...]:
        """Return a key that puts people in need before other people, and a whole before its parts."""
        is_free_choice = each.evidence is not Evidence.CHOSEN
        is_in_need = each.field == "population" and bool(_IN_NEED & self._words(each.column))
        is_part = each.evidence is not Evidence.TAG and (
            bool(self._part(each)) or self._is_unknown_part(each)
        )
        return each.has_foreign_unit, is_free_choice, not is_in_need, is_part, each.evidence, each.rank

    def _part(self, each: Candidate) -> frozenset[str]:
        """Return the commodities or groups to which a column is limited, or none if it gives the whole."""
        return covered(each.field, self._words(each.column))

    def _is_unknown_part(self, each: Candidate) -> bool:
        """Return whether a column is like `Need (tea)` beside `Need (rice)`."""
        measure = self._matcher.measures.get(each.field)
        return bool(
            measure and each.field in self._divided and unknown_notes(self._headings[each.column], measure)
        )

    def _further_parts(self, best: Candidate) -> list[int]:
        """Return the columns to add to one that gives a single commodity or group. None may overlap."""

        def scope(each: Candidate) -> tuple[Any, ...]:
            years = {word for word in self._words(each.column) if word.isdigit()}
            hashtag = each.rank[0] if each.evidence is Evidence.TAG else None
            return each.field, self._claim(each)[:3], years, hashtag

        others = [each for each in self._candidates if each.field == best.field and each is not best]
        if best.field in self._matcher.repeatable:
            return [each.column for each in others]
        if self._matcher.is_sum(best.field):
            return [
                each.column for each in others if each.evidence is Evidence.CHOSEN and each.rank <= best.rank
            ]
        if not self._part(best):
            return []
        alike = {each.column: self._part(each) for each in self._candidates if scope(each) == scope(best)}
        parts = [part for part in alike.values() if part]
        is_disjoint = sum(map(len, parts)) == len(frozenset[str]().union(*parts))
        return [at for at, part in alike.items() if part and at != best.column] if is_disjoint else []

    def _sample(self, column: int) -> list[Any]:
        return [cell for _, cell in islice(self._cells(column), _SAMPLE_ROWS)]

    def _fits(self, candidate: Candidate) -> bool:
        """Return false for a column of words under a heading that could mean an amount, such as `Needs`."""
        is_own_name = heading_key(self._headings[candidate.column]) == candidate.field
        if is_own_name or candidate.evidence is Evidence.CHOSEN or candidate.field not in _AMOUNTS:
            return True
        cells = self._sample(candidate.column)
        return not cells or not all(
            isinstance(each, str) and not re.search(r"[\d#=]", each) for each in cells
        )

    def _are_versions(self, one: Candidate, other: Candidate) -> bool:
        """Return whether two columns seem to give the same thing in two languages, units or notations."""
        first, second = self._words(one.column), self._words(other.column)
        measure = self._matcher.measures.get(one.field)
        if first == second or not measure or one.field in ("lat", "lon"):
            return first != second
        return all(map(measure.has_unit, first ^ second))

    def _words(self, column: int) -> set[str]:
        return {
            *sum(parse_heading(f"{self._headings[column]} {self._tags[column] if self._tags else ''}"), ())
        }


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


def _with_unit_columns(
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
