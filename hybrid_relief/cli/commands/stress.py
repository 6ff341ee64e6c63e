"""`hybrid-relief stress`."""

from pathlib import Path
from typing import Annotated

import typer

import hybrid_relief as hr
from hybrid_relief.cli import options
from hybrid_relief.cli.printing import show


def stress(
    instance: options.InstanceName,
    plans: Annotated[
        list[Path],
        typer.Argument(metavar="PLAN...", help="Saved plans. All are tested against the same random events."),
    ],
    draws: Annotated[int, typer.Option(help="How many times to simulate the operation.")] = 10_000,
    seed: options.Seed = 0,
    deadline: Annotated[
        str | None,
        typer.Option(
            metavar="TIME",
            help="Under field rules, show the chance of finishing within this time: minutes, or 36h, or 3d.",
        ),
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Simulate blocked roads and assaults, and show what would still arrive, and when."""
    from hybrid_relief.report.terminal_sets import show_stress

    results = {
        str(plan): hr.stress_test(instance, plan, draws=draws, seed=seed, deadline=deadline) for plan in plans
    }
    listing = [{"plan": name} | result.to_dict() for name, result in results.items()]
    show({"format": 1, "plans": listing} if as_json else show_stress(results))
