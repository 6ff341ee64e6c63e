"""The cargo of an operation: its items, lots and needs, with moments in minutes.

An instance without items has one, `aid`, whose unit is the kit, and a need for each site, with the site's id.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from hybrid_relief.problem.instance import Instance, Item
from hybrid_relief.problem.units import amount_of, whole_kits

AID = "aid"
Units = Mapping[str, int]  # by item id


class Lot(NamedTuple):
    """Units of one item that can be loaded at a store from some minute on."""

    store: str
    available_from: float
    units: int
    item: str = AID


class DatedNeed(NamedTuple):
    """A need, with its defaults filled in."""

    id: str
    node: str
    item: str
    amount: float  # in units; a site's demand need not be whole kits
    most: int  # the units that it may get: all that it needs, or its fair amount once that is settled
    priority: float
    earliest: float = 0.0
    due: float = math.inf


@dataclass(frozen=True)
class Cargo:
    """What there is to deliver, where it is, and who needs it."""

    items: dict[str, Item]
    lots: tuple[Lot, ...]
    needs: dict[str, DatedNeed]

    def weight(self, units: Units | None) -> float:
        """Return the weight of these units, in aid units."""
        return amount_of(1, sum(count * item.weight for item, count in self._known(units)))

    def volume(self, units: Units | None) -> float:
        """Return the volume of these units, in m³."""
        return amount_of(1, sum(count * item.volume for item, count in self._known(units)))

    def by_item(self, by_need: Mapping[str, int] | None) -> Counter[str]:
        """Return units that are given by need id, such as a handling's `deliver`, summed by item."""
        needs = self.needs
        return summed((needs[name].item if name in needs else AID, n) for name, n in (by_need or {}).items())

    def even_shares(self) -> dict[str, float]:
        """Return, by item, the share of its amount that every need gets if the item is spread evenly."""
        needed = defaultdict[str, float](float)
        for need in self.needs.values():
            needed[need.item] += need.amount
        return {name: (item.deliver or 0) / (needed[name] or 1) for name, item in self.items.items()}

    def _known(self, units: Units | None) -> Iterator[tuple[Item, int]]:
        # A plan that has not been checked may name any item.
        return ((self.items[name], count) for name, count in (units or {}).items() if name in self.items)


def summed(pairs: Iterable[tuple[str, int]]) -> Counter[str]:
    """Return the sum of the units under each name."""
    total = Counter[str]()
    for name, units in pairs:
        total[name] += units
    return total


def cargo_of(instance: Instance) -> Cargo:
    """Return the cargo of any instance. That takes time in step with its size, so keep the result."""
    if not instance.items:
        return _kits_of_aid(instance)
    minute, priority = instance.calendar.minute, {node.id: node.priority for node in instance.nodes}
    lots = (
        Lot(lot.node, max(0.0, minute(lot.available_from)), lot.amount, lot.item) for lot in instance.stock
    )
    needs = {
        need.id: DatedNeed(
            *(need.id, need.node, need.item, need.amount, most),
            priority=priority[need.node] if need.priority is None else need.priority,
            earliest=max(0.0, minute(need.earliest)),
            due=math.inf if need.due is None else minute(need.due, end_of_day=True),
        )
        for need, most in zip(
            instance.needs, instance.fair_kits or (n.amount for n in instance.needs), strict=True
        )
    }
    return Cargo({item.id: item for item in instance.items}, tuple(lots), needs)


def _kits_of_aid(instance: Instance) -> Cargo:
    kit, fair = instance.kit, instance.fair_kits
    deliver = None if instance.deliver is None else round(instance.deliver / kit)
    lots = (Lot(node.id, 0.0, whole_kits(node.supply, kit)) for node in instance.nodes if node.supply)
    needs = {
        node.id: DatedNeed(
            node.id,
            node.id,
            AID,
            node.demand / kit,
            fair[n] if fair else whole_kits(node.demand, kit),
            node.priority,
        )
        for n, node in enumerate(instance.nodes)
        if node.demand
    }
    return Cargo(
        {AID: Item.model_construct(id=AID, unit="kit", weight=kit, deliver=deliver)}, tuple(lots), needs
    )
