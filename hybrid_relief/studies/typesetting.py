"""Sets the studies' tables as Markdown, LaTeX or terminal text, and lays out their figures."""

import math
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from matplotlib.figure import Figure
from rich.console import Group

from hybrid_relief.files.storage import replacing
from hybrid_relief.report.words import plain, printable
from hybrid_relief.report.words import table as terminal_table

_LATEX = {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
_LATEX |= {"|": r"\textbar{}", "<": r"\textless{}", ">": r"\textgreater{}", "[": "{[}", "]": "{]}"}
_LATEX |= {sign: "\\" + sign for sign in "&%$#_{}"}
# Okabe and Ito's colours, which need no colour vision to tell apart.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#D55E00", "#56B4E9", "#000000")
DASHES = ("-", "--", "-.", ":")
_MAX_COLUMNS = 4


class Percentage(float):
    """A number that is shown as a percentage."""


class PValue(float):
    """A test's p-value, which is never shown as 0."""


class ResultTable(NamedTuple):
    """A table of results, with its title and a note to print under it."""

    name: str  # the stem of its CSV file
    title: str
    headings: Sequence[str]
    rows: Sequence[Sequence[Any]]
    note: str = ""

    @property
    def text_columns(self) -> int:
        """The number of leading columns that hold no numbers, and so are aligned left."""
        columns = zip(*self.rows, strict=True)
        is_numeric = [any(isinstance(cell, int | float) for cell in column) for column in columns]
        return is_numeric.index(True) if any(is_numeric) else len(self.headings)

    def texts(self) -> list[list[str]]:
        """Return the rows with every cell formatted as text."""
        return [[_format_cell(cell) for cell in row] for row in self.rows]


def markdown(table: ResultTable) -> str:
    """Return the table as a Markdown section."""

    def escaped(text: str) -> str:
        return re.sub(r"([\\`*<>\[\]|&$]|(?<![^\W_])_|_(?![^\W_]))", r"\\\1", printable(text))

    rule = ["---"] * table.text_columns + ["---:"] * (len(table.headings) - table.text_columns)
    rows = [list(map(escaped, row)) for row in (table.headings, *table.texts())]
    lines = "\n".join(f"| {' | '.join(row)} |" for row in (rows[0], rule, *rows[1:]))
    return "\n\n".join(filter(None, (f"## {escaped(table.title)}", lines, table.note)))


def latex(table: ResultTable) -> str:
    """Return the table as a LaTeX `table` environment."""

    def escaped(text: str) -> str:
        return "".join(_LATEX.get(letter, letter) for letter in printable(text))

    columns = "l" * table.text_columns + "r" * (len(table.headings) - table.text_columns)
    head, *rows = (" & ".join(map(escaped, row)) + r" \\" for row in (table.headings, *table.texts()))
    caption = rf"\caption{{{escaped(f'{table.title}. {table.note}'.strip())}}}"
    tabular = [rf"\begin{{tabular}}{{{columns}}}", r"\hline", head, r"\hline", *rows, r"\hline"]
    lines = [r"\begin{table}", r"\centering\small", caption, *tabular, r"\end{tabular}", r"\end{table}"]
    return "\n".join(lines)


def on_terminal(table: ResultTable) -> Group:
    """Return the table as a Rich renderable."""
    grid = terminal_table(
        table.title, table.headings, table.texts(), table.text_columns, len(table.headings) > 6
    )
    return Group(grid, plain(table.note))


def _format_cell(cell: Any) -> str:
    """Return a cell as text, with about five significant digits for a float."""
    if isinstance(cell, Percentage):
        if cell > 1:  # beside a value near 0, a share says nothing more
            return ">100%"
        return f"{cell:.2%}" if abs(cell) > 1e-9 else "0"
    if isinstance(cell, PValue):
        return f"{cell:.3g}"
    if isinstance(cell, float):
        if abs(cell) < 1e-9:
            return "0"
        return f"{cell:,.1f}" if abs(cell) >= 1000 else f"{cell:.{4 if abs(cell) < 1 else 5}g}"
    return "" if cell is None else str(cell)


def new_figure(panels: int, layout: Any = "constrained") -> tuple[Figure, list[Any]]:
    """Return a figure with this many panels in a grid, and the axes of each panel."""
    columns, rows = min(panels, _MAX_COLUMNS), math.ceil(panels / _MAX_COLUMNS)
    figure = Figure(figsize=(max(4.5, 3.3 * columns), 0.4 + 2.8 * rows), layout=layout)
    return figure, [figure.add_subplot(rows, columns, number + 1) for number in range(panels)]


def save_figure(figure: Figure, path: Path) -> None:
    with replacing(path) as temporary:
        figure.savefig(temporary, dpi=90)


def literal(text: str) -> str:
    """Return the text with its dollar signs escaped, so that Matplotlib does not read it as mathematics."""
    return text.replace("$", r"\$")
