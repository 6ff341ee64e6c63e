"""What a plan with items gives each need and each item, and the sentences on who goes short or late."""

import math
from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

from hybrid_relief.planning.outcomes import NeedOutcome, need_outcomes
from hybrid_relief.problem.calendar import DAY, TIME_TOLERANCE
from hybrid_relief.problem.instance import Item
from hybrid_relief.report.context import ReportContext
from hybrid_relief.report.words import counted, joined, long_duration, percent

_MOST_NEEDS_NAMED, _MOST_ITEMS_NAMED = 3, 6  # in one sentence; the report's tables have them all
_MOST_REASONS = 2  # that are spelt out for one cause


class ItemTotals(NamedTuple):
    """The units of one item in the whole operation."""

    item: Item
    stock: int
    needed: int
    delivered: int
    delivered_late: int


def delay_text(outcome: NeedOutcome) -> str:
    """Return how late a need's last delivery is, rounded up so that it is never "0 min"."""
    return long_duration(math.ceil(outcome.minutes_late - TIME_TOLERANCE))


class Needs:
    """The needs of an instance with items, as one plan meets them."""

    def __init__(self, context: ReportContext) -> None:
        self._context = context
        self.outcomes = need_outcomes(context.cargo, context.plan.handlings or ())
        self.short = sorted((each for each in self.outcomes if each.missing), key=lambda each: -each.missing)
        self.late = sorted((each for each in self.outcomes if each.overdue), key=lambda e: -e.minutes_late)

    @cached_property
    def short_or_late(self) -> list[NeedOutcome]:
        """Those that get nothing, those that are late, and then the rest by the share that they get."""

        def rank(each: NeedOutcome) -> tuple[float, ...]:
            return each.delivered > 0, -each.minutes_late, each.delivered / each.need.amount, -each.missing

        return sorted((each for each in self.outcomes if each.missing or each.overdue), key=rank)

    @cached_property
    def causes(self) -> dict[str, tuple[str, str]]:
        """Why a need goes short or late, by its id: the cause in a word, and a sentence."""
        return defaultdict(lambda: ("", ""))

    @cached_property
    def by_item(self) -> list[ItemTotals]:
        """The totals of each item that is needed, the least share of its need first."""
        own, stock = defaultdict(list), defaultdict[str, int](int)
        for outcome in self.outcomes:
            own[outcome.item.id].append((outcome.need.amount, outcome.delivered, outcome.delivered_late))
        for lot in self._context.cargo.lots:
            stock[lot.item] += lot.units
        totals = (
            ItemTotals(item, stock[name], *map(sum, zip(*own[name], strict=True)))
            for name, item in self._context.cargo.items.items()
            if name in own
        )
        return sorted(
            totals, key=lambda each: (each.delivered / each.needed, -each.delivered_late / each.needed)
        )

    def name_of(self, outcome: NeedOutcome) -> str:
        return f"{outcome.item.label} at {self._context.labels[outcome.need.node]}"

    def due_text(self, outcome: NeedOutcome) -> str:
        """Return a need's due time, if it has one. One that is the end of a day is given as that day."""
        clock, due = self._context.clock, outcome.need.due
        if due == math.inf:
            return ""
        if (due + clock.offset) % DAY == 0 and (day := clock.moment(due - 1)):
            return f"{day:%Y-%m-%d}"
        return clock.text(due) if due >= 0 or clock.dated else "before the start"

    def shortfall_sentences(self) -> Iterator[str]:
        """Yield how many needs go short or late, and then a sentence for each cause."""
        yield self._headline()
        for is_late, outcomes in ((False, self.short), (True, self.late)):
            by_cause = defaultdict(list)
            for each in outcomes:
                by_cause[self.causes[each.need.id][0]].append(each)
            for cause, own in by_cause.items():
                heading = ("Late" if is_late else "Short") + (f" ({cause})" if cause else "")
                yield " ".join([f"{heading}: {self._listing(own, is_late)}.", *self._reasons(own)])

    def items_sentence(self) -> str:
        """Return how much of each item is delivered. Of many items, it names those that fall most short."""
        count = len(self.by_item) if len(self.by_item) <= _MOST_ITEMS_NAMED + 1 else _MOST_ITEMS_NAMED
        parts = [
            f"{self._context.aid(delivered * item.weight)} of {item.label}"
            + f" ({percent(delivered / needed)} of the need)" * (delivered < needed)
            for item, _, needed, delivered, _ in self.by_item[:count]
        ]
        if rest := self.by_item[count:]:
            weight = self._context.aid(math.fsum(each.delivered * each.item.weight for each in rest))
            parts.append(f"{weight} of {len(rest):,} more items")
        return f"That is {joined(parts)}."

    def _headline(self) -> str:
        total, aid = len(self.outcomes), self._context.aid
        has_dates = any(each.need.due < math.inf for each in self.outcomes)
        if not (self.short or self.late):
            return f"Every need is met in full{' and on time' * has_dates}."
        short, late = "none goes short", "none is late"
        if self.short:
            missing = aid(math.fsum(each.missing for each in self.short))
            short = f"{len(self.short):,} {'goes' if len(self.short) == 1 else 'go'} short by {missing}"
            short += " in all" * (len(self.short) > 1)
            if nothing := sum(not each.delivered for each in self.short):
                short += f" ({nothing:,} {'gets' if nothing == 1 else 'get'} nothing)"
        if self.late:
            by = "is late by" if len(self.late) == 1 else "are late by up to"
            late = f"{len(self.late):,} {by} {delay_text(self.late[0])}"
        return f"Of {counted(total, 'need')}, {short}{f', and {late}' * has_dates}."

    def _listing(self, outcomes: list[NeedOutcome], is_late: bool) -> str:
        aid = self._context.aid
        count = len(outcomes) if len(outcomes) <= _MOST_NEEDS_NAMED + 1 else _MOST_NEEDS_NAMED
        names = [
            f"{self.name_of(each)} by " + (delay_text(each) if is_late else aid(each.missing))
            for each in outcomes[:count]
        ]
        if rest := outcomes[count:]:
            names.append(f"{len(rest):,} more needs")
        return joined(names)

    def _reasons(self, outcomes: list[NeedOutcome]) -> Iterator[str]:
        """Yield the first reasons of these needs. Where they differ, each says whose it is."""
        first: dict[str, NeedOutcome] = {}
        for each in outcomes:
            first.setdefault(self.causes[each.need.id][1], each)
        for reason, each in list(first.items())[:_MOST_REASONS]:
            if reason:
                yield (
                    reason[0].upper() + reason[1:]
                    if len(first) == 1
                    else f"For {self.name_of(each)}: {reason}"
                )
