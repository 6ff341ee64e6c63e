"""The options that commands share, and the reading of their text."""

import math
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from hybrid_relief.problem.errors import ErrorCollector, InputError

_COLONY = "Ant colony (the paper's parameters)"
_WHAT_IF = "What if (the file is not changed)"

InstanceName = Annotated[
    str,
    Argument(
        metavar="INSTANCE", help="A JSON file, a workbook, a folder of CSV files, or a case such as haiti."
    ),
]
Objective = Annotated[
    str, Option(help="compromise, weighted, time, cost, equity, priority, security or reliability.")
]
Weights = Annotated[
    str | None, Option(help="Such as time=2,cost=1. Those left out weigh 1 in a compromise, 0 in a sum.")
]
Norm = Annotated[float, Option("--p", help="The compromise's norm: 1, 2 or inf.")]
Method = Annotated[str, Option(help="hybrid, aco (the paper's ant colony), grasp or exact.")]
Seconds = Annotated[float | None, Option(help="For the whole command; 20 unless --iterations is given.")]
Iterations = Annotated[int | None, Option(help="Moves or ants in all. Makes the run repeatable.")]
Seed = Annotated[int, Option(help="Of the random choices.")]
Workers = Annotated[int | None, Option(help="Cores to use; all by default.")]
Gap = Annotated[float, Option(help="Stop at this proven gap, such as 0.05.")]
ReferenceFile = Annotated[Path | None, Option(help="Ideal and anti-ideal points, as `ideal --out` writes.")]
Start = Annotated[Path | None, Option(help="A saved plan to resume from.")]
Json = Annotated[bool, Option("--json", help="Print JSON, and nothing else, on standard output.")]

Limit = Annotated[list[str] | None, Option(help="Ceilings on criteria, such as time=90,cost=50000.")]
StartTime = Annotated[str | None, Option(help="When minute 0 is: 06:30, or 2027-01-31 06:30.")]
Out = Annotated[Path, Option(help="The folder to write into.")]

Deliver = Annotated[str | None, Option(help="Another amount, or max.", rich_help_panel=_WHAT_IF)]
Budget = Annotated[str | None, Option(help="Another budget, or none.", rich_help_panel=_WHAT_IF)]
Close = Annotated[
    list[str] | None, Option(metavar="ROAD", help="A road to close. Repeatable.", rich_help_panel=_WHAT_IF)
]

Params = Annotated[Path | None, Option(help="A file such as `calibrate` writes.", rich_help_panel=_COLONY)]
M = Annotated[int | None, Option("--m", help="Plans between global updates.", rich_help_panel=_COLONY)]
Q0 = Annotated[float | None, Option(help="Chance of taking the best element.", rich_help_panel=_COLONY)]
RhoLocal = Annotated[float | None, Option(help="Local evaporation.", rich_help_panel=_COLONY)]
RhoGlobal = Annotated[float | None, Option(help="Global evaporation.", rich_help_panel=_COLONY)]
Sigma1 = Annotated[
    float | None, Option(help="First weight of the greedy functions.", rich_help_panel=_COLONY)
]
Sigma2 = Annotated[float | None, Option(help="How fast that weight fades.", rich_help_panel=_COLONY)]


def parse_by_criterion(option: str, text: str | None) -> dict[str, float]:
    numbers: dict[str, float] = {}
    problems = []
    for part in filter(str.strip, (text or "").split(",")):
        name, _, number = (piece.strip().lower() for piece in part.partition("="))
        if name in numbers:
            problems.append(f"{option}: {name!r} is given twice. Keep one.")
        try:
            numbers[name] = float(number)
        except ValueError:
            problems.append(
                f"{option}: {part.strip()!r} is not name=number. Write, say, time=90,cost=1500.5."
            )
    if problems:
        raise InputError(problems)
    return numbers


def parse_what_if(deliver: str | None, budget: str | None, close: list[str] | None) -> dict[str, Any]:
    """As the keywords of `solve`."""
    faults = ErrorCollector()
    amount = faults.attempt(_number_or, "deliver", deliver, "max", "max")
    money = faults.attempt(_number_or, "budget", budget, "none", math.inf)
    faults.raise_any()
    return {"deliver": amount, "budget": money, "close": close or ()}


def _number_or(option: str, text: str | None, word: str, meaning: Any) -> Any:
    if text is None:
        return None
    try:
        return meaning if text.strip().lower() == word else float(text)
    except ValueError:
        raise InputError(
            [f"{option}: {text!r} is not a number. Write one such as 1500.5, or {word}."]
        ) from None
