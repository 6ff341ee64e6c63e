"""Equity: the distance of the delivered shares from the fair share."""

import math

from hybrid_relief.paper.models.criteria.cone import Cone
from hybrid_relief.paper.models.formulation import Expression, Formulation, Row, Rows, total, value_of


def add_equity(f: Formulation, error: float) -> Expression:
    """With x the kits beyond the fair share and favour = max(x, 0), the deviation |x| is 2 favour - x."""
    f.favour = f.variables(
        "favour", {node: max(0, kits.ub - f.fair_kits(node)) for node, kits in f.delivered.items()}
    )
    f.require(favour_beyond_fair_share)
    share, fair = f.network.share_per_kit.tolist(), f.network.fair_share
    deviations = [share[node] * (2 * f.favour[node] - kits) + fair for node, kits in f.delivered.items()]
    return Cone(f, "equity", deviations, error).norm


def favour_beyond_fair_share(f: Formulation) -> Rows:
    for node, favour in f.favour.items():
        yield favour >= f.delivered[node] - f.fair_kits(node)


class SquaredEquity:
    """For equity alone. Deliveries are whole, so secants between neighbouring numbers of kits are exact."""

    def __init__(self, f: Formulation) -> None:
        self.delivered, self.share, self.fair = (
            f.delivered,
            f.network.share_per_kit.tolist(),
            f.network.fair_share,
        )
        # Squares count in the finest step that a share can take, but no finer than floats resolve.
        unit = self.unit = max(1e-5, min(self.share[node] for node in f.delivered))
        self.squares = f.variables("square", dict.fromkeys(f.delivered, math.inf))
        self.sum = total(self.squares.values())
        f.add_rows("equity_secants", (row for node in f.delivered for row in self._first_secants(node)))
        f.separators.append(self.broken_secants)
        f.to_objective = lambda value: unit * math.sqrt(max(0.0, value))

    def broken_secants(self) -> Rows:
        for node, square in self.squares.items():
            kits = value_of(self.delivered[node])
            below = math.floor(kits + 1e-6)
            low, high = self._square(node, below), self._square(node, below + 1)
            if value_of(square) < (low + (high - low) * (kits - below)) * (1 - 1e-8) - 1e-6:
                yield from (self._secant(node, below - 1), self._secant(node, below))

    def _first_secants(self, node: int) -> Rows:
        """Dense around the fair share, and ever sparser away from it."""
        middle, most = math.floor(self.fair / self.share[node]), int(self.delivered[node].ub)
        steps = {0, *(round(1.5**power) for power in range(2 * most.bit_length()))}
        for kits in sorted({min(max(middle + sign * step, 0), most) for step in steps for sign in (-1, 1)}):
            yield self._secant(node, kits)

    def _square(self, node: int, kits: int) -> float:
        return ((self.share[node] * kits - self.fair) / self.unit) ** 2

    def _secant(self, node: int, kits: int) -> Row:
        low, high = self._square(node, kits), self._square(node, kits + 1)
        return self.squares[node] >= low + (high - low) * (self.delivered[node] - kits)
