"""Routes: the compact form in which searches hand plans under field rules to each other."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from hybrid_relief.problem.arrays import Floats, Ints

UNKNOWN = -1


@dataclass(frozen=True, eq=False)
class Routes:
    """A plan as teams of vehicles that stay together, each with its halts in order.

    A team's first halt is its start, and its last is its depot. Places and tables are those of `PathTables`.
    Classes are those of the network, and are numbered on from its last for the teams of the second phase.
    A plan from a file need not have this form. It is then kept whole in `plan`, and the arrays only
    approximate it, with UNKNOWN tables, for the search to start from.
    """

    groups: Ints  # rows of (team, class, vehicles, the table of their way to the team and home from it)
    halts: Ints  # rows of (team, place, load on leaving, the table of the leg there, 1 if by a shelter)
    times: Floats  # by halt: (arrival, ready to leave)
    delivered: Ints  # by place, in kits
    # Empty, or the minute until which a team may take, if fewer vehicles can then unload at each stop
    latest: Floats = field(default_factory=lambda: np.zeros(0))
    plan: NDArray[np.uint8] = field(default_factory=lambda: np.zeros(0, dtype=np.uint8))  # compressed JSON
