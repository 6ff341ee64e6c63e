"""The hybrid method against the best known values, which come from this project's own earlier searches."""

import json
from statistics import mean

from benchmarks.harness.cases import BEST_KNOWN, relative_deviation
from benchmarks.harness.pages import BEST_KNOWN_NOTE, percent, table
from benchmarks.harness.protocol import BenchmarkProtocol
from benchmarks.harness.trial import Trial, TrialRecord, run_trial

_SECONDS = dict.fromkeys(("shuttle", "far-depot", "relay", "small", "scarce", "haiti", "niger"), 10)
_SECONDS |= {"region": 15, "province": 20}


def build_page(protocol: BenchmarkProtocol) -> list[str]:
    """Solve the cases for every objective, and tabulate the results by case and by objective."""
    summary, detail = [], []
    for case in _SECONDS:
        seconds = protocol.seconds(_SECONDS[case])
        runs = {
            name: [run_trial(Trial(case, name, seconds, seed)) for seed in protocol.seeds]
            for name in BEST_KNOWN[case]
        }
        summary.append(_summary_row(case, seconds, [row for rows in runs.values() for row in rows]))
        detail += [_detail_row(rows) for rows in runs.values() if not _is_settled(rows)]
        for rows in runs.values():
            _save_if_record(min(rows, key=lambda row: row["value"]), protocol)
    return [
        f"Each objective is run with {protocol.seeds_in_words}. The times include finding the reference "
        f"points. {BEST_KNOWN_NOTE}",
        table(
            (
                "Case",
                "Seconds",
                "Mean above best known",
                "Worst run",
                "First plan, slowest (s)",
                "Peak MB",
            ),
            summary,
        ),
        "The next table leaves out each objective for which every run finds the best known value and proves "
        "it optimal.",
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


def _save_if_record(row: TrialRecord, protocol: BenchmarkProtocol) -> None:
    """Save a plan that beats both the best known value and the plan already saved."""
    path = protocol.folder / "plans" / f"{row['case']}-{row['objective']}.json"
    beaten = relative_deviation(row["value"], BEST_KNOWN[row["case"]][row["objective"]]["best"]) < 0
    if beaten and (not path.exists() or row["value"] < json.loads(path.read_text())["objective"]["value"]):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(row["plan"], separators=(",", ":")) + "\n")


def _deviation(row: TrialRecord) -> float:
    """The share by which a run is above the best known value."""
    return relative_deviation(row["value"], BEST_KNOWN[row["case"]][row["objective"]]["best"])


def _is_settled(rows: list[TrialRecord]) -> bool:
    """Whether every run proves the best known value optimal."""
    return not any(_deviation(row) or row["gap"] for row in rows)


def _summary_row(case: str, seconds: float, rows: list[TrialRecord]) -> tuple[object, ...]:
    """The table row for all the runs of one case."""
    above = [_deviation(row) for row in rows]
    first, memory = max(row["trace"][0][0] for row in rows), max(row["megabytes"] for row in rows)
    return (
        case,
        f"{seconds:g}",
        percent(mean(above)),
        percent(max(above)),
        f"{first:.1f}",
        f"{memory:.0f}",
    )


def _detail_row(rows: list[TrialRecord]) -> tuple[object, ...]:
    """The table row for the runs of one case and objective."""
    case, name, above = rows[0]["case"], rows[0]["objective"], [_deviation(row) for row in rows]
    values = (BEST_KNOWN[case][name]["best"], min(row["value"] for row in rows))
    shares = (mean(above), max(above), max(row["gap"] for row in rows))
    took = mean(row["elapsed"] for row in rows)
    return case, name, *(f"{round(value, 6):.8g}" for value in values), *map(percent, shares), f"{took:.1f}"
