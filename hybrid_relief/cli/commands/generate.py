"""`hybrid-relief generate`."""

from pathlib import Path
from typing import Annotated

from typer import Option

import hybrid_relief as hr
from hybrid_relief.cli import options
from hybrid_relief.cli.printing import show


def generate(
    out: Annotated[Path, Option(help="A .json or .xlsx file, or a folder for CSV files.")],
    nodes: Annotated[
        int, Option(help="The number of nodes, from 4 to 5,000, or to 100,000 under field rules.")
    ] = 14,
    roads: Annotated[
        int | None, Option(help="The number of roads; about 1.35 for each node by default.")
    ] = None,
    arcs: Annotated[
        int | None, Option(help="The number of arcs, in place of --roads. A two-way road is two arcs.")
    ] = None,
    vehicles: Annotated[
        int | None,
        Option(help="The number of vehicles; by default two for each node, or 0.2 under field rules."),
    ] = None,
    seed: options.Seed = 0,
    rules: options.Rules = "paper",
) -> None:
    """Write a made-up, road-like instance that is sure to have a plan."""
    from hybrid_relief.cli.display import say
    from hybrid_relief.report.terminal import show_instance

    instance = hr.generate(
        nodes=nodes, roads=roads, arcs=arcs, vehicles=vehicles, seed=seed, rules=rules or "paper"
    )
    hr.save(instance, out)
    show(show_instance(instance))
    say(f"Saved {out}")
