"""Phrases that the solvers of all rule sets use to say why there is no plan."""

import math

from hybrid_relief.problem.instance import BUDGET_TOLERANCE, Instance


def is_over_budget(instance: Instance, least_cost: float) -> bool:
    """Return whether a lower bound on cost proves the budget too small, whatever the rounding."""
    return instance.budget is not None and least_cost > instance.budget * (1 + 2 * BUDGET_TOLERANCE)


def over_budget(instance: Instance, least_cost: float) -> str:
    """Return a clause that sets the budget beside a lower bound on cost."""
    money = f" {instance.currency}".rstrip()
    rounded_down = math.floor(least_cost * 100) / 100
    return f"the budget is {instance.budget:,.10g}{money}; no plan can cost under {rounded_down:,.10g}{money}"
