"""`hybrid-relief export`."""

from pathlib import Path
from typing import Annotated

import typer

import hybrid_relief as hr
from hybrid_relief.cli import options


def export(
    instance: options.InstanceName,
    out: Annotated[Path, typer.Option(help="A file ending in .mps or .lp.")],
    model: Annotated[
        str | None,
        typer.Option(
            help="The model to write: exact (the default), relaxed or static. Field rules have only relaxed."
        ),
    ] = None,
    objective: options.Objective = "compromise",
    weights: options.Weights = None,
    p: options.Norm = 2,
    reference: options.ReferenceFile = None,
    rules: options.Rules = None,
    shares: options.Shares = None,
) -> None:
    """Write an optimisation model as an MPS or LP file, for another solver."""
    from hybrid_relief.cli.display import say

    given = options.parse_by_criterion("weights", weights)
    hr.export(
        instance,
        out,
        model=model,
        objective=objective,
        weights=given,
        p=p,
        reference=reference,
        rules=rules,
        shares=shares,
    )
    say(f"Saved {out}")
