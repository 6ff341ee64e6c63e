"""What each need gets from a plan, and how late."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from hybrid_relief.problem.cargo import Cargo, DatedNeed
from hybrid_relief.problem.instance import Item
from hybrid_relief.problem.plan import Handling
from hybrid_relief.problem.units import amount_of
from hybrid_relief.rules.handlings import lateness


class NeedOutcome(NamedTuple):
    """A need, with the units that a plan delivers to it."""

    need: DatedNeed
    item: Item
    delivered: int
    delivered_late: int
    last_delivery: float | None  # the minute at which it ends
    minutes_late: float  # of that delivery

    @property
    def shortfall(self) -> float:
        """The aid that it does not get, in aid units."""
        return amount_of(1, max(0, self.need.amount - self.delivered) * self.item.weight)

    @property
    def overdue(self) -> float:
        """The aid that it gets after its due time, in aid units."""
        return amount_of(self.delivered_late, self.item.weight)


def need_outcomes(cargo: Cargo, handlings: Iterable[Handling]) -> list[NeedOutcome]:
    """Return what a valid plan's handlings give each need, in the order of the needs."""
    units, late_units = Counter[str](), Counter[str]()
    last, minutes = dict[str, float](), defaultdict[str, float](float)
    for handling in sorted(handlings, key=lambda each: each.end):
        late = lateness(handling, cargo)
        for name, count in (handling.deliver or {}).items():
            units[name] += count
            late_units[name] += count * (name in late)
            last[name] = handling.end
            if name in late:
                minutes[name] = handling.end - cargo.needs[name].due
    return [
        NeedOutcome(need, cargo.items[need.item], units[n], late_units[n], last.get(n), minutes[n])
        for n, need in cargo.needs.items()
    ]
