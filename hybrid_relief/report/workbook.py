"""The sheets of orders.xlsx."""

import textwrap
from collections.abc import Iterable
from datetime import datetime

from hybrid_relief.files.tables.writing import Sheet, Styled, headings
from hybrid_relief.report.orders import Orders
from hybrid_relief.report.papers.dispatch import COLUMNS, Row
from hybrid_relief.report.papers.language import Language
from hybrid_relief.report.papers.pages import Line, Page

_MAX_CELL_LENGTH = 30_000  # Excel refuses more than 32,767 characters
_WRAP_FROM = 40  # characters
_RULE_WIDTH = 150  # characters; a longer line would run off the printed page


def trip_sheets(orders: Orders) -> dict[str, Sheet]:
    """Return the sheets by name: any changes, the timetable, the orders, and each trip's exact roads."""
    changes = [(line,) for sentence in orders.changes for line in textwrap.wrap(sentence, _RULE_WIDTH)]
    return {
        **({"Changes": Sheet([headings(("What has changed",)), *changes])} if changes else {}),
        "Trips": _timetable(orders),
        "Drivers": _printed(orders.driver_pages, orders.language),
        "Sites": _printed(orders.place_pages, orders.language),
        "Roads": _roads(orders),
    }


def dispatch_sheet(rows: list[Row]) -> Sheet:
    dated = ([Styled(cell, "clock") if isinstance(cell, datetime) else cell for cell in row] for row in rows)
    return Sheet([headings(COLUMNS), *dated])


def _timetable(orders: Orders) -> Sheet:
    operation = orders.operation
    clock, labels = operation.clock, operation.context.labels

    def time(minute: float) -> Styled | str:
        moment = clock.moment(minute)
        return Styled(moment, "clock") if moment else clock.text(minute)

    load = f"Load ({operation.instance.aid_unit})"
    sheet = Sheet([headings(("Trip", "Depart", "Arrive", "From", "To", "km", load, "Vehicles"))])
    for number, trip in enumerate(operation.trips, 1):
        way = time(trip.depart), time(trip.arrive), labels[trip.origin], labels[trip.destination], trip.km
        sheet.rows += [(number, *way, trip.load, *_listing(member.id for member in trip.vehicles))]
    return sheet


def _roads(orders: Orders) -> Sheet:
    rows = [(number, *_listing(trip.roads)) for number, trip in enumerate(orders.operation.trips, 1)]
    return Sheet([headings(("Trip", "Road ids, in order")), *rows])


def _printed(pages: list[Page], language: Language) -> Sheet:
    sheet = Sheet()
    for page in pages:
        sheet.page_starts.append(len(sheet.rows))
        sheet.rows += [(Styled(page.title, "title"),), (page.summary,)]
        sheet.rows += [(line,) for rule in page.rules for line in textwrap.wrap(rule, _RULE_WIDTH)]
        notes = [language.gettext("Notes")] * any(line.note for line in page.lines)
        sheet.rows.append(headings([*page.headings, *notes]))
        sheet.rows += [_row(line) for line in page.lines]
        sheet.rows += [(language.credit,)] * bool(language.credit)
        sheet.rows.append(())
    return sheet


def _row(line: Line) -> list[object]:
    cells = (*line.cells, line.note) if line.note else line.cells
    return [Styled(cell, "heading") if line.kind == "divider" else _wrapped(cell) for cell in cells]


def _wrapped(cell: str | float | None) -> object:
    is_long = isinstance(cell, str) and len(cell) > _WRAP_FROM
    return Styled(str(cell)[:_MAX_CELL_LENGTH], "wrapped") if is_long else cell


def _listing(names: Iterable[str]) -> list[str]:
    """Return names as one cell, or as several if they are too long for one."""
    text = ", ".join(names)
    return [text[start : start + _MAX_CELL_LENGTH] for start in range(0, len(text), _MAX_CELL_LENGTH)]
