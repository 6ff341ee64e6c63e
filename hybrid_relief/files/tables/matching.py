"""Tells which fields a heading or an HXL tag may name, and finds the headings that nearly name one."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from difflib import get_close_matches
from enum import IntEnum, auto
from typing import Any, NamedTuple

from hybrid_relief.files.tables.cells import CellError
from hybrid_relief.files.tables.text import heading_key, name_key, parse_heading
from hybrid_relief.files.tables.units import TONNES, Measures, stated_unit
from hybrid_relief.files.tables.vocabulary import counts_everyone

_TAG = re.compile(r"#\s?[a-z]\w*(\s*\+\s?\w+)*", re.IGNORECASE)
# The preferred tag comes first. Those with an underscore are from the drafts of HXL 1.0.
_TAGS = {
    "id": "loc+code loc+id loc_id",
    "lat": "geo+lat lat_deg",
    "lon": "geo+lon lon_deg",
    "year": "date+year",
    "month": "date+month",
    "day": "date+day",
    "date": "date+occurred date+event date+start from_date date period_date report_date",
    "event_type": "event+type",
    "population": "inneed inneed_num affected aff_num targeted targeted_num population people_num",
    "name": "loc+name loc adm5 adm4 adm3 adm2 adm1",
}
_PATTERNS = [(field, tag.split("+")) for field, tags in _TAGS.items() for tag in tags.split()]
_NOT_A_NAME = {"code", "id", "type", "num", "status", "pcode"}
_NEUTRAL = {"total", "all", "ind", "num", "name"}

AcceptedHeadings = Mapping[str, Sequence[str]]  # each field's accepted headings, the preferred first

SHAPEFILE_NAME_LENGTH = 10
_MISSPELLING_SIMILARITY = 0.85
_SHORTEST_MISTYPED = 6
_SHORTEST_ABBREVIATION = 4
_SHORTEST_IN_A_WORD = 6


def is_tag_row(row: Sequence[Any]) -> bool:
    """Return whether a row holds tags alone, or several tags and fewer other cells."""
    cells = [text for cell in row if cell is not None and (text := str(cell).strip())]
    count = sum(map(is_tag, cells))
    return 0 < count == len(cells) or count > max(1, len(cells) / 2)


def is_tag(text: str) -> bool:
    return bool(_TAG.fullmatch(text))


def split_tag(tag: str) -> tuple[str, list[str]]:
    """Return a tag's hashtag and its attributes, in lower case."""
    hashtag, *attributes = re.findall(r"\w+", tag.lower())
    return hashtag, attributes


def tag_meanings(tag: str) -> Iterator[tuple[str, tuple[int, int]]]:
    """Yield the headings that a tag may stand for, the likeliest first, each with a rank.

    Of two columns for one field, that with the lower rank is preferred: the plainer tag, or the total.
    """
    hashtag, attributes = split_tag(tag)
    further = 0 if "total" in attributes else 1 + len(set(attributes) - _NEUTRAL)
    is_standard = False
    for order, (field, (name, *needed)) in enumerate(_PATTERNS):
        if name == hashtag and set(needed) <= set(attributes):
            is_standard = True
            if field == "population" and TONNES.keys() & set(attributes):
                yield "demand", (order, further)
            elif field != "name" or not _NOT_A_NAME & set(attributes):
                yield field, (order, further)
    if not is_standard:
        yield "_".join([hashtag, *attributes]), (len(_PATTERNS), 0)
        yield hashtag.removeprefix("x_").removesuffix("_num"), (len(_PATTERNS), further)


class Chosen(str):
    """A heading that the user has named for a field, as it was typed."""

    def names(self, *texts: str) -> bool:
        """Return whether this is one of the texts, but for punctuation and anything in brackets."""
        return any(
            name_key(self) == name_key(text) or heading_key(self) == heading_key(text) != "" for text in texts
        )

    def terms(self, texts: Sequence[str]) -> list["Chosen"]:
        """Return the headings A and B of `A+B`, or this alone if one of the texts is just that."""
        terms = [Chosen(term.strip()) for term in re.split(r"\+(?=\s*#)" if self[0] == "#" else r"\+", self)]
        is_sum = name_key(self) not in map(name_key, texts) and all(term.names(*texts) for term in terms)
        return terms if is_sum else [self]


class Evidence(IntEnum):
    """Why a column is taken for a field. The strongest comes first."""

    CHOSEN = auto()
    HEADING = auto()
    TAG = auto()
    HEADING_AGAINST_TAG = auto()  # such as `Name` over `#org +name`
    HEADING_WITH_MORE_WORDS = auto()
    HEADING_CUT_SHORT = auto()


class Candidate(NamedTuple):
    """A column that may hold a field. Candidates sort from the best to the worst."""

    has_foreign_unit: bool
    evidence: Evidence
    rank: tuple[int, ...]
    column: int
    field: str


class Matcher:
    """Matches headings and HXL tags to the fields of one kind of table."""

    def __init__(self, names: AcceptedHeadings, measures: Measures, repeatable: Collection[str] = ()) -> None:
        self.repeatable = repeatable
        self.measures = {field: measures[field] for field in names if field in measures}
        self._chosen: dict[str, Chosen] = {}
        self._by_letters: dict[str, list[tuple[str, str, int]]] = {}
        self._cores: dict[str, dict[tuple[str, bool], int]] = {field: {} for field in self.measures}
        for field, accepted in names.items():
            for order, name in enumerate(accepted):
                if isinstance(name, Chosen):
                    self._chosen[field] = name
                    continue
                self._by_letters.setdefault(name.replace("_", ""), []).append((field, name, order))
                # Without its units, a cost for each tonne and km would look like a cost for each km.
                if field in self.measures and field != "cost_per_load_km":
                    self._cores[field].setdefault(self.measures[field].core(parse_heading(name)), order)

    def candidates(self, headings: Sequence[str], tags: Sequence[str] = ()) -> list[Candidate]:
        """Return every pair of a column and a field that it may hold, the best first."""
        found = []
        self._terms = [(f, t) for f, name in self._chosen.items() for t in name.terms([*headings, *tags])]
        for column, heading in enumerate(headings):
            tag = tags[column] if column < len(tags) else ""
            label = f"{heading} {tag}"
            for field, evidence, rank in self._meanings(heading, tag) if heading or tag else ():
                if evidence is Evidence.CHOSEN:
                    found.append(Candidate(False, evidence, rank, column, field))
                elif field != "population" or counts_everyone(_population_words(heading, tag)):
                    found.append(Candidate(self._is_foreign(label, field), evidence, rank, column, field))
        return sorted(found)

    def is_sum(self, field: str) -> bool:
        return sum(name == field for name, _ in self._terms) > 1

    def _meanings(self, heading: str, tag: str) -> list[tuple[str, Evidence, tuple[int, ...]]]:
        """Return the fields that one column may hold, by the strongest evidence that there is."""
        if chosen := [(field, name) for field, name in self._terms if name.names(heading, tag)]:
            texts = (name_key(heading), name_key(tag))
            return [(field, Evidence.CHOSEN, (name_key(name) not in texts,)) for field, name in chosen]
        key = heading_key(heading)
        alike = self._by_letters.get(key.replace("_", ""), [])
        exact = [each for each in alike if each[1] == key] or alike
        is_own_name = any(field == key for field, _, _ in exact)
        for meaning, rank in tag_meanings(tag) if tag else ():
            for field, _, _ in self._by_letters.get(meaning.replace("_", ""), [])[:1]:
                if field == key or not is_own_name:
                    return [(field, Evidence.TAG, rank)]
                tag = ""  # the heading is another field's own name, which overrules the tag
        if exact:
            evidence = Evidence.HEADING_AGAINST_TAG if tag else Evidence.HEADING
            return [(field, evidence, (order,)) for field, _, order in exact]
        return list(self._with_more_words(heading)) or self._cut_short(heading, key)

    def _with_more_words(self, heading: str) -> Iterator[tuple[str, Evidence, tuple[int, ...]]]:
        for field, cores in self._cores.items():
            core, has_unit = self.measures[field].core(parse_heading(heading))
            if core and (order := cores.get((core, False), cores.get((core, has_unit)))) is not None:
                yield field, Evidence.HEADING_WITH_MORE_WORDS, (order,)

    def _cut_short(self, heading: str, key: str) -> list[tuple[str, Evidence, tuple[int, ...]]]:
        """Return the one field whose heading a shapefile would have cut to this, if there is one."""
        if len(heading) != SHAPEFILE_NAME_LENGTH or len(key) < SHAPEFILE_NAME_LENGTH - 1:
            return []
        names = (each for same in self._by_letters.values() for each in same)
        fields = {field for field, name, _ in names if name[:SHAPEFILE_NAME_LENGTH].rstrip("_") == key}
        return [(fields.pop(), Evidence.HEADING_CUT_SHORT, ())] if len(fields) == 1 else []

    def _is_foreign(self, label: str, field: str) -> bool:
        try:
            if field in self.measures:
                stated_unit(label, self.measures[field])
        except CellError:
            return True
        return False


def _population_words(heading: str, tag: str) -> list[str]:
    return [*sum(parse_heading(heading), ()), *(split_tag(tag)[1] if tag else ())]


def misspelt_field(heading: str, names: AcceptedHeadings) -> str | None:
    """Return the field that has a heading with nearly this spelling, or None."""
    fields = {name: field for field, accepted in names.items() for name in accepted}
    near = get_close_matches(heading_key(heading), fields, 1, _MISSPELLING_SIMILARITY)
    return fields[near[0]] if near else None


def mistyped_field(heading: str, names: AcceptedHeadings) -> str | None:
    """Return the field that a heading misspells, or from whose name it differs in one later letter."""
    key = heading_key(heading)
    alike = (
        field
        for field in names
        if len(field) == len(key) >= _SHORTEST_MISTYPED and field[0] == key[0]
        if sum(map(str.__ne__, field, key)) == 1
    )
    return misspelt_field(heading, names) or next(alike, None)


def resembled_field(heading: str, names: AcceptedHeadings) -> str | None:
    """Return the field that a heading misspells, abbreviates, or names among other words, or None."""
    if field := mistyped_field(heading, names):
        return field
    words = parse_heading(heading).name
    for field, accepted in names.items():
        is_run_together = len(field) >= _SHORTEST_IN_A_WORD and any(word.endswith(field) for word in words)
        if is_run_together or _abbreviates(words, field) or any(_contains(words, name) for name in accepted):
            return field
    # A misspelt word beside a unit, as in `capacty_kg`
    misspelt = (misspelt_field(word, {field: (field,) for field in names}) for word in words)
    return next(filter(None, misspelt), None)


def _abbreviates(words: Sequence[str], field: str) -> bool:
    return len(words) == 1 and len(words[0]) >= _SHORTEST_ABBREVIATION and field.startswith(words[0])


def _contains(words: Collection[str], name: str) -> bool:
    return len(name) > 2 and f"_{name}_" in f"_{'_'.join(words)}_"
