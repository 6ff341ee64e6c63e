"""What the operation's time must be at least, whatever the order of the convoys."""

import math
from typing import Any

import numpy as np

from hybrid_relief.paper.models.cuts.shipments import Shipments
from hybrid_relief.paper.models.formulation import Formulation, Rows, total


def horizon(f: Formulation) -> float:
    """With no needless waiting, a plan lasts no longer than all its convoys one after another."""
    minutes = f.network.minutes[:, f.scope.pool_type] * (f.scope.most_vehicles > 0)
    return max(f.scope.floors["time"], min(f.scope.caps["time"], float(minutes.max(axis=1, initial=0).sum())))


def earliest_arrival(f: Formulation, time: Any) -> Rows:
    """A convoy arrives no sooner than the first vehicle that could."""
    floor, scope = f.scope.floors["time"], f.scope
    for arc, used in f.used.items():
        pools = f.pools_on[arc]
        arrival = float((scope.ready[arc, pools] + f.network.minutes[arc, scope.pool_type[pools]]).min())
        if arrival > floor:
            yield time >= floor + (arrival - floor) * used


def fleet_minutes(f: Formulation, time: Any) -> Rows:
    """No vehicle drives for longer than the operation lasts."""
    floor = f.scope.floors["time"]
    for pool, groups in enumerate(f.scope.pools):
        minutes = f.network.minutes[:, f.scope.pool_type[pool]].tolist()
        arcs = np.flatnonzero(f.scope.most_vehicles[:, pool]).tolist()
        driven = total(minutes[arc] * f.vehicles[arc, pool] for arc in arcs)
        started, fleet = (
            total(f.starting[group] for group in groups),
            int(f.network.class_count[groups].sum()),
        )
        yield driven <= floor * started + fleet * (time - floor)
        yield driven <= time.ub * started


def mean_journey(f: Formulation, time: Any, shipments: Shipments) -> Rows:
    """The kits for a place take no longer, on average, than the operation lasts."""
    floor, fastest = f.scope.floors["time"], _fastest(f)
    setting_out = [
        min((float(f.scope.ready[arc, f.pools_on[arc]].min()) for arc in arcs), default=0.0)
        for arcs in f.leaving
    ]
    for end, nodes in shipments.nodes.items():
        minutes = total(fastest[arc] * shipments.kits[arc, end] for arc in shipments.arcs[end])
        for node in nodes:
            if node != end and (node, end) in shipments.drawn:
                minutes += setting_out[node] * shipments.drawn[node, end]
            if (node, end) in shipments.joining and math.isfinite(f.scope.aid_ready[node]):
                minutes += float(f.scope.aid_ready[node]) * shipments.joining[node, end]
        delivered = f.delivered[end]
        yield minutes <= floor * delivered + delivered.ub * (time - floor)
        yield minutes <= time.ub * delivered


def _fastest(f: Formulation) -> dict[int, float]:
    return {
        arc: float(f.network.minutes[arc, f.scope.pool_type[pools]].min())
        for arc, pools in f.pools_on.items()
    }
