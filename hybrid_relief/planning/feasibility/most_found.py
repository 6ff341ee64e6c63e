"""What is known of the largest amount that can be delivered, and the sentence that says it."""

from dataclasses import dataclass, field
from typing import Any

from hybrid_relief.problem.instance import Instance, delivering
from hybrid_relief.problem.plan import Plan
from hybrid_relief.problem.units import apportioned


@dataclass
class MaxDelivery:
    """What is known of the largest amount: `plan` delivers `found` kits, and none more than `upper_bound`.

    The bound holds for any shares. A proof for the fair shares of one amount would say nothing of the next,
    as they are rounded anew.

    With items, a kit is any item's unit, and an amount is a like part of each item's `most_units`, until
    single items are `raised`. A proof for one mixture says nothing of another, so with several items only
    `most_units` is proven.
    """

    instance: Instance
    upper_bound: int
    wanted: int  # a bound at or above this many kits says nothing
    started: float
    found: int = 0
    plan: Plan | None = None
    interrupted: bool = False
    most_units: dict[str, int] = field(default_factory=dict)
    raised: dict[str, int] = field(default_factory=dict)  # the units of `plan`, if they are no like parts
    left_out: set[int] = field(default_factory=set)  # the nodes that fair shares pass over

    def part(self, kits: int) -> Any:
        """Return so many kits as `delivering` takes them."""
        units = self.most_units
        return dict(zip(units, apportioned(kits, list(units.values())), strict=True)) if units else kits

    @property
    def delivered(self) -> Any:
        """What was found, as `delivering` takes it."""
        return self.raised or self.part(self.found)

    @property
    def is_mixed(self) -> bool:
        """Whether several items may be delivered."""
        return sum(map(bool, self.most_units.values())) > 1

    @property
    def proven(self) -> int:
        """The kits that no plan can exceed, whatever its items."""
        return sum(self.most_units.values()) if self.is_mixed else self.upper_bound

    @property
    def amount(self) -> float:
        """The amount found, in aid units."""
        return delivering(self.instance, self.delivered).to_deliver

    def weight(self, kits: int) -> float:
        """Return so many kits in aid units."""
        return delivering(self.instance, self.part(kits)).to_deliver

    def __str__(self) -> str:
        unit, most = self.instance.aid_unit, self.weight(self.proven)
        found = f"{self.amount:,.15g} {unit} is the most found"
        found += " in fair shares" if self.instance.shares == "fair" else ""
        if self.found == self.proven:
            return f"{self.amount:,.15g} {unit} is the most that can be delivered"
        if self.proven >= self.wanted:
            return f"{found}; more may be possible"
        return f"{found}; no plan can deliver more than {most:,.15g} {unit}"
