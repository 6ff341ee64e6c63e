"""Settles the amounts before any route: how much to deliver and, with fair shares, who gets it.

It also says why a need goes short or late.
It asks each rule set's quick bounds directly, as a `Solver` would load numba, which reports do without.
"""

import math
from collections.abc import Collection, Mapping
from typing import TYPE_CHECKING

from hybrid_relief.problem.cargo import AID, cargo_of
from hybrid_relief.problem.criteria import LATE
from hybrid_relief.problem.errors import warn
from hybrid_relief.problem.instance import (
    Instance,
    delivering,
    kits_by_node,
    kits_needed_and_in_store,
    largest_load,
    units_needed_and_in_store,
)
from hybrid_relief.problem.limits import MOST_KITS, MOST_LOADS
from hybrid_relief.problem.plan import Plan
from hybrid_relief.rules.handlings import handlings_of, received_by_need

if TYPE_CHECKING:
    from hybrid_relief.solvers.field.bounds.items import ItemNetwork
    from hybrid_relief.solvers.field.bounds.unserved import Cause


def settled(instance: Instance) -> Instance:
    """Return the instance with its amount worked out, if it states none, and with any fair shares."""
    instance = with_amount(instance).with_fair_kits(None)
    if instance.shares != "fair":
        return instance
    from hybrid_relief.solvers.field.bounds.items import item_networks
    from hybrid_relief.solvers.field.shares import fair_units

    # An amount that the roads do not allow stays unshared, for the solver to say why it has no plan.
    return instance.with_fair_kits(fair_units(instance, item_networks(instance)))


def kits_given(instance: Instance, plan: Plan) -> tuple[int, ...]:
    """Return what a plan gives each node, or with items each need, in the order of `fair_kits`."""
    if not instance.items:
        return kits_by_node(instance, plan.deliveries)
    received = received_by_need(plan.handlings)
    return tuple(received[need.id] for need in instance.needs)


def keeps_fair_shares(instance: Instance, plan: Plan) -> bool:
    """Return whether a plan gives each need its fair amount, or no such amounts are settled."""
    return instance.fair_kits in (None, kits_given(instance, plan))


def with_amount(instance: Instance) -> Instance:
    """Return the instance with all that can be delivered as the amount of each item that states none."""
    if instance.has_amount:
        return instance
    if instance.items:
        return _with_units(instance)
    kits = most_kits(instance)
    if kits == _most_accepted(instance) < kits_needed_and_in_store(instance):
        _warn_of_cut(f"{MOST_KITS:,} kits" if kits == MOST_KITS else f"{MOST_LOADS:,} full loads")
    return delivering(instance, max(1, kits))


def _with_units(instance: Instance) -> Instance:
    cargo, most = cargo_of(instance), most_units(instance)
    stated = {item.id: item.deliver for item in instance.items if item.deliver is not None}
    free = {name: units for name, units in most.items() if name not in stated}
    used = {group.type for group in instance.fleet if group.count}
    largest = max((kind.capacity for kind in instance.vehicle_types if kind.id in used), default=0)
    if largest and cargo.weight(free) > (room := max(0, MOST_LOADS * largest - cargo.weight(stated))):
        _warn_of_cut(f"{MOST_LOADS:,} full loads")
        free = {name: int(units * room / cargo.weight(free)) for name, units in free.items()}
    if not any((stated | free).values()):  # one unit, for the solver to say why it has no plan
        wanted = units_needed_and_in_store(instance)
        free[max(free, key=wanted.__getitem__)] = 1
    return delivering(instance, stated | free)


def _warn_of_cut(limit: str) -> None:
    warn(f"The amount to deliver is cut to the limit of {limit}. Check the units, or plan it in parts.")


def most_units(instance: Instance, deadline: float = math.inf) -> dict[str, int]:
    """Return `most_kits` for each item of a field instance by a deadline, whatever amounts it states."""
    from hybrid_relief.solvers.field.bounds.deliveries import LoneJourneys
    from hybrid_relief.solvers.field.bounds.in_time import units_in_time
    from hybrid_relief.solvers.field.bounds.infeasibility import max_kits

    networks = _wanting_all(instance)[1]
    if deadline == math.inf:
        return {each.item.id: max_kits(each) for each in networks}
    journeys = LoneJourneys(networks[0].whole)
    return {each.item.id: min(max_kits(each), units_in_time(journeys, each, deadline)) for each in networks}


def most_kits(instance: Instance) -> int:
    """Return the kits that stock, need, roads and fleet allow: an upper bound, whatever the budget."""
    if instance.items:
        return sum(most_units(instance).values())
    if instance.rules == "field":
        return min(most_units(instance)[AID], _most_accepted(instance))
    wanted = delivering(instance, min(kits_needed_and_in_store(instance), _most_accepted(instance)))
    from hybrid_relief.solvers.paper.bounds import max_kits
    from hybrid_relief.solvers.paper.network import build_network

    return max_kits(build_network(wanted))


def why_not_all(instance: Instance) -> str | None:
    """Return which roads hold back stock that is needed, under field rules, or None if none do."""
    from hybrid_relief.solvers.field.bounds.infeasibility import why_too_much

    wanted, networks = _wanting_all(instance)
    return next((reason for network in networks if (reason := why_too_much(network, wanted))), None)


def _wanting_all(instance: Instance) -> tuple[Instance, list["ItemNetwork"]]:
    """Return a field instance that is to deliver all that stock and needs allow, and its networks."""
    from hybrid_relief.solvers.field.bounds.items import item_networks

    units = units_needed_and_in_store(instance) or {AID: min(kits_needed_and_in_store(instance), MOST_KITS)}
    return (wanted := delivering(instance, units)), item_networks(wanted)


def why_unserved(instance: Instance, plan: Plan, limits: Mapping[str, float]) -> dict[str, str]:
    """Return the cause and its remedy, by node id, for each site that a field plan gives nothing."""
    site_of = {
        need.id: need.node for need in cargo_of(instance).needs.values() if not plan.deliveries.get(need.node)
    }
    return {
        site_of[name]: cause.sentence for name, cause in _why_short(instance, plan, limits, site_of).items()
    }


def why_short(instance: Instance, plan: Plan, limits: Mapping[str, float]) -> dict[str, "Cause"]:
    """Return, by need id, a word and a sentence on why a valid field plan leaves that need short."""
    received, needs = (
        received_by_need(handlings_of(instance, plan)),
        cargo_of(instance.with_fair_kits(None)).needs,
    )
    return _why_short(
        instance, plan, limits, {name for name, need in needs.items() if received[name] < max(1, need.most)}
    )


def why_late(instance: Instance, plan: Plan, limits: Mapping[str, float]) -> dict[str, "Cause"]:
    """Return, by need id, a word and a sentence on why a valid field plan serves that need late."""
    if not plan.criteria.get(LATE, bool(instance.items)):
        return {}
    from hybrid_relief.solvers.field.bounds.lateness import late_causes

    return late_causes(instance, plan, is_limited=bool(limits) or instance.budget is not None)


def _why_short(
    instance: Instance, plan: Plan, limits: Mapping[str, float], needs: Collection[str]
) -> dict[str, "Cause"]:
    if not needs:
        return {}
    from hybrid_relief.solvers.field.bounds.unserved import short_causes

    return short_causes(instance, plan, dict(limits), needs)


def _most_accepted(instance: Instance) -> int:
    """Return the most kits that an instance with this fleet may state."""
    loads = MOST_LOADS * largest_load(instance) if instance.rules == "field" else 0
    return min(loads or MOST_KITS, MOST_KITS)
