"""What the studies' figures share."""

import math
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from hybrid_relief.files.storage import replacing

# Okabe and Ito's colours, which need no colour vision to tell apart.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#D55E00", "#56B4E9", "#000000")
DASHES = ("-", "--", "-.", ":")
_MOST_ACROSS = 4


def new_figure(panels: int) -> tuple[Figure, list[Any]]:
    across, down = min(panels, _MOST_ACROSS), math.ceil(panels / _MOST_ACROSS)
    figure = Figure(figsize=(max(4.5, 3.3 * across), 0.4 + 2.8 * down), layout="constrained")
    return figure, [figure.add_subplot(down, across, number + 1) for number in range(panels)]


def save_figure(figure: Figure, path: Path) -> None:
    with replacing(path) as scratch:
        figure.savefig(scratch, dpi=90)


def literal(text: str) -> str:
    """Matplotlib would read what lies between dollar signs as mathematics."""
    return text.replace("$", r"\$")
