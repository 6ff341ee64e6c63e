"""`hybrid-relief compare`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from hybrid_relief.cli.exits import INTERRUPTED
from hybrid_relief.cli.printing import show


def compare(
    instances: Annotated[
        list[str], Argument(metavar="INSTANCE...", help="Instances, or a TOML file that describes the batch.")
    ],
    out: Annotated[
        Path, Option(help="The folder for the results. Repeat the command to resume a stopped batch.")
    ],
    methods: Annotated[
        str | None,
        Option(
            help="The methods to compare; aco,grasp,hybrid by default, or hybrid alone under field rules. "
            "Also exact, or your own module:function."
        ),
    ] = None,
    objectives: Annotated[
        str | None, Option(help="The objectives, such as time,cost; all by default.")
    ] = None,
    runs: Annotated[
        int | None, Option(help="Runs of each method, each with its own seed; 10 by default.")
    ] = None,
    seconds: Annotated[float | None, Option(help="Time limit for each run; 10 by default.")] = None,
    seed: Annotated[int | None, Option(help="The first seed; 1 by default.")] = None,
    cores: Annotated[int | None, Option(help="Processor cores for each run; 1 by default.")] = None,
    reference_seconds: Annotated[
        float | None, Option(help="Time limit for finding each instance's reference points.")
    ] = None,
    params: Annotated[Path | None, Option(help="A file of parameters, such as `calibrate` writes.")] = None,
    workers: Annotated[
        int | None, Option(help="How many runs to make at once; by default as many as the cores allow.")
    ] = None,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster.")] = None,
) -> None:
    """Compare methods over many runs: the paper's tables, figures and rank tests."""
    from hybrid_relief.cli.display import counting, say
    from hybrid_relief.studies.batch.comparing import run_batch
    from hybrid_relief.studies.batch.design import read_design
    from hybrid_relief.studies.typesetting import on_terminal

    given = {"methods": methods, "objectives": objectives, "runs": runs, "seconds": seconds, "seed": seed}
    given |= {"cores": cores, "reference_seconds": reference_seconds}
    design = read_design(list(instances), {**given, "params": params})
    try:
        with counting("runs") as progress:
            tables = run_batch(design, out, workers, scheduler, progress)
    except KeyboardInterrupt:
        say(f"Stopped. The finished runs are in {out}; repeat the command to resume.")
        raise Exit(INTERRUPTED) from None
    for table in tables:
        show(on_terminal(table))
    say(f"Saved {out / 'runs.csv'}, tables.md, tables.tex, tables/ and figures/")
