"""The hybrid against the best known values."""

import json
from statistics import mean
from typing import NamedTuple

from benchmarks.harness.cases import BEST_KNOWN, excess
from benchmarks.harness.pages import percent, table, verdict
from benchmarks.harness.protocol import Protocol
from benchmarks.harness.trial import Row, Trial, outcome


class Target(NamedTuple):
    seconds: float
    mean: float
    worst: float = float("inf")
    proven: bool = False


TARGETS = {
    **dict.fromkeys(("shuttle", "far-depot", "relay"), Target(10, 0, 0, proven=True)),
    **dict.fromkeys(("small", "scarce", "haiti", "niger"), Target(10, 0.005, 0.02)),
    "region": Target(60, 0.01),
    "province": Target(120, 0.02),
}
_COMPROMISE_PROOF = 0.001


def quality(cases: tuple[str, ...], protocol: Protocol) -> list[str]:
    summary, detail = [], []
    for case in cases:
        seconds = protocol.seconds(TARGETS[case].seconds)
        runs = {
            name: [outcome(Trial(case, name, seconds, seed)) for seed in protocol.seeds]
            for name in BEST_KNOWN[case]
        }
        summary.append(_summary(case, seconds, [row for rows in runs.values() for row in rows]))
        detail += [_detail(rows) for rows in runs.values()]
        for rows in runs.values():
            keep_if_record(min(rows, key=lambda row: row["value"]), protocol)
    return [
        f"Each objective, {protocol.over_seeds}. Times include reference points. "
        "A negative figure beats the best known.",
        table(
            (
                "Case",
                "Seconds",
                "Mean above best known",
                "Worst run",
                "First plan, slowest (s)",
                "Peak MB",
                "Target",
            ),
            summary,
        ),
        table(
            (
                "Case",
                "Objective",
                "Best known",
                "Our best",
                "Mean above",
                "Worst above",
                "Worst proven gap",
                "Mean s",
            ),
            detail,
        ),
    ]


def keep_if_record(row: Row, protocol: Protocol) -> None:
    """Save a plan that beats both the best known value and the plan already saved."""
    path = protocol.folder / "plans" / f"{row['case']}-{row['objective']}.json"
    beaten = excess(row["value"], BEST_KNOWN[row["case"]][row["objective"]]["best"]) < 0
    if beaten and (not path.exists() or row["value"] < json.loads(path.read_text())["objective"]["value"]):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(row["plan"], separators=(",", ":")) + "\n")


def _above(row: Row) -> float:
    return excess(row["value"], BEST_KNOWN[row["case"]][row["objective"]]["best"])


def _summary(case: str, seconds: float, rows: list[Row]) -> tuple[object, ...]:
    target, above = TARGETS[case], [_above(row) for row in rows]
    proven = all(row["gap"] <= (_COMPROMISE_PROOF if row["objective"] == "compromise" else 0) for row in rows)
    holds = mean(above) <= target.mean and max(above) <= target.worst and (proven or not target.proven)
    aim = (
        "0, proven"
        if target.proven
        else f"mean {target.mean:.1%}" + (f", worst {target.worst:.0%}" if target.worst < 1 else "")
    )
    first, memory = max(row["trace"][0][0] for row in rows), max(row["megabytes"] for row in rows)
    return (
        case,
        f"{seconds:g}",
        percent(mean(above)),
        percent(max(above)),
        f"{first:.1f}",
        f"{memory:.0f}",
        f"{aim}: {verdict(holds)}",
    )


def _detail(rows: list[Row]) -> tuple[object, ...]:
    case, name, above = rows[0]["case"], rows[0]["objective"], [_above(row) for row in rows]
    values = (BEST_KNOWN[case][name]["best"], min(row["value"] for row in rows))
    shares = (mean(above), max(above), max(row["gap"] for row in rows))
    took = mean(row["elapsed"] for row in rows)
    return case, name, *(f"{round(value, 6):.8g}" for value in values), *map(percent, shares), f"{took:.1f}"
