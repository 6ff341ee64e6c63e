"""What a stress test returns."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from hybrid_relief.problem.arrays import Floats

if TYPE_CHECKING:
    import pandas as pd

_Z_95 = 1.96


class SiteRisk(NamedTuple):
    """What one site is planned to get, and what it gets in the simulation."""

    node: str
    name: str
    planned: float
    mean: float
    chance_of_nothing: float


class RoadRisk(NamedTuple):
    """How much depends on one road, and how likely it is to fail."""

    road: str
    between: str
    loss: float  # the aid that does not arrive if this road alone is blocked
    chance_blocked: float
    chance_assault: float  # on at least one of its convoys, at their planned sizes


def interval_of_mean(sample: Floats) -> tuple[float, float]:
    """Return the 95% confidence interval of a sample's mean, by the normal approximation."""
    mean, margin = float(sample.mean()), _Z_95 * float(sample.std(ddof=1)) / len(sample) ** 0.5
    return mean - margin, mean + margin


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Stress:
    """The result of a stress test. Amounts are in the instance's aid unit."""

    planned: float
    seed: int
    delivered: Floats  # in each draw
    _sites: list[SiteRisk]
    _roads: list[RoadRisk]
    _shuttling: bool = False  # whether the plan's vehicles shuttle

    def __repr__(self) -> str:
        return f"<Stress: {self.mean:.6g} of {self.planned:.6g} on average, in {len(self.delivered):,} draws>"

    @property
    def mean(self) -> float:
        """The mean amount delivered."""
        return float(self.delivered.mean())

    @property
    def percentile_5(self) -> float:
        """The amount that the worst 5% of the draws do not exceed."""
        return float(np.percentile(self.delivered, 5, method="inverted_cdf"))

    @property
    def interval(self) -> tuple[float, float]:
        """The 95% confidence interval of the mean."""
        low, high = interval_of_mean(self.delivered)
        return max(0.0, low), min(self.planned, high)

    @property
    def sites(self) -> "pd.DataFrame":
        """A row for each node with demand."""
        import pandas as pd

        return pd.DataFrame(self._sites, columns=SiteRisk._fields)

    @property
    def roads(self) -> "pd.DataFrame":
        """A row for each road in use, the one whose blockage loses most aid first.

        Under field rules, a row for each road that carries aid, the greatest expected loss first.
        """
        import pandas as pd

        return pd.DataFrame(self._roads, columns=RoadRisk._fields)

    def to_dict(self) -> dict[str, Any]:
        """Return the summary figures and both tables as plain data, without the single draws."""
        figures = {name: getattr(self, name) for name in ("planned", "mean", "percentile_5", "interval")}
        tables = {
            "sites": [row._asdict() for row in self._sites],
            "roads": [row._asdict() for row in self._roads],
        }
        return {"draws": len(self.delivered), "seed": self.seed} | figures | tables


def sites_at_risk(stress: Stress) -> list[SiteRisk]:
    """Return the sites that lose aid in some draw, the one that loses the greatest share first."""
    losing = [site for site in stress._sites if site.mean < site.planned * (1 - 1e-9)]
    return sorted(losing, key=lambda site: site.mean / site.planned)
