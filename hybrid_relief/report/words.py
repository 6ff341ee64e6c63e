"""Formats numbers, names and tables in the same way for every report."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from rich import box
from rich.table import Table
from rich.text import Text


def printable(text: str) -> str:
    """Return text with spaces for its control codes, which a terminal would act on and XML forbids."""
    return text if text.isprintable() else "".join(letter if letter.isprintable() else " " for letter in text)


def figure(value: float) -> str:
    """Return a computed value with two decimals, or with more if it is under 1."""
    size = abs(value)
    return f"{value:,.{2 if size >= 1 else 3 if size >= 0.1 or size < 5e-7 else 6 if size < 1e-3 else 4}f}"


def amount(value: float) -> str:
    """Return an exact quantity, with no trailing zeros."""
    return f"{value:,.10g}"


def percent(share: float) -> str:
    """Return a share in whole percent. Only all is "100%", and only nothing is "0%"."""
    if 0 < share < 0.005:
        return "under 1%"
    return f"{min(share, 0.99) if share < 1 - 1e-9 else share:.0%}"


def long_duration(minutes: float) -> str:
    """Return a duration to the minute, such as "45 min", "5 h 10 min" or "2 d 5 h 10 min"."""
    hours, rest = divmod(round(minutes), 60)
    days = f"{hours // 24:,} d " if hours >= 24 else ""
    return f"{days}{hours % 24} h {rest:02} min" if hours else f"{rest} min"


def counted(count: int, noun: str) -> str:
    """Return a number with its noun, such as "1 trip" or "1,200 trips"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def joined(names: list[str]) -> str:
    """Return names as a phrase, such as "time, cost and equity"."""
    return " and ".join(filter(None, (", ".join(names[:-1]), names[-1])))


def distance(km: float) -> str:
    """Return a distance as a driver reads it, such as "250 m", "2.4 km" or "172 km"."""
    if km < 0.995:
        return f"{max(10, round(1000 * km, -1)):.0f} m"
    return f"{km:.1f} km" if km < 20 else f"{km:,.0f} km"


def plain(text: str, style: str = "") -> Text:
    """Return text that a terminal shows literally: a user's names may hold markup or control codes."""
    return Text(printable(text), style)


def table(
    title: str, headings: Sequence[str], rows: Iterable[Sequence[str]], left: int, tight: bool = False
) -> Table:
    """Return a table for a terminal. Its first `left` columns are aligned left, for words.

    A `tight` one has a single space between its columns, so that many fit.
    """
    grid = Table(title=plain(title, "bold"), title_justify="left", box=box.SIMPLE_HEAD, pad_edge=False)
    grid.padding = 0 if tight else (0, 1)
    for index, heading in enumerate(headings):
        grid.add_column(heading, justify="left" if index < left else "right", overflow="fold")
    for row in rows:
        grid.add_row(*map(plain, row))
    return grid


class Wording(NamedTuple):
    """The phrases of reports that depend on the rules."""

    rules: str  # completes "The plan keeps ..."
    time: str  # what the criterion time measures
    cost: str  # what the criterion cost includes
    finish: str  # the event that sets the criterion time; it begins "... 5 h 10 min after the start."
    assumptions: tuple[str, ...]  # sentences on what the rules assume, for the end of the report


WORDING = {
    "paper": Wording(
        rules="R1 to R9",
        time="until the last convoy arrives",
        cost="of vehicles, driving and the way home",
        finish="The last convoy arrives",
        assumptions=(
            "Each road takes one convoy in each direction, at the speed of its slowest vehicle.",
            "Loading and rest take no time. The way home counts in cost alone.",
        ),
    ),
    "field": Wording(
        rules="the field rules",
        time="until the last unloading ends",
        cost="of vehicles and driving, with the way home",
        finish="The last unloading ends",
        assumptions=("Refuelling, breakdowns and the drivers' rest within a day take no time.",),
    ),
}
