import math

from hybrid_relief.engine.pool import Entry, Ledger
from hybrid_relief.engine.runtime.stopping import StoppingCriterion, split
from hybrid_relief.engine.solution import Bound
from hybrid_relief.problem.criteria import CRITERIA
from hybrid_relief.problem.objective import make_objective

ONES = dict.fromkeys(CRITERIA, 1.0)


def ledger_with(*plans, gap=0.0):
    ledger = Ledger(make_objective("cost"), ONES, ONES, gap)
    for values in plans:
        ledger.offer(Entry(None, ONES | values, "test"))
    return ledger


def test_of_two_plans_of_one_value_the_better_in_the_rest_is_kept():
    ledger = ledger_with({"cost": 5, "time": 9}, {"cost": 5 + 1e-13, "time": 2}, {"cost": 6})
    assert [entry.criteria["time"] for entry in ledger.elite] == [2, 1]


def test_a_bound_above_a_plan_is_exposed_and_not_used():
    ledger = ledger_with()
    ledger.raise_bound(Bound(4, "sound"))
    ledger.raise_bound(Bound(math.inf, "faulty"))
    assert ledger.impossible
    ledger.offer(Entry(None, ONES | {"cost": 5}, "test"))
    assert (ledger.lower_bound, ledger.settled) == (4, False)
    assert [bound.source for bound in ledger.contradicted()] == ["faulty"]


def test_it_is_settled_at_the_gap_asked_for():
    assert ledger_with({"cost": 2}, gap=0.5).settled
    assert not ledger_with({"cost": 2}, gap=0.49).settled


def test_iterations_are_shared_out_and_spent_exactly():
    assert split(7, 3) == [3, 2, 2]
    allowance = StoppingCriterion(math.inf, 7)
    assert [allowance.take(5), allowance.take(5), allowance.used] == [5, 2, 1]
