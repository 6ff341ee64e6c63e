"""What commands print: results on standard output, and progress and errors on standard error."""

import json
import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from rich import progress as bars
from rich.console import Console
from rich.live import Live
from rich.spinner import Spinner

from hybrid_relief.report.words import figure, plain
from hybrid_relief.solvers.common.progress import MODELS

if TYPE_CHECKING:
    from hybrid_relief.problem.instance import Instance
    from hybrid_relief.solvers.common.progress import Progress, ProgressCallback

# The exit codes
RULE_BROKEN, BAD_INPUT, NO_PLAN = 1, 2, 3
INTERRUPTED = 130  # with work left undone

_LONG_RUN = 3  # seconds
_UNCOUNTED = "This can take a minute, which no time limit counts."
# What is said at the start of the stages that no clock stops
_NOTICES = {
    "compiling": f"Compiling a search on its first use. {_UNCOUNTED}",
    MODELS: f"Solving the flow models for the reference points, which are then cached. {_UNCOUNTED}",
}


def show(content: Any) -> None:
    """Print a dict as JSON, and anything else as a Rich renderable."""
    if isinstance(content, dict):
        print(json.dumps(content, indent=1, allow_nan=False))
    else:
        Console().print(content)


def say(message: str, style: str = "") -> None:
    """Print a message on standard error."""
    Console(stderr=True).print(plain(message, style), soft_wrap=True)


def say_hours(instance: "Instance") -> None:
    """Print an instance's driving hours, if it has any, so that a mistyped time is seen."""
    from hybrid_relief.problem.calendar import DAY, driving_minutes

    start, end = instance.day_start, instance.day_end
    if start and end:
        say(f"Vehicles drive from {start} to {end}, {(driving_minutes(start, end) or DAY) / 60:.3g} h a day.")


@contextmanager
def showing_progress(started: float) -> Iterator["ProgressCallback"]:
    """Yield a callback that shows progress as a live line, or, off a terminal, only notes the slow stages."""
    console, spinner = Console(stderr=True), Spinner("dots")
    stages: set[str] = set()

    def update(progress: "Progress") -> None:
        if progress.stage in _NOTICES.keys() - stages:
            console.print(plain(_NOTICES[progress.stage]), soft_wrap=True)
        stages.add(progress.stage)
        line = f"{time.monotonic() - started:.0f} s  {progress.stage}"
        if progress.value < math.inf:
            line += f"  best {figure(progress.value)}  gap {progress.gap:.2%}"
        spinner.update(text=plain(line + "  (Ctrl-C stops and keeps the best plan)" * progress.has_plan))

    if console.is_terminal:
        with Live(spinner, console=console, transient=True, redirect_stdout=False, refresh_per_second=8):
            yield update
    else:
        yield update


@contextmanager
def showing_stages() -> Iterator[Callable[[str, int, int], None]]:
    """Yield a callback that shows a bar for the present stage, or off a terminal names the slow ones."""
    console, started, named = Console(stderr=True), time.monotonic(), set[str]()
    columns = (
        bars.TextColumn("{task.description}", markup=False),
        bars.BarColumn(),
        bars.TaskProgressColumn(),
        bars.TimeElapsedColumn(),
    )
    with bars.Progress(*columns, console=console, disable=not console.is_terminal, transient=True) as bar:

        def update(stage: str, done: int, total: int) -> None:
            if not bar.tasks or bar.tasks[0].description != stage:
                for task in bar.task_ids:
                    bar.remove_task(task)
                bar.add_task(stage, total=total or None)
            bar.update(bar.task_ids[0], completed=done)
            if not console.is_terminal and stage not in named and time.monotonic() - started > _LONG_RUN:
                named.add(stage)
                say(f"{stage}: {time.monotonic() - started:.0f} s so far")

        yield update


@contextmanager
def counting(noun: str) -> Iterator[Callable[[int, int], None]]:
    """Yield a callback that shows a progress bar, or, off a terminal, a line at every tenth."""
    console, shown = Console(stderr=True), set[int]()
    counts = bars.BarColumn(), bars.MofNCompleteColumn(), bars.TimeRemainingColumn()
    columns = "{task.description}", *counts, "left"
    options: Any = {"transient": True, "redirect_stdout": False, "speed_estimate_period": 3600}
    with bars.Progress(*columns, console=console, disable=not console.is_terminal, **options) as bar:
        task = bar.add_task("reference points", total=None)

        def count(done: int, total: int) -> None:
            if not shown:  # runs stored earlier say nothing of the speed
                bar.reset(task, total=total, completed=done, description=noun)
            bar.update(task, completed=done)
            if not console.is_terminal and 10 * done // total not in shown:
                say(f"{done:,} of {total:,} {noun}")
            shown.add(10 * done // total)

        yield count
