"""The commands that make plans: `solve`, `replan` and `tradeoffs`."""

import shutil
import time
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

import hybrid_relief as hr
from hybrid_relief.cli import options
from hybrid_relief.cli.display import say, say_hours, show, showing_progress
from hybrid_relief.problem.errors import ErrorCollector, InputError

if TYPE_CHECKING:
    from hybrid_relief.report.clock import Clock
    from hybrid_relief.report.papers.language import Language

_event = partial(Option, rich_help_panel="What has happened (for all else, edit the instance)")


def solve(
    instance: options.InstanceName,
    objective: options.Objective = "compromise",
    weights: options.Weights = None,
    p: options.Norm = 2,
    limit: options.Limit = None,
    method: options.Method = "hybrid",
    seconds: options.Seconds = None,
    iterations: options.Iterations = None,
    gap: options.Gap = 0,
    seed: options.Seed = 0,
    workers: options.Workers = None,
    reference: options.ReferenceFile = None,
    source: options.ReferenceSource = None,
    start: options.Start = None,
    out: options.Out = Path("out"),
    start_time: options.StartTime = None,
    language: options.Language = "en",
    as_json: options.Json = False,
    deliver: options.Deliver = None,
    shares: options.Shares = None,
    budget: options.Budget = None,
    close: options.Close = None,
    fleet: options.Fleet = None,
    rules: options.Rules = None,
    params: options.Params = None,
    m: options.M = None,
    q0: options.Q0 = None,
    rho_local: options.RhoLocal = None,
    rho_global: options.RhoGlobal = None,
    sigma1: options.Sigma1 = None,
    sigma2: options.Sigma2 = None,
) -> None:
    """Find a plan, prove how far from the best it can be, and write its report and orders."""
    started = time.monotonic()
    from hybrid_relief.files.plan_folder import PLAN_FILE
    from hybrid_relief.files.storage import require_writable
    from hybrid_relief.files.vrp import best_known
    from hybrid_relief.planning.request import load_parameters, read_request
    from hybrid_relief.report.clock import clock_for
    from hybrid_relief.report.outputs import with_time_to_write
    from hybrid_relief.report.papers.language import language_of
    from hybrid_relief.solvers.common.settings import Parameters, Settings

    errors = ErrorCollector()
    flags = {"m": m, "q0": q0, "rho_local": rho_local, "rho_global": rho_global}
    parameters = errors.attempt(load_parameters, params, **flags, sigma1=sigma1, sigma2=sigma2)
    settings = Settings(method, seconds, iterations, seed, workers, gap, parameters or Parameters(), source)
    given = errors.attempt(options.parse_by_criterion, "weights", weights)
    changes = options.parse_what_if(errors, deliver, budget, close)
    changes["limit"] = errors.attempt(options.parse_by_criterion, "limit", ",".join(limit or ()))
    changes |= {"fleet": fleet, "rules": rules, "shares": shares}
    request = errors.attempt(
        read_request, instance, settings, objective, given, p, reference, start, **changes
    )
    clock = errors.attempt(clock_for, request and request.instance, start_time)
    published = errors.attempt(best_known, instance) if request and objective == "cost" else None
    spoken = errors.attempt(language_of, language)
    errors.attempt(require_writable, out / PLAN_FILE)
    errors.raise_any()
    assert request and clock and spoken
    from hybrid_relief.planning.solve import solve as solve_request

    say_hours(request.instance)
    with showing_progress(started) as on_progress:
        result = solve_request(with_time_to_write(request), started, on_progress)
    present(replace(result, _start_time=start_time), out, clock, spoken, as_json)
    if published and not result.plan.what_if:
        cost, best = result.criteria["cost"], published["cost"]
        say(f"Cost {cost:,.10g}; the published best known, with no split deliveries, is {best:,.10g}.")


def replan(
    instance: options.InstanceName,
    plan: Annotated[Path, Argument(help="The saved plan that is being carried out.")],
    at: Annotated[
        str, Option(metavar="WHEN", help='The time now: minutes, 36h, "day 2 10:30" or "2027-02-01 10:30".')
    ],
    close: Annotated[
        list[str] | None,
        _event(
            metavar="ROAD",
            help="A road that is closed from now on: its id, name, 'Town - Town', or LAT,LON. Repeatable.",
        ),
    ] = None,
    late: Annotated[
        list[str] | None,
        _event(metavar="VEHICLE=DELAY", help="A vehicle that is held up, such as truck-1=2h. Repeatable."),
    ] = None,
    lost: Annotated[
        list[str] | None, _event(metavar="VEHICLE", help="A vehicle that is lost with its load. Repeatable.")
    ] = None,
    short: Annotated[
        list[str] | None,
        _event(
            metavar="SITE:ITEM=UNITS",
            help="What a delivery lacked, such as Camp:rice=40, or without items Camp=2.5. Repeatable.",
        ),
    ] = None,
    late_stock: Annotated[
        list[str] | None,
        _event(
            metavar="STORE:ITEM=WHEN",
            help="A lot that is late, such as Port:rice=2d or Port:rice=2027-02-05. Repeatable.",
        ),
    ] = None,
    objective: Annotated[str | None, Option(help="As in solve; by default the old plan's.")] = None,
    weights: options.Weights = None,
    p: Annotated[float | None, Option("--p", help="The norm of a compromise, as in solve.")] = None,
    limit: options.Limit = None,
    seconds: options.Seconds = None,
    iterations: options.Iterations = None,
    seed: options.Seed = 0,
    workers: options.Workers = None,
    out: options.Out = Path("out"),
    start_time: options.StartTime = None,
    language: options.Language = "en",
    as_json: options.Json = False,
    deliver: options.Deliver = None,
    shares: options.Shares = None,
    budget: options.Budget = None,
) -> None:
    """Plan the rest of an operation anew, keeping what has happened and as many orders as possible."""
    started = time.monotonic()
    from hybrid_relief.files.plan_folder import PLAN_FILE
    from hybrid_relief.files.storage import require_writable
    from hybrid_relief.replanning.request import read_replan_request
    from hybrid_relief.report.outputs import with_time_to_write
    from hybrid_relief.report.papers.language import language_of
    from hybrid_relief.solvers.common.settings import Settings

    errors = ErrorCollector()
    given = options.parse_what_if(errors, deliver, budget, close)
    given["weights"] = errors.attempt(options.parse_by_criterion, "weights", weights)
    given["limit"] = errors.attempt(options.parse_by_criterion, "limit", ",".join(limit or ()))
    given |= {"late": errors.attempt(_by_name, "late", late, "delay", "90", "2h"), "lost": lost or ()}
    given["short"] = errors.attempt(_by_name, "short", short, "amount", "40")
    given["late_stock"] = errors.attempt(_by_name, "late-stock", late_stock, "time", "2d", "2027-02-05")
    settings = Settings(seconds=seconds, iterations=iterations, seed=seed, workers=workers)
    given |= {"at": at, "objective": objective, "p": p, "shares": shares, "start_time": start_time}
    asked = errors.attempt(read_replan_request, instance, plan, settings, **given)
    spoken = errors.attempt(language_of, language)
    errors.attempt(require_writable, out / PLAN_FILE)
    if (out / PLAN_FILE).resolve() == plan.resolve():
        errors.problems.append(f"out: {out} holds the plan that is being carried out. Give another folder.")
    errors.raise_any()
    assert asked and spoken
    from hybrid_relief.replanning.replan import replan as run

    with showing_progress(started) as on_progress:
        result = run(replace(asked, request=with_time_to_write(asked.request)), started, on_progress)
    present(result, out, asked.clock, spoken, as_json)


def _by_name(option: str, texts: list[str] | None, noun: str, *examples: str) -> dict[str, str]:
    """Return the values in texts such as "truck-1=2h", by name. The other arguments are for messages."""
    values, problems = dict[str, str](), []
    for text in texts or ():
        name, sign, value = (part.strip() for part in text.rpartition("="))
        if not sign:
            written = " or ".join(f"{text}={each}" for each in examples)
            problems.append(f"{option}: {text!r} has no {noun}. Write, say, {written}.")
        elif name in values:
            problems.append(f"{option}: {name!r} is given twice. Keep one.")
        values[name] = value
    if problems:
        raise InputError(problems)
    return values


def tradeoffs(
    instance: options.InstanceName,
    seconds: options.Seconds = None,
    plans: Annotated[int, Option(help="The most plans to keep.")] = 20,
    iterations: options.Iterations = None,
    seed: options.Seed = 0,
    workers: options.Workers = None,
    reference: options.ReferenceFile = None,
    out: options.Out = Path("out"),
    start_time: options.StartTime = None,
    deliver: options.Deliver = None,
    shares: options.Shares = None,
    budget: options.Budget = None,
    close: options.Close = None,
    rules: options.Rules = None,
) -> None:
    """Find a spread of plans to choose from, of which none beats another in every criterion."""
    started = time.monotonic()
    from hybrid_relief.files.plan_folder import PLANS_FOLDER, REPORT_FILE, TRADEOFFS_FILE
    from hybrid_relief.files.storage import SavedElsewhereError, require_writable
    from hybrid_relief.planning.request import read_request
    from hybrid_relief.report import outputs
    from hybrid_relief.report.clock import clock_for
    from hybrid_relief.report.terminal import show_tradeoffs
    from hybrid_relief.solvers.common.settings import Settings

    errors = ErrorCollector()
    settings = Settings(seconds=seconds, iterations=iterations, seed=seed, workers=workers, plans=plans)
    changes = options.parse_what_if(errors, deliver, budget, close)
    changes |= {"reference": reference, "rules": rules, "shares": shares}
    request = errors.attempt(read_request, instance, settings, **changes)
    clock = errors.attempt(clock_for, request and request.instance, start_time)
    errors.attempt(require_writable, out / PLANS_FOLDER / "compromise.json")
    errors.raise_any()
    assert request and clock
    from hybrid_relief.planning.multicriteria.tradeoffs import find_tradeoffs

    with showing_progress(started) as on_progress:
        results = find_tradeoffs(outputs.with_time_to_write(request, plans), started, on_progress)
    results = {name: replace(result, _start_time=start_time) for name, result in results.items()}
    elsewhere = None
    try:
        outputs.write_tradeoffs(results, out, clock)
    except SavedElsewhereError as error:
        elsewhere, out = error, error.folder
    show(show_tradeoffs(results))
    for warning in dict.fromkeys(warning for result in results.values() for warning in result.warnings):
        say(f"Warning: {warning}", "yellow")
    say(f"Saved {out / REPORT_FILE}, {TRADEOFFS_FILE} and {PLANS_FOLDER}/NAME.json")
    say("For a plan's orders, give its file to `hybrid-relief report`.")
    if elsewhere:
        raise elsewhere  # or a script would go on with the earlier plans


def present(result: "hr.Result", out: Path, clock: "Clock", language: "Language", as_json: bool) -> None:
    """Save and show a result. Raises InputError afterwards if its files had to go to another folder."""
    from hybrid_relief.files.plan_folder import PLAN_FILE
    from hybrid_relief.files.storage import unused_path
    from hybrid_relief.planning.result import replace_outputs
    from hybrid_relief.report.outputs import write_outputs
    from hybrid_relief.report.terminal import show_result

    # The plan is saved first, so that nothing that befalls its orders can lose it. Until they are written,
    # the earlier plan's files are kept too.
    backup, files = unused_path(out, "previous"), list[Path]()
    try:
        if elsewhere := replace_outputs(result, out, backup=backup):
            out = elsewhere.folder
    except KeyboardInterrupt:
        say(f"Stopped before the plan was saved. {out} is as it was.", "yellow")
        raise
    try:
        show(result.to_dict() if as_json else show_result(result, clock))
        for warning in result.warnings:
            say(f"Warning: {warning}", "yellow")
        files = write_outputs(result, out, clock, language)
    finally:
        say(", ".join([f"Saved {out / PLAN_FILE}", *(file.name for file in files)]))
        if files:
            shutil.rmtree(backup, ignore_errors=True)
        else:
            earlier = f" The earlier plan and its orders are in {backup}." if backup.exists() else ""
            remedy = f"`hybrid-relief report` writes them.{earlier}"
            say(f"Its report and orders were not written: {remedy}", "yellow")
    if elsewhere:
        raise elsewhere  # or a script would go on with the earlier plan's orders
