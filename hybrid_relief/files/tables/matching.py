"""Finds the column of each field by its heading or HXL tag, and asks where several would do."""

import re
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from difflib import get_close_matches
from itertools import islice, product, zip_longest
from typing import NamedTuple

from hybrid_relief.files.questions import Answer
from hybrid_relief.files.tables.cells import holds_number
from hybrid_relief.files.tables.sheets import column_letter
from hybrid_relief.files.tables.table import InputTable
from hybrid_relief.files.tables.text import heading_key, name_key, parse_heading, plain_words, word_set
from hybrid_relief.files.tables.units import CURRENCIES, TONNES, Measures
from hybrid_relief.files.tables.vocabulary import AMOUNTS, FILLERS, HXL_TAGS, SUBGROUP, SUMMED, base_field

AcceptedHeadings = Mapping[str, Sequence[str]]  # each field's accepted headings, the preferred first

CHOSEN, HEADING, TAG, LOOSE_HEADING = range(4)  # why a column is taken for a field, the best reason first
_LABELS = word_set("id name ref type coordinates lat lon unit")  # a file often gives these in several ways
_UNIT = word_set("unit units uom unite unites unidad unidades")
_ABOUT_UNITS = _UNIT | word_set("of for de du d la measure measurement mesure medida")


class Chosen(str):
    """A heading that the user has named for a field, as it was typed. `A+B` names two."""

    def columns(self, headings: Sequence[str], tags: Sequence[str] = ()) -> list[list[int]]:
        """Return the columns that each of its terms may mean, or nothing if one is absent."""
        texts = list(zip_longest(headings, tags, fillvalue=""))
        terms = re.split(r"\+(?=\s*#)" if self.startswith("#") else r"\+", self)
        # `heading_key` passes over brackets and punctuation, so it is tried last.
        for normal, wanted in product((name_key, heading_key), ([self], terms)):
            found = [[at for at, pair in enumerate(texts) if normal(t) in map(normal, pair)] for t in wanted]
            if all(found) and all(map(normal, wanted)):
                return found
        return []


class Candidate(NamedTuple):
    """A column that may hold a field. Candidates sort from the best to the worst."""

    reason: int
    order: int  # that of its heading or tag among the field's
    column: int
    field: str


class Matcher:
    """Matches headings and HXL tags to the fields of one kind of table."""

    def __init__(self, names: AcceptedHeadings, measures: Measures, repeatable: Collection[str] = ()) -> None:
        self.measures = {field: measures[field] for field in names if field in measures}
        self.repeatable = repeatable  # the fields of which every column is read
        self.chosen: dict[str, Chosen] = {}
        self._orders = defaultdict[str, dict[str, int]](dict)  # by a heading's letters, and by field
        for field, accepted in names.items():
            for order, name in enumerate(accepted):
                if isinstance(name, Chosen):
                    self.chosen[field] = name
                else:
                    self._orders[name.replace("_", "")].setdefault(field, order)
        self._names = names
        self.counts_items = "item" in names or "deliver" in names  # then `unit` says what is counted

    def candidates(self, headings: Sequence[str], tags: Sequence[str] = ()) -> list[Candidate]:
        """Return every pair of a column and a field that it may hold, the best first."""
        found = [
            Candidate(CHOSEN, term, column, field)
            for field, name in self.chosen.items()
            for term, columns in enumerate(name.columns(headings, tags))
            for column in columns
        ]
        taken = {each.column for each in found}
        for column, (heading, tag) in enumerate(zip_longest(headings, tags, fillvalue="")):
            reason, orders = self._meaning(heading, tag) if heading or tag else (HEADING, {})
            for field, order in orders.items():
                is_subgroup = field == "population" and SUBGROUP.search(" ".join(plain_words(heading + tag)))
                is_elsewhere = field in _LABELS and "origin" in tag.lower()
                if not (column in taken or is_subgroup or is_elsewhere):
                    found.append(Candidate(reason, order, column, field))
        return sorted(found)

    def fields(self, headings: Sequence[str], tags: Sequence[str] = ()) -> set[str]:
        """Return the fields that some headings and tags name."""
        return {each.field for each in self.candidates(headings, tags)}

    def _meaning(self, heading: str, tag: str) -> tuple[int, dict[str, int]]:
        """Return why a column holds some fields, and its order for each. Only a field's name beats a tag."""
        key, (tagged, order) = heading_key(heading), _tagged_heading(tag)
        if (fields := self._named(tagged)) and (key in fields or key not in self._names):
            return TAG, {next(iter(fields)): order}
        if named := self._named(key):
            return LOOSE_HEADING if tag and not fields else HEADING, named
        name, notes = parse_heading(heading)
        for field, measure in self.measures.items():
            # A total capacity may be that of several vehicles.
            fillers = CURRENCIES | (FILLERS if field in SUMMED else FILLERS - {"total"})
            whole = [word for word in (*name, *notes) if word not in fillers]  # as in `Cost (USD/km)`
            bare = [w for w in name if not (w in fillers or w in measure.refused or measure.has_unit(w))]
            if field in self._named("".join(whole)) or field in self._named("".join(bare)):
                return LOOSE_HEADING, {field: 0}
        if len(heading) == 10 <= len(key) + 1:  # a shapefile cuts its headings there
            cut = [field for field, names in self._names.items() if any(n.startswith(key) for n in names)]
            if len(cut) == 1 and not key.startswith("cost"):  # `cost_per_t` need not go on with km
                return LOOSE_HEADING, {cut[0]: 1}
        return HEADING, {}

    def _named(self, key: str) -> dict[str, int]:
        return self._orders.get(key.replace("_", ""), {})


def _tagged_heading(tag: str) -> tuple[str, int]:
    """Return the heading that an HXL tag stands for, or "", and the tag's order of preference."""
    hashtag, *attributes = re.findall(r"\w+", tag.lower()) or [""]
    for order, (field, pattern) in enumerate(HXL_TAGS):
        if hashtag == pattern[0] and set(pattern[1:]) <= set(attributes):
            if field == "population" and not TONNES.keys().isdisjoint(attributes):
                return "demand", order
            if field == "population" and {"hh", "households"}.intersection(attributes):
                return "households", order
            is_code = field == "name" and {"code", "id", "type", "num", "status", "pcode"} & set(attributes)
            return "" if is_code else field, order
    return hashtag.removeprefix("x_").removesuffix("_num"), len(HXL_TAGS)


def resembled_field(heading: str, names: AcceptedHeadings) -> str | None:
    """Return the field that a heading misspells, abbreviates, or names among other words, or None."""
    key, words = heading_key(heading), parse_heading(heading)[0]
    if not re.search("km|mile|kilomet", heading.lower()):  # a price per tonne is not one per tonne and km
        names = {field: accepted for field, accepted in names.items() if not field.endswith("_km")}
    fields = {name: field for field, accepted in names.items() for name in accepted}
    for text, spellings in ((key, fields), *((word, names) for word in words)):
        for near in get_close_matches(text, spellings, cutoff=0.83):  # one wrong letter in six
            if near[0] == text[0] and not text.endswith("_id"):  # a height is no weight, and an id no date
                return fields.get(near, near)
    for field, accepted in names.items():
        is_run_together = len(field) > 5 and any(word.endswith(field) for word in words)
        is_abbreviation = len(key) > 3 and len(words) == 1 and field.startswith(key)
        is_among = any(len(name) > 2 and f"_{name}_" in f"_{'_'.join(words)}_" for name in accepted)
        if is_run_together or is_abbreviation or is_among:
            return field
    return None


def choose_columns(table: InputTable, matcher: Matcher, may_ask: bool = True) -> InputTable:
    """Return the table with its `columns`. Unless `may_ask`, the likeliest of several is read and named."""
    by_field = defaultdict[str, list[Candidate]](list)
    for each in matcher.candidates(table.headings, table.tags):
        name, shown = table.name(each.column), "".join(_sample(table, each.column, 1000))
        is_named = each.reason == CHOSEN or heading_key(name) == each.field
        is_prose = each.field in AMOUNTS and shown and not re.search(r"[\d#=]", shown)  # as under `Needs`
        if not table.log.given("ignore", name) and (is_named or not is_prose):
            by_field[each.field].append(each)
    columns: dict[str, int] = {}
    for field, candidates in by_field.items():
        first, *further = _columns_to_read(table, matcher, candidates, may_ask)
        columns |= {field: first} | {f"{field} {count}": at for count, at in enumerate(further, 2)}
    columns = dict(sorted(_with_unit_columns(table, matcher, columns).items(), key=lambda item: item[1]))
    return replace(table, columns=columns, recognised={c.column for cs in by_field.values() for c in cs})


def _sample(table: InputTable, column: int, size: int) -> list[str]:
    return [str(cell) for _, cell in islice(table.cells(column), size)]


def _columns_to_read(table: InputTable, matcher: Matcher, found: list[Candidate], may_ask: bool) -> list[int]:
    """Return which of one field's candidates are read."""
    field, chosen = found[0].field, [each for each in found if each.reason == CHOSEN]
    if field in matcher.repeatable:
        return [each.column for each in found]
    if field in SUMMED and len({each.order for each in chosen}) > 1:
        return [each.column for each in chosen]
    best, *others = [each for each in chosen or found if _sample(table, each.column, 1)] or found[:1]
    tied = [each.column for each in others if (each.reason, each.order) == (best.reason, best.order)]
    cells = dict(table.cells(best.column)).items() if others else {}.items()
    rivals = [each.column for each in others if not dict(table.cells(each.column)).items() <= cells]
    rivals = sorted({*rivals, *tied}) if field in SUMMED else rivals  # `Need (oil)` adds to an equal `(rice)`
    if field in _LABELS or not rivals:
        return [best.column]
    is_named = heading_key(table.name(best.column)) == field and field not in (*matcher.measures, "count")
    if may_ask and (set(rivals) & set(tied) or (table.log.role and not is_named and best.reason != TAG)):
        _ask_which(table, field, sorted([best.column, *rivals]), field in matcher.chosen)
    else:
        first, second = table.label(best.column), table.label(rivals[0])
        table.log.caution(f"{field} is read from the column {first!r}, and not from {second!r}.")
    return [best.column]


def _ask_which(table: InputTable, field: str, columns: list[int], has_option: bool) -> None:
    """Ask which column holds a field. Where no option could say, that is an error."""
    names = list(map(table.name, columns))
    if not table.log.role or len(set(map(name_key, names))) < len(names):
        both = " and ".join(map(column_letter, columns[:2]))
        table.log.error(f"columns {both} are both {field}. Keep one.", table.source)
        return
    answers = [Answer.by(f"Read {name!r}", "column", f"{field}={name}") for name in names]
    if has_option:  # `--column` takes one heading for a field, and has been used already
        answers = [Answer.by(f"Read {a!r}", "ignore", *(b for b in names if b != a)) for a in names]
    if field in SUMMED:
        answers.append(Answer.by("Add them up, as one kind", "column", f"{field}={'+'.join(names)}"))
    seen = [f"{table.name(at)}: {', '.join(_sample(table, at, 3))}" for at in columns]
    table.log.ask(f"Which column gives the {field}?", "The plan takes one for each row.", answers, seen=seen)


def _with_unit_columns(table: InputTable, matcher: Matcher, columns: dict[str, int]) -> dict[str, int]:
    """Return the columns, with each column of units under a key such as "demand unit".

    `X unit` belongs to X. A lone `unit` belongs to the amounts, and any other to the number on its left.
    """
    plain_unit = None if matcher.counts_items else columns.pop("unit", None)
    words = list(map(plain_words, table.headings))
    measured = [key for key in columns if (m := matcher.measures.get(base_field(key))) and m.is_strict]
    amounts = [key for key in measured if base_field(key) in AMOUNTS]
    subjects = [" ".join(word for word in each if word not in _ABOUT_UNITS) for each in words]
    found = [at for at in range(len(words)) if at == plain_unit or _UNIT.intersection(words[at])]
    found = [at for at in found if not any(map(holds_number, _sample(table, at, 1000)))]
    for at in (at for at in found if not table.log.given("ignore", table.name(at))):
        owners = [key for key in measured if subjects[columns[key]] == subjects[at]]
        if subjects.count(subjects[at]) == 1:  # it names no other column, but may name a field
            owners = [key for key in measured if base_field(key) in matcher.fields([subjects[at]])]
        if not (owners or matcher.counts_items) and (not subjects[at] or at == plain_unit):
            nearest = sorted(measured, key=lambda key: (columns[key] > at, abs(columns[key] - at)))[:1]
            owners = amounts if amounts and len(found) == 1 else nearest
        columns |= {f"{key} unit": at for key in owners if at not in columns.values()}
    return columns
