"""The gaps that a minute proves under the field rules."""

from benchmarks.harness.pages import percent, table
from benchmarks.harness.protocol import BenchmarkProtocol
from benchmarks.harness.trial import run_trial
from benchmarks.sections.field import operations, streets
from benchmarks.sections.field.trials import DATA_CREDIT, field_trial

_SECONDS = 60


def build_page(protocol: BenchmarkProtocol) -> list[str]:
    """Run each case once for each objective, and tabulate the gaps."""

    def gap(case: str, objective: str, seconds: float = _SECONDS) -> str:
        return percent(run_trial(field_trial(protocol, case, objective, seconds))["gap"])

    objectives = ("time", "cost", "compromise")
    rows = [(case, *(gap(case, name, 5) for name in objectives)) for case in operations.TINY]
    rows += [
        (case, *(gap(case, name) for name in objectives)) for case in (*streets.SECONDS, *operations.REGIONS)
    ]
    security, reliability = (gap("haiti", name, 20) for name in ("security", "reliability"))
    return [
        f"Each figure is the proven gap of one run of {protocol.seconds(_SECONDS):g} s with seed 1 and an "
        "empty cache; the four tiny cases have 5 s. Time and cost have the same limits on equity as [the "
        "operations](operations.md). A compromise's gap is relative to its distance from the ideal point "
        "that the same run found, and allows for that point's not being proven.",
        table(("Case", "Time", "Cost", "Compromise"), rows),
        f"For haiti under the field rules the compromise has {gap('haiti', 'compromise')}. In 20 s, "
        f"security has {security} and reliability {reliability}.",
        DATA_CREDIT,
    ]
