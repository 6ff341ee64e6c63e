"""Builds instances from DataFrames, or from a networkx graph."""

from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

import pandas as pd

from hybrid_relief.files.import_log import issuing_warnings
from hybrid_relief.files.tables.layout import ITEM_SHEETS, SETTINGS
from hybrid_relief.files.tables.reading import instance_from_sheets
from hybrid_relief.files.tables.sheets import RawSheet
from hybrid_relief.files.tables.text import heading_key
from hybrid_relief.problem.data_warnings import data_warnings
from hybrid_relief.problem.errors import Place, suggest, warn
from hybrid_relief.problem.instance import Instance

Rows: TypeAlias = pd.DataFrame | Iterable[Mapping[str, Any]]


def from_tables(*, nodes: Rows, roads: Rows, vehicle_types: Rows, fleet: Rows, **settings: Any) -> Instance:
    """Return the instance in four DataFrames or lists of dicts, which are read like a workbook's sheets.

    `settings` are those of the settings sheet, and any of the tables `items`, `stock` and `needs`.
    """
    tables = {"nodes": nodes, "roads": roads, "vehicle_types": vehicle_types, "fleet": fleet}
    tables |= {sheet: settings.pop(sheet) for sheet in ITEM_SHEETS if sheet in settings}
    sentences = settings.pop("assumptions", ())
    pairs = [[name, _cell(value)] for name, value in settings.items() if name in SETTINGS]
    pairs += [["assumptions", text] for text in ([sentences] if isinstance(sentences, str) else sentences)]
    sheets = {"settings": RawSheet(Place("settings"), pairs)}
    sheets |= {sheet: _raw_sheet(sheet, pd.DataFrame(rows)) for sheet, rows in tables.items()}
    with issuing_warnings() as log:
        unknown = (name for name in settings if name not in SETTINGS)
        log.problems += [f"{name}: is not a setting. {suggest(name, SETTINGS)}" for name in unknown]
        instance = instance_from_sheets(sheets, "instance", lambda data: Instance.from_dict(data, ""), log)
    for warning in data_warnings(instance):
        warn(warning)
    return instance


def from_graph(graph: Any, *, vehicle_types: Rows, fleet: Rows, **settings: Any) -> Instance:
    """Return the instance on a networkx graph.

    Node and edge attributes are the columns of `nodes` and `roads`. A directed edge is one-way by default.
    """
    nodes = [{**attributes, "id": str(node)} for node, attributes in graph.nodes(data=True)]
    roads = [
        {"id": f"r{number}", "oneway": graph.is_directed(), **attributes, "from": str(tail), "to": str(head)}
        for number, (tail, head, attributes) in enumerate(graph.edges(data=True), 1)
    ]
    named = {"name": graph.name} if graph.name else {}
    return from_tables(nodes=nodes, roads=roads, vehicle_types=vehicle_types, fleet=fleet, **named | settings)


def _raw_sheet(sheet: str, frame: pd.DataFrame) -> RawSheet:
    """Return a DataFrame as a raw sheet. A named index becomes a column."""
    if any(name and heading_key(name) not in map(heading_key, frame.columns) for name in frame.index.names):
        frame = frame.reset_index()
    rows = [list(map(_cell, row)) for row in frame.itertuples(index=False)]
    return RawSheet(Place(sheet), [list(frame.columns), *rows])


def _cell(value: Any) -> Any:
    """Return a Python, NumPy or pandas value as a spreadsheet would hold it."""
    if isinstance(value, list | tuple):  # a shape's points, plates, or the names of assumed columns
        return ", ".join(map(_list_item, value))
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return ""
    return value.item() if hasattr(value, "item") else value


def _list_item(item: Any) -> str:
    """Return a point as two numbers, and a text in quotes if it has a comma or a quote of its own."""
    text = " ".join(map(str, item)) if isinstance(item, list | tuple) else str(item)
    return '"' + text.replace('"', '""') + '"' if "," in text or '"' in text else text
