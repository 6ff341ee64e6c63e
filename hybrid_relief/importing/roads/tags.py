"""The cells of a road or closure as tags, and what is done with a tag that cannot be read."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from hybrid_relief.files.questions import Answer, meaning_answers
from hybrid_relief.files.tables.cells import NOT_KNOWN, CellError, as_flag
from hybrid_relief.files.tables.text import as_text, name_key, word_set
from hybrid_relief.files.tables.vocabulary import base_field
from hybrid_relief.importing.layers import Layer

NO_LIMIT = NOT_KNOWN | {"none", "no", "default", "unsigned", "unlimited", "no limit", "0", "0.0", "-"}

_OWN_FIELDS = word_set(  # they differ from row to row
    "id name ref from to length duration lat lon from_lat from_lon to_lat to_lon start_date end_date"
)


class Tag(NamedTuple):
    """A filled cell of a road or closure."""

    column: str  # its key in the table, such as "status 2"
    field: str
    key: str  # its heading in normal form, such as `maxheight_forward`
    text: str
    value: Any  # as parsed, or None if it could not be
    words: list[str]  # its values in lower case

    def __str__(self) -> str:
        return f"{self.key}={self.text[:40]}"


@dataclass(frozen=True)
class AlikeRows:
    """Rows that have the same tags. They are read once, since a large map has few kinds of road."""

    layer: Layer
    numbers: list[int]
    tags: list[Tag]
    is_osm: bool  # the tags are OpenStreetMap's, of whose many oddities a planner is not asked

    def of(self, *fields: str) -> list[Tag]:
        return [tag for tag in self.tags if tag.field in fields]

    def words(self, *fields: str) -> list[str]:
        return [word for tag in self.of(*fields) for word in tag.words]

    def has(self, *fields: str) -> bool:
        """Return whether one of the fields has any value but no, as in `bridge=viaduct`."""
        return any(flag(word) is not False for word in self.words(*fields))

    def remark(self, text: str, example: object = "", remedy: str = "") -> None:
        """Say in the log what was done with the rows. With a remedy, it is also a warning."""
        self.layer.log.remark(text, example, count=len(self.numbers))
        if remedy:
            self.layer.log.warn(f"is {text}. {remedy}", self.layer.table.place(self.numbers[0]), text)

    def ask(self, tag: Tag, noun: str, meanings: Mapping[str, str], may_drop: bool = False) -> None:
        """Ask what a value means. `meanings` are as for `meaning_answers`."""
        name = self.layer.table.heading(tag.column)
        answers = [Answer.by("Leave these rows out", "without", f"{name}={tag.text}")] if may_drop else []
        answers += meaning_answers(name, tag.text, meanings)
        text = f"{tag.text[:200]!r} under {name!r} is not understood as {noun}."
        self.layer.log.ask(text, "Trucks could be sent where they cannot drive.", answers, self.numbers)

    def doubt(self, tag: Tag, noun: str, meanings: Mapping[str, str]) -> None:
        """Ask what a value means, or pass it over if it is OpenStreetMap's."""
        if self.is_osm:
            self.remark("read without a value that cannot be used", tag)
        else:
            self.ask(tag, noun, meanings)

    def reject(self, tag: Tag, noun: str) -> None:
        """Report a bad figure. It makes a table's row bad, but a map is not as easily corrected."""
        if self.layer.shapes:
            self.doubt(tag, noun, {"This number": "NUMBER", "None": ""})
        else:
            for number in self.numbers:
                self.layer.reject(number, tag.column, f"{tag.text[:40]} is not {noun}. Correct it.")


def alike_rows(layer: Layer, numbers: Iterable[int]) -> Iterator[AlikeRows]:
    """Yield these rows in groups that have the same cells, apart from their names, places and lengths."""
    table, groups, spellings = layer.table, defaultdict(list), dict[str, str]()
    keys = {key: table.key(key) for key in table.columns if key not in _OWN_FIELDS and " unit" not in key}
    is_osm = layer.is_osm and ("highway" in keys or ("route" in keys and "class" not in keys))
    is_road_map = layer.shapes and layer.log.role == "roads"
    for number in numbers:
        cells = table.rows[number]
        groups[tuple((each, as_text(cells[each])) for each in cells if each in keys)].append(number)
    for texts, alike in groups.items():
        tags, row = [], layer.rows[alike[0]]
        # A cell that could not be parsed has been reported, unless it is a road map's.
        for column, text in (each for each in texts if each[0] in row or is_road_map):
            spelling = spellings.setdefault(name_key(text), text)  # so that Red and red are one question
            words = values(str(row.get(column, "")).lower())
            tags.append(Tag(column, base_field(column), keys[column], spelling, row.get(column), words))
        yield AlikeRows(layer, alike, tags, is_osm)


def values(text: str) -> list[str]:
    """Return a tag's values. OpenStreetMap puts semicolons between them, and OSMnx writes a Python list."""
    parts = re.split(r"['\"]?[,;] ?['\"]?", text.strip("[]'\"")) if text.startswith("[") else text.split(";")
    return [value for part in parts if (value := part.strip())]


def flag(text: Any) -> bool | None:
    """Return the truth value of a yes or a no, or None for any other text."""
    try:
        return as_flag(text)
    except CellError:
        return None


def road_name(row: Mapping[str, Any]) -> str:
    """Return the name by which drivers know a road, such as "Airport Road (N6)", or ""."""
    name, number = (" / ".join(values(row[field])) if field in row else "" for field in ("name", "ref"))
    return f"{name} ({number})" if name and number not in name else name or number
