"""Reads all the files of an import, and checks the options that refer to their columns, sheets and layers."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from hybrid_relief.files.tables.headings.matching import Chosen
from hybrid_relief.files.tables.parsing.column_units import currency_problems
from hybrid_relief.files.tables.sheets.raw_sheets import CSV_SUFFIXES
from hybrid_relief.files.tables.text import name_key
from hybrid_relief.importing.formats.columns import FIELDS
from hybrid_relief.importing.formats.layers import Layer
from hybrid_relief.importing.inputs.options import ImportOptions
from hybrid_relief.importing.reading.one_file import measures_of, part_keys, read_layer
from hybrid_relief.problem.errors import ErrorCollector, InputError, suggest

_PLACE_FIELDS = {"roads": ("from", "to"), "fleet": ("depot",), "sites": ("id", "name")}


def read_layers(
    files: Sequence[tuple[str, Path]], options: ImportOptions, problems: list[str]
) -> list[Layer]:
    """Return a layer for each (role, path) pair. The roads and the fleet must come before the sites.

    An unreadable file or an unknown column raises InputError at once. Errors in single cells are added to
    `problems`, to be reported with those that later steps find.
    """
    errors, layers, places = ErrorCollector(), [], set[str]()
    errors.problems += [
        f"column: {field!r} is not a field. {suggest(field, FIELDS)}"
        for field in options.columns
        if field not in FIELDS
    ]
    errors.problems += _unknown_part_keys(files, options)
    for role, path in files:
        known = places if role == "sites" else None if role == "closures" else ()
        if layer := errors.attempt(read_layer, path, role, options, problems, known):
            layers.append(layer)
            names = {row.get(field) for field in _PLACE_FIELDS.get(role, ()) for row in layer.rows.values()}
            places.update(name_key(name) for name in names if name)
    if len(layers) == len(files):
        errors.problems += _absent_headings(layers, options)
    if errors.problems:
        raise InputError(errors.problems + problems)
    problems += currency_problems(
        [layer.table for layer in layers], measures_of("fleet", options), str(options.currency)
    )
    return layers


def raise_any(problems: list[str]) -> None:
    """Raise InputError if there are problems."""
    if problems:
        raise InputError(problems)


def _unknown_part_keys(files: Sequence[tuple[str, Path]], options: ImportOptions) -> Iterator[str]:
    """Yield an error for each sheet or layer that is named for no workbook or map."""
    having_parts = [(role, path) for role, path in files if path.suffix.lower() not in CSV_SUFFIXES]
    keys = {key for role, path in having_parts for key in part_keys(path, role)}
    choices = [name for role, path in having_parts for name in (role, path.name)]
    for key in options.parts:
        if name_key(str(key)) not in keys:
            remedy = suggest(key, choices) if choices else "Leave the option out."
            yield f"sheet or layer: {key!r} is not the role or name of a workbook or map. {remedy}"


def _absent_headings(layers: list[Layer], options: ImportOptions) -> Iterator[str]:
    """Yield an error for each heading that the user named and that no file has."""
    headings = [text for layer in layers for text in (*layer.table.headings, *layer.table.tags) if text]
    for field, heading in options.columns.items():
        if str(heading or "").strip() and not Chosen(heading).names(*headings):
            yield f"column, {field}: no file has {heading!r}. {suggest(heading, headings)}"
