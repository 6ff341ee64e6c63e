"""`hybrid-relief calibrate`."""

import time
from pathlib import Path
from typing import Annotated, Any

from typer import Option

import hybrid_relief as hr
from hybrid_relief.cli import options
from hybrid_relief.cli.printing import show


def calibrate(
    out: options.Out = Path("out"),
    method: Annotated[str, Option(help="The method to tune: aco or grasp.")] = "aco",
    objective: Annotated[str, Option(help="What to optimise: compromise, or one criterion.")] = "compromise",
    runs: Annotated[int, Option(help="Runs for each instance and parameter value; the paper has 100.")] = 5,
    plans: Annotated[int, Option(help="Attempts to build a plan in each run; the paper has 2000.")] = 500,
    values: Annotated[
        int, Option(help="Values to try for each parameter when tuning in pairs, up to 11.")
    ] = 6,
    seed: options.Seed = 0,
    workers: options.Workers = None,
) -> None:
    """Tune the ant colony or GRASP as the paper does, and write a file for --params."""
    from rich.markdown import Markdown

    from hybrid_relief.cli.display import counting, say, showing_progress
    from hybrid_relief.studies.calibration import prepare

    keywords: dict[str, Any] = {
        "runs": runs,
        "plans": plans,
        "values": values,
        "seed": seed,
        "workers": workers,
    }
    with showing_progress(time.monotonic()) as on_progress:
        prepare(out, method, objective, **keywords, on_progress=on_progress)
    with counting("runs") as progress:
        hr.calibrate(out, method=method, objective=objective, **keywords, progress=progress)
    show(Markdown((out / "calibration.md").read_text("utf-8").partition("![")[0]))
    say(f"Saved {out / 'params.json'}, calibration.md, calibration.csv and the figures")
