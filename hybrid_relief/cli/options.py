"""The options that commands share, and the reading of their text."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from hybrid_relief.problem.errors import InputError

_COLONY = "Ant colony (the paper's parameters)"

InstanceName = Annotated[
    str, Argument(metavar="INSTANCE", help="A JSON file, or a bundled case such as haiti.")
]
Objective = Annotated[
    str, Option(help="compromise, weighted, time, cost, equity, priority, security or reliability.")
]
Weights = Annotated[
    str | None, Option(help="Such as time=2,cost=1. Those left out weigh 1 in a compromise, 0 in a sum.")
]
Norm = Annotated[float, Option("--p", help="The compromise's norm: 1, 2 or inf.")]
Method = Annotated[str, Option(help="hybrid, aco (the paper's ant colony) or exact.")]
Seconds = Annotated[float | None, Option(help="For the whole command; 20 unless --iterations is given.")]
Iterations = Annotated[int | None, Option(help="Moves or ants in all. Makes the run repeatable.")]
Seed = Annotated[int, Option(help="Of the random choices.")]
Workers = Annotated[int | None, Option(help="Cores to use; all by default.")]
Gap = Annotated[float, Option(help="Stop at this proven gap, such as 0.05.")]
ReferenceFile = Annotated[Path | None, Option(help="Ideal and anti-ideal points, as `ideal --out` writes.")]
Start = Annotated[Path | None, Option(help="A saved plan to resume from.")]
Json = Annotated[bool, Option("--json", help="Print JSON, and nothing else, on standard output.")]

M = Annotated[int, Option("--m", help="Plans between global updates.", rich_help_panel=_COLONY)]
Q0 = Annotated[float, Option(help="Chance of taking the best element.", rich_help_panel=_COLONY)]
RhoLocal = Annotated[float, Option(help="Local evaporation.", rich_help_panel=_COLONY)]
RhoGlobal = Annotated[float, Option(help="Global evaporation.", rich_help_panel=_COLONY)]
Sigma1 = Annotated[float, Option(help="First weight of the greedy functions.", rich_help_panel=_COLONY)]
Sigma2 = Annotated[float, Option(help="How fast that weight fades.", rich_help_panel=_COLONY)]


def parse_weights(text: str | None) -> dict[str, float]:
    weights: dict[str, float] = {}
    problems = []
    for part in filter(str.strip, (text or "").split(",")):
        name, _, number = (piece.strip().lower() for piece in part.partition("="))
        if name in weights:
            problems.append(f"weights: {name!r} is given twice. Keep one.")
        try:
            weights[name] = float(number)
        except ValueError:
            problems.append(f"weights: {part.strip()!r} is not name=number. Write, say, time=2,cost=0.5.")
    if problems:
        raise InputError(problems)
    return weights
