"""Reads the workbook of orders back."""

import openpyxl


def sheets(folder):
    """The rows of each sheet, without their empty cells. No cell may be a formula."""
    book = openpyxl.load_workbook(folder / "orders.xlsx")
    assert not any(cell.data_type == "f" for page in book for row in page for cell in row)
    return {page.title: [[cell for cell in row if cell is not None] for row in page.values] for page in book}


def _parts(rows, title):
    """The rules and the lines of one printed page of a field plan."""
    first = rows.index([title])
    page = rows[first + 2 : [*rows, []].index([], first)]
    headings = next(index for index, row in enumerate(page) if len(row) > 1)
    return page[:headings], page[headings + 1 :]


def page_of(rows, title):
    """The lines of one printed page, without what is above them or a note that names only waybills."""
    return [[cell for cell in line if not str(cell).startswith("Waybill")] for line in _parts(rows, title)[1]]


def rules_on(rows, title):
    """The rules at the top of one printed page, as one text."""
    return " ".join(text for (text,) in _parts(rows, title)[0])
