"""The `hybrid-relief` program: registers the commands, and shows errors and warnings to the user."""

import gc
import glob
import io
import os
import sys
import warnings
from collections.abc import Iterable, Iterator
from typing import Any

import typer

from hybrid_relief.cli.display import BAD_INPUT, INTERRUPTED, NO_PLAN, RULE_BROKEN, say
from hybrid_relief.cli.importing import import_maps, show_questions
from hybrid_relief.cli.instances import convert, new
from hybrid_relief.cli.saved_plans import check, report, stress
from hybrid_relief.cli.solving import replan, solve, tradeoffs
from hybrid_relief.cli.studies import calibrate, compare, export, generate, ideal
from hybrid_relief.files.questions import QuestionsError
from hybrid_relief.problem.errors import BrokenPlanError, InputError, InputWarning, NoPlanError, StoppedError

_PANELS: dict[str, tuple[Any, ...]] = {
    "Make a plan": (solve, replan, tradeoffs, report, stress, check),
    "Bring your data": (new, import_maps, convert),
    "Study the methods": (ideal, compare, calibrate, generate, export),
}

app = typer.Typer(
    help="Plan aid convoys over damaged, unsafe roads, and prove how close to the best each plan is.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
for panel, commands in _PANELS.items():
    for command in commands:
        app.command(command.__name__.removesuffix("_maps"), rich_help_panel=panel)(command)


def main() -> None:
    """Run the command line, and turn the errors that a user can cause into messages and exit codes."""
    set_up_output()
    warnings.simplefilter("default", InputWarning)
    warnings.showwarning = _show_warning
    try:
        app(list(expanded(sys.argv[1:])) if sys.platform == "win32" else None, prog_name="hybrid-relief")
    except QuestionsError as error:
        show_questions(error)
        sys.exit(BAD_INPUT)
    except (InputError, NoPlanError) as error:
        for line in error.lines() if isinstance(error, InputError) else [str(error)]:
            say(line, "red")
        if isinstance(error, BrokenPlanError):
            sys.exit(RULE_BROKEN)
        if isinstance(error, StoppedError):
            sys.exit(INTERRUPTED)
        sys.exit(BAD_INPUT if isinstance(error, InputError) else NO_PLAN)
    finally:
        gc.freeze()  # spares a third of a second of collecting numba's objects at exit


def _show_warning(message: Warning | str, *_where: Any, **_more: Any) -> None:
    """Print a warning without Python's file name and line number."""
    say(f"Warning: {message}", "yellow")


def set_up_output() -> None:
    """Write UTF-8 into files and pipes, where a Windows code page would lose most alphabets."""
    for stream, errors in ((sys.stdout, "replace"), (sys.stderr, "backslashreplace")):
        if isinstance(stream, io.TextIOWrapper):
            is_chosen = stream.isatty() or os.environ.get("PYTHONIOENCODING")
            stream.reconfigure(encoding=stream.encoding if is_chosen else "utf-8", errors=errors)


def expanded(arguments: Iterable[str]) -> Iterator[str]:
    """Yield the arguments with `~` and `*` expanded, which a Windows shell leaves to the program.

    Typer would also expand `[1]`, `$` and `%`, which may be part of a file's name.
    """
    for argument in arguments:
        path = os.path.expanduser(argument) if argument.startswith(("~/", "~\\")) else argument  # noqa: PTH111
        matches = glob.glob(path.replace("[", "[[]")) if {"*", "?"} & set(path) else []  # noqa: PTH207
        yield from sorted(matches) or [path]
