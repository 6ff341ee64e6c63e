"""Writes an instance as JSON, a workbook or a folder of CSV files, with nothing lost."""

import json
import re
from collections.abc import Container
from pathlib import Path
from typing import Any

from hybrid_relief.files.storage import (
    MAX_BYTES,
    PathLike,
    collector_paused,
    read_bytes,
    replacing_together,
    write_json,
    write_text,
)
from hybrid_relief.files.tables.layout import (
    ITEM_SHEETS,
    MAX_CELL_LENGTH,
    SHAPE_OVERFLOW_COLUMNS,
    SHEETS,
    Column,
    columns_of,
)
from hybrid_relief.files.tables.writing import Sheet, Styled, headings, write_csv_into, write_workbook
from hybrid_relief.problem.errors import InputError, error_at
from hybrid_relief.problem.instance import Instance

_ONLY_IF_USED = ("assumed", "assumptions", "shape", "site_lat", "site_lon", "off_map", "ids")
_NOT_WITH_ITEMS = ("supply", "demand", "kit")
# A date cell cannot tell midnight from a date alone, so a moment at midnight stays text.
_FITS_A_DATE_CELL = re.compile(r"2\d{3}-\d\d-\d\d(?: (?!00:00)\d\d:\d\d)?")
_POINTS_PER_CELL = MAX_CELL_LENGTH // 52  # two floats at their longest


@collector_paused()
def save(instance: Instance, path: PathLike) -> None:
    """Write an instance as .json, as .xlsx, or as a folder of CSV files if the path has no extension.

    If writing fails, any earlier file is left intact.
    """
    target = Path(path)
    require_instance_path(target)
    if target.is_dir() or not target.suffix:
        sheets = {f"{name}.csv": sheet for name, sheet in _sheets(instance).items()}
        of_items = {f"{name}.csv" for name in ITEM_SHEETS}
        present = [file for file in target.glob("*") if file.name.lower() in of_items]
        if not (instance.items or all(map(_is_table_of_items, present))):  # they are the user's own lists
            sheets, of_items = {name: sheets[name] for name in sheets.keys() - of_items}, set()
        in_any_case = [file.name for file in target.glob("*") if file.name.lower() in {*sheets, *of_items}]
        with replacing_together(target, in_any_case) as new:
            for name, sheet in sheets.items():
                # Excel needs the byte-order mark to see UTF-8.
                write_csv_into(new / name, sheet.rows, "utf-8-sig")
    elif target.suffix.lower() != ".json":
        write_workbook(target, _sheets(instance) | {"help": _help_sheet(instance.rules)})
    elif instance.rules == "paper":
        write_json(target, instance.to_dict())
    else:
        _write_json_by_rows(target, instance.to_dict())


def _is_table_of_items(file: Path) -> bool:
    """Return whether a CSV file has the headings of an instance's items, stock or needs."""
    headings = re.findall(r"\w+", read_bytes(file).partition(b"\n")[0].decode(errors="ignore"))
    return all(field in headings for field, column in SHEETS[file.stem.lower()].items() if column.required)


def require_instance_path(path: Path) -> None:
    """Raise InputError unless `save` can write this kind of path."""
    if path.suffix.lower() not in (".json", ".xlsx", "") and not path.is_dir():
        raise error_at(
            path, f"cannot be written as {path.suffix}. End it in .xlsx or .json, or name a folder."
        )


def _write_json_by_rows(path: Path, data: dict[str, Any]) -> None:
    """Write JSON with a line for each row. Fully indented, a city's streets would be too large to read."""
    encode = json.JSONEncoder(ensure_ascii=False, allow_nan=False).encode

    def lines(name: str, value: Any) -> str:
        by_rows = value and name in (*SHEETS, "assumptions")
        return "[\n  " + ",\n  ".join(map(encode, value)) + "\n ]" if by_rows else encode(value)

    text = "{\n" + ",\n".join(f' "{name}": {lines(name, value)}' for name, value in data.items()) + "\n}\n"
    if len(text.encode()) > MAX_BYTES:
        limit = f"the limit of {MAX_BYTES // 2**20} MB"
        raise error_at(path, f"would be past {limit}. Name a folder, to save it as CSV files.")
    write_text(path, text)


def _sheets(instance: Instance) -> dict[str, Sheet]:
    """Return the instance's sheets, by name."""
    data, optional = instance.to_dict(), _ONLY_IF_USED + _NOT_WITH_ITEMS * bool(instance.items)
    settings: list[Any] = [headings(("setting", "value", "meaning"))]
    with_defaults = instance.model_dump(exclude=set(SHEETS))
    for name, column in columns_of("settings", instance.rules).items():
        if name == "assumptions":
            settings += [(name, Styled(text, "wrapped"), column.meaning) for text in instance.assumptions]
        elif name in data or name not in optional:
            settings.append((name, _cell(with_defaults, name, column), column.meaning))
    tables = {
        name: _table_sheet(columns_of(name, instance.rules), data.get(name, []), optional)
        for name in _table_names(instance.rules)
    }
    return {"settings": Sheet(settings)} | tables


def _table_names(rules: str) -> list[str]:
    return [name for name in SHEETS if rules == "field" or name not in ITEM_SHEETS]


def _table_sheet(
    columns: dict[str, Column], records: list[dict[str, Any]], optional: Container[str]
) -> Sheet:
    """Return the sheet for one table: a row of headings, and a row for each record."""
    records = [record | _shape_cells(record.get("shape", [])) for record in records]
    used = {field for record in records for field in record}
    fields = [field for field in columns if field in used or field not in optional]
    fields += [field for field in SHAPE_OVERFLOW_COLUMNS if field in used]
    rows = ([_cell(record, field, columns.get(field)) for field in fields] for record in records)
    return Sheet([headings(fields), *rows])


def _shape_cells(shape: list[list[float]]) -> dict[str, str]:
    """Return a road's shape as text, by column. A long shape takes several cells."""
    parts = [shape[start : start + _POINTS_PER_CELL] for start in range(0, len(shape), _POINTS_PER_CELL)]
    if len(parts) > 1 + len(SHAPE_OVERFLOW_COLUMNS):
        raise InputError([f"roads: a shape of {len(shape):,} points is too long for a sheet. Save as .json."])
    texts = (", ".join(f"{lon!r} {lat!r}" for lon, lat in part) for part in parts)
    return dict(zip(("shape", *SHAPE_OVERFLOW_COLUMNS), texts, strict=False))


def _cell(record: dict[str, Any], field: str, column: Column | None) -> Any:
    """Return the cell for one field of a record, shaded if its value was assumed."""
    value = record.get(field)
    if field in ("assumed", "days_off"):
        value = ", ".join(value or ())
    elif field == "ids":
        value = ", ".join(map(_quoted_if_needed, value or ()))
    elif isinstance(value, bool):
        value = "yes" if value else "no"
    elif isinstance(value, float) and value.is_integer():
        value = int(value)
    if field in record.get("assumed", ()):
        return Styled(value, "assumed")
    is_date = column and column.kind in ("date", "moment") and _FITS_A_DATE_CELL.fullmatch(str(value))
    return Styled(value, "clock" if ":" in str(value) else "date") if is_date else value


def _quoted_if_needed(plate: str) -> str:
    """Return a plate as an item of a list with commas between, quoted as in a CSV file unless it is plain."""
    return plate if re.fullmatch(r"\w([\w ./-]*\w)?", plate) else '"' + plate.replace('"', '""') + '"'


def _help_sheet(rules: str) -> Sheet:
    """Return the sheet that explains every column."""
    rows: list[Any] = [headings(("sheet", "column", "needed", "meaning"))]
    for name in _table_names(rules):
        rows += [
            (name, field, "yes" if column.required else "", Styled(column.meaning, "wrapped"))
            for field, column in columns_of(name, rules).items()
        ]
    rows += [(), ("Put your own rows in place of these, save, and run: hybrid-relief solve FILE.xlsx",)]
    return Sheet([*rows, ("Other sheets and columns are ignored, so keep your own notes where you like.",)])
