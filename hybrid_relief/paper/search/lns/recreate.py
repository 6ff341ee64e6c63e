"""One move: ruin, then ship what is missing, carry it, escort it, and release what is left over."""

from hybrid_relief.kernels.compiler import inner_kernel
from hybrid_relief.kernels.rng import uniform
from hybrid_relief.paper.search.arrays import NetworkArrays
from hybrid_relief.paper.search.lns.carrying import carry
from hybrid_relief.paper.search.lns.draft import Draft
from hybrid_relief.paper.search.lns.escorting import escort, lead_on
from hybrid_relief.paper.search.lns.releasing import release
from hybrid_relief.paper.search.lns.ruins import meet_deadline, some_of
from hybrid_relief.paper.search.lns.shipping import ship, unload
from hybrid_relief.paper.search.lns.timetable import schedule
from hybrid_relief.paper.search.lns.workbench import Bench

_MOST_SETBACKS = 3


@inner_kernel
def recreate(net: NetworkArrays, draft: Draft, bench: Bench) -> bool:
    """Mend a ruined draft as far as it goes. False if it is left deadlocked."""
    move, rng = bench.move[0], bench.rng
    meet_deadline(net, draft, bench)
    if uniform(rng) < 0.2:
        _unload_what_lacks_carriers(net, draft, bench)
    if uniform(rng) < 0.6:
        release(net, draft, bench)
    if not schedule(net, draft):
        return False
    _deliver(net, draft, bench)
    if move.escorting:
        refusals = 0
        while refusals < 2 and not bench.stop[0]:
            refusals += not escort(net, draft, bench) or uniform(rng) < 0.1
        lead_on(net, draft, bench)
    release(net, draft, bench)
    return schedule(net, draft)


@inner_kernel
def _unload_what_lacks_carriers(net: NetworkArrays, draft: Draft, bench: Bench) -> None:
    for position in range(draft.totals[0].convoys):
        convoy = draft.convoys[draft.order[position]]
        if convoy.load > convoy.capacity:
            unload(net, draft, bench, draft.order[position], convoy.load - convoy.capacity)


@inner_kernel
def _deliver(net: NetworkArrays, draft: Draft, bench: Bench) -> None:
    """Routing all the aid before any vehicle lets loads share; one by one, it can use spare room."""
    move, totals = bench.move[0], draft.totals[0]
    one_by_one, setbacks = uniform(bench.rng) < 0.4, 0
    while not bench.stop[0]:
        can_ship = totals.shortfall > 0 and setbacks < _MOST_SETBACKS
        if can_ship and not ship(net, draft, bench, _shipment_size(net, draft, bench)):
            setbacks, move.blink = setbacks + 1, 0.0
            # The cheapest path may be too slow where a quicker one would do.
            move.haste = 10 * move.haste + move.cost
        elif one_by_one or not can_ship:
            if not carry(net, draft, bench):
                setbacks, one_by_one = setbacks + 1, True
                release(net, draft, bench)
                schedule(net, draft)
            if totals.shortfall == 0 or setbacks >= _MOST_SETBACKS:
                return


@inner_kernel
def _shipment_size(net: NetworkArrays, draft: Draft, bench: Bench) -> int:
    """All that is missing, some of it, or some full vehicle loads."""
    missing, choice = draft.totals[0].shortfall, uniform(bench.rng)
    if choice < 0.3 and len(net.classes):
        full_load = net.types[bench.move[0].type].capacity
        return min(missing, full_load * some_of(bench.rng, max(1, missing // full_load)))
    return missing if choice < 0.6 else some_of(bench.rng, missing)
