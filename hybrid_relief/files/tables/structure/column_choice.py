"""Chooses the column of each field from its heading and its cells, for a sheet or a map alike."""

import re
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from typing import Any, NamedTuple

from hybrid_relief.files.tables.headings.matching import Candidate, Evidence, Matcher
from hybrid_relief.files.tables.headings.measures import unknown_notes
from hybrid_relief.files.tables.headings.parts import covered
from hybrid_relief.files.tables.headings.words import heading_key, parse_heading, word_set
from hybrid_relief.files.tables.structure.row_units import with_unit_columns

Cells = Callable[[int], Iterator[tuple[int, Any]]]  # yields a column's filled cells, with their row numbers

_AMOUNTS = ("supply", "demand", "population", "capacity", "count")
_SAMPLE_ROWS = 1000
_IN_NEED = word_set("need inneed pin besoin necesidad")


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

    def __init__(self, matcher: Matcher, headings: Sequence[str], tags: Sequence[str], cells: Cells) -> None:
        self._matcher, self._headings, self._tags, self._cells = matcher, headings, tags, cells
        candidates = matcher.candidates(headings, tags)
        self.recognised = {each.column for each in candidates}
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
        columns = with_unit_columns(columns, matcher, headings, self._sample)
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
