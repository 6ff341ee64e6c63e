"""The ablation: the hybrid method with one part removed or added at a time."""

from statistics import mean

from benchmarks.harness.cases import BEST_KNOWN, relative_deviation
from benchmarks.harness.pages import BEST_KNOWN_NOTE, percent, table
from benchmarks.harness.protocol import BenchmarkProtocol
from benchmarks.harness.trial import Trial, run_trial
from benchmarks.variants import VARIANTS

# Tasks that the hybrid does not prove optimal at once, so that a difference can show.
_TASKS = (("niger", "time"), ("province", "time"), ("haiti", "compromise"), ("region", "cost"))


def build_page(protocol: BenchmarkProtocol) -> list[str]:
    """Run every variant on every task, and tabulate its plans' quality and its proven gaps."""
    seconds, lines = protocol.seconds(6), []
    for variant in VARIANTS:
        means, gaps = [], []
        for case, name in _TASKS:
            rows = [run_trial(Trial(case, name, seconds, seed, variant=variant)) for seed in protocol.seeds]
            means.append(
                mean(relative_deviation(row["value"], BEST_KNOWN[case][name]["best"]) for row in rows)
            )
            gaps += [row["gap"] for row in rows]
        lines.append((variant, *map(percent, means), percent(mean(means)), percent(mean(gaps))))
    return [
        f"Each cell is the mean share above the best known value after {seconds:g} s, over "
        f"{protocol.seeds_in_words}, with the reference points given. {BEST_KNOWN_NOTE}",
        table(("Variant", *(" ".join(task) for task in _TASKS), "Mean", "Mean proven gap"), lines),
        "Runs this short are noisy, and some variants change nothing on some tasks. See "
        "[reading the ablation](README.md#reading-the-ablation) before you compare rows.",
    ]
