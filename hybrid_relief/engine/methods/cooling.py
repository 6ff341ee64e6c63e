"""The cooling loop of simulated annealing."""

import math
from collections.abc import Iterator

from hybrid_relief.engine.runtime.stopping import StoppingCriterion
from hybrid_relief.engine.solver import Search


def cool(
    search: Search,
    stopping: StoppingCriterion,
    first: float,
    last: float,
    moves: float = math.inf,
    end_share: float = 1.0,
    batch: int = 200,
) -> Iterator[None]:
    """Anneal from the `first` temperature to the `last`, geometrically, in batches of moves.

    The cooling takes `moves` moves, or fewer if `stopping` reaches `end_share` before that. It yields
    before each batch, so that the caller can collect solutions, wait, or leave the loop.
    """
    made, began = 0, stopping.used
    while (used := stopping.used) < 1:
        progress = max(made / moves, (used - began) / max(end_share - began, 1e-9))
        if progress >= 1:
            return
        yield
        taken = stopping.take(batch)
        search.anneal(taken, first * (last / first) ** progress)
        made += taken
