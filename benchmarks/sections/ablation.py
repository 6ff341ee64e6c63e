"""Which parts of the hybrid pay."""

from statistics import mean

from benchmarks.harness.cases import BEST_KNOWN, excess
from benchmarks.harness.pages import percent, table
from benchmarks.harness.protocol import Protocol
from benchmarks.harness.trial import Trial, outcome
from benchmarks.variants import VARIANTS

# Tasks that the hybrid does not settle at once, so that a difference can show.
_TASKS = (("niger", "time"), ("province", "time"), ("haiti", "compromise"), ("region", "cost"))


def ablation(protocol: Protocol) -> list[str]:
    seconds, lines = protocol.seconds(6), []
    for variant in VARIANTS:
        means, gaps = [], []
        for case, name in _TASKS:
            rows = [outcome(Trial(case, name, seconds, seed, variant=variant)) for seed in protocol.seeds]
            means.append(mean(excess(row["value"], BEST_KNOWN[case][name]["best"]) for row in rows))
            gaps += [row["gap"] for row in rows]
        lines.append((variant, *map(percent, means), percent(mean(means)), percent(mean(gaps))))
    return [
        f"Mean share above the best known value after {seconds:g} s, {protocol.over_seeds}, "
        "with reference points given.",
        table(("Variant", *(" ".join(task) for task in _TASKS), "Mean", "Mean proven gap"), lines),
    ]
