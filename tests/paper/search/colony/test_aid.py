import pytest

from hybrid_relief.paper.search.colony.distribution import distribute_aid
from hybrid_relief.paper.search.colony.stocks import eliminate_negative_stocks, order_events, stock_after
from hybrid_relief.paper.search.colony.unloading import adjust_supplies, eliminate_crossings, improve_equity
from tests.paper.search.colony.workbench import Bench, call, network

LINE = {"AB": 10, "BC": 5}
RELAY = [("lorry", "A", 1), ("lorry", "B", 1)]


def distribute(bench):
    tools = (bench.precedence, bench.residual, bench.pheromones, bench.greedy, bench.choice)
    return call(distribute_aid, bench.net, bench.ant, *tools)


def unload(step, bench):
    call(step, bench.net, bench.ant, bench.precedence.later, bench.residual, bench.pheromones, bench.choice)


def repair(bench):
    return call(eliminate_negative_stocks, bench.net, bench.ant, bench.precedence, bench.choice.stop)


@pytest.mark.parametrize("favourite", ["AB", "AC"])
def test_aid_follows_the_pheromones(favourite):
    fork = network({"AB": 1, "AC": 1}, {"A": 9}, {"B": 4, "C": 4}, [("lorry", "A", 2)], 6)
    bench = Bench(fork, q0=1).drive("AB", "AC")
    bench.pheromones.loads[bench.arcs.index(favourite)] = 9
    assert distribute(bench) == 0
    assert bench.loads() == {"AB": 2, "AC": 2} | {favourite: 4}


def test_aid_is_rerouted_to_reach_the_greatest_flow():
    roads, fleet = {"AC": 1, "AD": 1, "BC": 1}, [("lorry", "A", 2), ("lorry", "B", 1)]
    bench = Bench(network(roads, {"A": 4, "B": 4}, {"C": 4, "D": 4}, fleet, 8), q0=1).drive("AC", "AD", "BC")
    bench.pheromones.sites["sent"][0] = bench.pheromones.loads[bench.arcs.index("AC")] = 9
    assert distribute(bench) == 0
    assert bench.loads() == {"AD": 4, "BC": 4}


def test_what_the_convoys_cannot_carry_is_missing():
    assert distribute(Bench(network(LINE, {"A": 9}, {"C": 9}, RELAY, 7)).drive("ABC")) == 3


def test_aid_takes_no_convoy_that_must_leave_before_it_comes():
    bench = Bench(network(LINE, {"A": 4}, {"C": 4}, [("lorry", "B", 1)], 4)).drive("BCBAB")
    assert distribute(bench) == 4


def test_events_are_put_in_order_of_time():
    bench = Bench(network(LINE, {"A": 4}, {"C": 4}, RELAY, 4)).drive("ABA", "BCB")
    call(order_events, bench.ant.convoys, bench.ant.order, 4)
    assert [bench.convoy(bench.arcs[arc])["depart"] for arc in bench.ant.order] == [0, 0, 10, 20]


def test_a_negative_stock_makes_the_convoy_wait_for_its_aid():
    bench = Bench(network(LINE, {"A": 4}, {"C": 4}, RELAY, 3)).drive("AB", "BC").carry(AB=3, BC=3)

    def stocks():
        return [call(stock_after, bench.net, bench.ant.convoys, bench.arcs.index(a)) for a in ("AB", "BC")]

    assert stocks() == [1, -3]
    assert repair(bench)
    assert stocks() == [1, 0]
    assert bench.convoy("BC")["depart"] == 20


def test_a_negative_stock_that_no_waiting_cures_fails_the_attempt():
    bench = Bench(network(LINE, {"A": 4}, {"C": 4}, [("lorry", "B", 1)], 4)).drive("BCBAB")
    assert not repair(bench.carry(AB=4, BC=4))


def test_equity_keeps_aid_at_the_node_that_it_would_pass():
    bench = Bench(network(LINE, {"A": 4}, {"B": 12, "C": 4}, RELAY, 4)).drive("ABC")
    unload(improve_equity, bench.carry({"A": 4}, {"C": 4}, AB=4, BC=4))
    assert bench.kits("delivered") == {"B": 3, "C": 1}
    assert bench.loads() == {"AB": 4, "BC": 1}


def test_a_supply_node_uses_its_own_aid_first():
    bench = Bench(network(LINE, {"A": 4, "B": 3}, {"C": 4}, RELAY, 4)).drive("ABC")
    unload(adjust_supplies, bench.carry({"A": 4}, {"C": 4}, AB=4, BC=4))
    assert bench.kits("sent") == {"A": 1, "B": 3}
    assert bench.loads() == {"AB": 1, "BC": 4}


def test_crossing_aid_is_cancelled():
    bench = Bench(network(LINE, {"A": 4, "B": 3}, {"A": 3, "B": 4}, RELAY, 7)).drive("AB", "BA")
    assert call(eliminate_crossings, bench.net, bench.carry(AB=4, BA=3).ant.convoys, bench.choice.stop)
    assert bench.loads() == {"AB": 1}


def test_a_crossing_stays_where_an_early_convoy_needs_it():
    roads, fleet = {"AB": 1, "BC": 1, "BD": 50}, [("lorry", "A", 2), ("lorry", "D", 1)]
    bench = Bench(network(roads, {"A": 4, "D": 4}, {"A": 4, "C": 4}, fleet, 7)).drive("ABC", "A", "DBA")
    call(eliminate_crossings, bench.net, bench.carry(AB=4, BC=3, DB=3, BA=4).ant.convoys, bench.choice.stop)
    assert bench.loads() == {"AB": 3, "BC": 3, "DB": 3, "BA": 3}
