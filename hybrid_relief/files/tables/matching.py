"""Tells which fields a heading or an HXL tag may name, and which field a heading nearly names."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from difflib import get_close_matches
from enum import IntEnum, auto
from itertools import zip_longest
from typing import NamedTuple

from hybrid_relief.files.tables.text import heading_key, heading_words, name_key, parse_heading, plain_words
from hybrid_relief.files.tables.units import TONNES, Measures
from hybrid_relief.files.tables.vocabulary import counts_everyone

AcceptedHeadings = Mapping[str, Sequence[str]]  # each field's accepted headings, the preferred first

SHAPEFILE_NAME_LENGTH = 10
_MISSPELLING_SIMILARITY = 0.83  # one wrong letter in six
_SHORTEST_ABBREVIATION, _SHORTEST_IN_A_WORD = 4, 6
_DISTANCE = re.compile("km|mile|kilomet")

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


class Chosen(str):
    """A heading that the user has named for a field, as it was typed. `A+B` names two."""

    def columns(self, headings: Sequence[str], tags: Sequence[str] = ()) -> list[list[int]]:
        """Return the columns that each of its terms may mean, or nothing if one is absent."""
        texts = list(zip_longest(headings, tags, fillvalue=""))

        def find(term: str, exactly: bool = False) -> list[int]:
            normal = name_key if exactly else heading_key  # which passes over brackets and punctuation
            return [at for at, pair in enumerate(texts) if normal(term) and normal(term) in map(normal, pair)]

        if whole := find(self, exactly=True):
            return [whole]
        terms = re.split(r"\+(?=\s*#)" if self.startswith("#") else r"\+", self)
        found = [find(term, exactly=True) or find(term) for term in terms]
        return found if all(found) else list(filter(None, [find(self)]))


class Evidence(IntEnum):
    """Why a column is taken for a field. The strongest comes first."""

    CHOSEN = auto()
    HEADING = auto()
    TAG = auto()
    HEADING_AGAINST_TAG = auto()  # such as `Name` over `#org +name`
    HEADING_WITH_UNIT = auto()  # or with a word such as "total", or cut short by a shapefile
    HEADING_AMONG_WORDS = auto()  # such as `Need rice`, which is never read without asking


class Candidate(NamedTuple):
    """A column that may hold a field. Candidates sort from the best to the worst."""

    evidence: Evidence
    rank: tuple[int, ...]
    column: int
    field: str


Meaning = tuple[Evidence, tuple[int, ...], str]  # a candidate without its column


class Matcher:
    """Matches headings and HXL tags to the fields of one kind of table."""

    def __init__(self, names: AcceptedHeadings, measures: Measures, repeatable: Collection[str] = ()) -> None:
        self.measures = {field: measures[field] for field in names if field in measures}
        self.repeatable = repeatable  # the fields of which every column is read
        self.chosen: dict[str, Chosen] = {}
        self._by_letters: dict[str, list[tuple[str, str, int]]] = {}
        self._cores: dict[str, dict[tuple[str, bool], int]] = {field: {} for field in self.measures}
        self._amounts = {field: names[field] for field in ("demand", "supply") if field in names}
        for field, accepted in names.items():
            for order, name in enumerate(accepted):
                if isinstance(name, Chosen):
                    self.chosen[field] = name
                    continue
                self._by_letters.setdefault(name.replace("_", ""), []).append((field, name, order))
                # Without its units, a cost for each tonne and km would look like a cost for each km.
                if field in self.measures and field != "cost_per_load_km":
                    self._cores[field].setdefault(self.measures[field].core(parse_heading(name)), order)

    def candidates(self, headings: Sequence[str], tags: Sequence[str] = ()) -> list[Candidate]:
        """Return every pair of a column and a field that it may hold, the best first."""
        found = [
            Candidate(Evidence.CHOSEN, (term,), column, field)
            for field, name in self.chosen.items()
            for term, columns in enumerate(name.columns(headings, tags))
            for column in columns
        ]
        taken = {each.column for each in found}
        for column, (heading, tag) in enumerate(zip_longest(headings, tags, fillvalue="")):
            for evidence, rank, field in self._meanings(heading, tag) if heading or tag else ():
                is_subgroup = field == "population" and not counts_everyone(heading_words(f"{heading} {tag}"))
                is_origin = field in ("id", "name", "lat", "lon") and "origin" in plain_words(tag)
                if not (column in taken or is_subgroup or is_origin):
                    found.append(Candidate(evidence, rank, column, field))
        return sorted(found)

    def fields(self, headings: Sequence[str], tags: Sequence[str] = ()) -> set[str]:
        """Return the fields that some headings and tags surely name."""
        candidates = self.candidates(headings, tags)
        return {each.field for each in candidates if each.evidence < Evidence.HEADING_AMONG_WORDS}

    def _meanings(self, heading: str, tag: str) -> list[Meaning]:
        """Return the fields that one column may hold, by the strongest evidence that there is."""
        key = heading_key(heading)
        alike = self._by_letters.get(key.replace("_", ""), [])
        exact = [each for each in alike if each[1] == key] or alike
        is_own_name = any(field == key for field, _, _ in exact)
        for meaning, rank in _tag_meanings(tag) if tag else ():
            for field, _, _ in self._by_letters.get(meaning.replace("_", ""), [])[:1]:
                if field == key or not is_own_name:
                    return [(Evidence.TAG, rank, field)]
                tag = ""  # the heading is another field's own name, which overrules the tag
        evidence = Evidence.HEADING_AGAINST_TAG if tag else Evidence.HEADING
        return [(evidence, (order,), field) for field, _, order in exact] or sorted(self._near(heading))[:1]

    def _near(self, heading: str) -> Iterator[Meaning]:
        """Yield the fields that have this heading but for some words more, or some letters fewer."""
        words, key = parse_heading(heading), heading_key(heading)
        for field, cores in self._cores.items():
            core, has_unit = self.measures[field].core(words)
            if core and (order := cores.get((core, False), cores.get((core, has_unit)))) is not None:
                yield Evidence.HEADING_WITH_UNIT, (0, order), field
        if len(heading) == SHAPEFILE_NAME_LENGTH <= len(key) + 1:
            names = (each for same in self._by_letters.values() for each in same)
            cut = {field for field, name, _ in names if name[:SHAPEFILE_NAME_LENGTH].rstrip("_") == key}
            if len(cut) == 1:
                yield Evidence.HEADING_WITH_UNIT, (1,), cut.pop()
        for field, accepted in self._amounts.items():
            if set(words.name) & set(accepted) and counts_everyone(words.name) and "in_need" not in key:
                yield Evidence.HEADING_AMONG_WORDS, (), field


def _tag_meanings(tag: str) -> Iterator[tuple[str, tuple[int, int]]]:
    """Yield the headings that a tag may stand for, the likeliest first, each with a rank.

    Of two columns for one field, that with the lower rank is preferred: the plainer tag, or the total.
    """
    hashtag, *attributes = re.findall(r"\w+", tag.lower())
    further = 0 if "total" in attributes else 1 + len(set(attributes) - _NEUTRAL)
    standard = [
        (order, field)
        for order, (field, (name, *needed)) in enumerate(_PATTERNS)
        if name == hashtag and set(needed) <= set(attributes)
    ]
    for order, field in standard:
        if field == "population" and TONNES.keys() & attributes:
            yield "demand", (order, further)
        elif field == "population" and {"hh", "households"}.intersection(attributes):
            yield "households", (order, further)
        elif field != "name" or _NOT_A_NAME.isdisjoint(attributes):
            yield field, (order, further)
    if not standard:
        yield "_".join([hashtag, *attributes]), (len(_PATTERNS), 0)
        yield hashtag.removeprefix("x_").removesuffix("_num"), (len(_PATTERNS), further)


def resembled_field(heading: str, names: AcceptedHeadings) -> str | None:
    """Return the field that a heading misspells, abbreviates, or names among other words, or None."""
    key, words = heading_key(heading), parse_heading(heading).name
    if not _DISTANCE.search(heading.lower()):  # a price for each tonne is not one for each tonne and km
        names = {field: accepted for field, accepted in names.items() if not field.endswith("_km")}
    fields = {name: field for field, accepted in names.items() for name in accepted}
    for text, spellings in ((key, fields), *((word, names) for word in words)):
        for near in get_close_matches(text, spellings, cutoff=_MISSPELLING_SIMILARITY):
            if near[0] == text[0]:  # a height is no weight
                return fields.get(near, near)
    for field, accepted in names.items():
        is_run_together = len(field) >= _SHORTEST_IN_A_WORD and any(word.endswith(field) for word in words)
        is_abbreviation = len(key) >= _SHORTEST_ABBREVIATION and len(words) == 1 and field.startswith(key)
        is_among = any(len(name) > 2 and f"_{name}_" in f"_{'_'.join(words)}_" for name in accepted)
        if is_run_together or is_abbreviation or is_among:
            return field
    return None
