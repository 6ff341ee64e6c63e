"""Everything that a colony's kernels work in. Kernels cannot allocate, so it is all made here."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from hybrid_relief.problem.network import Floats, Ints, Network
from hybrid_relief.problem.objective import Objective, make_objective
from hybrid_relief.search.chance import Dice
from hybrid_relief.search.colony.ant import Ant, new_ant
from hybrid_relief.search.colony.choice import Choice, new_choice
from hybrid_relief.search.colony.evaluation import Ledger, new_ledger
from hybrid_relief.search.colony.exchange import Parking, new_parking
from hybrid_relief.search.colony.greedy import Greedy, new_greedy
from hybrid_relief.search.colony.lottery import Lottery, new_lottery
from hybrid_relief.search.colony.paths import Residual, new_residual
from hybrid_relief.search.colony.pheromones import Pheromones, new_pheromones
from hybrid_relief.search.colony.precedence import Precedence, new_precedence
from hybrid_relief.search.colony.prices import Prices, new_prices
from hybrid_relief.search.layout import Goal, Net, goal_of, lay_out


class Nest(NamedTuple):
    net: Net
    goal: Goal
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
    dice: Dice,
    stop: Ints,
) -> Nest:
    """The network must have its necessary arcs only."""
    ant = new_ant(network)
    return Nest(
        net=lay_out(network),
        goal=goal_of(objective),
        pheromones=new_pheromones(network),
        greedy=new_greedy(network, objective, anti_ideal),
        prices=new_prices(network, objective),
        thrift=new_prices(network, make_objective("cost")),
        choice=new_choice(network.arc_count + network.node_count + 1, q0, dice, stop),
        ant=ant,
        precedence=new_precedence(network),
        lottery=new_lottery(len(ant.vehicles), network.arc_count, len(network.class_count)),
        residual=new_residual(network),
        parking=new_parking(network, ant),
        ledger=new_ledger(network),
        standing=np.zeros(4),
    )
