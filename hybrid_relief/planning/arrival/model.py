"""The flow model that bounds the expected arrival from above. See models/arrival.md.

It runs in the model process.
"""

import math
import time
from collections import defaultdict
from itertools import product
from typing import Any

from pyomo.core import ConcreteModel, ConstraintList, NonNegativeReals, Objective, Var, value

from hybrid_relief.problem.cargo import Cargo, cargo_of
from hybrid_relief.problem.instance import Instance
from hybrid_relief.problem.objective import eased
from hybrid_relief.solvers.common.solution import Bound, Report
from hybrid_relief.solvers.common.survival import Survival, amounts_by_item
from hybrid_relief.solvers.mip.builder import Row, add_family, total
from hybrid_relief.solvers.mip.highs import HighsSolver

# Taken off the share that is lost, to allow for the solver's tolerances.
_MARGIN = 1e-7
_MOST_CUTS, _EQUITY_TOLERANCE = 300, 1e-4
_MOST_PAIRS = 100_000  # of a store and a site, for each item; more would take too long to build


def bound_loss(instance: Instance, limits: dict[str, float], seconds: float, report: Report) -> None:
    """Report ever higher lower bounds on the aid that any plan within the limits loses on average."""
    until, cargo = time.monotonic() + seconds, cargo_of(instance)
    if sum(len(each.supply) * len(each.demand) for each in amounts_by_item(instance).values()) > _MOST_PAIRS:
        return
    model = arrival_model(instance, limits)
    solver = HighsSolver(model)
    for _ in range(_MOST_CUTS):
        if not (outcome := solver.solve_lp(until)).optimal:
            return
        report(Bound(instance.to_deliver * (outcome.bound - _MARGIN), "the arrival model"))
        if (cut := _equity_cut(instance, cargo, model, eased(limits.get("equity", math.inf)))) is None:
            return
        solver.add_rows([model.cuts.add(cut)])


def _sizes(instance: Instance, cargo: Cargo) -> dict[str, float]:
    """Return each need as a share of the whole delivery."""
    needs, items = cargo.needs.items(), cargo.items
    return {name: need.amount * items[need.item].weight / instance.to_deliver for name, need in needs}


def _equity_cut(instance: Instance, cargo: Cargo, model: Any, limit: float) -> Row | None:
    """Return a tangent of the limit on equity that cuts off the model's solution, if that is past it."""
    fair, sizes = cargo.even_shares(), _sizes(instance, cargo)
    deviations = [model.planned[name] / sizes[name] - fair[need.item] for name, need in cargo.needs.items()]
    now = [value(each) for each in deviations]
    if (equity := math.hypot(*now)) <= limit + _EQUITY_TOLERANCE:
        return None
    return total(size / equity * each for size, each in zip(now, deviations, strict=True)) <= limit


def arrival_model(instance: Instance, limits: dict[str, float]) -> Any:
    """Return the linear program that minimises the expected loss. Amounts are shares of the delivery."""
    cargo, amounts, whole = cargo_of(instance), amounts_by_item(instance), instance.to_deliver
    survival, stores = Survival(instance), {store for each in amounts.values() for store in each.supply}
    chance = {store: survival.from_nodes([store]).tolist() for store in stores}
    fair, sizes, spread = cargo.even_shares(), _sizes(instance, cargo), eased(limits.get("equity", math.inf))

    model = ConcreteModel(name="arrival")
    pairs = [(item, *pair) for item, each in amounts.items() for pair in product(each.supply, each.demand)]
    sites = [(item, site) for item, each in amounts.items() for site in each.demand]
    model.sent, model.arrived = Var(pairs, domain=NonNegativeReals), Var(sites, domain=NonNegativeReals)
    model.planned = Var(list(cargo.needs))
    needs_at = defaultdict(list)  # by item and node id
    for name, need in cargo.needs.items():
        shares = max(0, fair[need.item] - spread), min(1, fair[need.item] + spread)
        model.planned[name].bounds = tuple(sizes[name] * share for share in shares)
        needs_at[need.item, need.node].append(model.planned[name])
    rows: dict[str, list[tuple[Any, Any]]] = defaultdict(list)
    for item, (deliver, supply, demand) in amounts.items():
        planned = {site: total(needs_at[item, instance.nodes[site].id]) for site in demand}
        for store, stock in supply.items() if demand else ():
            sent = total(model.sent[item, store, site] for site in demand)
            rows["stock"].append(((item, store), sent <= stock / whole))
        for site in demand:
            key, arrived = (item, site), model.arrived[item, site]
            sent = total(model.sent[item, store, site] for store in supply)
            surviving = total(chance[store][site] * model.sent[item, store, site] for store in supply)
            rows["covered"].append((key, sent >= planned[site]))
            rows["room"].append((key, sent <= planned[site] + supply.get(site, 0) / whole))
            rows["surviving"].append((key, arrived <= surviving))
            rows["no_more_than_planned"].append((key, arrived <= planned[site]))
        if demand:
            rows["amount"].append((item, total(planned.values()) == deliver / whole))
    if "priority" in limits and (urgent := [need for need in cargo.needs.values() if need.priority]):
        unmet = total(need.priority * (1 - model.planned[need.id] / sizes[need.id]) for need in urgent)
        rows["priority"].append((None, unmet <= eased(limits["priority"])))
    for name, family in rows.items():
        add_family(model, name, family)
    model.cuts = ConstraintList()
    model.objective = Objective(expr=1 - total(model.arrived.values()))
    return model
