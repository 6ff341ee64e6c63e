"""Reads the catalogue of items, and says which item a list names, what it weighs and how it is counted."""

import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from difflib import get_close_matches
from itertools import islice
from typing import Any

from hybrid_relief.files.import_log import FileLog
from hybrid_relief.files.questions import Answer
from hybrid_relief.files.tables.cells import CellError, amount_in, as_number, is_ambiguous, split_unit
from hybrid_relief.files.tables.text import name_key, plain_words, word_set
from hybrid_relief.files.tables.units import LITRES, ask_unit, tonnes_in
from hybrid_relief.importing.layers import Field, Layer

_NAMES = """item_name item_description commodity commodity_name product product_name article designation
    produit articulo producto"""
_CODES = "item_code item_id sku product_code commodity_code code_article"
ITEM_FIELDS = {
    "code": Field("text", _CODES),
    "item": Field("text", _NAMES),
    "unit": Field("text"),
    "pack": Field("text", "packaging pack_type package emballage embalaje"),
    "pack_size": Field("number", "pack_quantity units_per_pack qty_per_pack quantity_per_pack"),
}
ITEM_COLUMNS = ITEM_FIELDS | {
    "code": Field("text", f"{_CODES} id codigo"),
    "item": Field("text", f"{_NAMES} name description nom nombre descripcion"),
    "weight": Field("number", "unit_weight weight_per_unit kg_per_unit poids poids_unitaire peso"),
    "volume": Field("number", "volume_per_unit"),
}

_KG = 1e-3  # t
_PIECES = word_set("unit piece pc pce each ea item unite unidad unidade pieza")
# Such as "1.5 kg", "50 kg bag" or "2 kg, 8 l"
_SIZE = re.compile(rf"([\d.,]+) ?([a-z]+)(?: ([^,]+?))?(?:, ?([\d.,]+) ?({'|'.join(LITRES)}))?")
_MOST_OFFERED = 8


@dataclass(eq=False)
class Item:
    """A kind of aid. `weight` is that of one unit in tonnes, or 0 while it is not known."""

    code: str
    name: str
    unit: str = ""
    weight: float = 0.0
    volume: float = 0.0
    packs: dict[str, float] = field(default_factory=dict)  # the units in each, by `singular`

    @property
    def id(self) -> str:
        return self.code or self.name

    def count_in_kg(self) -> None:
        """Make it a bulk item, whose unit is the kg."""
        self.unit, self.weight, self.volume = "kg", _KG, self.volume * _KG / (self.weight or _KG)

    def row(self, tonnes_per_unit: float) -> dict[str, Any]:
        """Return its row in `items`."""
        sizes = {"weight": self.weight / tonnes_per_unit, "volume": self.volume}
        words = {"id": self.id, "name": (self.code and self.name) or None, "unit": self.unit or None}
        return words | {name: float(f"{size:.12g}") for name, size in sizes.items()}


def singular(text: str) -> str:
    """Return a key that is equal for "Boxes" and "box", and for "Jerry cans" and "jerrycan"."""
    return "".join(re.sub(r"(?<=[xh])es$|(?<=[^s])s$", "", word) for word in plain_words(text))


class Catalogue:
    """The items of the catalogue, if there is one, and those that only the answers define."""

    def __init__(self, layers: list[Layer], tonnes_per_unit: float) -> None:
        self._is_given = bool(layers)
        self._listed = defaultdict[str, list[Item]](list)  # by the key of a code or a name
        self._others: dict[str, Item] = {}
        self._names_met: dict[str, None] = {}
        self._asked: dict[str, tuple[FileLog, str, list[Answer]]] = {}
        self._weightless: dict[Item, FileLog] = {}  # with the list that asks
        for layer in layers:
            self._read(layer, tonnes_per_unit)

    def _read(self, layer: Layer, tonnes_per_unit: float) -> None:
        table = layer.table
        if "code" not in table.columns and not table.require_columns(["item"]):
            return
        for number, row in layer.rows.items():
            item = Item(row.get("code", ""), row.get("item", ""), row.get("unit", ""))
            item.weight, item.volume = row.get("weight", 0) * tonnes_per_unit, row.get("volume", 0)
            cells, bulk = table.rows[number], tonnes_in(item.unit)
            for name, units in (("weight", ("kg", "t")), ("volume", ("litres", "m3"))):
                if row.get(name, 0) < 0:
                    layer.reject(number, name, f"{row[name]:g} is negative. Give that of one unit.")
                if (
                    name not in row
                    or name in table.units
                    or f"{name} unit" in cells
                    or split_unit(cells[name])
                ):
                    continue
                if name == "weight" and bulk:  # as in "Rice, 50, kg"
                    item.weight = row[name] * bulk
                else:
                    ask_unit(table, f"The column {table.heading(name)!r} states no unit.", [name], *units)
            if bulk and item.weight in (0, bulk):
                item.weight, item.packs[""] = bulk, bulk / _KG
                item.count_in_kg()
            elif bulk:
                item.unit = ""
            if row.get("pack_size", 0) > 0:
                item.packs[singular(row.get("pack", "pack"))] = row["pack_size"] * item.packs.get("", 1)
            for key in (
                {name_key(item.code), name_key(item.name)} - {""} if number not in layer.skipped else ()
            ):
                if all(vars(item) != vars(other) for other in self._listed[key][:_MOST_OFFERED]):
                    self._listed[key].append(item)

    def knows(self, name: str) -> bool:
        return name_key(name) in self._listed

    def find(self, log: FileLog, number: int, code: str, name: str, counted: str) -> Item | None:
        """Return the item that a row names and counts in some unit. None means left out, or asked about."""
        said = _answer(log, label := name or code)
        if said and not _size(said) and name_key(said) != "none":
            code, name, said = "", said, _answer(log, said)
        by_name = [each for each in self._listed.get(name_key(name), ()) if not (code and each.code)]
        found = self._listed.get(name_key(code)) or by_name
        item = found[0] if len(found) == 1 else self._others.get(name_key(code or name))
        if name_key(said) == "none" or (item and name_key(_answer(log, item.id)) == "none"):
            log.remark("left out by its item, as was chosen", label)
            return None
        if not item:
            if not (_size(said) or (tonnes_in(counted) and not self._is_given)):
                self._ask_which(log, number, label, counted, len(found))
                return None
            item = Item(code, name, "" if tonnes_in(counted) else counted.lower())
            self._names_met[label] = None
            self._others |= {name_key(each): item for each in (code, name) if each}
            if not _size(said):
                item.count_in_kg()
        if size := _size(said) or _size(_answer(log, item.id)):
            item.weight, unit, volume = size
            item.unit, item.volume = unit or item.unit, volume or item.volume
            if item.weight == _KG and tonnes_in(counted) and not item.unit:
                item.count_in_kg()
        if not item.weight:
            why = "The catalogue gives none, and a vehicle could be overloaded."
            answers = _weighing(item.id, item.unit, counted)
            first = self._weightless.setdefault(item, log)
            first.ask(f"{item.name or item.id!r} has no weight.", why, answers, [number] * (first is log))
        return item if item.weight else None

    def _ask_which(self, log: FileLog, number: int, name: str, counted: str, matches: int) -> None:
        """Ask about a name that matches no item, or several. Only the first list that has it asks."""
        if name_key(name) not in self._asked:
            text = f"matches {f'{matches} items' if matches else 'no item'} of the catalogue"
            text = text if self._is_given else "has no weight, as no catalogue is given with --items"
            other = Answer.by("It is another item of the catalogue", "item-is", f"{name}=CODE", blank="CODE")
            answers = [*islice(self._offers(name), _MOST_OFFERED), *[other] * self._is_given]
            answers += _weighing(name, "" if tonnes_in(counted) else counted, counted)
            self._asked[name_key(name)], self._names_met[name] = (log, f"{name!r} {text}.", answers), None
        first, text, answers = self._asked[name_key(name)]
        why = "Stock meets only the needs of the same item, and its weight decides the loads."
        first.ask(text, why, answers, [number] * (first is log))

    def _offers(self, name: str) -> Iterator[Answer]:
        """Yield an answer for each item that is like a name: the other lists' first, the weightless last."""
        key = singular(name)
        alike = [each for each in self._listed if key and singular(each).startswith(key)]
        alike.sort(key=lambda each: not self._listed[each][0].weight)
        alike += get_close_matches(name_key(name), self._listed, cutoff=0.75)
        words = {other: other for other in get_close_matches(name, self._names_met, cutoff=0.75)}
        words |= {item.id: item.name or item.id for each in alike for item in self._listed[each]}
        return (Answer.by(f"It is {words[each]}", "item-is", f"{name}={each}") for each in words)


def units_in(word: str, item: Item, log: FileLog, number: int, packs: dict[str, float]) -> float:
    """Return the item's units in one `word`, such as a tonne or a carton, or else ask and return 0.

    `packs` are those that the row itself defines.
    """
    key, own = singular(word), singular(item.unit) or "unit"
    if tonnes := tonnes_in(word):
        return tonnes / item.weight
    if key == own or {key, own} <= _PIECES:
        return 1
    size = amount_in(_answer(log, pack := f"{word} of {item.id}")) or (item.packs | packs).get(key, 0)
    if size > 0 or key in ("", "unit"):
        return size or 1
    answers = [Answer.by("This many", "item-is", f"{pack}=NUMBER", blank="NUMBER")]
    text = f"{item.name or item.id!r} is listed in {word!r}. How many of its units are in one?"
    log.ask(text, f"One {item.unit or 'unit'} weighs {item.weight / _KG:g} kg.", answers, [number])
    return 0


def _answer(log: FileLog, name: str) -> str:
    return next(reversed(log.given("item-is", name)), "")


def _size(text: str) -> tuple[float, str, float] | None:
    """Return the tonnes, the unit's name and the m³ in an answer, or None if it gives no clear weight."""
    if (found := _SIZE.fullmatch(name_key(text))) and (tonnes := tonnes_in(found[2])):
        with suppress(CellError):
            litres = as_number(found[4], None) * LITRES[found[5]] if found[4] else 0
            if (weight := as_number(found[1], None)) and not ("," in found[1] and is_ambiguous(found[1])):
                return weight * tonnes, found[3] or "", litres / 1000
    return None


def _weighing(name: str, unit: str, counted: str) -> list[Answer]:
    """Return the answers that give an item a weight, or leave it out."""
    words = f"One {unit.lower() or 'unit'} weighs this much, as in 1.5 kg or 50 kg bag"
    return [
        *[Answer.by("It is loose, and counted by the kg", "item-is", f"{name}=1 kg")]
        * bool(tonnes_in(counted)),
        Answer.by(words, "item-is", f"{name}=WEIGHT", blank="WEIGHT"),
        Answer.by("Plan without it", "item-is", f"{name}=none"),
    ]
