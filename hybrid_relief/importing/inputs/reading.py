"""Reads all the files of an import, and checks the options that refer to their columns, sheets and layers."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from hybrid_relief.files.tables.table import heading_key
from hybrid_relief.importing.formats.columns import FIELDS
from hybrid_relief.importing.formats.layers import Layer, read_layer
from hybrid_relief.importing.inputs.options import ImportOptions
from hybrid_relief.problem.errors import ErrorCollector, InputError, suggest

_MAX_PROBLEMS_SHOWN = 100


def read_layers(files: Sequence[tuple[str, Path]], options: ImportOptions, problems: list[str]) -> list[Layer]:
    """Return a layer for each (role, path) pair.

    An unreadable file or an unknown column raises InputError at once. Errors in single cells are added to
    `problems`, to be reported with those that later steps find.
    """
    user_headings = {field: heading_key(heading) for field, heading in options.columns.items()}
    errors = ErrorCollector()
    errors.problems += [
        f"column: {field!r} is not a field. {suggest(field, FIELDS)}"
        for field in user_headings
        if field not in FIELDS
    ]
    layers = [
        layer
        for role, path in files
        if (layer := errors.attempt(read_layer, path, role, user_headings, problems, options.rules))
    ]
    if len(layers) == len(files):
        errors.problems += _absent_headings(layers, options)
    if errors.problems:
        raise_any(errors.problems + problems)
    return layers


def raise_any(problems: list[str]) -> None:
    """Raise InputError if there are problems.

    The list is cut short, since one wrong column gives a message for every road.
    """
    if (hidden := len(problems) - _MAX_PROBLEMS_SHOWN) > 0:
        raise InputError([*problems[:_MAX_PROBLEMS_SHOWN], f"… and {hidden:,} more."])
    if problems:
        raise InputError(problems)


def _absent_headings(layers: list[Layer], options: ImportOptions) -> Iterator[str]:
    """Yield an error for each heading that the user named and that no file has."""
    headings = [heading for layer in layers for heading in layer.table.headings if heading]
    for field, heading in options.columns.items():
        if heading_key(heading) and heading_key(heading) not in map(heading_key, headings):
            yield f"column, {field}: no file has {heading!r}. {suggest(heading_key(heading), headings)}"
