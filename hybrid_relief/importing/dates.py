"""Checks the dates of lots, needs and vehicles against the operation's first day."""

import datetime
from collections.abc import Iterator
from typing import Any

from hybrid_relief.files.import_log import FileLog
from hybrid_relief.files.questions import Answer
from hybrid_relief.files.tables.text import as_text
from hybrid_relief.importing.layers import Layer
from hybrid_relief.importing.options import ImportOptions
from hybrid_relief.problem.calendar import DAY
from hybrid_relief.problem.schema import LATEST_MINUTE

DATES = ("available_from", "earliest", "due")
_SOON_DAYS = 8 * 7  # a lot that is dated a year before one of these first days may have the wrong year


def reject_far_dates(layer: Layer, rows: dict[int, dict[str, Any]], start: str) -> None:
    """Reject each date that is too far from the start for an instance, and take it out of its row."""
    first = datetime.datetime.fromisoformat(start).toordinal()
    for number, row in rows.items():
        for key in [key for key in DATES if key in row]:
            if abs(datetime.datetime.fromisoformat(row[key]).toordinal() - first) * DAY > LATEST_MINUTE:
                layer.reject(number, key, f"{row.pop(key)} is many years from the start. Check the year.")


def ask_about_last_year(stock: Layer, start: str) -> None:
    """Ask about the lots that would arrive soon after the start if their dates were a year later."""
    log, first = stock.log, datetime.date.fromisoformat(start).toordinal()
    for number, row in stock.rows.items():
        if not (date := row.get("available_from")) or date >= start or "-02-29" in date:
            continue
        later = f"{int(date[:4]) + 1:04}{date[4:]}"
        is_soon = later > start and datetime.datetime.fromisoformat(later).toordinal() <= first + _SOON_DAYS
        if is_soon and not log.accepts(key := f"stock since {date}"):
            column, cell = stock.table.heading("available_from"), stock.table.rows[number]["available_from"]
            answers = [Answer.by(f"It arrives on {later}", "means", f"{column}:{as_text(cell)}={later}")]
            answers.append(Answer.by("It is in the store already", "accept", key))
            why = "If the year is a slip, vehicles would be sent for stock that has not arrived."
            log.ask(f"A lot is dated {date}, nearly a year before the start.", why, answers, [number])


def date_assumptions(lots: list[dict[str, Any]]) -> Iterator[str]:
    """Yield what is assumed of the lots' dates."""
    if any("from" in lot and ":" not in lot["from"] for lot in lots):
        yield "A lot with a date and no time is there from the start of that day."


def ask_about_start(tables: dict[str, Any], options: ImportOptions, log: FileLog) -> None:
    """Ask for the first day if dates need it, and about needs that were due before it."""
    rows = (row for table in ("stock", "needs", "fleet") for row in tables.get(table, ()))
    dates = sorted({row[name] for row in rows for name in ("from", "earliest", "due") if row.get(name)})
    other = Answer.by("Give the first day, such as 2027-02-01", "start", "DATE", blank="DATE")
    if not options.start and (dates or options.days_off):
        answers = Answer.by("Today", "start", str(datetime.date.today())), other
        seen = [f"the lists have dates from {dates[0]} to {dates[-1]}"] if dates else []
        log.ask("On which day does the operation start?", "Dates and days off need it.", answers, seen=seen)
    overdue = [need for need in tables.get("needs", ()) if need.get("due", "9") < (options.start or "")]
    if overdue and not log.accepts("overdue needs"):
        answers = other, Answer.by("They are overdue: plan them as late", "accept", "overdue needs")
        seen = [f"{need['id']}: due {need['due']}" for need in overdue]
        why = "They would be late in every plan, and so be served before all others."
        log.ask(f"Some needs were due before the start, {options.start}.", why, answers, seen=seen)
