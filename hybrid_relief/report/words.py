"""Numbers and names as every report writes them."""

from collections import Counter
from collections.abc import Mapping

from hybrid_relief.problem.criteria import CRITERIA
from hybrid_relief.problem.instance import Instance
from hybrid_relief.problem.plan import Convoy


def printable(text: str) -> str:
    """Without control codes, on which a terminal would act and which XML forbids."""
    return text if text.isprintable() else "".join(letter if letter.isprintable() else " " for letter in text)


def figure(value: float) -> str:
    size = abs(value)
    return f"{value:,.{2 if size >= 1 else 3 if size >= 0.1 or size < 5e-7 else 6 if size < 1e-3 else 4}f}"


def amount(value: float) -> str:
    return f"{value:,.10g}"


def duration(minutes: float) -> str:
    hours, rest = divmod(round(minutes), 60)
    return f"{minutes:.1f} min" if minutes < 120 else f"{hours:,} h {rest:02} min"


def units_of(instance: Instance) -> dict[str, str]:
    aid = instance.aid_unit
    return dict(zip(CRITERIA, ("min", instance.currency, "", "", aid, aid), strict=True))


def make_up(convoy: Convoy, type_of: Mapping[str, str]) -> str:
    """Such as "3 lorry, 1 pickup"."""
    return ", ".join(
        f"{count} {kind}" for kind, count in Counter(type_of[t.id] for t in convoy.vehicles).items()
    )
