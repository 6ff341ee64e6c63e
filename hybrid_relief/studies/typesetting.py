"""A table as Markdown, LaTeX or terminal text. Users' names stay text in each."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from rich.console import Group

from hybrid_relief.report import terminal
from hybrid_relief.report.words import printable

_LATEX = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "|": r"\textbar{}",
}
_LATEX |= {"<": r"\textless{}", ">": r"\textgreater{}", "[": "{[}", "]": "{]}"} | {
    sign: "\\" + sign for sign in "&%$#_{}"
}


class Share(float):
    """Shown as a percentage."""


class Table(NamedTuple):
    name: str  # of its files
    title: str
    headings: Sequence[str]
    rows: Sequence[Sequence[Any]]
    note: str = ""

    @property
    def word_columns(self) -> int:
        """The leading columns that hold no numbers."""
        numeric = (
            i for i in range(len(self.headings)) if any(isinstance(row[i], int | float) for row in self.rows)
        )
        return next(numeric, len(self.headings))

    def texts(self) -> list[list[str]]:
        return [[_text(cell) for cell in row] for row in self.rows]


def markdown(table: Table) -> str:
    def escaped(text: str) -> str:
        return re.sub(r"([\\`*<>\[\]|&$]|(?<![^\W_])_|_(?![^\W_]))", r"\\\1", printable(text))

    rule = ["---"] * table.word_columns + ["---:"] * (len(table.headings) - table.word_columns)
    rows = [list(map(escaped, row)) for row in (table.headings, *table.texts())]
    lines = "\n".join(f"| {' | '.join(row)} |" for row in (rows[0], rule, *rows[1:]))
    return "\n\n".join(filter(None, (f"## {escaped(table.title)}", lines, table.note)))


def latex(table: Table) -> str:
    def escaped(text: str) -> str:
        return "".join(_LATEX.get(letter, letter) for letter in printable(text))

    columns = "l" * table.word_columns + "r" * (len(table.headings) - table.word_columns)
    head, *rows = (" & ".join(map(escaped, row)) + r" \\" for row in (table.headings, *table.texts()))
    caption = rf"\caption{{{escaped(f'{table.title}. {table.note}'.strip())}}}"
    lines = [
        r"\begin{table}",
        r"\centering\small",
        caption,
        rf"\begin{{tabular}}{{{columns}}}",
        r"\hline",
        head,
    ]
    return "\n".join([*lines, r"\hline", *rows, r"\hline", r"\end{tabular}", r"\end{table}"])


def on_terminal(table: Table) -> Group:
    grid = terminal.table(table.title, table.headings, table.texts(), table.word_columns)
    return Group(grid, terminal.plain(table.note))


def _text(cell: Any) -> str:
    if isinstance(cell, Share):
        return f"{cell:.2%}" if abs(cell) > 1e-9 else "0"
    if isinstance(cell, float):
        return (
            "0"
            if abs(cell) < 1e-9
            else f"{cell:,.1f}"
            if abs(cell) >= 1000
            else f"{cell:.{4 if abs(cell) < 1 else 5}g}"
        )
    return "" if cell is None else str(cell)
