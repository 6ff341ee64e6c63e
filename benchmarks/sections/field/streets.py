"""Two cities' streets: the hybrid beside PyVRP, in time and in cost."""

from itertools import product
from statistics import mean

from benchmarks.harness.field_cases import GIVEN_VALUES
from benchmarks.harness.pages import percent, table
from benchmarks.harness.protocol import BenchmarkProtocol
from benchmarks.sections.field.trials import (
    DATA_CREDIT,
    curve_of,
    mean_curve,
    plot_curves,
    run_peer,
    run_seeds,
)

SECONDS = {"beira-streets": 20, "city": 60}
_PEER_SECONDS = 60


def build_page(protocol: BenchmarkProtocol) -> list[str]:
    """Run both solvers on each case and objective, and tabulate and plot their values."""
    peers = {name: run_peer(protocol, "pyvrp", SECONDS, name, _PEER_SECONDS) for name in ("time", "cost")}
    rows, panels = [], {}
    for case, objective in product(SECONDS, peers):
        peer = peers[objective][case]
        runs, given = (
            run_seeds(protocol, case, objective, SECONDS[case]),
            GIVEN_VALUES[case]["pyvrp"][objective],
        )
        values, to_beat = [run["value"] for run in runs], min(peer["value"], given)
        figures = (f"{value:,.1f}" for value in (mean(values), max(values), peer["value"], given))
        rows.append((case, objective, runs[0]["seconds"], *figures, percent(1 - mean(values) / to_beat)))
        panels[f"{case}, {objective}"] = {
            "hybrid": mean_curve([curve_of(run, min(values)) for run in runs]),
            "PyVRP": curve_of(peer, min(values)),
        }
    plot_curves(panels, "% above the hybrid's best run", 15, protocol.folder / "field" / "streets.png")
    headings = ("Hybrid, mean", "Hybrid, worst", "PyVRP", "PyVRP, given", "Hybrid's mean is better by")
    return [
        "beira-streets has 1,900 roads, 110 sites and 12 lorries; city has 7,419 roads, 400 sites and 30 "
        f"lorries. The hybrid has two cores and {protocol.seeds_in_words}. PyVRP has one core, one run and "
        f"{protocol.seconds(_PEER_SECONDS):g} s. It reloads at either store, but splits only the needs that "
        "exceed a load, and reaches for time by tightening a deadline. A second figure for PyVRP came with "
        "the cases, and was measured elsewhere. The last column compares with the better of the two.",
        table(("Case", "Objective", "Hybrid's seconds", *headings), rows),
        "![Quality against time](streets.png)",
        DATA_CREDIT,
    ]
