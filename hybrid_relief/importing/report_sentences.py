"""Describes for the report what an import left out or changed, and which sites it cannot serve."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from hybrid_relief.files.account import FileAccount, first_few, row_count
from hybrid_relief.problem.data_warnings import unreachable_nodes
from hybrid_relief.problem.instance import Instance

_NAMES_IN_A_SENTENCE = 50  # so that it fits in a workbook's cell


def account_sentences(accounts: list[FileAccount]) -> Iterator[str]:
    """Yield what a reader of the plan should know of each file. No folder is named."""
    for account in accounts:
        yield from (f"{Path(account.source).name}: {sentence}" for sentence in _sentences_on(account))


def unreached_sentences(instance: Instance) -> Iterator[str]:
    """Yield the sentences that name the sites which the open roads do not serve."""
    yield from naming_all(unreachable_nodes(instance), "on no open road from a depot and back, as imported.")


def naming_all(sites: Sequence[str], fact: str) -> Iterator[str]:
    """Yield sentences that state a fact of every one of these sites."""
    for names in _in_groups(sites):
        yield f"{'Site' if len(names) == 1 else 'Sites'} {', '.join(names)}: {fact}"


def _sentences_on(account: FileAccount) -> Iterator[str]:
    if account.other_parts:
        yield f"{account.part} was read, and not {first_few(account.other_parts)}."
    if account.unused_columns:
        yield f"columns not used: {first_few(account.unused_columns)}."
    yield from account.cautions
    for remark in (each for each in account.remarks.values() if each.for_report):
        groups = [f" ({'; '.join(names)})" for names in _in_groups(list(remark.examples))] or [""]
        yield f"{row_count(remark.count)} {remark.text}{groups[0]}."
        yield from (f"also {remark.text}{group}." for group in groups[1:])


def _in_groups(names: Sequence[str]) -> Iterator[Sequence[str]]:
    for first in range(0, len(names), _NAMES_IN_A_SENTENCE):
        yield names[first : first + _NAMES_IN_A_SENTENCE]
