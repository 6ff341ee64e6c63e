"""Names the unread columns of a file of roads or closures that seem to close or limit an open road."""

import re
from collections.abc import Container
from typing import Any

from hybrid_relief.files.account import first_few
from hybrid_relief.files.tables.cells import holds_number
from hybrid_relief.files.tables.headings.words import plain_words, word_set
from hybrid_relief.files.tables.table import InputTable
from hybrid_relief.files.tables.text import as_text
from hybrid_relief.importing.attributes import tags
from hybrid_relief.importing.attributes.status import Status, read_status, weight_in_status
from hybrid_relief.importing.attributes.status_words import NO_VEHICLES

_WEIGHT_WORDS = word_set(
    "weight load tonnage tonnes tons capacity poids charge capacite peso carga capacidad"
)
# The cells under these name or describe something else, as `Cut Bank` and `sidewalk=proposed` do.
_OTHER_SUBJECTS = word_set("name wikipedia source destination sidewalk cycleway footway parking proposed lit")


def name_unread_limits(table: InputTable, open_rows: Container[int]) -> None:
    """Name each unused column in which one of these rows reads as closed, or as a weight limit."""
    found = []
    for column, label in table.unused_columns().items():
        words = plain_words(label)
        if _OTHER_SUBJECTS.intersection(words):
            continue
        is_weight = bool(_WEIGHT_WORDS.intersection(words))
        # "Foot" is a status that bans lorries, but `foot=yes` only allows walkers too.
        asks_if_closed = read_status(label) is Status.CLOSED and not re.search(NO_VEHICLES, " ".join(words))
        for number, cell in table.cells(column):
            if number in open_rows and (_is_limit(cell, is_weight) or (asks_if_closed and tags.flag(cell))):
                found.append(f"{label} ({table.row_name(number)}: {as_text(cell)[:40]})")
                break
    if found:
        table.account.caution(
            f"these columns are not read, but may close or limit a road: {first_few(found)}. "
            "To apply one, name it with --column status=HEADING or --column max_weight=HEADING."
        )


def _is_limit(cell: Any, is_under_weight: bool) -> bool:
    """Return whether a cell closes a road or states a weight. A bare number needs a heading of weight."""
    if holds_number(cell):
        return is_under_weight
    return isinstance(cell, str) and (bool(weight_in_status(cell)) or read_status(cell) is Status.CLOSED)
