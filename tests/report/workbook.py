"""Reads the workbook of orders back."""

import openpyxl


def sheets(folder):
    """The rows of each sheet, without their empty cells. No cell may be a formula."""
    book = openpyxl.load_workbook(folder / "orders.xlsx")
    assert not any(cell.data_type == "f" for page in book for row in page for cell in row)
    return {page.title: [[cell for cell in row if cell is not None] for row in page.values] for page in book}
