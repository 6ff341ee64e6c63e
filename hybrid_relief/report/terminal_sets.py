"""Terminal output that compares several plans: trade-offs and stress tests."""

from collections.abc import Mapping

from rich.console import Group, RenderableType

from hybrid_relief.problem.criteria import CRITERIA
from hybrid_relief.report.terminal import plain, table
from hybrid_relief.report.words import figure
from hybrid_relief.solving.result import Result
from hybrid_relief.stress.outcome import Stress, interval_of_mean, sites_at_risk

_MAX_ROADS = 8
_MAX_SITES = 12  # of a shuttling plan


def show_tradeoffs(results: Mapping[str, Result]) -> Group:
    """Return the criteria of each plan. A note that several plans share is shown once."""
    first = next(iter(results.values()))
    rows = [(name, *(figure(result.criteria[each]) for each in CRITERIA)) for name, result in results.items()]
    notes = {note: name for name, result in reversed(list(results.items())) for note in result.notes}
    title = f"Trade-offs of {first.instance.name} (less is better)"
    return Group(
        table(title, ("Plan", *CRITERIA), rows, left=1),
        *(plain(f"{name}: {note}") for note, name in reversed(notes.items())),
    )


def show_stress(tests: Mapping[str, Stress]) -> Group:
    """Return each plan's stress test, and how each differs from the first on the same draws."""
    (first_name, first), *others = tests.items()
    rows = [
        (
            name,
            figure(test.planned),
            figure(test.mean),
            _interval_text(test.interval),
            figure(test.percentile_5),
        )
        for name, test in tests.items()
    ]
    title = f"Aid delivered in {len(first.delivered):,} draws, seed {first.seed}"
    parts: list[RenderableType] = [
        table(title, ("Plan", "Planned", "Mean", "95% interval", "5th percentile"), rows, 1)
    ]
    for name, test in others:
        difference = _interval_text(interval_of_mean(test.delivered - first.delivered))
        parts.append(plain(f"{name} minus {first_name}, on the same draws: {difference} (95% interval)"))
    for name, test in tests.items():
        cut = test._shuttling and len(test._sites) > _MAX_SITES
        shown = sites_at_risk(test)[:_MAX_SITES] if cut else test._sites
        sites = [(s.name, figure(s.planned), figure(s.mean), f"{s.chance_of_nothing:.1%}") for s in shown]
        roads = [
            (r.road, r.between, figure(r.loss), f"{r.chance_blocked:.1%}", f"{r.chance_assault:.1%}")
            for r in test._roads[:_MAX_ROADS]
        ]
        title = f"Sites most at risk in {name} (--json lists all)" if cut else f"Sites in {name}"
        if sites:
            parts.append(table(title, ("Site", "Planned", "Mean", "Chance of nothing"), sites, left=1))
        else:
            parts.append(plain(f"In {name}, every site gets all its aid in every draw."))
        headings = ("Road", "Between", "Lost if blocked", "Chance blocked", "Chance of assault")
        parts.append(table("Most critical roads", headings, roads, left=2))
    return Group(*parts)


def _interval_text(interval: tuple[float, float]) -> str:
    return " to ".join(map(figure, interval))
