"""The colours, layout and saving that the studies' figures share."""

import math
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from hybrid_relief.files.storage import replacing

# Okabe and Ito's colours, which need no colour vision to tell apart.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#D55E00", "#56B4E9", "#000000")
DASHES = ("-", "--", "-.", ":")
_MAX_COLUMNS = 4


def new_figure(panels: int) -> tuple[Figure, list[Any]]:
    """Return a figure with this many panels in a grid, and the axes of each panel."""
    columns, rows = min(panels, _MAX_COLUMNS), math.ceil(panels / _MAX_COLUMNS)
    figure = Figure(figsize=(max(4.5, 3.3 * columns), 0.4 + 2.8 * rows), layout="constrained")
    return figure, [figure.add_subplot(rows, columns, number + 1) for number in range(panels)]


def save_figure(figure: Figure, path: Path) -> None:
    with replacing(path) as temporary:
        figure.savefig(temporary, dpi=90)


def literal(text: str) -> str:
    """Return the text with its dollar signs escaped, so that Matplotlib does not read it as mathematics."""
    return text.replace("$", r"\$")
