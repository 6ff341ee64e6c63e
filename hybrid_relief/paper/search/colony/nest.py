"""Everything that a colony's kernels work in. Kernels cannot allocate, so it is all made here."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from hybrid_relief.kernels.objective import ObjectiveArrays, objective_arrays
from hybrid_relief.kernels.rng import Rng
from hybrid_relief.paper.network import Network
from hybrid_relief.paper.search.arrays import NetworkArrays, network_arrays
from hybrid_relief.paper.search.colony.ant import Ant, new_ant
from hybrid_relief.paper.search.colony.choice import Choice, new_choice
from hybrid_relief.paper.search.colony.evaluation import Ledger, new_ledger
from hybrid_relief.paper.search.colony.exchange import Parking, new_parking
from hybrid_relief.paper.search.colony.greedy import Greedy, new_greedy
from hybrid_relief.paper.search.colony.lottery import Lottery, new_lottery
from hybrid_relief.paper.search.colony.paths import Residual, new_residual
from hybrid_relief.paper.search.colony.pheromones import Pheromones, new_pheromones
from hybrid_relief.paper.search.colony.precedence import Precedence, new_precedence
from hybrid_relief.paper.search.colony.prices import Prices, new_prices
from hybrid_relief.problem.arrays import Floats, Ints
from hybrid_relief.problem.objective import Objective, make_objective


class Nest(NamedTuple):
    net: NetworkArrays
    goal: ObjectiveArrays
    pheromones: Pheromones
    greedy: Greedy
    prices: Prices
    thrift: Prices  # those of cost alone, for a plan that is over budget
    choice: Choice
    ant: Ant
    precedence: Precedence
    lottery: Lottery
    residual: Residual
    parking: Parking
    ledger: Ledger
    standing: Floats  # of the last attempt


def new_nest(
    network: Network,
    objective: Objective,
    anti_ideal: Mapping[str, float] | None,
    q0: float,
    rng: Rng,
    stop: Ints,
) -> Nest:
    """The network must have its necessary arcs only."""
    ant = new_ant(network)
    return Nest(
        net=network_arrays(network),
        goal=objective_arrays(objective),
        pheromones=new_pheromones(network),
        greedy=new_greedy(network, objective, anti_ideal),
        prices=new_prices(network, objective),
        thrift=new_prices(network, make_objective("cost")),
        choice=new_choice(network.arc_count + network.node_count + 1, q0, rng, stop),
        ant=ant,
        precedence=new_precedence(network),
        lottery=new_lottery(len(ant.vehicles), network.arc_count, len(network.class_count)),
        residual=new_residual(network),
        parking=new_parking(network, ant),
        ledger=new_ledger(network),
        standing=np.zeros(4),
    )
