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
    from hybrid_relief.report.terminal import show_instance, show_verdict
    from hybrid_relief.rules.checking import check_plan

    if plan is None:
        show(show_instance(loaded := load(instance)))
        say_hours(loaded)
        return
    loaded, written = load_with_plan(instance, plan)
    verdict = check_plan(loaded, written)
    show(show_verdict(loaded, verdict))
    say_hours(loaded)
    if not verdict.valid:
        raise typer.Exit(RULE_BROKEN)
