"""The options that several commands share, and the parsers of their values."""

import math
from functools import partial
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from hybrid_relief.problem.errors import ErrorCollector, InputError

_colony = partial(Option, rich_help_panel="Ant colony (the paper's parameters)")
_what_if = partial(Option, rich_help_panel="What if (the file is not changed)")

InstanceName = Annotated[
    str,
    Argument(
        metavar="INSTANCE", help="A JSON or .vrp file, workbook, CSV folder or bundled case such as haiti."
    ),
]
Objective = Annotated[
    str,
    Option(
        help="What to optimise: compromise (a balance of all six criteria), weighted (their weighted sum), "
        "one of time, cost, equity, priority, security and reliability, "
        "or arrival (the most aid expected to get past blocked roads and assaults)."
    ),
]
Weights = Annotated[
    str | None,
    Option(
        help="How much each criterion matters, such as time=2,cost=1. "
        "One that is left out has weight 1 in a compromise, and 0 in a weighted sum."
    ),
]
Norm = Annotated[
    float,
    Option(
        "--p",
        help="How a compromise measures the distance from the ideal: 1 adds up the criteria's shortfalls, "
        "inf counts only the worst, and 2 lies between.",
    ),
]
Method = Annotated[str, Option(help="The search method: hybrid, aco (the ant colony), grasp or exact.")]
Seconds = Annotated[float | None, Option(help="Time limit for the command; 20 unless --iterations is given.")]
Iterations = Annotated[
    int | None,
    Option(
        help="Stop after this many search moves or ants in total. With the same seed, workers and reference "
        "points the plan repeats, but the gap may not: bounds depend on the clock."
    ),
]
Seed = Annotated[int, Option(help="Seed for the random numbers.")]
Workers = Annotated[int | None, Option(help="How many processor cores to use; all by default.")]
Gap = Annotated[float, Option(help="Stop once the plan is proven this close to the best: 0.05 means 5%.")]
ReferenceFile = Annotated[
    Path | None, Option(help="A file from `ideal --out`, with each criterion's ideal and anti-ideal value.")
]
ReferenceSource = Annotated[
    str | None,
    Option(
        "--source",
        metavar="models|search",
        help="What gives the reference points. The models repeat exactly, take up to about a minute, and "
        "heed no time limit. Under the paper's rules they are the default, except in solve with the methods "
        "hybrid and exact.",
    ),
]
Start = Annotated[Path | None, Option(help="A saved plan to resume from.")]
Rules = Annotated[
    str | None,
    Option(
        metavar="field|paper",
        help="The rule set. Under field rules trips repeat, loading takes time, and there can be hubs, "
        "weight limits, convoy rules and driving hours. Under the paper's, each road direction is used once.",
    ),
]
Json = Annotated[bool, Option("--json", help="Print JSON, and nothing else, on standard output.")]

Limit = Annotated[
    list[str] | None, Option(help="Upper limits on criteria, such as time=90,cost=50000, or time=36h or 3d.")
]
StartTime = Annotated[str | None, Option(help="When the operation starts: 06:30 or 2027-01-31 06:30.")]
Language = Annotated[
    str, Option(metavar="en|fr|es", help="The language of the orders, waybills and store sheets.")
]
Out = Annotated[Path, Option(help="The folder to write into.")]

Deliver = Annotated[
    str | None, _what_if(help="Deliver this amount instead, or units such as rice=200, or max for the most.")
]
Shares = Annotated[
    str | None,
    _what_if(
        metavar="fair|free",
        help="Who gets what: fair gives the sites like shares of their need, and more for priority. "
        "With free, the objective chooses.",
    ),
]
Budget = Annotated[str | None, _what_if(help="Use this budget instead, or none for no limit.")]
Close = Annotated[
    list[str] | None,
    _what_if(
        metavar="ROAD",
        help="A road to close: its id, its name, 'Town - Town', or a position LAT,LON. Repeatable.",
    ),
]
Fleet = Annotated[str | None, _what_if(metavar="min", help="Use as few vehicles as will do within --limit.")]

Params = Annotated[Path | None, _colony(help="A file of parameters, such as `calibrate` writes.")]
M = Annotated[int | None, _colony("--m", help="Plans built between global pheromone updates.")]
Q0 = Annotated[float | None, _colony(help="Probability of taking the best candidate, not a random one.")]
RhoLocal = Annotated[float | None, _colony(help="Evaporation rate of the local pheromone update.")]
RhoGlobal = Annotated[float | None, _colony(help="Evaporation rate of the global pheromone update.")]
Sigma1 = Annotated[float | None, _colony(help="Initial weight of the greedy functions.")]
Sigma2 = Annotated[float | None, _colony(help="How fast the weight of the greedy functions decays.")]


def parse_by_criterion(option: str, text: str | None) -> dict[str, float]:
    """Return the numbers in text such as "time=90,cost=1500", by name. `option` is used in messages."""
    from hybrid_relief.problem.calendar import minutes_in

    numbers: dict[str, float] = {}
    problems = []
    for part in filter(str.strip, (text or "").split(",")):
        name, _, number = (piece.strip().lower() for piece in part.partition("="))
        if name in numbers:
            problems.append(f"{option}: {name!r} is given twice. Keep one.")
        try:
            numbers[name] = minutes_in(number) if (option, name) == ("limit", "time") else float(number)
        except ValueError:
            example = "time=90,cost=1500.5" + (" or time=3d" if option == "limit" else "")
            problems.append(f"{option}: {part.strip()!r} is not name=number. Write, say, {example}.")
    if problems:
        raise InputError(problems)
    return numbers


def parse_what_if(
    errors: ErrorCollector, deliver: str | None, budget: str | None, close: list[str] | None
) -> dict[str, Any]:
    """Return the what-if options as keyword arguments of `solve`, and add any errors to `errors`."""
    is_by_item = deliver is not None and "=" in deliver
    amount = (
        errors.attempt(_units_by_item, deliver)
        if is_by_item
        else errors.attempt(_number_or, "deliver", deliver, "max", "max")
    )
    money = errors.attempt(_number_or, "budget", budget, "none", math.inf)
    return {"deliver": amount, "budget": money, "close": close or ()}


def _units_by_item(text: str) -> dict[str, int]:
    """Return the units in text such as "rice=200,soap=40", by item."""
    units: dict[str, int] = {}
    for part in filter(str.strip, text.split(",")):
        name, _, number = (piece.strip() for piece in part.rpartition("="))
        if name in units:
            raise InputError([f"deliver: {name!r} is given twice. Keep one."])
        if not (name and number.isdecimal() and len(number) < 20):
            raise InputError([f"deliver: {part.strip()!r} is not item=units. Write, say, rice=200,soap=40."])
        units[name] = int(number)
    return units


def _number_or(option: str, text: str | None, word: str, meaning: Any) -> Any:
    """Return the number in the text, or `meaning` if the text is `word`, or None if there is no text."""
    if text is None:
        return None
    try:
        return meaning if text.strip().lower() == word else float(text)
    except ValueError:
        remedy = f"Write one such as 1500.5, or {word}."
        raise InputError([f"{option}: {text!r} is not a number. {remedy}"]) from None
