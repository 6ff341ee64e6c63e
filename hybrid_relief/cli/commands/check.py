"""`hybrid-relief check`."""

from pathlib import Path
from typing import Annotated

import typer

from hybrid_relief.cli import options
from hybrid_relief.cli.exits import RULE_BROKEN
from hybrid_relief.cli.printing import show


def check(
    instance: options.InstanceName,
    plan: Annotated[Path | None, typer.Argument(metavar="[PLAN]", help="A saved plan to check.")] = None,
) -> None:
    """Check an instance for errors and, if a plan is given, check that plan against every rule."""
    from hybrid_relief.cli.display import say_hours
    from hybrid_relief.files.loading import load, load_with_plan
    from hybrid_relief.report.clock import Clock
    from hybrid_relief.report.context import ReportContext
    from hybrid_relief.report.terminal import plain, show_instance, show_verdict
    from hybrid_relief.report.trips.changes import waiver_sentences
    from hybrid_relief.rules.checking import check_plan

    if plan is None:
        show(show_instance(loaded := load(instance)))
        say_hours(loaded)
        return
    loaded, written = load_with_plan(instance, plan)
    verdict = check_plan(loaded, written)
    show(show_verdict(loaded, verdict))
    if verdict.valid and written.replans:
        for sentence in waiver_sentences(ReportContext(loaded, written, Clock())):
            show(plain(f"Waived by the replanning: {sentence}", "yellow"))
    say_hours(loaded)
    if not verdict.valid:
        raise typer.Exit(RULE_BROKEN)
