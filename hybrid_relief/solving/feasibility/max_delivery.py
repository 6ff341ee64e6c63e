"""The largest amount that can be delivered: bisection with the search, then a proof if there is time."""

import math
import time
from dataclasses import dataclass, replace

from hybrid_relief.engine.runtime.context import Run
from hybrid_relief.engine.runtime.progress import Progress, ProgressCallback
from hybrid_relief.engine.runtime.stopping import StoppingCriterion
from hybrid_relief.kernels.rng import new_rng
from hybrid_relief.paper.bounds.combinatorial import combinatorial_bounds
from hybrid_relief.paper.bounds.infeasibility import infeasibility_reason, max_kits
from hybrid_relief.paper.decoding import decode
from hybrid_relief.paper.network import Network
from hybrid_relief.paper.search.lns.ruin_and_recreate import RuinAndRecreate
from hybrid_relief.problem.criteria import CRITERIA
from hybrid_relief.problem.errors import NoPlanError
from hybrid_relief.problem.instance import Instance
from hybrid_relief.problem.kits import amount_of
from hybrid_relief.problem.limits import MOST_KITS
from hybrid_relief.problem.objective import make_objective
from hybrid_relief.problem.plan import Plan
from hybrid_relief.solving.multicriteria.payoff import natural_scale
from hybrid_relief.solving.opening import running
from hybrid_relief.solving.probing import cheapest
from hybrid_relief.solving.request import Request

_HOT, _COLD = 0.3, 0.003
_SEARCH_SHARE = 0.6  # the rest is for a proof
_LEAST_PROOF_SECONDS = 2.0  # the model process must start first


@dataclass
class Most:
    """A plan delivers `found` kits, and none can deliver more than `ceiling`."""

    network: Network
    ceiling: int
    started: float
    found: int = 0
    plan: Plan | None = None
    interrupted: bool = False

    @property
    def amount(self) -> float:
        return amount_of(self.found, self.network.kit)

    def __str__(self) -> str:
        unit, ceiling = self.network.instance.aid_unit, amount_of(self.ceiling, self.network.kit)
        if self.found == self.ceiling:
            return f"{self.amount:,.15g} {unit} is the most that can be delivered"
        return (
            f"{self.amount:,.15g} {unit} is the most found; "
            f"no plan can deliver more than {ceiling:,.15g} {unit}"
        )


def most_deliverable(
    request: Request,
    started: float,
    seconds: float,
    on_progress: ProgressCallback | None,
    at_most: int = MOST_KITS,
) -> Most:
    """Raises NoPlanError if not even one kit can be delivered."""
    one_kit = replace(request, instance=_delivering(request.instance, 1))
    with running(one_kit, started, on_progress) as run:
        network, until = run.network, time.monotonic() + seconds
        wanted = min(int(network.supply.sum()), int(network.demand.sum()), at_most)
        most = Most(network, max_kits(_for_kits(network, wanted)), run.started)
        _bisect(run, most, request.objective.limits, time.monotonic() + _SEARCH_SHARE * seconds)
    most.interrupted = run.interrupted
    if most.found < most.ceiling and not run.interrupted:
        left = max(min(_LEAST_PROOF_SECONDS, seconds), until - time.monotonic())
        _try_one_more(request, most, left, on_progress)
    return most


def _bisect(run: Run, most: Most, limits: dict[str, float], until: float) -> None:
    """A failure proves nothing, so when the bisection ends with time to spare it begins again."""
    high = kits = most.ceiling
    share = 1 / 3
    while most.found < most.ceiling and not run.interrupted and time.monotonic() < until:
        run.tell(Progress("finding the most that can be delivered"))
        network = _for_kits(most.network, kits)
        if infeasibility_reason(network):
            most.ceiling = high = kits - 1
        elif plan := _attempt(run, network, limits, share * (until - time.monotonic())):
            most.found, most.plan = kits, plan
        else:
            high = kits - 1
        if high == most.found:
            if until - time.monotonic() < 0.3:
                return
            high = min(most.ceiling, most.found + 1 + most.found // 20)
        kits, share = (most.found + high + 1) // 2, 1 / (1 + math.log2(2 + high - most.found))


def _attempt(run: Run, network: Network, limits: dict[str, float], seconds: float) -> Plan | None:
    sizes = natural_scale(network, combinatorial_bounds(network))
    scale = [sizes[name] for name in CRITERIA]
    objective, rng = make_objective("cost", limits=limits), new_rng(run.seed, network.deliver)
    polisher = RuinAndRecreate(network, objective, scale, rng, run.stop)
    allowance = StoppingCriterion(time.monotonic() + max(seconds, 0.02))
    while (used := allowance.used) < 1 and polisher.best_value == math.inf and not run.interrupted:
        polisher.anneal(allowance.take(50), _HOT * (_COLD / _HOT) ** used)
    best = polisher.best()
    return decode(network, best[0]) if best else None


def _try_one_more(request: Request, most: Most, seconds: float, on_progress: ProgressCallback | None) -> None:
    more = replace(request, instance=_delivering(request.instance, most.found + 1))
    try:
        with running(more, most.started, on_progress) as run:
            ledger = cheapest(run, seconds, 1, request.objective.limits)
        impossible, most.interrupted = ledger.impossible, run.interrupted
        if ledger.best and (plan := decode(run.network, ledger.best.encoding)):
            most.found, most.plan = most.found + 1, plan
    except NoPlanError as error:
        impossible = error.proven
    # Any larger plan could be cut down to this amount, unless that could raise a limited criterion.
    if impossible and not {"equity", "priority", "security"} & request.objective.limits.keys():
        most.ceiling = most.found


def _delivering(instance: Instance, kits: int) -> Instance:
    return instance.model_copy(update={"deliver": amount_of(kits, instance.kit)})


def _for_kits(network: Network, kits: int) -> Network:
    instance = _delivering(network.instance, kits)
    fair_share = instance.deliver / sum(node.demand for node in instance.nodes)
    return replace(network, instance=instance, deliver=kits, fair_share=fair_share)
