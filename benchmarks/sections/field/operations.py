"""Operations with hubs, nights and escorts, which no peer can model, against their given values."""

from itertools import product
from statistics import mean

from benchmarks.harness.field_cases import GIVEN_VALUES
from benchmarks.harness.pages import percent, table
from benchmarks.harness.protocol import BenchmarkProtocol
from benchmarks.sections.field.trials import DATA_CREDIT, run_seeds

TINY = ("three-trucks", "weak-bridge", "nightfall", "in-pairs")
REGIONS = ("valley", "mali-north", "djibouti-coast")
_HAITI_UNDER_PAPER_RULES = {"security": 31, "reliability": 53}


def build_page(protocol: BenchmarkProtocol) -> list[str]:
    """Run each case and objective, and tabulate the values beside those to compare with."""
    tasks = [
        (case, objective, seconds, kind, GIVEN_VALUES[case][kind][objective])
        for cases, seconds, kind in ((TINY, 5, "optimum"), (REGIONS, 20, "dispatcher"))
        for case, objective in product(cases, ("time", "cost"))
    ]
    tasks += [("haiti", name, 20, "paper's rules", value) for name, value in _HAITI_UNDER_PAPER_RULES.items()]
    rows = []
    for case, objective, seconds, kind, other in tasks:
        runs = run_seeds(protocol, case, objective, seconds)
        values = [run["value"] for run in runs]
        figures = (f"{round(value, 1):,g}" for value in (mean(values), max(values)))
        gain = percent(round(1 - mean(values) / other, 6))
        rows.append((case, objective, runs[0]["seconds"], *figures, f"{other:,g} ({kind})", gain))
    return [
        f"The hybrid runs with {protocol.seeds_in_words}. The optima and the dispatcher's values came with "
        "the cases. Against the dispatcher, a plan must also be as equitable as the dispatcher's (`--limit "
        "equity=`).",
        table(("Case", "Objective", "Seconds", "Mean", "Worst", "Compared with", "Mean is better by"), rows),
        DATA_CREDIT,
    ]
