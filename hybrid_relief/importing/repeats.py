"""Settles which rows give a site's amount where several do: by `--add-up`, `--latest` or a question."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cache
from typing import Any, NamedTuple

from hybrid_relief.files.questions import Answer
from hybrid_relief.files.tables.cells import as_date, is_day_first
from hybrid_relief.files.tables.text import as_text, name_key, plain_words, word_set
from hybrid_relief.importing.layers import Layer

ROW = "row"  # in an option, this stands for the row's number, which tells any two rows apart

_NONE_COUNTS, _EARLIER_COUNTS = "no row if the latest is left out", "an earlier row if the latest is left out"
_ROUNDS = word_set("round ronde ronda year annee ano month mois mes week semaine semana period version visit")
_CODES = word_set("code pcode id ssid")
_NUMBERED = re.compile(r"[a-z ]*(\d+)")  # such as "Round 12"
_TIME_OF_DAY = re.compile(r"(\d\d?):(\d\d)(?::(\d\d))? ?(am|pm)?")
_MOST_VALUES, _MOST_COLUMNS, _SITES_SHOWN, _ROWS_SHOWN = 8, 6, 2, 6


class Claim(NamedTuple):
    """The rows of one list that give one site's supply, or its need."""

    site: str
    field: str  # "supply" or "demand"
    layer: Layer
    amounts: Mapping[int, float]  # in the aid unit, by row number
    outdated: Sequence[int] = ()  # the rows that later ones have replaced

    @property
    def rows(self) -> list[int]:
        return list(self.amounts)

    @property
    def total(self) -> float:
        return sum(self.amounts.values())

    def is_stated(self) -> list[bool]:
        """Return for each row whether it states the amount, and not a count of people."""
        return [self.field in self.layer.rows[number] for number in self.amounts]

    def only(self, rows: Sequence[int]) -> "Claim":
        """Return the claim of some of these rows."""
        amounts = {number: self.amounts[number] for number in rows}
        return self._replace(amounts=amounts, outdated=list(self.amounts.keys() - amounts.keys()))


class RepeatedRows:
    """The claims of one list of sites, and the columns that may tell a site's rows apart."""

    def __init__(self, layer: Layer, claims: list[Claim], aid_unit: str) -> None:
        self._layer, self._log, self._claims = layer, layer.log, claims
        self._aid_unit = aid_unit
        self._columns = {layer.table.name(at): at for at in range(len(layer.table.headings))}
        self._texts, self._moments = cache(self._read_texts), cache(self._read_moments)
        self._left_out = defaultdict[str, list[int]](list)  # the rows that were dropped, by id and by name
        for number in layer.left_out.rows:
            for name in layer.left_out_names(number):
                self._left_out[name].append(number)
        self._added, self._ordering = (self._named(option) for option in ("add-up", "latest"))

    def settle(self) -> list[Claim]:
        """Return the claims with only the rows that count, and ask about those that no option settles."""
        for column in self._ordering:
            if not self._moments(column):
                cause = "has cells that are neither dates nor numbers, or dates that can be read in two ways."
                place = self._layer.table.column_place(column)
                self._log.error(f"{cause} For --latest, write them as 2026-01-31.", place)
        settled, unsettled = [], []
        for claim in self._claims:
            groups = self._groups(claim.rows, self._added, self._ordering)
            rows = [number for group in groups for number in group]
            if self._is_withdrawn(claim.site, rows):
                groups, rows = [], []
            settled.append(claim.only(rows))
            unsettled += [claim.only(group) for group in groups if len(group) > 1]
            if earlier := len(claim.rows) - len(rows):
                text = f"left out: the site has a later row by {' and '.join(self._ordering)}"
                self._log.remark(text, claim.site, count=earlier)
            if len(groups) > 1:
                self._log.remark("added to another row of the same site", claim.site, count=len(groups) - 1)
        if unsettled:
            self._ask(unsettled)
        return settled

    def _is_withdrawn(self, site: str, rows: list[int]) -> bool:
        """Return whether a site gets nothing because its latest row is left out, as if it has closed."""
        later = [
            number
            for column in self._ordering[:1]
            for number in self._left_out.get(name_key(site), ())
            if (moments := self._moments(column)).get(number, ()) > max(moments.get(n, ()) for n in rows)
        ]
        if not later or self._log.accepts(_EARLIER_COUNTS):
            return False
        if not self._log.accepts(_NONE_COUNTS):
            answers = (
                Answer.by("None", "accept", _NONE_COUNTS),
                Answer.by("An earlier one", "accept", _EARLIER_COUNTS),
            )
            text = "The latest row of a site is left out by --where or --without. Which row counts then?"
            self._log.ask(text, "A site that has closed would get its old amount.", answers, later, [site])
        return True

    def _named(self, option: str) -> list[str]:
        """Return this list's columns that an option names, in the option's order."""
        columns = {name_key(name): name for name in (ROW, *self._columns)}
        return [columns[key] for key in map(name_key, self._log.options(option)) if key in columns]

    def _read_texts(self, column: str) -> Mapping[int, str]:
        if column not in self._columns:
            return {number: str(number) for number in self._layer.rows}
        return {number: as_text(cell) for number, cell in self._layer.table.cells(self._columns[column])}

    def _read_moments(self, column: str) -> Mapping[int, tuple[int, ...]]:
        """Return for each row a key that is greater for a later date or round. Empty if one is neither."""
        texts = {number: text for number, text in self._texts(column).items() if number in self._layer.rows}
        dropped = self._layer.left_out.cells(self._columns[column]) if column in self._columns else ()
        texts |= {number: as_text(cell) for number, cell in dropped if number in self._layer.left_out.rows}
        day_first = is_day_first(texts.values())
        with suppress(ValueError, OverflowError):
            return {number: key for number, text in texts.items() if (key := _moment(text, day_first))}
        return {}

    def _groups(self, rows: Sequence[int], added: Sequence[str], ordering: Sequence[str]) -> list[list[int]]:
        """Return the rows that count, in groups that are added up. A group of several rows is unsettled."""
        groups: dict[Any, list[int]] = defaultdict(list)
        for number in rows:
            groups[tuple(name_key(self._texts(name).get(number, "")) for name in added)].append(number)
        for moments in map(self._moments, ordering):
            for group in groups.values():
                # A row with no date may be the latest, so it stays.
                latest = max(moments.get(number, ()) for number in group)
                group[:] = [number for number in group if moments.get(number, latest) == latest]
        return list(groups.values())

    def _ask(self, unsettled: list[Claim]) -> None:
        table, sites = self._layer.table, dict.fromkeys(claim.site for claim in unsettled)
        read = {table.name(at): field for field, at in table.columns.items() if field not in ("id", "name")}
        spread = {
            name: self._most_values(name, unsettled) for name in self._columns if name and name not in read
        }
        telling = [name for name, most in spread.items() if most > 1]
        self._layer.asked_about.update(telling)
        # Columns of a few words come before those of figures, which differ in every row.
        shown = sorted(telling, key=lambda name: (not self._is_time(name), len(self._values(name))))
        shown = shown[:_MOST_COLUMNS]
        amounts = [
            name for name, field in read.items() if field.startswith(("supply", "demand", "pop", "house"))
        ]
        worst = sorted(unsettled, key=lambda claim: -claim.total)
        seen = [
            f"row {number}: {claim.site}; {self._cells(number, [*shown, *amounts])}"
            for claim in worst[:_SITES_SHOWN]
            for number in claim.rows[:_ROWS_SHOWN]
        ]
        subject = f"{next(iter(sites))} has" if len(sites) == 1 else f"{len(sites):,} sites have"
        apart = f"which differ in {', '.join(map(repr, shown))}" if shown else "which no column tells apart"
        why = "They may be parts of one amount, the same thing counted again, or a total beside its parts."
        why += " A plan has one kind of aid, all in stock at its start."
        answers = [
            *self._keeping(shown, unsettled),
            *self._taking_latest(shown),
            *self._adding(telling, unsettled),
        ]
        answers += [
            Answer.by(f"They are different sites, known by their {name}", "column", f"id={name}")
            for name in telling
            if _CODES.intersection(plain_words(name)) and "id" not in table.columns
        ][:2]
        rows = (number for claim in unsettled for number in claim.rows)
        self._log.ask(f"{subject} several rows, {apart}. Which count?", why, answers, rows, seen)

    def _most_values(self, column: str, claims: list[Claim]) -> int:
        texts = self._texts(column)
        return max(len({name_key(texts.get(number, "")) for number in claim.rows}) for claim in claims)

    def _values(self, column: str) -> list[str]:
        return list({name_key(text): text for text in self._texts(column).values()}.values())

    def _cells(self, number: int, columns: Sequence[str]) -> str:
        texts = ((name, self._texts(name).get(number)) for name in columns)
        return ", ".join(f"{name} {text[:40]}" for name, text in texts if text)

    def _is_time(self, column: str) -> bool:
        """Return whether a column holds dates, or else numbers under a heading such as `round`."""
        moments = self._moments(column).values()
        return any(len(key) > 1 for key in moments) or bool(
            moments and _ROUNDS.intersection(plain_words(column))
        )

    def _keeping(self, columns: list[str], unsettled: list[Claim]) -> Iterator[Answer]:
        """Yield an answer for each value of each column that has few, or else one with a blank."""
        for name in columns:
            texts, values = self._texts(name), self._values(name)
            has_empty = any(number not in texts for claim in unsettled for number in claim.rows)
            is_further_time = self._is_time(name) and (len(values) > _MOST_VALUES or name != columns[0])
            if is_further_time or self._columns[name] in self._layer.table.columns.values():
                continue
            if len(values) > _MOST_VALUES:
                yield Answer.by(f"Keep the rows with one {name}", "where", f"{name}=VALUE", blank="VALUE")
                values = []
            for value in values + [""] * has_empty:
                spared = {name_key(value)} if has_empty else {name_key(value), ""}
                dropped = {
                    number for number in self._layer.rows if name_key(texts.get(number, "")) not in spared
                }
                words = f"Keep the rows whose {name} is {value or 'empty'}{self._outcome(dropped=dropped)}"
                also = (("without", f"{name}="),) * (has_empty and bool(value))
                yield Answer(words, Answer.by("", "where", f"{name}={value}").options + also)

    def _taking_latest(self, columns: list[str]) -> Iterator[Answer]:
        times = [name for name in columns if self._is_time(name)]
        for name in times or [ROW]:
            words = (
                f"Take each site's latest row by {name}" if times else "Take each site's last row in the file"
            )
            yield Answer.by(words + self._outcome(ordering=[name]), "latest", name)

    def _adding(self, telling: list[str], unsettled: list[Claim]) -> Iterator[Answer]:
        """Yield the answers that add rows. They name columns, so that a new kind of repeat is asked."""
        added: list[str] = []
        for name in sorted(telling, key=lambda name: (self._is_time(name), len(self._values(name)))):
            if self._group_count(unsettled, [*added, name]) > self._group_count(unsettled, added):
                added.append(name)
        if self._group_count(unsettled, added) < sum(len(claim.rows) for claim in unsettled):
            added = [ROW]
        yield Answer.by("Add them all up" + self._outcome(added=added), "add-up", *added)
        if parts := [name for name in added if not self._is_time(name)][: len(added) - 1]:
            words = f"Add up those that differ in {' and '.join(parts)}"
            yield Answer.by(words + self._outcome(added=parts), "add-up", *parts)

    def _group_count(self, claims: list[Claim], added: Sequence[str]) -> int:
        return sum(len(self._groups(claim.rows, added, ())) for claim in claims)

    def _outcome(self, dropped: Any = (), added: Sequence[str] = (), ordering: Sequence[str] = ()) -> str:
        """Return what an answer leads to, such as " (need 45 t; leaves out 2 sites)"."""
        totals, lost, open_sites = defaultdict[str, float](float), set(), set()
        for site, field, _, amounts, _ in self._claims:
            kept = [number for number in amounts if number not in dropped]
            groups = self._groups(kept, [*self._added, *added], [*self._ordering, *ordering])
            totals[field] += sum(amounts[group[0]] for group in groups)
            lost |= set() if kept else {site}
            open_sites |= {site for group in groups if len(group) > 1}
        facts = [f"{field} {total:,.6g} {self._aid_unit} in all" for field, total in totals.items() if total]
        facts = [f"asks again about {_sites(open_sites)}"] if open_sites else facts
        return f" ({'; '.join(facts + [f'leaves out {_sites(lost)}'] * bool(lost))})"


def _sites(names: set[str]) -> str:
    return min(names) if len(names) == 1 else f"{len(names):,} sites"


def _moment(text: str, day_first: bool | None) -> tuple[int, ...]:
    """Return a round's number, or a date's day and time, or nothing if it is not known. Raises ValueError."""
    if numbered := _NUMBERED.fullmatch(text.casefold()):
        return (int(numbered[1]),)
    if not (date := as_date(text, day_first)):
        return ()
    time = _TIME_OF_DAY.search(text.casefold())
    hour, minute, second = (int(part or 0) for part in time.groups()[:3]) if time else (0, 0, 0)
    return date.toordinal(), hour % 12 + 12 * (time[4] == "pm") if time and time[4] else hour, minute, second
