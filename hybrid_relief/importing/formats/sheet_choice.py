"""Chooses the sheet of a workbook that an import reads."""

from pathlib import Path

from hybrid_relief.files.account import FileAccount
from hybrid_relief.files.tables.headings.matching import AcceptedHeadings
from hybrid_relief.files.tables.headings.words import heading_key
from hybrid_relief.files.tables.sheets.raw_sheets import RawSheet
from hybrid_relief.files.tables.sheets.workbooks import read_workbook
from hybrid_relief.files.tables.table import fields_in
from hybrid_relief.files.tables.text import name_key
from hybrid_relief.problem.errors import InputError, listed, suggest

# A sheet fits a role if it has all the fields of one of these sets.
_ESSENTIAL = {
    "roads": [{"from", "to"}],
    "fleet": [{"type", "count"}],
    "sites": [{"supply"}, {"demand"}, {"population"}],
    "incidents": [{"lat", "date"}, {"lat", "year"}],
    "closures": [{"status"}, {"closed"}, {"open"}],
}


def choose_sheet(
    path: Path, names: AcceptedHeadings, account: FileAccount, wanted: str | None, most_rows: int
) -> RawSheet:
    """Return the sheet that the user has named, or else the best, and put the sheets' names in the account.

    The best is visible, is named after the file's role, and has the most fields, in that order.
    """
    sheets = read_workbook(path, lambda name: wanted is None or name_key(name) == name_key(wanted), most_rows)
    if not (read := {name: sheet for name, sheet in sheets.items() if sheet}):
        raise InputError([f"{path}: has no sheet {wanted!r}. {suggest(wanted, sheets)}"])
    fields = {name: fields_in(sheet, names) for name, sheet in read.items()}
    fitting = [name for name in read if any(each <= fields[name] for each in _ESSENTIAL[account.role])]
    best = max(
        read,
        key=lambda name: (
            bool(fields[name]) and not read[name].is_hidden,
            heading_key(name) == account.role,
            name in fitting,
            len(fields[name]),
        ),
    )

    def shown(name: str) -> str:
        return name + " (hidden)" * (name in read and read[name].is_hidden)

    account.part, account.other_parts = (
        f"sheet {shown(best)}",
        [shown(name) for name in sheets if name != best],
    )
    if others := [shown(name) for name in fitting if name != best]:
        account.caution(
            f"the sheet {best} is read as the {account.role}, and not the {listed('sheet', others)}, "
            "which would fit too. Choose one with --sheet."
        )
    elif read[best].is_hidden and not wanted:
        account.caution(f"the sheet {best} is read, though it is hidden.")
    return read[best]
