"""What a stress test returns."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from hybrid_relief.problem.units import Floats
from hybrid_relief.rules.replay import TRAVEL_TOLERANCE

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


class ItemRisk(NamedTuple):
    """The units of one item that are planned, and those that arrive in the simulation."""

    item: str
    name: str
    unit: str
    planned: int
    mean: float
    mean_late: float  # the part of the mean that comes after it is due
    chance_in_full: float


class RoadRisk(NamedTuple):
    """How much depends on one road, and how likely it is to fail."""

    road: str
    between: str
    loss: float  # the aid that does not arrive if this road alone is blocked
    chance_blocked: float
    chance_assault: float  # on at least one of its convoys, at their planned sizes
    delay: float | None = None  # under field rules: the minutes by which that blockage delays the finish


class Finish(NamedTuple):
    """When the last unloading ends, in minutes from the start: as planned, and over the draws."""

    planned: float
    mean: float
    median: float
    percentile_80: float
    percentile_95: float
    chance_as_planned: float


class DeadlineChances(NamedTuple):
    """A deadline in minutes from the start, and the chances of meeting it."""

    minutes: float
    chance_met: float  # that the last unloading has ended, whatever was lost
    chance_met_in_full: float  # that all the aid has arrived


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
    _items: list[ItemRisk] = field(default_factory=list)
    finish_times: Floats | None = None  # under field rules: when the last unloading ends in each draw
    _roads_in_use: int = 0  # under field rules, where `_roads` may hold only some
    _planned_time: float = 0
    _deadline: float | None = None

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
    def finish(self) -> Finish | None:
        """The spread of the finishing time. It is None under the paper's rules, where nothing is late."""
        if (times := self.finish_times) is None:
            return None
        planned = self._planned_time
        median, most, nearly_all = np.percentile(times, [50, 80, 95], method="inverted_cdf").tolist()
        mean = planned + float((times - planned).mean())  # exact if nothing is late
        return Finish(planned, mean, median, most, nearly_all, float((times <= planned).mean()))

    @property
    def deadline(self) -> DeadlineChances | None:
        """The chances of meeting the deadline, if one was given."""
        if self.finish_times is None or self._deadline is None:
            return None
        met = self.finish_times <= self._deadline + TRAVEL_TOLERANCE
        in_full = met & (self.delivered >= self.planned * (1 - 1e-9))
        return DeadlineChances(self._deadline, float(met.mean()), float(in_full.mean()))

    @property
    def sites(self) -> "pd.DataFrame":
        """A row for each node with demand."""
        import pandas as pd

        return pd.DataFrame(self._sites, columns=SiteRisk._fields)

    @property
    def items(self) -> "pd.DataFrame":
        """A row for each item that the plan delivers, in its own units. It is empty if there are no items."""
        import pandas as pd

        return pd.DataFrame(self._items, columns=ItemRisk._fields)

    @property
    def roads(self) -> "pd.DataFrame":
        """A row for each road in use, the one whose blockage loses most aid first.

        Under field rules, it has the `delay` too, and the greatest expected loss and delay come first.
        """
        import pandas as pd

        table = pd.DataFrame(self._roads, columns=RoadRisk._fields)
        return table.drop(columns="delay") if self.finish_times is None else table

    def to_dict(self) -> dict[str, Any]:
        """Return the summary figures and the tables as plain data, without the single draws."""
        figures = {name: getattr(self, name) for name in ("planned", "mean", "percentile_5", "interval")}
        times = {"finish": self.finish, "deadline": self.deadline}
        figures |= {name: values._asdict() for name, values in times.items() if values}
        roads = [{key: x for key, x in row._asdict().items() if x is not None} for row in self._roads]
        tables = {"sites": [row._asdict() for row in self._sites], "roads": roads}
        tables |= {"items": [row._asdict() for row in self._items]} if self._items else {}
        return {"draws": len(self.delivered), "seed": self.seed} | figures | tables


def sites_at_risk(stress: Stress) -> list[SiteRisk]:
    """Return the sites that lose aid in some draw, the one that loses the greatest share first."""
    losing = [site for site in stress._sites if site.mean < site.planned * (1 - 1e-9)]
    return sorted(losing, key=lambda site: site.mean / site.planned)


def items_at_risk(stress: Stress) -> list[ItemRisk]:
    """Return the items, first the one of which the least share arrives on time."""
    return sorted(stress._items, key=lambda item: (item.mean - item.mean_late) / item.planned)
