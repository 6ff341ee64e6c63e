"""What a plan with items gives each need and each item, and the sentences on who goes short or late."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from typing import NamedTuple

from hybrid_relief.planning.amounts import why_late, why_short
from hybrid_relief.planning.outcomes import NeedOutcome, need_outcomes
from hybrid_relief.problem.calendar import DAY, TIME_TOLERANCE
from hybrid_relief.problem.instance import Item
from hybrid_relief.report.context import ReportContext
from hybrid_relief.report.words import amount, counted, joined, long_duration, percent

# The most that the summary names; the report's tables have them all.
_MOST_NEEDS, _MOST_ITEMS = 4, 6

Causes = Mapping[str, tuple[str, str]]  # by need id: the cause in a word, and in a sentence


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
        self.short = sorted(
            (each for each in self.outcomes if each.shortfall), key=lambda each: -each.shortfall
        )
        self.late = sorted((each for each in self.outcomes if each.overdue), key=lambda e: -e.minutes_late)
        self.latest_at = {each.need.node: each for each in reversed(self.late)}  # by node id

    @cached_property
    def short_or_late(self) -> list[NeedOutcome]:
        """Those that get nothing, those that are late, and then the rest by the share that they get."""

        def rank(each: NeedOutcome) -> tuple[float, ...]:
            return each.delivered > 0, -each.minutes_late, each.delivered / each.need.amount, -each.shortfall

        return sorted((each for each in self.outcomes if each.shortfall or each.overdue), key=rank)

    @cached_property
    def _why_short(self) -> Causes:
        return why_short(self._context.instance, self._context.plan, self._context.criterion_limits)

    @cached_property
    def _why_late(self) -> Causes:
        return why_late(self._context.instance, self._context.plan, self._context.criterion_limits)

    def causes_of(self, outcome: NeedOutcome) -> list[tuple[str, str]]:
        """Return why a need goes short, and why it is late, as far as it does: a word and a sentence."""
        return [why[outcome.need.id] for why in (self._why_short, self._why_late) if outcome.need.id in why]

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
        yield from self._by_cause(self.short, self._why_short, "Short", lambda e: self._missing([e]))
        yield from self._by_cause(self.late, self._why_late, "Late", delay_text)

    def items_sentence(self) -> str:
        """Return how much of each item is delivered. Of many items, it names those that fall most short."""
        count = _MOST_ITEMS if len(self.by_item) <= _MOST_ITEMS else _MOST_ITEMS // 2
        parts = [
            f"{self._context.aid(delivered * item.weight)} of {item.label}"
            + f" ({percent(delivered / needed)} of the need)" * (delivered < needed)
            for item, _, needed, delivered, _ in self.by_item[:count]
        ]
        if rest := self.by_item[count:]:
            weight = self._context.aid(math.fsum(each.delivered * each.item.weight for each in rest))
            parts.append(f"{weight} of {len(rest):,} more items")
        return f"That is {joined(parts)}."

    def _missing(self, short: list[NeedOutcome]) -> str:
        """Return what these needs lack: such as "7 × bale" if they are of one item, and else its weight."""
        if len({each.item.id for each in short}) > 1:
            return self._context.aid(math.fsum(each.shortfall for each in short))
        return f"{amount(sum(each.need.amount - each.delivered for each in short))} × {short[0].item.unit}"

    def _headline(self) -> str:
        total = len(self.outcomes)
        has_dates = any(each.need.due < math.inf for each in self.outcomes)
        if not (self.short or self.late):
            return f"Every need is met in full{' and on time' * has_dates}."
        short, late = "none goes short", "none is late"
        if self.short:
            missing = self._missing(self.short)
            short = f"{len(self.short):,} {'goes' if len(self.short) == 1 else 'go'} short by {missing}"
            short += " in all" * (len(self.short) > 1)
            if nothing := sum(not each.delivered for each in self.short):
                short += f" ({nothing:,} {'gets' if nothing == 1 else 'get'} nothing)"
        if self.late:
            by = "is late by" if len(self.late) == 1 else "are late by up to"
            late = f"{len(self.late):,} {by} {delay_text(self.late[0])}"
        return f"Of {counted(total, 'need')}, {short}{f', and {late}' * has_dates}."

    def _by_cause(
        self, outcomes: list[NeedOutcome], causes: Causes, heading: str, size: Callable[[NeedOutcome], str]
    ) -> Iterator[str]:
        """Yield a sentence for each kind of cause. The needs come with the worst first."""
        by_kind = defaultdict(list)
        for each in outcomes:
            name = f"{each.item.label} at {self._context.labels[each.need.node]}, by {size(each)}"
            kind, sentence = causes[each.need.id]
            by_kind[kind].append((name, sentence))
        for kind, own in sorted(by_kind.items(), key=lambda pair: -len(pair[1])):
            (worst, why), is_alike = own[0], len({sentence for _, sentence in own}) == 1
            who = f"{len(own):,} needs, of which the worst is {worst}"
            if is_alike and len(own) <= _MOST_NEEDS:
                who = "; ".join(name for name, _ in own)
            yield f"{heading} ({kind}): {who}. {'Why' if is_alike else 'For that one'}: {why}"
