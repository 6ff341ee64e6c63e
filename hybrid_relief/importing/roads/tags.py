"""The cells of a road or closure as tags, the rows that have the same tags, and the figures in a tag."""

import re
from collections import defaultdict
from collections.abc import Container, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from hybrid_relief.files.questions import Answer
from hybrid_relief.files.tables.cells import NOT_KNOWN, CellError, as_flag, looks_like_date
from hybrid_relief.files.tables.text import as_text, name_key, parse_heading
from hybrid_relief.files.tables.units import KMH
from hybrid_relief.files.tables.vocabulary import base_field
from hybrid_relief.importing.layers import Layer

NO_LIMIT = NOT_KNOWN | {"none", "no", "default", "unsigned", "unlimited", "no limit", "0", "0.0", "-"}

_SIZE = re.compile(r"(\d+(?:[.,]\d+)?) ?m?|(\d+) ?(?:'|ft) ?(?:(\d+) ?(?:\"|in))?")
_INCH = 0.0254  # metres
_WALKING_SPEED, _TOP_SPEED = 6.0, 300.0
_NUMBER = re.compile(r"(?<![-\d.,])\d+(?:[.,]\d+)?")
_CLOCK = re.compile(r"(?:(\d+)days?\.)?(\d+):([0-5]\d)(?::([0-5]\d))?")
# Such as PT1H30M (ISO 8601), "1 h 30", "45 min" or a bare number of minutes.
_SPELT_OUT = re.compile(
    r"p?(?:{0}d(?:ays?)?)?t?(?:{0}h(?:ours?|rs?)?)?(?:{0}(?:m(?:in(?:ute)?s?)?)?)??(?:{0}s)?".format(
        r"(\d+(?:\.\d+)?)"
    )
)


class Tag(NamedTuple):
    """A filled cell of a road or closure."""

    field: str
    key: str  # its heading in normal form, such as `maxheight_forward`
    column: str  # its heading, as options name it
    text: str
    value: Any  # as parsed, or None if it could not be
    words: list[str]  # its values in lower case

    def __str__(self) -> str:
        return f"{self.key}={self.text[:40]}"

    def meaning(self, text: str, value: str) -> Answer:
        """Return the answer that reads this cell as a value. A last word in capitals is a blank."""
        blank = last if (last := value.rpartition(" ")[2]).isupper() else ""
        return Answer.by(text, "means", f"{self.column}:{self.text}={value}", blank=blank)


class Doubt(NamedTuple):
    """The question about one kind of value that is not understood."""

    noun: str
    why: str
    meanings: Mapping[str, str]  # the text of each answer, and the value that it stands for


@dataclass(frozen=True)
class AlikeRows:
    """Rows that have the same tags. They are read once, since a large map has few kinds of road."""

    layer: Layer
    numbers: list[int]
    tags: list[Tag]

    @property
    def is_osm(self) -> bool:
        """Whether the tags are OpenStreetMap's, of whose many oddities a planner is not asked."""
        return self.layer.is_osm and not self.layer.table.columns.keys().isdisjoint(("highway", "route"))

    def of(self, *fields: str) -> list[Tag]:
        return [tag for tag in self.tags if tag.field in fields]

    def words(self, field: str) -> list[str]:
        return [word for tag in self.of(field) for word in tag.words]

    def has(self, field: str) -> bool:
        """Return whether a field has any value but no, as in `bridge=viaduct`."""
        return any(flag(word) is not False for word in self.words(field))

    def remark(self, text: str, example: object = "") -> None:
        self.layer.log.remark(text, example, count=len(self.numbers))

    def warn(self, text: str, kind: str, field: str = "") -> None:
        self.layer.log.warn(text, self.layer.table.place(self.numbers[0], field), kind)

    def reject(self, tag: Tag, cause: str) -> None:
        table = self.layer.table
        field = next(field for field, column in table.columns.items() if table.name(column) == tag.column)
        for number in self.numbers:
            self.layer.reject(number, field, cause)

    def pass_over(self, tag: Tag, noun: str) -> None:
        """Say that a value is not used, as it is not what the noun names."""
        self.remark("read without a value that cannot be used", tag)
        self.warn(f"{tag.text[:40]!r} is not {noun}. The value is not used.", tag.field, tag.field)

    def ask(self, tag: Tag, doubt: Doubt, *others: Answer) -> None:
        """Ask what a value means."""
        text = f"{tag.text[:200]!r} under {tag.column!r} is not understood as {doubt.noun}."
        answers = (tag.meaning(*each) for each in doubt.meanings.items())
        self.layer.log.ask(text, doubt.why, [*others, *answers], self.numbers)

    def ask_unless_osm(self, tag: Tag, doubt: Doubt) -> None:
        """Ask what a value means, or pass it over if it is OpenStreetMap's."""
        return self.pass_over(tag, doubt.noun) if self.is_osm else self.ask(tag, doubt)


def alike_rows(layer: Layer, numbers: Iterable[int], ignored: Container[str] = ()) -> Iterator[AlikeRows]:
    """Yield these rows in groups that have the same cells, apart from those of the ignored fields."""
    table, groups, spellings = layer.table, defaultdict(list), dict[str, str]()
    headings = {
        field: (base_field(field), table.key(field), table.name(column))
        for field, column in table.columns.items()
        if field not in ignored
    }
    for number in numbers:
        cells = table.rows[number]
        groups[tuple((field, as_text(cells[field])) for field in cells if field in headings)].append(number)
    for texts, alike in groups.items():
        tags, row = [], layer.rows[alike[0]]
        for field, text in (each for each in texts if not each[0].endswith(" unit")):
            text = spellings.setdefault(name_key(text), text)  # so that Red and red are one question
            tags.append(Tag(*headings[field], text, row.get(field), values(str(row.get(field, "")).lower())))
        yield AlikeRows(layer, alike, tags)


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


def stated_metres(tag: Tag) -> float | None:
    """Return the least height or width that a tag states, in metres or in feet and inches, or None."""
    found = (size.groups("0") for size in map(_SIZE.fullmatch, tag.words) if size)
    sizes = (float(m.replace(",", ".")) + (12 * int(ft) + int(inch)) * _INCH for m, ft, inch in found)
    return min(filter(None, sizes), default=None)


def stated_speed(tag: Tag, unit: str) -> float | None:
    """Return the lowest speed in km/h in a tag such as "50", "30 mph", "40;60" or "walk", or None."""
    speeds = []
    for text in (re.split("[@(]", word)[0] for word in tag.words if not looks_like_date(word.split("@")[0])):
        units = parse_heading(f"{_NUMBER.sub(' ', text)} {unit}").name  # its own comes before the file's
        scale = next(KMH[word] for word in units if word in KMH)
        speeds += [scale * float(number.replace(",", ".")) for number in _NUMBER.findall(text)]
        speeds += [_WALKING_SPEED] * text.endswith("walk")
    return min((speed for speed in speeds if 0 < speed <= _TOP_SPEED), default=None)


def stated_hours(value: Any) -> float | None:
    """Return the hours in a duration such as "01:30", "90" (minutes) or "PT1H30M", or None."""
    if isinstance(value, float):
        return value / 60 if value > 0 else None
    texts = values(str(value).lower().replace(" ", "").replace(",", ".")[:100])
    matches = (_CLOCK.fullmatch(text) or _SPELT_OUT.fullmatch(text) for text in texts)
    found = (match.groups("0") for match in matches if match)
    hours = (24 * float(d) + float(h) + float(m) / 60 + float(s) / 3600 for d, h, m, s in found)
    return max(hours, default=0) or None
