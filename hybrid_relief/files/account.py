"""The account of one input file: what was read from it, and what was left out or changed."""

from dataclasses import dataclass, field
from typing import NamedTuple

from hybrid_relief.problem.errors import warn

_MOST_EXAMPLES = 20
_MOST_NAMES = 20  # a map can have hundreds of tags


class UsedColumn(NamedTuple):
    """A column of a file, the field that it became, and the unit that it was read in (or "")."""

    heading: str
    field: str
    unit: str = ""


@dataclass
class Remark:
    """Rows or lines of a file that were treated alike, such as those left out for one reason."""

    text: str  # what happened to them and why, to follow their number: "left out: not a road"
    for_report: bool  # a reader of the plan should know of it
    count: int = 0
    examples: list[str] = field(default_factory=list)  # row numbers, names or tag values, each once

    def __str__(self) -> str:
        return f"{self.text} ({'; '.join(self.examples)})" if self.examples else self.text


@dataclass
class FileAccount:
    """What a reader did with one file. Each step of an import adds to it."""

    source: str  # the file, as messages name it
    role: str = ""  # "roads", "sites", "fleet", "incidents" or "closures"
    part: str = ""  # such as "sheet Camps" or "layer roads", if the file can have several
    other_parts: list[str] = field(default_factory=list)  # the sheets or layers that were not read
    row_count: int = 0
    columns: list[UsedColumn] = field(default_factory=list)
    unused_columns: list[str] = field(default_factory=list)
    remarks: dict[str, Remark] = field(default_factory=dict)  # by text
    cautions: list[str] = field(default_factory=list)  # sentences on the whole file, for the report

    def caution(self, sentence: str) -> None:
        """Warn of something that the user should check, and keep it for the report."""
        self.cautions.append(sentence)
        warn(f"{self.source}: {sentence}")

    def remark(self, text: str, example: object = "", *, count: int = 1, for_report: bool = False) -> None:
        """Count rows under a remark, and keep the first few examples."""
        remark = self.remarks.setdefault(text, Remark(text, for_report))
        remark.count += count
        if (name := str(example)) and len(remark.examples) < _MOST_EXAMPLES and name not in remark.examples:
            remark.examples.append(name)


def first_few(names: list[str]) -> str:
    """Return the names of some columns, sheets or layers as a phrase. A long list is cut short."""
    more = len(names) - _MOST_NAMES
    return ", ".join(name[:60] for name in names[:_MOST_NAMES]) + (f" and {more:,} more" if more > 0 else "")


def row_count(count: int) -> str:
    """Return a number of rows, such as "1 row"."""
    return f"{count:,} {'row' if count == 1 else 'rows'}"
