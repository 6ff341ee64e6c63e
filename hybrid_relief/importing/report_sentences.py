"""Describes for the report what an import left out or changed, and which sites it cannot serve."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from hybrid_relief.files.account import FileAccount, first_few, row_count
from hybrid_relief.problem.data_warnings import unreachable_nodes
from hybrid_relief.problem.errors import InputWarning
from hybrid_relief.problem.instance import Instance

_NAMES_IN_A_SENTENCE = 50  # so that it fits in a workbook's cell
# The warnings of bad rows and of unreached sites, which the report lists in full.
_COVERED_ENDINGS = ("is left out.", "lists them all.", "is taken as closed.", "Check the roads there.")


def account_sentences(accounts: list[FileAccount]) -> Iterator[str]:
    """Yield what a reader of the plan should know of each file. No folder is named."""
    for account in accounts:
        yield from (f"{Path(account.source).name}: {sentence}" for sentence in _sentences_on(account))


@contextmanager
def recording_warnings(messages: list[str]) -> Iterator[None]:
    """Add the text of each InputWarning to `messages`. All warnings are issued when the block ends."""
    try:
        with warnings.catch_warnings(record=True, action="always", category=InputWarning) as caught:
            yield
    finally:
        for each in caught or ():
            messages += [str(each.message)] * issubclass(each.category, InputWarning)
            warnings.warn(each.message, stacklevel=3)


def warning_sentences(messages: list[str], accounts: list[FileAccount]) -> Iterator[str]:
    """Yield a sentence for each warning that the other sentences do not cover. No folder is named."""
    covered = (*_COVERED_ENDINGS, *(text for account in accounts for text in account.cautions))
    for message in (each for each in dict.fromkeys(messages) if not each.endswith(covered)):
        for account in accounts:
            message = message.replace(account.source, Path(account.source).name)
        yield f"The import warned: {message}"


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
