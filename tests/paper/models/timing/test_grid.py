import math
import time

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hybrid_relief.mip.highs import HighsSolver
from hybrid_relief.paper.models.deadline.model import DeadlineModel
from hybrid_relief.paper.models.deadline.pruning import prune
from hybrid_relief.paper.models.deadline.time_expanded import Unroller
from hybrid_relief.paper.network import build_network
from tests.cases import network_of, small_instances


def shortfall(network, grid):
    model = DeadlineModel(network, grid.legs)
    model.one_convoy_an_arc()
    model.whole_vehicles(up_to=math.inf)
    model.minimise(thrift=0)
    HighsSolver(model.pyomo).solve(time.monotonic() + 60, None, lambda _: None, lambda: None)
    return round(model.pyomo.shortfall.value, 4)


def test_a_grid_holds_until_one_more_leg_fits():
    unroller = Unroller(network_of("shuttle"))
    grid = unroller.unroll(9, spacing=0, most_legs=100)
    assert (len(grid.legs), grid.holds_until) == (0, 10)
    assert len(unroller.unroll(10, spacing=0, most_legs=100).legs) == 1


@pytest.mark.parametrize(("deadline", "kits"), [(9, 8), (34.9, 4), (35, 0)])
def test_the_second_load_needs_a_second_trip(deadline, kits):
    network = network_of("shuttle")
    assert shortfall(network, Unroller(network).finest(deadline, most_legs=1_000)) == kits


def test_a_large_grid_is_rounded_or_refused():
    unroller = Unroller(network_of("haiti"))
    grid = unroller.finest(40, most_legs=3_000)
    assert not grid.exact
    assert len(grid.legs) <= 3_000
    assert unroller.finest(40, most_legs=10) is None


@given(small_instances(most_nodes=4, most_extra_roads=2), st.sampled_from([6, 15, 25]))
def test_pruning_changes_nothing_and_rounding_errs_on_its_own_side(instance, deadline):
    network = build_network(instance)
    unroller = Unroller(network)
    grid = unroller.unroll(deadline, spacing=0, most_legs=10**6)
    down, up = (unroller.unroll(deadline, 4, 10**6, round_up) for round_up in (False, True))
    least = shortfall(network, prune(network, grid))
    if len(grid.legs) < 60:
        assert shortfall(network, grid) == least
    assert shortfall(network, prune(network, down)) <= least <= shortfall(network, prune(network, up))
