"""How near and repeatable the models' reference points are, and what the hybrid makes of either source."""

import time
from typing import Any

import hybrid_relief as hr
from benchmarks.harness.cases import GENERATED, generated
from benchmarks.harness.field_cases import field_case
from benchmarks.harness.pages import table
from benchmarks.harness.protocol import BenchmarkProtocol
from benchmarks.harness.trial import CORES, TrialRecord, measure_in_subprocess
from hybrid_relief.problem.criteria import CRITERIA
from hybrid_relief.report.words import figure

_CASES = ("haiti", "niger", "small", *GENERATED[1::2])
_HYBRID_CASES = ("haiti", "niger", "floodplain", "valley")


def build_page(protocol: BenchmarkProtocol) -> list[str]:
    """Measure the models' points against the best known values, and the default plan on each source."""
    seconds, solving = protocol.seconds(10), protocol.seconds(20)
    errors = ("Time", "Cost", "The other four, at most")
    headings = ("Case", "Seconds", "The same twice", *errors, "Rows that are plans")
    return [
        "## The models' points",
        "`ideal CASE` is run twice, each time with an empty cache. Each share is (ideal − best known) / "
        "span, on the models' own span. The best known is the least of a search's payoff table and of runs "
        f"of the hybrid for time and for cost, each of up to {seconds:g} s. `generated-N-S` is "
        "`generate --nodes N --seed S`; the method was designed on other seeds.",
        table(headings, [_accuracy(case, seconds) for case in _CASES]),
        "## The hybrid on either source",
        f"Each row is `solve CASE --source SOURCE --seconds {solving:g}` with an empty cache. The last two "
        "cases have field rules.",
        table(
            ("Case", "Source", "Seconds in all", "Ideal time", "Ideal cost", *CRITERIA),
            [_plan(case, source, solving) for case in _HYBRID_CASES for source in ("search", "models")],
        ),
    ]


def _accuracy(case: str, seconds: float) -> list[str]:
    first, second = (measure_in_subprocess(__name__, "models", case) for _ in range(2))
    points = hr.Reference.from_dict(first["reference"])
    best = measure_in_subprocess(__name__, "best", case, seconds)
    errors = [(points.ideal[name] - best[name]) / points.spans()[name] for name in CRITERIA]
    shares = [f"{round(share, 3) or 0:.1%}" for share in (*errors[:2], max(errors[2:], key=abs))]
    same = "yes" if first["reference"] == second["reference"] else "NO"
    return [case, f"{max(first['seconds'], second['seconds']):.0f}", same, *shares, str(len(points.best))]


def _plan(case: str, source: str, seconds: float) -> list[str]:
    run = measure_in_subprocess(__name__, "plan", case, seconds, source)
    values = (run["ideal"]["time"], run["ideal"]["cost"], *run["criteria"].values())
    return [case, source, f"{run['seconds']:.0f}", *map(figure, values)]


def measure(task: str, case: str, seconds: float = 0, source: str = "") -> TrialRecord:
    """The "models'" points, the "best" known values, or the default "plan" on a source."""
    instance = generated(case) if case in GENERATED else hr.load(field_case(case, None))
    options: dict[str, Any] = {"seconds": seconds, "workers": CORES}
    began = time.monotonic()
    if task == "models":
        return {"reference": hr.ideal(instance, workers=CORES).to_dict(), "seconds": time.monotonic() - began}
    if task == "plan":
        result = hr.solve(instance, source=source, **options)
        assert result.reference.source == source
        return {
            "ideal": result.reference.ideal,
            "criteria": result.criteria,
            "seconds": time.monotonic() - began,
        }
    points = hr.ideal(instance, source="search", **options)
    runs = [
        hr.solve(instance, objective=name, reference=points, **options)
        for name in points.unproven(CRITERIA[:2])
    ]
    return {
        name: min(each[name] for each in (points.ideal, *(run.criteria for run in runs))) for name in CRITERIA
    }
