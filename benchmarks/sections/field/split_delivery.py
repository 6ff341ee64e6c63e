"""Published split-delivery cases: the hybrid beside Alkaid and PyVRP."""

from statistics import mean

from benchmarks.harness.cases import relative_deviation
from benchmarks.harness.field_cases import published_split_delivery_values
from benchmarks.harness.pages import percent, table
from benchmarks.harness.protocol import BenchmarkProtocol
from benchmarks.sections.field.trials import curve_of, mean_curve, plot_curves, run_peer, run_seeds

_SECONDS, _ALKAID_SECONDS = 10, (1, 10)


def build_page(protocol: BenchmarkProtocol) -> list[str]:
    """Run the three solvers on each case, and tabulate and plot their distance from the best known."""
    assert protocol.data
    known = published_split_delivery_values(protocol.data)
    ours = {case: run_seeds(protocol, case, "cost", _SECONDS) for case in known}
    alkaid = [run_peer(protocol, "alkaid", known, "cost", seconds) for seconds in _ALKAID_SECONDS]
    pyvrp = run_peer(protocol, "pyvrp", known, "cost", _SECONDS)
    shares = {}
    for case, best in known.items():
        above = [relative_deviation(run["value"], best) for run in ours[case]]
        theirs = [relative_deviation(runs[case]["value"], best) for runs in (alkaid[-1], pyvrp)]
        shares[case] = (mean(above), max(above), mean(run["gap"] for run in ours[case]), *theirs)
    rows = [(case, f"{known[case]:,g}", *map(percent, row)) for case, row in shares.items()]
    rows.append(("**Mean**", "", *(percent(mean(column)) for column in zip(*shares.values(), strict=True))))
    curves = {
        "hybrid": [curve_of(run, known[case]) for case in known for run in ours[case]],
        "Alkaid": [
            [point for runs in alkaid for point in curve_of(runs[case], known[case])] for case in known
        ],
        "PyVRP": [curve_of(pyvrp[case], known[case]) for case in known],
    }
    panel = {f"Mean of {len(known)} cases": {solver: mean_curve(each) for solver, each in curves.items()}}
    plot_curves(panel, "% above the best known", 3, protocol.folder / "field" / "split-delivery.png")
    return [
        f"Each solver minimises cost for {protocol.seconds(_SECONDS):g} s. The table gives the share by "
        "which it ends above the **published** best known value. The hybrid has two cores and "
        f"{protocol.seeds_in_words}, and its time includes starting up, the reference points and the proof. "
        "Each peer has one core and one run, and proves nothing. PyVRP cannot split a delivery, so needs "
        "are cut beforehand into pieces of 100%, 20%, 10%, 5% and 1% of a load.",
        table(("Case", "Best known", "Hybrid, mean", "Hybrid, worst", "Proven gap", "Alkaid", "PyVRP"), rows),
        "![Quality against time](split-delivery.png)",
        "Alkaid reports only its last solution, so its curve joins separate runs of "
        f"{' and '.join(f'{seconds:g}' for seconds in _ALKAID_SECONDS)} s. The cases are those of Belenguer "
        "et al. (2000), Chen et al. (2007) and Archetti et al. (2008), as collected with their best known "
        "values for Alkaid by Weibo Lin. They are not part of this project.",
    ]
