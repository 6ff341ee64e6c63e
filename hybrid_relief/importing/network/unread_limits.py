"""Names the unread columns of a file of roads or closures that seem to close or limit an open road."""

from collections.abc import Container, Iterator
from pathlib import Path
from typing import Any

from hybrid_relief.files.account import FileAccount, first_few
from hybrid_relief.files.tables.cells import holds_number
from hybrid_relief.files.tables.headings.words import plain_words, word_set
from hybrid_relief.files.tables.raw_sheets import MAX_ROWS, read_csv
from hybrid_relief.importing.formats.layers import Layer
from hybrid_relief.importing.formats.maps import FeatureTable
from hybrid_relief.importing.formats.sheet_choice import choose_sheet
from hybrid_relief.importing.network.status import Status, read_status, weight_in_status

_WEIGHT_WORDS = word_set(
    "weight load tonnage tonnes tons capacity poids charge capacite peso carga capacidad"
)
# The cells under these name or describe something else, as `Cut Bank` and `sidewalk=proposed` do.
_OTHER_SUBJECTS = word_set("name wikipedia source destination sidewalk cycleway footway parking proposed lit")


def name_unread_limits(layer: Layer, open_rows: Container[int]) -> None:
    """Name each unused column in which one of these rows reads as closed, or as a weight limit."""
    unused = layer.table.unused_columns()
    words = {at: plain_words(label) for at, label in unused.items()}
    found: dict[int, str] = {}
    for number, at, cell in _cells(layer, [at for at in unused if _OTHER_SUBJECTS.isdisjoint(words[at])]):
        if at in found or number not in open_rows:
            continue
        text, is_weight = str(cell).strip(), not _WEIGHT_WORDS.isdisjoint(words[at]) and holds_number(cell)
        if is_weight or weight_in_status(text) or read_status(text) is Status.CLOSED:
            found[at] = f"{unused[at]} ({'feature' if layer.shapes else 'row'} {number}: {text[:40]})"
    if found:
        layer.account.caution(
            f"these columns are not read, but may close or limit a road: {first_few(list(found.values()))}. "
            "To apply one, name it with --column status=HEADING or --column max_weight=HEADING."
        )


def _cells(layer: Layer, columns: list[int]) -> Iterator[tuple[int, int, Any]]:
    """Yield the row, column and content of the cells in these columns. A sheet is read again for them."""
    table, account = layer.table, layer.account
    if isinstance(table, FeatureTable):
        index = {table.headings[at]: at for at in columns}
        yield from ((n, index[heading], text) for n, heading, text in table.other_texts if heading in index)
    elif columns:
        path, name = Path(account.source), account.part.removeprefix("sheet ").removesuffix(" (hidden)")
        sheet = (
            choose_sheet(path, {}, FileAccount("", account.role), name, MAX_ROWS)
            if name
            else read_csv(path, MAX_ROWS)
        )
        for number in layer.rows:
            row = sheet.rows[number - 1]
            yield from ((number, at, row[at]) for at in columns if at < len(row))
