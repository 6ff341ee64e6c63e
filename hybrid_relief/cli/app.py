"""The `hybrid-relief` program: registers the commands, and shows errors and warnings to the user."""

import gc
import sys
import warnings
from importlib import import_module
from typing import Any

import typer

from hybrid_relief.cli.exits import BAD_INPUT, INTERRUPTED, NO_PLAN, RULE_BROKEN
from hybrid_relief.cli.terminal import expanded, set_up_output
from hybrid_relief.problem.errors import BrokenPlanError, InputError, InputWarning, NoPlanError, StoppedError

_PANELS = {
    "Make a plan": ("solve", "replan", "tradeoffs", "report", "stress", "check"),
    "Bring your data": ("new", "import_maps", "convert"),
    "Study the methods": ("ideal", "compare", "calibrate", "generate", "export"),
}

app = typer.Typer(
    help="Plan aid convoys over damaged, unsafe roads, and prove how close to the best each plan is.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
for panel, names in _PANELS.items():
    for name in names:
        command = getattr(import_module(f"hybrid_relief.cli.commands.{name}"), name)
        app.command(name.removesuffix("_maps"), rich_help_panel=panel)(command)


def main() -> None:
    """Run the command line, and turn the errors that a user can cause into messages and exit codes."""
    set_up_output()
    warnings.simplefilter("default", InputWarning)
    warnings.showwarning = _show_warning
    try:
        app(list(expanded(sys.argv[1:])) if sys.platform == "win32" else None, prog_name="hybrid-relief")
    except (InputError, NoPlanError) as error:
        from hybrid_relief.cli.display import say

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
    from hybrid_relief.cli.display import say

    say(f"Warning: {message}", "yellow")
