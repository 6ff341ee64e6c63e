"""Changes to an instance that are tried without editing its file."""

import math
from collections.abc import Iterable
from typing import Any, Literal

from hybrid_relief.problem.errors import ErrorCollector, listed, suggest
from hybrid_relief.problem.instance import Instance
from hybrid_relief.problem.schema import Amount, Id, Positive, Record, parse


class WhatIf(Record):
    """Another amount, another budget or closed roads. A plan records the changes that it was made for."""

    deliver: Positive | None = None
    budget: Amount | None = None
    no_budget: Literal[True] | None = None
    close: tuple[Id, ...] = ()

    @classmethod
    def of(cls, deliver: Any, budget: Any, close: Iterable[str]) -> "WhatIf":
        """Validate the user's options. An infinite budget means none."""
        money = {"no_budget": True} if budget == math.inf else {"budget": budget}
        roads = [close] if isinstance(close, str) else list(close)
        return parse(cls, {"deliver": deliver, **money, "close": roads}, "what-if")

    def __bool__(self) -> bool:
        return bool(self.to_dict())

    def __str__(self) -> str:
        parts = [f"{name} {amount:,.15g}" for name, amount in self._amounts().items()]
        parts += ["no budget"] if self.no_budget else []
        return ", ".join([*parts, f"{listed('road', self.close)} closed"] if self.close else parts)

    def to_dict(self) -> dict[str, Any]:
        return self.model_dump(mode="json", exclude_defaults=True)

    def applied_to(self, instance: Instance) -> Instance:
        """Return the changed instance. Raises InputError if the changes make it invalid."""
        if not self:
            return instance
        errors, ids = ErrorCollector(), dict.fromkeys(road.id for road in instance.roads)
        errors.problems += [
            f"close: {name!r} is not a road. {suggest(name, ids)}" for name in self.close if name not in ids
        ]
        data: dict[str, Any] = (
            instance.to_dict() | self._amounts() | ({"budget": None} if self.no_budget else {})
        )
        data["roads"] = [
            road | {"availability": 0} if road["id"] in self.close else road for road in data["roads"]
        ]
        changed = errors.attempt(Instance.from_dict, data, "what-if")
        errors.raise_any()
        assert changed
        return changed

    def _amounts(self) -> dict[str, float]:
        return {name: amount for name in ("deliver", "budget") if (amount := getattr(self, name)) is not None}
