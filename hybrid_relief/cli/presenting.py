"""The end of a command that makes one plan: save it, show it, and write its report and orders."""

from pathlib import Path

from hybrid_relief.cli.display import say
from hybrid_relief.cli.printing import show
from hybrid_relief.files.plan_folder import PLAN_FILE
from hybrid_relief.report.clock import Clock
from hybrid_relief.report.outputs import write_outputs
from hybrid_relief.report.terminal import show_result
from hybrid_relief.solving.result import Result, replace_outputs


def present(result: Result, out: Path, clock: Clock, as_json: bool) -> None:
    """Save and show a result. Raises InputError afterwards if its files had to go to another folder."""
    # The plan is saved first, so that nothing that befalls its report can lose it.
    if elsewhere := replace_outputs(result, out):
        out = elsewhere.folder
    show(result.to_dict() if as_json else show_result(result, clock))
    for warning in result.warnings:
        say(f"Warning: {warning}", "yellow")
    say(", ".join([f"Saved {out / PLAN_FILE}", *(file.name for file in write_outputs(result, out, clock))]))
    if elsewhere:
        raise elsewhere  # or a script would go on with the earlier plan's orders
