"""The equity criterion: the Euclidean distance of the delivered shares from the fair share."""

import math
from collections.abc import Iterator

from hybrid_relief.mip.builder import Expression, IndexedRows, ModelBuilder, Row, total, value_of
from hybrid_relief.mip.criteria.norm import EuclideanNorm
from hybrid_relief.mip.criteria.objective import minimise


def add_equity(f: ModelBuilder, error: float) -> Expression:
    """Add the variables and rows that equity needs, and return it, too low by the share `error` at most.

    If x is a node's delivery minus its fair delivery, and its over-delivery is max(x, 0), then the
    deviation |x| is twice the over-delivery minus x.
    """
    upper = {node: max(0, kits.ub - f.fair_kits(node)) for node, kits in f.delivered.items()}
    f.over_delivery = f.add_variables("favour", upper)
    f.add_constraints(over_delivery)
    share, fair = f.network.share_per_kit.tolist(), f.network.fair_share
    deviations = {
        f.node_ids[node]: share[node] * (2 * f.over_delivery[node] - kits) + fair
        for node, kits in f.delivered.items()
    }
    return EuclideanNorm(f, "equity", deviations, error).value


def over_delivery(f: ModelBuilder) -> IndexedRows:
    """A node's over-delivery is at least the kits that it gets beyond the fair share."""
    for node, over in f.over_delivery.items():
        yield f.node_ids[node], over >= f.delivered[node] - f.fair_kits(node)


class SquaredEquity:
    """The square of equity as a piecewise linear sum, for a limit or an objective of equity alone.

    Deliveries are integers, so the secants between neighbouring numbers of kits are exact.
    """

    def __init__(self, f: ModelBuilder) -> None:
        self.f, self.delivered = f, f.delivered
        self.share, self.fair = f.network.share_per_kit.tolist(), f.network.fair_share
        # Squares count in the finest step that a share can take, but no finer than floats resolve.
        self.unit = max(1e-5, min(self.share[node] for node in f.delivered))
        self.squares = f.add_variables("square", dict.fromkeys(f.delivered, math.inf))
        self.sum = total(self.squares.values())
        f.add_constraints(equity_secant, self)
        f.separators.append(self.separate)

    def minimise(self) -> None:
        """Make the square of equity the model's objective."""
        minimise(self.f, self.sum)
        self.f.to_objective = lambda value: self.unit * math.sqrt(max(0.0, value))

    def separate(self) -> Iterator[Row]:
        """The secants next to each present delivery whose square is understated."""
        for node, square in self.squares.items():
            kits = value_of(self.delivered[node])
            below = math.floor(kits + 1e-6)
            low, high = self._square(node, below), self._square(node, below + 1)
            if value_of(square) < (low + (high - low) * (kits - below)) * (1 - 1e-8) - 1e-6:
                yield from (self.secant(node, below - 1), self.secant(node, below))

    def secant(self, node: int, kits: int) -> Row:
        """The secant of the node's squared deviation between deliveries of `kits` and one more."""
        low, high = self._square(node, kits), self._square(node, kits + 1)
        return self.squares[node] >= low + (high - low) * (self.delivered[node] - kits)

    def _square(self, node: int, kits: int) -> float:
        return ((self.share[node] * kits - self.fair) / self.unit) ** 2


def equity_secant(f: ModelBuilder, equity: SquaredEquity) -> IndexedRows:
    """The first secants of each square: dense around the fair share, and ever sparser away from it."""
    for node, delivered in f.delivered.items():
        middle, upper = math.floor(equity.fair / equity.share[node]), int(delivered.ub)
        steps = {0, *(round(1.5**power) for power in range(2 * upper.bit_length()))}
        for kits in sorted({min(max(middle + sign * step, 0), upper) for step in steps for sign in (-1, 1)}):
            yield (f.node_ids[node], kits), equity.secant(node, kits)
