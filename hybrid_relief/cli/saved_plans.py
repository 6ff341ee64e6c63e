"""The commands that take a saved plan: `report`, `stress` and `check`."""

import warnings
from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

import hybrid_relief as hr
from hybrid_relief.cli import options
from hybrid_relief.cli.display import RULE_BROKEN, say, say_hours, show
from hybrid_relief.report.words import plain


def report(
    instance: options.InstanceName,
    plan: Annotated[Path, Argument(help="A saved plan.")],
    out: options.Out = Path("out"),
    start_time: options.StartTime = None,
    language: options.Language = "en",
) -> None:
    """Write a saved plan's report, map and papers. The start time is the plan's own, unless one is given."""
    from hybrid_relief.files.loading import saved_text

    start_time = start_time or saved_text(plan, "run", "start_time")
    paths = hr.write_report(instance, plan, out, start_time=start_time, language=language)
    say(f"Saved {', '.join(map(str, paths))}")


def stress(
    instance: options.InstanceName,
    plans: Annotated[list[Path], Argument(metavar="PLAN...", help="Saved plans. All face the same events.")],
    draws: Annotated[int, Option(help="How many times to simulate the operation.")] = 10_000,
    seed: options.Seed = 0,
    deadline: Annotated[
        str | None,
        Option(
            metavar="TIME",
            help="Under field rules, show the chance of finishing by this time: "
            'minutes, 36h, "day 2 18:00" or "2027-02-01 18:00".',
        ),
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Simulate blocked roads and assaults, and show what would still arrive, and when."""
    from hybrid_relief.report.terminal import show_stress

    test = partial(hr.stress_test, instance, draws=draws, seed=seed)
    results = {str(plan): test(plan, deadline=_from_start(deadline, instance, plan)) for plan in plans}
    listing = [{"plan": name} | result.to_dict() for name, result in results.items()]
    show({"format": 1, "plans": listing} if as_json else show_stress(results))


def _from_start(deadline: str | None, instance: str, plan: Path) -> float | str | None:
    """Return a deadline with a clock time as minutes from the plan's start, and any other as it is."""
    from hybrid_relief.files.loading import load_with_plan, saved_text
    from hybrid_relief.report.clock import clock_for

    if deadline is None or ":" not in deadline:
        return deadline
    with warnings.catch_warnings(action="ignore"):  # the stress test repeats these warnings
        clock = clock_for(load_with_plan(instance, plan)[0], saved_text(plan, "run", "start_time"))
    try:
        minute = clock.minute_of(deadline, "Make the plan with --start-time")
    except ValueError as error:
        raise hr.InputError([f"deadline: {deadline!r} {error}"]) from None
    if minute <= 0:
        cause = f"is not after the start, {clock.text(0)}. Give a later time."
        raise hr.InputError([f"deadline: {deadline!r} {cause}"])
    return minute


def check(
    instance: options.InstanceName,
    plan: Annotated[Path | None, Argument(metavar="[PLAN]", help="A saved plan to check.")] = None,
) -> None:
    """Check an instance for errors and, if a plan is given, check that plan against every rule."""
    from hybrid_relief.files.loading import load, load_with_plan
    from hybrid_relief.report.changes import waiver_sentences
    from hybrid_relief.report.clock import Clock
    from hybrid_relief.report.context import ReportContext
    from hybrid_relief.report.terminal import show_instance, show_verdict
    from hybrid_relief.rules.checking import check_plan

    if plan is None:
        show(show_instance(loaded := load(instance)))
        say_hours(loaded)
        return
    loaded, written = load_with_plan(instance, plan)
    verdict = check_plan(loaded, written)
    show(show_verdict(loaded, verdict))
    if verdict.valid and written.replans:
        for sentence in waiver_sentences(ReportContext(loaded, written, Clock())):
            show(plain(f"Waived by the replanning: {sentence}", "yellow"))
    say_hours(loaded)
    if not verdict.valid:
        raise Exit(RULE_BROKEN)
