"""Chooses which layers of a map to read, by their names, geometry and columns."""

import re
from collections.abc import Callable

from hybrid_relief.files.account import FileAccount
from hybrid_relief.files.tables.headings.words import plain_words
from hybrid_relief.files.tables.text import name_key
from hybrid_relief.importing.formats.gis.features import MapLayer
from hybrid_relief.problem.errors import InputError, listed, suggest

# The words by which a layer's name shows its role.
_ROLE_WORDS = {
    "roads": r"roads?|highways?|streets?|edges|rds|rdsl|routes?|routier|carreteras?|vias|estradas?|rodovias?",
    "closures": r"closures?|closed|constraints?|restrict\w*|obstacles?|block(?:ed|ages?)|damaged?|destroyed|"
    r"collapsed|impassable",
    "sites": "sites?",
    "incidents": "incidents?|events?",
}
_OTHER_LINES = (
    r"rail\w*|rivers?|rivieres?|rios?|water\w*|hydro\w*|streams?|canals?|coast\w*|boundar\w*|borders?|"
    r"admin\w*|admbnd\w*|contours?|power\w*|pipelines?"
)


def names_worth_reading(names: list[str], role: str, wanted: str | None) -> list[str]:
    """Return the names of the maps in an archive that may hold the layer to read."""
    if wanted:
        return [name for name in names if name_key(name) == name_key(wanted)] or names
    return [name for name in names if role == "roads" and _is_named_for(name, role)] or names


def choose_layers(
    layers: list[MapLayer], wanted: str | None, is_used: Callable[[str], bool], account: FileAccount
) -> list[MapLayer]:
    """Return the layer that the user has named, or else those that suit the role.

    KML folders are read together, and so are the layers that are named as closures. Otherwise the one with
    most of the role's columns is read. A caution names any other that might have been meant.
    """
    role, source = account.role, account.source
    if wanted:
        if named := [layer for layer in layers if name_key(layer.name) == name_key(wanted)]:
            return named
        raise InputError(
            [f"{source}: has no layer {wanted!r}. {suggest(wanted, (each.name for each in layers))}"]
        )
    if len(layers) < 2:
        return layers
    if role == "roads":
        layers = _preferring(layers, lambda layer: "line" in layer.kinds)
        layers = _preferring(layers, lambda layer: not _is_other_lines(layer.name))
    elif role != "closures":
        layers = _preferring(layers, lambda layer: layer.kinds != {"line"})
    if all(layer.is_folder for layer in layers):
        return layers
    if role not in ("roads", "closures"):
        layers = _preferring(layers, lambda layer: "point" in layer.kinds or _is_named_for(layer.name, role))
    chosen = _preferring(layers, lambda layer: _is_named_for(layer.name, role))
    if role != "closures":
        chosen = [max(chosen, key=lambda layer: sum(map(is_used, layer.headings)))]
    if others := [layer.name for layer in layers if layer not in chosen]:
        read = listed("layer", [repr(layer.name) for layer in chosen])
        account.caution(
            f"the {read} {'are' if len(chosen) > 1 else 'is'} read, and not the {listed('layer', others)}. "
            f"To read another, give --layer {role}=NAME."
        )
    return chosen


def _preferring(layers: list[MapLayer], is_good: Callable[[MapLayer], bool]) -> list[MapLayer]:
    """Return the good layers, or all if none is good."""
    return [layer for layer in layers if is_good(layer)] or layers


def _is_named_for(name: str, role: str) -> bool:
    return _has_word(name, _ROLE_WORDS.get(role, role))


def _is_other_lines(name: str) -> bool:
    """Return whether a layer's name is that of lines that are not roads, such as railways or rivers."""
    return _has_word(name, _OTHER_LINES) and not _is_named_for(name, "roads")


def _has_word(name: str, pattern: str) -> bool:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)
    return any(re.fullmatch(pattern, word) for word in re.findall("[a-z]+", " ".join(plain_words(spaced))))
