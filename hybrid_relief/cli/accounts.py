"""Shows what an import read from each file, and what it left out or changed."""

from collections.abc import Iterator, Sequence

from rich.console import Group, RenderableType
from rich.padding import Padding
from rich.table import Table

from hybrid_relief.files.account import FileAccount, UsedColumn
from hybrid_relief.report.terminal import plain

_MOST_NAMES = 20  # a map can have hundreds of tags


def show_accounts(accounts: Sequence[FileAccount]) -> Group:
    """Return a heading and a short table for each file."""
    shown: list[RenderableType] = []
    for account in accounts:
        table = Table.grid(padding=(0, 2))
        table.add_column(no_wrap=True)
        table.add_column(overflow="fold")
        for row in _rows(account):
            table.add_row(*map(plain, row))
        heading = ", ".join(filter(None, (account.source, account.part, _row_count(account.row_count))))
        shown += [plain(f"{account.role.capitalize()}: {heading}", "bold"), Padding(table, (0, 0, 0, 2), expand=False)]
    return Group(*shown, "")


def _rows(account: FileAccount) -> Iterator[tuple[str, str]]:
    if account.columns:
        yield "Columns read", ", ".join(map(_reading, account.columns))
    if account.unused_columns:
        yield "Not used", _first_few(account.unused_columns)
    if account.other_parts:
        yield "Not opened", f"{_first_few(account.other_parts)} (choose one with --sheet or --layer)"
    for remark in account.remarks.values():
        examples = f" ({'; '.join(remark.examples)})" if remark.examples else ""
        yield _row_count(remark.count), remark.text + examples


def _reading(column: UsedColumn) -> str:
    """Return how a column was read, such as "lat" or "Payload (kg) as capacity in kg"."""
    field = "" if column.heading.casefold() == column.field else f" as {column.field}"
    return column.heading + field + (f" in {column.unit}" if column.unit else "")


def _first_few(names: Sequence[str]) -> str:
    more = len(names) - _MOST_NAMES
    return ", ".join(names[:_MOST_NAMES]) + (f" and {more:,} more" if more > 0 else "")


def _row_count(count: int) -> str:
    return f"{count:,} {'row' if count == 1 else 'rows'}"
