"""What can be proven of an instance that needs dispatching: its bounds, its amounts and its model."""

import math
from collections.abc import Collection
from functools import cached_property
from typing import Any

import numpy as np

from hybrid_relief.files.storage import PathLike
from hybrid_relief.problem.criteria import Criteria
from hybrid_relief.problem.instance import Instance
from hybrid_relief.problem.objective import Objective
from hybrid_relief.problem.start_state import StartState
from hybrid_relief.roads.network import Bools
from hybrid_relief.solvers.common.jobs import ModelJobs
from hybrid_relief.solvers.field.bounds.dispatching import DispatchBounds
from hybrid_relief.solvers.field.bounds.infeasibility import max_kits, why_no_plan
from hybrid_relief.solvers.field.bounds.items import ItemNetwork, item_networks
from hybrid_relief.solvers.field.models.jobs import relaxation_jobs
from hybrid_relief.solvers.field.shares import beyond_limits, fair_units

_MODULE = "hybrid_relief.solvers.field.models.dispatch"


class Bounding:
    """The part of a `Solver` that needs no search, for an instance whose amounts are stated."""

    def __init__(self, instance: Instance, start: StartState | None = None) -> None:
        self.instance, self.start, self.networks = instance, start, item_networks(instance, start)

    @cached_property
    def _bounds(self) -> DispatchBounds:
        return DispatchBounds(self.networks)

    @cached_property
    def _criteria(self) -> Criteria:
        return self._bounds.criteria()

    def combinatorial_bounds(self) -> Criteria:
        return dict(self._criteria)

    def infeasibility_reason(self) -> str | None:
        return why_no_plan(self.networks, self.instance, lambda: self._bounds.cost)

    def most_units(self) -> dict[str, int]:
        """Return for each item an upper bound on its units in all, up to its amount, whatever the budget."""
        return {each.item.id: int(each.received.sum()) + max_kits(each) for each in self.networks}

    def fair_kits(self, limits: Criteria, left_out: Collection[int]) -> tuple[int, ...] | None:
        """Return the instance's `fair_kits`, or None if the sites that can be served cannot take so much.

        Those are the sites that a lone trip can serve within the budget and the limits, but for `left_out`.
        """
        if self.instance.fair_kits:
            return Bounding(self.instance.with_fair_kits(None), self.start).fair_kits(limits, left_out)

        def is_left_out(network: ItemNetwork) -> Bools:
            late, dear = beyond_limits(self._bounds.journeys, network, limits)
            return late | dear | np.isin(network.needs.node, list(left_out))

        units = fair_units(self.instance, self.networks, is_left_out)
        return None if units is None else tuple(units)

    @cached_property
    def jobs(self) -> ModelJobs:
        """The model's jobs. It knows nothing of a start state, so a replanning has none."""
        whole = self.networks[0].whole
        seconds = 0.5 + len(whole.type_ids) * (
            np.count_nonzero(whole.demand) / 400 + whole.arc_count / 40_000
        )
        return relaxation_jobs(_MODULE, self.networks, math.inf if whole.has_begun else seconds)

    def build_model(self, objective: Objective, kind: str) -> Any:
        from hybrid_relief.solvers.field.models.dispatch import build_model

        return build_model(self.networks, objective, kind)

    def export_model(self, objective: Objective, kind: str, path: PathLike) -> None:
        from hybrid_relief.solvers.mip.formats import write_model

        write_model(self.build_model(objective, kind), path)
