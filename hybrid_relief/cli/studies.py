"""The commands that study the methods: `ideal`, `compare`, `calibrate`, `generate` and `export`."""

import time
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit, Option

import hybrid_relief as hr
from hybrid_relief.cli import options
from hybrid_relief.cli.display import INTERRUPTED, counting, say, show, showing_progress


def ideal(
    instance: options.InstanceName,
    source: options.ReferenceSource = None,
    seconds: Annotated[float | None, Option(help="Time limit for the search; 20 by default.")] = None,
    iterations: options.Iterations = None,
    seed: options.Seed = 0,
    workers: options.Workers = None,
    out: Annotated[Path | None, Option(help="A file for `solve --reference`.")] = None,
    as_json: options.Json = False,
    rules: options.Rules = None,
    shares: options.Shares = None,
) -> None:
    """Optimise each criterion alone: the payoff table, and the ideal and anti-ideal points."""
    started = time.monotonic()
    from hybrid_relief.files.storage import require_writable, write_json
    from hybrid_relief.planning.request import read_request
    from hybrid_relief.problem.errors import ErrorCollector
    from hybrid_relief.report.terminal import show_reference
    from hybrid_relief.solvers.common.settings import Settings

    errors = ErrorCollector()
    settings = Settings(seconds=seconds, iterations=iterations, seed=seed, workers=workers, source=source)
    request = errors.attempt(read_request, instance, settings, rules=rules, shares=shares)
    if out:
        errors.attempt(require_writable, out)
    errors.raise_any()
    assert request
    from hybrid_relief.planning.multicriteria.reference_points import find_reference

    with showing_progress(started) as on_progress:
        reference = find_reference(request, started, on_progress)
    if out:
        write_json(out, reference.to_dict())
        say(f"Saved {out}")
    show(reference.to_dict() if as_json else show_reference(request.instance, reference))


def compare(
    instances: Annotated[list[str], Argument(metavar="INSTANCE...", help="Instances, or a TOML design.")],
    out: Annotated[Path, Option(help="The folder for the results. Repeat the command to resume a batch.")],
    methods: Annotated[
        str | None,
        Option(
            help="The methods to compare; aco,grasp,hybrid by default, or hybrid alone under field rules. "
            "Also exact, or your own module:function."
        ),
    ] = None,
    objectives: Annotated[
        str | None,
        Option(help="Such as time,cost, weighted or arrival; by default the criteria and compromise."),
    ] = None,
    weights: options.Weights = None,
    p: Annotated[float | None, Option("--p", help="A compromise's norm: 1, 2 (the default) or inf.")] = None,
    limit: options.Limit = None,
    runs: Annotated[int | None, Option(help="Runs of each method, with a seed each; 10 by default.")] = None,
    seconds: Annotated[
        float | None, Option(help="Time limit for each run; 10 unless --iterations is given.")
    ] = None,
    iterations: Annotated[
        int | None, Option(help="Stop each run after this many search moves or ants.")
    ] = None,
    gap: Annotated[float | None, Option(help="Stop each run at this proven gap: 0.05 means 5%.")] = None,
    seed: Annotated[int | None, Option(help="The first seed; 1 by default.")] = None,
    cores: Annotated[int | None, Option(help="Processor cores for each run; 1 by default.")] = None,
    source: options.ReferenceSource = None,
    reference_seconds: Annotated[
        float | None, Option(help="Time limit to search for reference points.")
    ] = None,
    bound_seconds: Annotated[
        float | None,
        Option(help="Time limit for the bound on each instance and objective; 60 by default, 0 for none."),
    ] = None,
    params: options.Params = None,
    deliver: Annotated[str | None, Option(help="Deliver this amount instead.")] = None,
    budget: options.Budget = None,
    close: options.Close = None,
    rules: options.Rules = None,
    shares: options.Shares = None,
    figures: Annotated[str | None, Option(help="Any of png,pdf,svg; png by default.")] = None,
    target: Annotated[
        float | None, Option(help="For time-to-target plots: the share over the best known; 0.05 by default.")
    ] = None,
    workers: Annotated[int | None, Option(help="Runs at once; by default all that the cores allow.")] = None,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster.")] = None,
) -> None:
    """Compare methods over many runs: the paper's tables, figures and rank tests."""
    from hybrid_relief.problem.errors import ErrorCollector
    from hybrid_relief.studies.comparing import run_batch
    from hybrid_relief.studies.design import read_design
    from hybrid_relief.studies.typesetting import on_terminal

    errors = ErrorCollector()
    given = options.parse_what_if(errors, deliver, budget, close) | {"close": close or None}
    given["weights"] = errors.attempt(options.parse_by_criterion, "weights", weights) or None
    given["limit"] = errors.attempt(options.parse_by_criterion, "limit", ",".join(limit or ())) or None
    errors.raise_any()
    given |= {"methods": methods, "objectives": objectives, "runs": runs, "seconds": seconds, "seed": seed}
    given |= {"p": p, "iterations": iterations, "gap": gap, "rules": rules, "shares": shares}
    given |= {"bound_seconds": bound_seconds, "figures": figures, "target": target}
    given |= {"cores": cores, "source": source, "reference_seconds": reference_seconds}
    design = read_design(list(instances), {**given, "params": params})
    try:
        tables = run_batch(design, out, workers, scheduler, counting)
    except KeyboardInterrupt:
        say(f"Stopped. The finished runs are in {out}; repeat the command to resume.")
        raise Exit(INTERRUPTED) from None
    for table in tables:
        show(on_terminal(table))
    say(f"Saved {out / 'runs.csv'}, tables.md, tables.tex, tables/ and figures/")


def calibrate(
    out: options.Out = Path("out"),
    method: Annotated[str, Option(help="The method to tune: aco or grasp.")] = "aco",
    objective: Annotated[str, Option(help="What to optimise: compromise, or one criterion.")] = "compromise",
    runs: Annotated[int, Option(help="Runs for each instance and parameter value; the paper has 100.")] = 5,
    plans: Annotated[int, Option(help="Attempts to build a plan in each run; the paper has 2000.")] = 500,
    values: Annotated[int, Option(help="Values of each parameter when tuning in pairs, up to 11.")] = 6,
    seed: options.Seed = 0,
    workers: options.Workers = None,
) -> None:
    """Tune the ant colony or GRASP as the paper does, and write a file for --params."""
    from rich.markdown import Markdown

    from hybrid_relief.studies.calibration import prepare

    keywords: dict[str, Any] = {"runs": runs, "plans": plans, "values": values}
    keywords |= {"seed": seed, "workers": workers}
    with showing_progress(time.monotonic()) as on_progress:
        prepare(out, method, objective, **keywords, on_progress=on_progress)
    with counting("runs") as progress:
        hr.calibrate(out, method=method, objective=objective, **keywords, progress=progress)
    show(Markdown((out / "calibration.md").read_text("utf-8").partition("![")[0]))
    say(f"Saved {out / 'params.json'}, calibration.md, calibration.csv and the figures")


def generate(
    out: Annotated[Path, Option(help="A .json or .xlsx file, or a folder for CSV files.")],
    nodes: Annotated[int, Option(help="From 4 to 5,000, or to 100,000 under field rules.")] = 14,
    roads: Annotated[int | None, Option(help="About 1.35 for each node by default.")] = None,
    arcs: Annotated[int | None, Option(help="In place of --roads. A two-way road is two arcs.")] = None,
    vehicles: Annotated[int | None, Option(help="By default 2 a node, or 0.2 under field rules.")] = None,
    seed: options.Seed = 0,
    rules: options.Rules = None,
    items: Annotated[int, Option(help="Up to 6 items, each with its weight and volume.")] = 0,
    dates: Annotated[bool, Option("--dates", help="Add late stock, due dates and a day off.")] = False,
    bays: Annotated[bool, Option("--bays", help="Add loading bays and opening hours.")] = False,
    boat: Annotated[bool, Option("--boat", help="Add an island, and a boat that serves it.")] = False,
    hire: Annotated[bool, Option("--hire", help="Add prices by the day and by the tonne.")] = False,
) -> None:
    """Write a made-up, road-like instance that is sure to have a plan.

    It has the paper's rules by default, and field rules with --items, --dates, --bays, --boat or --hire.
    """
    from hybrid_relief.report.terminal import show_instance

    features: dict[str, Any] = {"items": items, "dates": dates, "bays": bays, "boat": boat, "hire": hire}
    instance = hr.generate(
        nodes=nodes, roads=roads, arcs=arcs, vehicles=vehicles, seed=seed, rules=rules, **features
    )
    hr.save(instance, out)
    show(show_instance(instance))
    say(f"Saved {out}")


def export(
    instance: options.InstanceName,
    out: Annotated[Path, Option(help="A file ending in .mps or .lp.")],
    model: Annotated[
        str | None, Option(help="exact (the default), relaxed or static. Field rules have only relaxed.")
    ] = None,
    objective: options.Objective = "compromise",
    weights: options.Weights = None,
    p: options.Norm = 2,
    reference: options.ReferenceFile = None,
    rules: options.Rules = None,
    shares: options.Shares = None,
) -> None:
    """Write an optimisation model as an MPS or LP file, for another solver."""
    given = options.parse_by_criterion("weights", weights)
    aim: dict[str, Any] = {"objective": objective, "weights": given, "p": p, "reference": reference}
    hr.export(instance, out, model=model, **aim, rules=rules, shares=shares)
    say(f"Saved {out}")
