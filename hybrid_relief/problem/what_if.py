"""Changes to an instance that are tried without editing its file."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from typing import Annotated, Any, Literal

from pydantic import PlainValidator, TypeAdapter

from hybrid_relief.problem.errors import ErrorCollector, InputError, listed, suggest, warn
from hybrid_relief.problem.instance import FleetGroup, Instance, units_needed_and_in_store
from hybrid_relief.problem.road_names import road_ids, unknown_roads
from hybrid_relief.problem.rule_names import RULES, SHARES, RulesName, Shares, field_only_values, under_rules
from hybrid_relief.problem.schema import Amount, Count, Id, Positive, Record, parse

_TOTAL, _UNITS = TypeAdapter[float](Positive), TypeAdapter[dict[str, int]](dict[Id, Count])


def _total_or_units(value: Any) -> float | dict[str, int] | None:
    """Validate an amount as one kind or the other, so that a mistake gives one error and not two."""
    if isinstance(value, Mapping):
        return _UNITS.validate_python(value) or None
    return _TOTAL.validate_python(value)


class WhatIf(Record):
    """Other rules, shares, amount, budget or fleet, or closed roads. A plan records those it was made for."""

    deliver: Annotated[Any, PlainValidator(_total_or_units)] | None = None  # in aid units, or units by item
    budget: Amount | None = None
    no_budget: Literal[True] | None = None
    close: tuple[Id, ...] = ()
    rules: RulesName | None = None
    assumed_handling: Literal[True] | None = None  # a file of the paper's rules is given handling times
    shares: Shares | None = None
    fleet: tuple[FleetGroup, ...] = ()  # the vehicles kept of each class; `ids` are then its only plates

    @classmethod
    def of(
        cls, deliver: Any, budget: Any, close: Iterable[str], rules: Any = None, shares: Any = None
    ) -> "WhatIf":
        """Validate the user's options. An infinite budget means none."""
        for option, name, known in (("rules", rules, RULES), ("shares", shares, SHARES)):
            if name is not None and name not in known:
                raise InputError([f"{option}: {name!r} is not known. {suggest(name, known)}"])
        chosen = {"rules": rules, "assumed_handling": rules == "field" or None, "shares": shares}
        money = {"no_budget": True} if budget == math.inf else {"budget": budget}
        roads = [close] if isinstance(close, str) else list(close)
        return parse(cls, {"deliver": deliver, **money, "close": roads, **chosen}, "what-if")

    def __bool__(self) -> bool:
        return bool(self.to_dict())

    def __str__(self) -> str:
        parts = [f"{self.rules} rules"] if self.rules else []
        parts += ["assumed handling times"] if self.assumed_handling else []
        parts += [f"{self.shares} shares"] if self.shares else []
        parts += [f"deliver {self.amount_text(',')}"] if self.deliver else []
        parts += [] if self.budget is None else [f"budget {self.budget:,.15g}"]
        parts += ["no budget"] if self.no_budget else []
        parts += [f"a fleet of {sum(group.count for group in self.fleet):,}"] if self.fleet else []
        return ", ".join([*parts, f"{listed('road', self.close)} closed"] if self.close else parts)

    def amount_text(self, thousands: str = "") -> str:
        """Return the amount to deliver as `--deliver` takes it."""
        if isinstance(self.deliver, dict):
            return ",".join(f"{name}={units}" for name, units in self.deliver.items())
        return f"{self.deliver:{thousands}.15g}"

    def to_dict(self) -> dict[str, Any]:
        return self.model_dump(mode="json", exclude_defaults=True)

    def applied_to(self, instance: Instance) -> Instance:
        """Return the changed instance. Raises InputError if the changes make it invalid."""
        if not self:
            return instance
        errors = ErrorCollector()
        errors.problems += unknown_roads(instance, self.close)
        data = instance.to_dict()
        if units := errors.attempt(self.units_in, instance):
            data["items"] = [
                row | {"deliver": units.get(row["id"], row.get("deliver"))} for row in data["items"]
            ]
        elif isinstance(self.deliver, int | float) and not instance.items:
            data["deliver"] = self.deliver
        data |= {"budget": self.budget} if self.no_budget or self.budget is not None else {}
        data |= {"shares": self.shares} if self.shares else {}
        data = self.with_rules(data) | ({"fleet": list(self._fleet_rows(instance))} if self.fleet else {})
        data["roads"] = [
            road | {"availability": 0} if road["id"] in self.close else road for road in data["roads"]
        ]
        changed = errors.attempt(Instance.from_dict, data, "what-if")
        errors.raise_any()
        assert changed
        return changed

    def units_in(self, instance: Instance) -> dict[str, int]:
        """Return the units to deliver of each item for which this sets them. Raises InputError."""
        if not isinstance(self.deliver, dict):
            return _like_parts(instance, self.deliver) if self.deliver and instance.items else {}
        if not instance.items:
            raise InputError(
                [f"deliver: the instance has no items. Give one amount, in {instance.aid_unit}."]
            )
        most = units_needed_and_in_store(instance)
        if problems := [
            f"deliver: stock and needs allow {most[name]:,} units of {name}, not {units:,}. Deliver less."
            if name in most
            else f"deliver: {name!r} is not the id of an item. {suggest(name, most)}"
            for name, units in self.deliver.items()
            if units > most.get(name, -1)
        ]:
            raise InputError(problems)
        return self.deliver

    def with_road_ids(self, instance: Instance) -> "WhatIf":
        """Return the what-if with each name in `close` replaced by the ids of all the roads that it means."""
        return (
            self.model_copy(update={"close": tuple(road_ids(instance, self.close))}) if self.close else self
        )

    def with_rules(self, data: dict[str, Any]) -> dict[str, Any]:
        """Return an instance's data under the chosen rules, and warn of any values that they ignore."""
        if self.rules == "paper" and (ignored := [str(path[-1]) for path in field_only_values(data)]):
            warn(f"The paper's rules ignore these fields of the instance: {', '.join(ignored)}.")
        return under_rules(data, self.rules) if self.rules else data

    def _fleet_rows(self, instance: Instance) -> Iterator[dict[str, Any]]:
        """Yield the new fleet, in which each class keeps the vehicles that are free first, and their plates.

        Unused groups stay, empty, as their depots are still safe for the night.
        """
        groups, kept = defaultdict(list), defaultdict(list)
        for group in sorted(instance.fleet, key=lambda group: instance.calendar.minute(group.free_from)):
            groups[group.type, group.depot].append(group)
        for group in self.fleet:
            kept[group.type, group.depot].append(group)
        for kind, depot in dict.fromkeys((each.type, each.depot) for each in (*instance.fleet, *self.fleet)):
            for row in _kept_rows(groups[kind, depot], kept[kind, depot]):
                yield {"type": kind, "depot": depot} | row


def _kept_rows(groups: list[FleetGroup], kept: list[FleetGroup]) -> Iterator[dict[str, Any]]:
    """Yield what is kept of one class, whose groups are in the order in which they are free."""
    moments = [each.free_from for each in groups] or [0.0]
    plates, unnamed = defaultdict[Any, list[str]](list), Counter[Any]()
    named = {plate for each in kept for plate in each.ids or ()}
    is_choosing, left = all(each.ids is None for each in kept), sum(each.count for each in kept) - len(named)
    for group in sorted(groups, key=lambda group: (moments.index(group.free_from), not group.ids)):
        taken = min(max(left, 0), group.count) if is_choosing or not group.ids else 0
        plates[group.free_from] += [
            each for n, each in enumerate(group.ids or ()) if n < taken or each in named
        ]
        unnamed[group.free_from] += 0 if group.ids else taken
        left -= taken
    unnamed[moments[-1]] += max(left, 0)
    for moment in dict.fromkeys(moments):
        date = {"from": moment} if moment else {}
        if plates[moment]:
            yield {"count": len(plates[moment]), "ids": plates[moment], **date}
        if unnamed[moment] or not plates[moment]:
            yield {"count": unnamed[moment], **date}


def _like_parts(instance: Instance, amount: float) -> dict[str, int]:
    """Return whole units that weigh at most the amount: a like part of all that can be given of each item."""
    most, weight = units_needed_and_in_store(instance), {item.id: item.weight for item in instance.items}
    total, room = math.fsum(most[name] * weight[name] for name in most), amount * (1 + 1e-12)
    stated, unit = f"deliver: {amount:,.15g} {instance.aid_unit}", instance.aid_unit
    if amount > total * (1 + 1e-12):
        raise InputError(
            [f"{stated} is more than the {total:,.15g} {unit} in stock and needed. Deliver less."]
        )
    exact = {name: units * room / total for name, units in most.items()}
    parts = {name: min(most[name], math.floor(units)) for name, units in exact.items()}
    room -= math.fsum(parts[name] * weight[name] for name in parts)
    for name in sorted(parts, key=lambda name: parts[name] - exact[name]):
        if weight[name] <= room and parts[name] < most[name]:
            parts[name], room = parts[name] + 1, room - weight[name]
    if not any(parts.values()):
        raise InputError([f"{stated} is less than one unit of any item. Deliver more."])
    return parts
