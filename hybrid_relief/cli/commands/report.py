"""`hybrid-relief report`."""

from pathlib import Path
from typing import Annotated

import typer

import hybrid_relief as hr
from hybrid_relief.cli import options


def report(
    instance: options.InstanceName,
    plan: Annotated[Path, typer.Argument(help="A saved plan.")],
    out: options.Out = Path("out"),
    start_time: options.StartTime = None,
) -> None:
    """Write a saved plan's report, map and orders. The start time is the plan's own, unless one is given."""
    from hybrid_relief.cli.display import say
    from hybrid_relief.files.loading import saved_text

    start_time = start_time or saved_text(plan, "run", "start_time")
    say(f"Saved {', '.join(map(str, hr.write_report(instance, plan, out, start_time=start_time)))}")
