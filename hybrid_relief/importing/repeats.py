"""Settles which rows give a site's amount where several do: by `--add-up`, `--latest` or a question."""

import re
from collections import defaultdict
from collections.abc import Container, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

from hybrid_relief.files.questions import Answer
from hybrid_relief.files.tables.cells import as_date, is_day_first
from hybrid_relief.files.tables.text import as_text, name_key, plain_words, word_set
from hybrid_relief.files.tables.vocabulary import SUMMED
from hybrid_relief.importing.layers import Layer
from hybrid_relief.problem.errors import listed

_ROUNDS = word_set(
    "round ronde ronda year annee ano month mois mes week semaine semana period version visit phase wave"
)
_CODES = word_set("code pcode id ssid")
_NUMBERED = re.compile(rf"(?i)(?:{'|'.join(_ROUNDS)}|[a-z]{{,2}}) ?(\d+)")  # "Round 12" but not "Dec 5"
_ISO_TIME = re.compile(r"\d{4}-\d\d-\d\d[ T]\d\d:[\d:.]+")  # as a form or a workbook gives it
_NONE, _EARLIER = "no row if the latest is left out", "an earlier row if the latest is left out"
_MOST_VALUES, _MOST_COLUMNS, _SITES_SHOWN, _ROWS_SHOWN = 8, 4, 2, 6


@dataclass(eq=False)
class Claim:
    """What one list says of one site's supply, or of its need."""

    site: str
    field: str  # "supply" or "demand"
    layer: Layer
    amounts: dict[int, float]  # in the aid unit, by row number; settling leaves the rows that count
    blanks: list[int]  # the site's rows that give no amount at all


@dataclass(eq=False)
class _Column:
    """A column that may tell a site's rows apart, with its filled cells by row number."""

    name: str
    texts: dict[int, str]

    def key(self, number: int) -> str:
        return name_key(self.texts.get(number, ""))

    @cached_property
    def values(self) -> list[str]:
        return list({name_key(text): text for text in self.texts.values()}.values())

    @cached_property
    def moments(self) -> dict[int, tuple[int, str]]:
        """For each row, a key that is greater for a later round or date. Empty if a cell is neither."""
        moments, day_first = {}, is_day_first(self.values)
        with suppress(ValueError, OverflowError):
            for number, text in self.texts.items():
                if numbered := _NUMBERED.fullmatch(text):
                    moments[number] = int(numbered[1]), ""
                elif date := as_date(text, day_first):
                    moments[number] = date.toordinal(), time[0] if (time := _ISO_TIME.match(text)) else " "
            return moments
        return {}

    @property
    def is_time(self) -> bool:
        """Whether it holds dates, or else numbers under a heading such as `round`."""
        is_round = not _ROUNDS.isdisjoint(plain_words(self.name))
        return any(time or is_round for _, time in self.moments.values())


def _groups(rows: Sequence[int], added: Sequence[_Column], ordering: Sequence[_Column]) -> list[list[int]]:
    """Return the rows that count, in groups that are added up. A group of several rows is unsettled."""
    groups = defaultdict(list)
    for number in rows:
        groups[tuple(column.key(number) for column in added)].append(number)
    for column in ordering:
        for group in groups.values():
            latest = max(column.moments.get(number, (0, "")) for number in group)
            group[:] = [n for n in group if column.moments.get(n, latest) == latest]  # an undated row stays
    return list(groups.values())


class RepeatedRows:
    """The claims of one list of sites, and the options that say how to settle them."""

    def __init__(self, layer: Layer, claims: list[Claim], aid_unit: str) -> None:
        self._layer, self._log, self._claims, self._aid_unit = layer, layer.log, claims, aid_unit
        # In an option, `row` stands for the row's number, which tells any two rows apart.
        self._row = _Column("row", {number: str(number) for number in layer.rows})
        self._columns = [_Column(name, layer.texts(at)) for at, name in enumerate(layer.log.headings)]
        self._unread = [self._columns[at] for at in layer.table.unused_columns()]
        by_name = {name_key(column.name): column for column in (self._row, *self._columns)}
        self._added, self._ordering = (
            [by_name[key] for key in map(name_key, layer.log.options(option)) if key in by_name]
            for option in ("add-up", "latest")
        )

    def settle(self) -> None:
        """Leave in each claim the rows that count, and ask about those that no option settles."""
        for column in (column for column in self._ordering if not column.moments):
            cause = "has cells that are neither dates nor numbers, or dates that can be read in two ways."
            self._log.error(f"{cause} Write them as 2026-01-31.", self._layer.table.column_place(column.name))
        unsettled, withdrawn = [], self._withdrawn()
        for claim in self._claims:
            rows = [number for number in claim.amounts if number not in withdrawn]
            groups = _groups(rows, self._added, self._ordering)
            kept = {number: claim.amounts[number] for group in groups for number in group}
            if earlier := claim.amounts.keys() - kept.keys():
                self._log.remark("left out: the site has a later row", claim.site, count=len(earlier))
            if len(groups) > 1:
                self._log.remark("added to another row of the same site", claim.site, count=len(groups) - 1)
            self._layer.outdated.update(earlier)
            claim.amounts = kept
            unsettled += [(claim, group) for group in groups if len(group) > 1]
        if unsettled:
            unsettled.sort(key=lambda each: -sum(each[0].amounts.values()))
            self._ask([claim.site for claim, _ in unsettled], [group for _, group in unsettled])

    def _withdrawn(self) -> set[int]:
        """Return the rows that lapse since a later one has no amount, or is dropped, as for a closed site."""
        layer, log, dropped, sites = self._layer, self._log, defaultdict(list), dict[int, str]()
        times = self._ordering or self._unread * any(claim.blanks for claim in self._claims)
        times = [column for column in times if self._ordering or column.is_time]
        if layer.left_out.rows and self._ordering and self._row not in times:
            cells = (layer.left_out.cells(self._columns.index(column)) for column in times)
            times = [_Column("", {number: as_text(cell) for number, cell in each}) for each in cells]
            for number in layer.left_out.rows:
                for name in layer.left_out_names(number):
                    dropped[name].append(number)
        for claim in self._claims:
            for rows in _groups([*claim.amounts, *claim.blanks], self._added, ()):
                [latest] = _groups([*rows, *dropped[name_key(claim.site)]], (), times)
                if claim.amounts.keys().isdisjoint(latest):
                    sites |= dict.fromkeys(claim.amounts.keys() & rows, claim.site)
        text = "A site's latest row has no amount, or is left out by an option. Which row counts then?"
        why, keys = "A closed site would get its old amount.", {_NONE: "None", _EARLIER: "An earlier one"}
        return set(sites) if sites and log.choice(text, why, keys, seen=sites.values()) != _EARLIER else set()

    def _ask(self, sites: list[str], groups: list[list[int]]) -> None:
        """Ask about these groups of rows, each of which is about one of these sites."""
        fields = {self._columns[at]: key for key, at in self._layer.table.columns.items()}
        telling = [each for each in self._unread if any(len(set(map(each.key, rows))) > 1 for rows in groups)]
        telling.sort(key=lambda column: len(column.values))  # words come before figures, which all differ
        self._layer.asked_about.update(column.name for column in telling)
        times = [column for column in telling if column.is_time][:_MOST_COLUMNS]
        others = [column for column in telling if not column.is_time][:_MOST_COLUMNS]
        shown, seen = [*times, *others, *(each for each in fields if fields[each] in (*SUMMED, "amount"))], []
        for site, rows in zip(sites[:_SITES_SHOWN], groups, strict=False):
            for number in rows[:_ROWS_SHOWN]:
                cells = (f"{each.name} {each.texts[number][:40]}" for each in shown if number in each.texts)
                seen.append(f"row {number}: {site}; {', '.join(cells)}")
        few_times = [column for column in times if len(column.values) <= _MOST_VALUES]
        answers = [answer for column in others + few_times[:1] for answer in self._keeping(column, groups)]
        for column in times or [self._row]:
            words = f"Take each site's latest row by {column.name}" if times else "Take each site's last row"
            answers.append(Answer.by(words + self._outcome(ordering=[column]), "latest", column.name))
        # A store's report often has a row for each bin or donor, so there the sum comes first.
        answers.insert(0 if self._log.role == "stock" else len(answers), self._adding(others + times, groups))
        codes = [each for each in telling if _CODES.intersection(plain_words(each.name))]
        for column in codes[:2] if self._log.role == "sites" else ():
            answers.append(Answer.by(f"Each {column.name} is a site", "column", f"id={column.name}"))
        apart = ", ".join(repr(column.name) for column in times + others) or "no other column"
        why = "They may be parts of one amount, one thing counted again, or a total beside its parts. "
        why += "For items or dates, use --stock and --needs." if self._log.role == "sites" else ""
        text = f"There are several rows for {listed('site', sorted(set(sites)))}, which differ in {apart}."
        self._log.ask(
            f"{text} Which count?", why.strip(), answers, (n for rows in groups for n in rows), seen
        )

    def _keeping(self, column: _Column, groups: list[list[int]]) -> Iterator[Answer]:
        """Yield an answer for each value of a column that has few, or else one with a blank."""
        name, has_empty = column.name, any(n not in column.texts for rows in groups for n in rows)
        if has_many := len(column.values) > _MOST_VALUES:
            yield Answer.by(f"Keep the rows with one {name}", "where", f"{name}=VALUE", blank="VALUE")
        for value in ([] if has_many else column.values) + ([""] if has_empty else []):
            options = Answer.by("", "where", f"{name}={value}").options
            dropped = {number for number in column.texts if column.key(number) != name_key(value)}
            if has_empty and value:  # which `--where` would spare
                options += (("without", f"{name}="),)
                dropped |= self._layer.rows.keys() - column.texts.keys()
            yield Answer(f"Keep the rows whose {name} is {value or 'empty'}{self._outcome(dropped)}", options)

    def _adding(self, columns: list[_Column], groups: list[list[int]]) -> Answer:
        """Return the answer that adds the rows. It names columns, so that a new kind of repeat is asked."""
        added, parts = list[_Column](), len(groups)
        for column in (*columns, self._row):
            if (finer := sum(len(_groups(rows, [*added, column], ())) for rows in groups)) > parts:
                added, parts = [column] if column is self._row else [*added, column], finer
        return Answer.by("Add them up" + self._outcome(added=added), "add-up", *(each.name for each in added))

    def _outcome(
        self, dropped: Container[int] = (), added: Sequence[_Column] = (), ordering: Sequence[_Column] = ()
    ) -> str:
        """Return what an answer leads to, such as " (demand 45 t in all; leaves out 2 sites)"."""
        totals, lost, unsettled = defaultdict[str, float](float), set(), set()
        for claim in (claim for claim in self._claims if claim.amounts):
            kept = [number for number in claim.amounts if number not in dropped]
            groups = _groups(kept, [*self._added, *added], [*self._ordering, *ordering])
            totals[claim.field] += sum(claim.amounts[group[0]] for group in groups)
            lost |= set() if kept else {claim.site}
            unsettled |= {claim.site for group in groups if len(group) > 1}
        facts = [f"{field} {total:,.6g} {self._aid_unit} in all" for field, total in totals.items() if total]
        facts = [f"asks again about {listed('site', sorted(unsettled))}"] if unsettled else facts
        facts += [f"leaves out {listed('site', sorted(lost))}"] if lost else []
        return f" ({'; '.join(facts) or 'nothing is left'})"
