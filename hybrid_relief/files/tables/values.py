"""Parses a table's cells into typed values in the standard units, and logs the errors and questions."""

import datetime
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from hybrid_relief.files.questions import Answer, meaning_answers
from hybrid_relief.files.tables import cells, units
from hybrid_relief.files.tables.cells import CellError, Kinds, ValueKind
from hybrid_relief.files.tables.sheets import UnreadableCell
from hybrid_relief.files.tables.table import InputTable
from hybrid_relief.files.tables.text import as_text, heading_key, plain_words, word_set
from hybrid_relief.files.tables.units import Measure, Measures, Unit
from hybrid_relief.files.tables.vocabulary import PEOPLE, PRIORITY_WEIGHTS, SUMMED, base_field

Rows = dict[int, dict[str, Any]]

_PARSERS = {"text": as_text, "flag": cells.as_flag, "time": cells.as_time_of_day}
_ZERO_IS_UNKNOWN = word_set("speed maxspeed weight volume bays max_weight min_convoy year month day")
_NONE_IS_ZERO = word_set(
    "supply demand population households priority count assault assault_min damage cost_fixed cost_per_km "
    "cost_per_load_km cost_per_day cost_per_tonne stop_minutes handling_minutes amount"
)
# In other fields, such as availability, "none" could mean 0 or its opposite, and is refused.
_MAY_BE_NONE = _NONE_IS_ZERO | _ZERO_IS_UNKNOWN | word_set("budget hub oneway lat lon day_start day_end due")
_DATED = ("date", "moment")
_SHOWN_ERROR = re.compile(r"#(?:REF!|N/A|VALUE!|DIV/0!|NAME\?|NUM!|NULL!|SPILL!)")
_IS = r" (?:(?:is|being|the|very|la|le|plus|mas) )*"
_ONE_IS_HIGHEST = re.compile(rf"\b(?:1{_IS}(?:high|top|most|first|urgent|haut|elev|alta)|[2-9]{_IS}low)")
_ONE_IS_LOWEST = re.compile(rf"\b(?:1{_IS}(?:low|least|bas|faible|baja)|(?:[2-9]|10){_IS}(?:high|most))")


def decimal_marks_in(table: InputTable, kinds: Kinds) -> set[str]:
    """Return the decimal marks that the table's unambiguous numbers use."""
    keys = [key for key in table.columns if kinds[base_field(key)] in cells.NUMERIC]
    return cells.decimal_marks(row.get(key) for row in table.rows.values() for key in keys)


def typed_rows(
    table: InputTable,
    kinds: Kinds,
    measures: Measures,
    *,
    reject: Callable[[int, str, str], None] | None = None,
    marks_nearby: Iterable[str] = (),
    has_tags: bool = False,
) -> Rows:
    """Return the parsed values by row number and key. The columns of a summed field are added up.

    An unreadable cell is left out, and `reject` gets its row, key and cause, or else an error is logged.
    A cell that means "not known" is removed from the table. `marks_nearby` are the decimal marks of related
    tables, for a table that shows none. `has_tags` says that raw cells are a map's free text.
    """
    marks, stated = decimal_marks_in(table, kinds) or set(marks_nearby), units.read_units(table, measures)
    dated = [key for key in table.columns if kinds[base_field(key)] in _DATED]
    order = cells.is_day_first(row.get(key) for row in table.rows.values() for key in dated)
    columns = {
        key: _Column(
            table, key, field, kinds[field], measures.get(field), stated[key], marks, order, has_tags
        )
        for key in table.columns
        if (field := base_field(key)) and not key.endswith(" unit")
    }
    rows: Rows = {}
    for number, row in table.rows.items():
        values = rows[number] = {}
        for key in [key for key in row if key in columns]:
            try:
                value, field = columns[key].value(number, row[key]), columns[key].field
            except CellError as error:
                if reject:
                    reject(number, key, str(error))
                else:
                    table.log.error(str(error), table.place(number, key))
                continue
            if value is None:
                del row[key]
            elif field in SUMMED:
                values[field] = round(values[field] + value, 9) if field in values else value
            else:
                values[key] = value
    if "priority" in table.columns:
        _reverse_ranks(table, rows)
    people = [row["population"] for row in rows.values() if "population" in row]
    if max(people, default=0) < 1000 and (odd := [n for n in people if n % 1 and round(n, 3) == n]):
        table.log.caution(f"a population is {odd[0]:g}. If {odd[0] * 1000:.0f} was meant, write that.")
    return rows


@dataclass
class _Column:
    """A column that is read. `marks` are the decimal marks of its file's unambiguous numbers."""

    table: InputTable
    key: str
    field: str
    kind: ValueKind
    measure: Measure | None
    unit: Unit
    marks: set[str]
    day_first: bool | None  # as its file's dates show
    has_tags: bool

    def value(self, number: int, cell: Any) -> Any:
        """Return a cell's value, or None if it says that it has none. Raises CellError."""
        if isinstance(cell, UnreadableCell):
            raise CellError(f"{cell.reason}. Correct it, and save the workbook from a spreadsheet program.")
        if self.table.delimiter and _SHOWN_ERROR.fullmatch(str(cell)):
            raise CellError(f"shows {cell}. Correct it.")
        unit = self._row_unit(number)
        if self.kind == "raw" and (not self.measure or (self.has_tags and not unit.text)):
            return cell
        try:
            if self.kind in _DATED:
                return self._moment(number, cell)
            value = _PARSERS[self.kind](cell) if self.kind in _PARSERS else self._quantity(number, cell, unit)
        except CellError:
            word = str(cell).strip().casefold()
            if word in cells.NO_VALUE and (word not in cells.NONE or self.field in _MAY_BE_NONE):
                return self._no_value(number, as_text(cell))
            if self.field == "priority" and heading_key(word) in PRIORITY_WEIGHTS:
                return PRIORITY_WEIGHTS[heading_key(word)]
            if self.kind == "raw" and self.has_tags:  # such as "40;60", for a step that sees no heading
                return cell if re.search("[a-z]", word) else re.sub(r"[\d.,]+", rf"\g<0> {unit.text}", word)
            is_unclear = unit.scale != 1 or cells.looks_like_date(cell) or word.startswith("=")
            if self.kind == "raw" and (not is_unclear or (self.field == "duration" and ":" in word)):
                return cell
            raise
        if value == 0 and self.field in _ZERO_IS_UNKNOWN and not self.has_tags:
            return self._no_value(number, "0")
        return value

    def _moment(self, number: int, cell: Any) -> str | float:
        """Return a date with any time, or in an instance a number of minutes. Ask about 1/2/2027."""
        log, text, day_first = self.table.log, as_text(cell), self.day_first
        if isinstance(cell, datetime.datetime):  # a spreadsheet holds a date alone as its midnight
            text = f"{cell + datetime.timedelta(seconds=30):%Y-%m-%d %H:%M}".removesuffix(" 00:00")
        elif self.kind == "moment" and not log.role and cells.holds_number(cell) and text.count(".") < 2:
            return self._quantity(number, cell, self.unit)
        if day_first is None and log.role and cells.as_moment(text, True) != cells.as_moment(text, False):
            keys = {f"{log.role} with the {part} first": f"The {part}" for part in ("day", "month")}
            why = "The dates would be months out."
            order = log.choice("Does the day or the month come first?", why, keys, [number], [text])
            day_first = "month" not in order
        return cells.as_moment(text, day_first)

    def _no_value(self, number: int, word: str) -> float | None:
        """Return what stands for "none", a dash, or a word such as TBD. For an amount, an import asks."""
        field, log, row = self.field, self.table.log, self.table.rows[number]
        if word.casefold() in cells.NONE | cells.DASHES and field in _MAY_BE_NONE:
            return 0.0 if field in _NONE_IS_ZERO and word not in cells.DASHES else None
        others = {base_field(key) for key in row if base_field(key) in SUMMED and cells.amount_in(row[key])}
        is_needless = others and (word.casefold() in cells.NOT_APPLICABLE or field in PEOPLE)
        if is_needless or not log.role or field not in (*SUMMED, "count", "amount"):
            matters = word != "0" or "max" in field
            log.remark(f"read with no {field}: it is {word}", f"row {number}", for_report=matters)
            return None
        meanings = {"It is this much": "NUMBER", "Plan with none": "0"}
        if field == "demand" and others.intersection(PEOPLE):
            meanings["Estimate it from the population"] = ""
        answers = meaning_answers(name := self.table.heading(self.key), word, meanings)
        log.ask(f"{word!r} under {name!r} is not a number.", "The plan needs one.", answers, [number])
        return 1.0  # so that no later step finds it missing

    def _quantity(self, number: int, cell: Any, unit: Unit) -> float:
        """Return a cell's number in the field's unit. A unit in the cell overrules its row's."""
        if self.kind == "degrees":
            return cells.as_degrees(cell, self.key.rpartition("_")[2])  # the axis, also of `from_lat`
        if self.measure and self.measure.unit == "money":
            cell = units.CURRENCY_SIGN.sub("", cell, 1) if isinstance(cell, str) else cell
        elif self.measure and isinstance(cell, str) and (parts := cells.split_unit(cell)):
            own = units.stated_unit(f"({parts[1]})", self.measure)
            cell, unit = (parts[0], own) if own.text else (cell, unit)
        mark = self._decimal_mark(number, cell.strip(), unit.scale) if cells.is_ambiguous(cell) else None
        value = cells.as_number(cell, mark)
        return value if unit.scale == 1 else float(f"{value * unit.scale:.14g}")

    def _row_unit(self, number: int) -> Unit:
        """Return the unit that a column of units gives a row, or else this column's. `--unit` comes first."""
        stated = self.table.rows[number].get(key := f"{self.key} unit")
        if not (stated and self.measure) or units.given_unit(self.table, self.key):
            return self.unit
        if (unit := units.stated_unit(f"({stated})", self.measure)).unknown:
            name, usual = self.table.heading(key), self.unit.text or self.measure.unit
            answers = [Answer.by(f"It is {usual}", "means", f"{name}:{stated}={usual}")]
            answers.append(Answer.by("It is another unit", "means", f"{name}:{stated}=UNIT", blank="UNIT"))
            text, why = f"{stated!r} under {name!r} is no known unit.", "The amount would be misread."
            self.table.ask(text, why, answers, f"It is read as {usual}.", [number])
        return unit if unit.text else self.unit

    @cached_property
    def _own_marks(self) -> set[str]:
        return cells.decimal_marks(row.get(self.key) for row in self.table.rows.values())

    def _decimal_mark(self, number: int, text: str, scale: float) -> str:
        """Return the decimal mark for a number such as 1,500. Ask if nothing shows it."""
        own, other = (",", ".") if "," in text else (".", ",")
        table, is_people = self.table, self.field in PEOPLE and scale == 1
        is_kg = self.measure and units.tonnes_in(self.measure.unit) == 1e-3 and text.endswith("0")
        is_small = is_people or scale < 0.01 or (is_kg and scale == 1)  # nobody states thousandths of these
        marks = self._own_marks or (self.marks - {own} if is_small else self.marks)
        if self.kind == "share" or marks == {own}:
            return own
        if marks == {other} or is_people or (is_small and own == "," and own not in self.marks):
            return other
        # Semicolons are the sign of a country that writes 1.500 for fifteen hundred.
        if own == "." and not (marks or is_small or table.delimiter == ";" or self.kind == "whole"):
            return own
        if given := [mark for mark in table.log.options("decimal-mark") if mark in (".", ",")]:
            return given[-1]
        values = {other: text.replace(own, ""), own: f"{float(text.replace(own, '.')):g}"}
        if self.has_tags or not (table.log.role or is_small):
            raise CellError(f"{text!r} is ambiguous: it may be {' or '.join(values.values())}. Write one.")
        likely = other if scale < 0.01 or self.kind == "whole" else own
        answers = [Answer.by(f"{text} is {value}", "decimal-mark", mark) for mark, value in values.items()]
        why, remedy = "One reading is a thousand times the other.", f"{text} is read as {values[likely]}."
        table.ask("Is the decimal mark a point or a comma?", why, answers, remedy, [number])
        return likely


def _reverse_ranks(table: InputTable, rows: Rows) -> None:
    """Reverse the priorities in `rows` if their heading says that 1 is the highest. Ask if it may say so."""
    name, log = table.heading("priority"), table.log
    says = " ".join(plain_words(units.given_unit(table, "priority") or name))
    numbered = [n for n in rows if rows[n].get("priority") and cells.holds_number(table.rows[n]["priority"])]
    ranks = {number: rows[number]["priority"] for number in numbered}
    last = max(ranks.values(), default=1)
    if last == 1 or min(ranks.values()) < 1 or _ONE_IS_LOWEST.search(says):
        return
    is_rank = re.search(r"\b(?:rank|rang|ord[er]|tier)", says)
    if _ONE_IS_HIGHEST.search(says) or (is_rank and not log.role):
        for number, rank in ranks.items():
            rows[number]["priority"] = last + 1 - rank
        log.caution(f"the column {name!r} is read as ranks: 1 has the weight {last:g}, and {last:g} has 1.")
    elif is_rank:
        answers = [Answer.by(f"The {end}", "unit", f"{name}=1 is {end}") for end in ("highest", "lowest")]
        log.ask(f"Is 1 the highest or the lowest under {name!r}?", "Higher priorities get more aid.", answers)
    elif log.role and len(set(ranks.values())) > 1:
        log.caution(f"{last:g} is read as the most urgent priority. If 1 is, head it priority (1=highest).")
