"""Chooses the column of each field from its heading and its cells, for a sheet or a map alike."""

import re
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from typing import Any, NamedTuple

from hybrid_relief.files.tables.headings.matching import Candidate, Evidence, Matcher
from hybrid_relief.files.tables.headings.words import heading_key, parse_heading

Cells = Callable[[int], Iterator[tuple[int, Any]]]  # yields a column's filled cells, with their row numbers

_AMOUNTS = ("supply", "demand", "population", "capacity", "count")
_SAMPLE_ROWS = 1000


class Rival(NamedTuple):
    """A further column for a field, whose values differ from those of the column that was chosen."""

    field: str
    column: int
    has_equal_claim: bool
    cells: dict[int, Any]  # by row number
    is_read: bool = False  # it is combined with the chosen column


class ColumnChoice:
    """The column of each field. Two fields share a column only if both have its very heading."""

    def __init__(self, matcher: Matcher, headings: Sequence[str], tags: Sequence[str], cells: Cells) -> None:
        self._matcher, self._headings, self._tags, self._cells = matcher, headings, tags, cells
        candidates = matcher.candidates(headings, tags)
        self.recognised = {each.column for each in candidates}
        self._candidates = list(filter(self._fits, candidates))
        self._best: dict[str, Candidate] = {}
        for each in self._candidates:
            is_free = all(each.column != other.column for other in self._best.values())
            if each.evidence <= Evidence.HEADING_AGAINST_TAG or is_free:
                self._best.setdefault(each.field, each)
        self.columns = {
            each.field: each.column for each in sorted(self._best.values(), key=lambda c: c.column)
        }

    def rivals(self) -> list[Rival]:
        """Return the unused columns that disagree with a chosen one, unless the user has chosen that."""
        rivals = []
        for each in self._candidates:
            if each.column in self.columns.values() or each.has_foreign_unit:
                continue
            best = self._best.get(each.field)
            if not best or each.evidence > best.evidence is Evidence.CHOSEN:
                continue
            cells = dict(self._cells(each.column))
            agreeing = sum(cells.get(number) == cell for number, cell in self._cells(best.column))
            if agreeing < len(cells):
                is_equal = each[:3] == best[:3] and not self._are_versions(each, best)
                rivals.append(Rival(each.field, each.column, is_equal, cells))
        return rivals

    def _fits(self, candidate: Candidate) -> bool:
        """Return false for a column of words under a heading that could mean an amount, such as `Needs`."""
        is_own_name = heading_key(self._headings[candidate.column]) == candidate.field
        if is_own_name or candidate.evidence is Evidence.CHOSEN or candidate.field not in _AMOUNTS:
            return True
        cells = [cell for _, cell in islice(self._cells(candidate.column), _SAMPLE_ROWS)]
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
