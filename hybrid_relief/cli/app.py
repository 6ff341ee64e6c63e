"""The commands. Each imports what it needs when it runs, so that `--help` is quick."""

import gc
import io
import json
import sys
import time
from pathlib import Path
from typing import Annotated, Any

import typer

import hybrid_relief as hr
from hybrid_relief.cli import options
from hybrid_relief.problem.errors import InputError, NoPlanError
from hybrid_relief.search.colony.parameters import ColonyParameters

RULE_BROKEN, BAD_INPUT, NO_PLAN = 1, 2, 3

app = typer.Typer(
    help="Plan aid convoys over damaged, unsafe roads, with a proven gap to the best possible plan.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)


@app.command()
def solve(
    instance: options.InstanceName,
    objective: options.Objective = "compromise",
    weights: options.Weights = None,
    p: options.Norm = 2,
    method: options.Method = "hybrid",
    seconds: options.Seconds = None,
    iterations: options.Iterations = None,
    gap: options.Gap = 0,
    seed: options.Seed = 0,
    workers: options.Workers = None,
    reference: options.ReferenceFile = None,
    start: options.Start = None,
    out: Annotated[Path, typer.Option(help="The folder for plan.json.")] = Path("out"),
    as_json: options.Json = False,
    m: options.M = ColonyParameters.m,
    q0: options.Q0 = ColonyParameters.q0,
    rho_local: options.RhoLocal = ColonyParameters.rho_local,
    rho_global: options.RhoGlobal = ColonyParameters.rho_global,
    sigma1: options.Sigma1 = ColonyParameters.sigma1,
    sigma2: options.Sigma2 = ColonyParameters.sigma2,
) -> None:
    """Find a plan, and prove how far from the best it can be."""
    started = time.monotonic()
    from hybrid_relief.cli.display import say, watching
    from hybrid_relief.files.storage import require_writable
    from hybrid_relief.report.terminal import show_result
    from hybrid_relief.solving.request import Faults, read_request
    from hybrid_relief.solving.result import PLAN_FILE
    from hybrid_relief.solving.settings import Settings

    faults = Faults()
    colony = faults.attempt(ColonyParameters, m, q0, rho_local, rho_global, sigma1, sigma2)
    settings = Settings(method, seconds, iterations, seed, workers, gap, colony or ColonyParameters())
    given = faults.attempt(options.parse_weights, weights)
    request = faults.attempt(read_request, instance, settings, objective, given, p, reference, start)
    faults.attempt(require_writable, out / PLAN_FILE)
    faults.raise_any()
    assert request
    from hybrid_relief.solving.pipeline import solve_request

    with watching(started) as watcher:
        result = solve_request(request, started, watcher)
    path = result.save(out)
    _print(result.to_dict() if as_json else show_result(result))
    for warning in result.warnings:
        say(f"Warning: {warning}", "yellow")
    say(f"Saved {path}")


@app.command()
def ideal(
    instance: options.InstanceName,
    seconds: Annotated[float | None, typer.Option(help="For the whole command; 20 by default.")] = None,
    seed: options.Seed = 0,
    workers: options.Workers = None,
    out: Annotated[Path | None, typer.Option(help="A file for `solve --reference`.")] = None,
    as_json: options.Json = False,
) -> None:
    """Optimise each criterion alone: the payoff table, and the ideal and anti-ideal points."""
    started = time.monotonic()
    from hybrid_relief.cli.display import say, watching
    from hybrid_relief.files.storage import require_writable, write_json
    from hybrid_relief.report.terminal import show_reference
    from hybrid_relief.solving.request import Faults, read_request
    from hybrid_relief.solving.settings import Settings

    faults = Faults()
    request = faults.attempt(read_request, instance, Settings(seconds=seconds, seed=seed, workers=workers))
    if out:
        faults.attempt(require_writable, out)
    faults.raise_any()
    assert request
    from hybrid_relief.solving.pipeline import reference_for

    with watching(started) as watcher:
        reference = reference_for(request, started, watcher)
    if out:
        write_json(out, reference.to_dict())
        say(f"Saved {out}")
    _print(reference.to_dict() if as_json else show_reference(request.instance, reference))


@app.command()
def check(
    instance: options.InstanceName,
    plan: Annotated[Path | None, typer.Argument(metavar="[PLAN]", help="A plan file to replay.")] = None,
) -> None:
    """Validate an instance, and replay a plan against every rule."""
    from hybrid_relief.report.terminal import show_instance, show_verdict

    if plan is None:
        _print(show_instance(hr.load(instance)))
        return
    verdict = hr.check(instance, plan)
    _print(show_verdict(hr.load(instance), verdict))
    if not verdict.valid:
        raise typer.Exit(RULE_BROKEN)


@app.command()
def export(
    instance: options.InstanceName,
    out: Annotated[Path, typer.Option(help="A file ending in .mps or .lp.")],
    model: Annotated[str, typer.Option(help="exact, relaxed or static.")] = "exact",
    objective: options.Objective = "compromise",
    weights: options.Weights = None,
    p: options.Norm = 2,
    reference: options.ReferenceFile = None,
) -> None:
    """Write a model for another solver."""
    from hybrid_relief.cli.display import say

    given = options.parse_weights(weights)
    hr.export(instance, out, model=model, objective=objective, weights=given, p=p, reference=reference)
    say(f"Saved {out}")


def _print(content: Any) -> None:
    from rich.console import Console

    if isinstance(content, dict):
        print(json.dumps(content, indent=1, allow_nan=False))
    else:
        Console().print(content)


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # a place name may not fit the terminal's code page
    try:
        app(prog_name="hybrid-relief")
    except (InputError, NoPlanError) as error:
        from hybrid_relief.cli.display import say

        for line in error.problems if isinstance(error, InputError) else [str(error)]:
            say(line, "red")
        sys.exit(BAD_INPUT if isinstance(error, InputError) else NO_PLAN)
    finally:
        gc.freeze()  # spares a third of a second of collecting numba's objects at exit
