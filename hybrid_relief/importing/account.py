"""The account of a whole import: what was done with each file, and what was found wrong in the result."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from hybrid_relief.files.account import FileAccount, first_few, row_count
from hybrid_relief.problem.errors import listed, warn

_NAMES_IN_A_SENTENCE = 50  # so that it fits in a workbook's cell


@dataclass
class ImportAccount:
    """What an import left out, changed or doubted. Each step adds to it, and the report repeats it."""

    files: list[FileAccount] = field(default_factory=list)
    _findings: list[str] = field(default_factory=list)  # sentences that are about no single file

    def caution(self, message: str, location: str = "") -> None:
        """Warn of something that the user should check, and keep it for the report without its location."""
        warn(f"{location}: {message}" if location else message)
        self._findings.append(f"The import warned: {message}")

    def caution_sites(self, sites: Sequence[str], fact: str, remedy: str) -> None:
        """Warn of the first few of these sites, if there are any, and name them all in the report."""
        if sites:
            warn(f"{listed('site', sites)}: {fact} {remedy}")
            self.name_sites(sites, fact)

    def name_sites(self, sites: Sequence[str], fact: str) -> None:
        """State a fact of each of these sites in the report."""
        for names in _in_groups(sites):
            self._findings.append(f"{'Site' if len(names) == 1 else 'Sites'} {', '.join(names)}: {fact}")

    def sentences(self) -> Iterator[str]:
        """Yield what a reader of the plan should know. No folder is named."""
        for file in self.files:
            yield from (f"{Path(file.source).name}: {sentence}" for sentence in _sentences_on(file))
        yield from self._findings


def _sentences_on(file: FileAccount) -> Iterator[str]:
    if file.other_parts:
        yield f"{file.part} was read, and not {first_few(file.other_parts)}."
    if file.unused_columns:
        yield f"columns not used: {first_few(file.unused_columns)}."
    yield from file.cautions
    for remark in (each for each in file.remarks.values() if each.for_report):
        groups = [f" ({'; '.join(names)})" for names in _in_groups(remark.examples)] or [""]
        yield f"{row_count(remark.count)} {remark.text}{groups[0]}."
        yield from (f"also {remark.text}{group}." for group in groups[1:])


def _in_groups(names: Sequence[str]) -> Iterator[Sequence[str]]:
    for first in range(0, len(names), _NAMES_IN_A_SENTENCE):
        yield names[first : first + _NAMES_IN_A_SENTENCE]
