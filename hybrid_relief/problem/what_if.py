"""Changes to an instance that are tried without editing its file."""

import math
from collections.abc import Iterable
from typing import Any, Literal

from hybrid_relief.problem.errors import ErrorCollector, InputError, listed, suggest, warn
from hybrid_relief.problem.instance import FleetGroup, Instance, fleet_by_class
from hybrid_relief.problem.road_names import road_ids, unknown_roads
from hybrid_relief.problem.rule_names import RULES, SHARES, RulesName, Shares, field_only_values, under_rules
from hybrid_relief.problem.schema import Amount, Id, Positive, Record, parse
from hybrid_relief.problem.vehicle_ids import plates_by_class


class WhatIf(Record):
    """Other rules, shares, amount, budget or fleet, or closed roads. A plan records those it was made for."""

    deliver: Positive | None = None
    budget: Amount | None = None
    no_budget: Literal[True] | None = None
    close: tuple[Id, ...] = ()
    rules: RulesName | None = None
    assumed_handling: Literal[True] | None = None  # a file of the paper's rules is given handling times
    shares: Shares | None = None
    fleet: tuple[FleetGroup, ...] = ()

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
        parts += [f"{name} {amount:,.15g}" for name, amount in self._amounts().items()]
        parts += ["no budget"] if self.no_budget else []
        parts += [f"a fleet of {sum(group.count for group in self.fleet):,}"] if self.fleet else []
        return ", ".join([*parts, f"{listed('road', self.close)} closed"] if self.close else parts)

    def to_dict(self) -> dict[str, Any]:
        return self.model_dump(mode="json", exclude_defaults=True)

    def applied_to(self, instance: Instance) -> Instance:
        """Return the changed instance. Raises InputError if the changes make it invalid."""
        if not self:
            return instance
        errors = ErrorCollector()
        errors.problems += unknown_roads(instance, self.close)
        data: dict[str, Any] = (
            instance.to_dict() | self._amounts() | ({"budget": None} if self.no_budget else {})
        )
        data |= {"shares": self.shares} if self.shares else {}
        data = self.with_rules(data) | ({"fleet": self._fleet_rows(instance)} if self.fleet else {})
        data["roads"] = [
            road | {"availability": 0} if road["id"] in self.close else road for road in data["roads"]
        ]
        changed = errors.attempt(Instance.from_dict, data, "what-if")
        errors.raise_any()
        assert changed
        return changed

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

    def _fleet_rows(self, instance: Instance) -> list[dict[str, Any]]:
        """Return the new fleet, in which each class keeps its first plates.

        Unused classes stay, empty, as their depots are still safe for the night.
        """
        counts = dict.fromkeys(fleet_by_class(instance), 0)
        for group in self.fleet:
            counts[group.type, group.depot] = counts.get((group.type, group.depot), 0) + group.count
        rows: list[dict[str, Any]] = []
        plates = plates_by_class(instance)
        for (kind, depot), count in counts.items():
            if ids := plates.get((kind, depot), [])[:count]:
                rows.append({"type": kind, "depot": depot, "count": len(ids), "ids": ids})
            if count > len(ids) or not ids:
                rows.append({"type": kind, "depot": depot, "count": count - len(ids)})
        return rows

    def _amounts(self) -> dict[str, float]:
        return {name: amount for name in ("deliver", "budget") if (amount := getattr(self, name)) is not None}
