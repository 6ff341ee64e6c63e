"""Finds the rows of a CSV file in which an unquoted delimiter, as in 19,000, has split a cell in two."""

import re
from collections.abc import Iterator, Mapping, Sequence

from hybrid_relief.files.account import FileAccount
from hybrid_relief.files.tables.cells import is_empty
from hybrid_relief.files.tables.headings.words import plain_words, word_set
from hybrid_relief.files.tables.structure.row_groups import Body

_NOTES = word_set("note notes comment comments remark remarks remarques commentaires notas observaciones")
_SPLIT_NUMBER = re.compile(r"[1-9]\d{0,2},(\d{1,3})(?:\.\d+)?")


def split_rows(
    body: Body, headings: Sequence[str], delimiter: str, numeric: Mapping[str, int], account: FileAccount
) -> Iterator[tuple[int, str]]:
    """Yield each row that was surely split, with a message. Those that may have been go in the account.

    `numeric` gives the columns that hold numbers.
    """
    width, remedy = len(headings), f"Put quotes round any cell that holds {delimiter!r}."
    usual = min((len(row) for row in body.values() if len(row) >= width), default=width)
    before_notes = {at - 1 for at, text in enumerate(headings) if _NOTES.intersection(plain_words(text))}
    columns = numeric.values() if delimiter == "," else ()
    for number, row in body.items():
        if len(row) > width and not all(map(is_empty, row[width:])):
            yield number, f"has {len(row)} cells under {width} headings. {remedy}"
            continue
        for at in columns if len(row) > usual or before_notes or "000" in row else ():
            if not (found := _SPLIT_NUMBER.fullmatch(",".join(row[at : at + 2]))):
                continue
            if len(row) > width and found[1] == "000":
                yield number, f"has {found[0]} in two cells. {remedy}"
            elif len(row) > usual or found[1] == "000" or (at in before_notes and len(found[1]) == 3):
                text = "read as two cells, though they may be one number that lacks its quotes"
                account.remark(text, f"row {number} ({found[0]})", for_report=True)
