"""Asks about each column that no field has taken, and that looks as if it changes what a row means."""

import datetime
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress

from hybrid_relief.files.import_log import ABOUT_SITES
from hybrid_relief.files.questions import Answer, meaning_answers
from hybrid_relief.files.tables.cells import NOT_KNOWN, as_date, holds_number, is_day_first
from hybrid_relief.files.tables.matching import resembled_field
from hybrid_relief.files.tables.text import name_key, plain_words, word_set
from hybrid_relief.files.tables.vocabulary import SUMMED
from hybrid_relief.importing.layers import Field, Layer, headings_for
from hybrid_relief.importing.options import ImportOptions
from hybrid_relief.importing.roads.status import CLOSED, MEANINGS, read_status, sounds_restricted

Doubt = tuple[str, str, list[Answer]]  # what a column may say, why that matters, and how it could be read

# The words that show what a heading or a value is about, as regular expressions. A `-` stands for a space.
_WORDS = {
    "status": r"""\w*status\w* statut condition active closed open operational functional working serviceable
        availab\w+ in-service accessible access etat disponible activo situation situacion passab\w+
        security usable drivable motorable ouverte? abiert[oa] roadworthy served""",
    "in use": """^(?:activ[eoa]|actif|open|ouvert|abierto|yes|oui|si|true|1|working|operational|functional)$
        ^(?:available|serviceable|in-service|ready|ok|good|disponible|submitted-via-web)$""",
    "out of use": r"""closed inactive decommissioned abandoned evacuated relocated cancell?ed destroyed broken
        repairs? maintenance workshop sold stolen unavailable out-of-\w+ fermee? inactif panne cerrad[oa]
        seized awaiting-parts accident written-off off-road non-runner duplicate""",
    "item": "items? commodity commodities product sector cluster article produit secteur articulo producto",
    "end": r"clos\w+ expir\w+ until end-date date-end date-de-fin fecha-de-fin valid-to",
    "timing": r"eta arriv\w+ expected due deadline (?:available|needed|required)-(?:from|by|on) llegada",
    "rest": r"availab\w+ disponibles? operational serviceable working remaining gap outstanding",
    "taken": r"broken delivered received distributed reserved committed out-of-\w+ repairs? maintenance",
    "urgency": "severity urgency severite severidad",
    "warning": r"""water escort\w* convoys? reopen(?:s|ing)
        (?:motorbikes?|motorcycles?|vehicles|cars|foot)-only""",
    "price": "costs? price rate tariff? hire cout prix costo coste precio tarifa",
    "convoy": r"escort\w* escoltas? convo[iy]s?",
    "limit": r"\w*(?:weight|load)\w* tonnage tonnes tons capacity poids charge peso carga axle",
    "remarks": r"comment\w* remar\w+ notes? notas? observa\w+ description fixme damage",
    "label": r"\w*name\w* nom nombre wikipedia source date updated ref destination",  # such as `Cut Bank`
}

# The fields whose absence changes a plan without any error. OpenStreetMap has tags like all but the first.
_NOT_IN_OSM = word_set("availability damage assault assault_min min_convoy")
_IN_WORDS = word_set("oneway hub overnight date priority lat lon status")
_OF_VEHICLES = word_set("cost_fixed cost_per_km cost_per_load_km weight volume stop_minutes handling_minutes")
_WATCHED = _NOT_IN_OSM.union(_IN_WORDS, _OF_VEHICLES, SUMMED, ("length", "speed", "max_weight", "bays"))
_DATES = {"stock": ["available_from"], "fleet": ["available_from"], "needs": ["due", "earliest"]}
_PER_TONNE = word_set("t ton tonne mt")
_BLANKS, _MOST_VALUES = NOT_KNOWN | {"-"}, 8


def _says(text: str, *kinds: str) -> bool:
    words = "|".join(word for kind in kinds for word in _WORDS[kind].split()).replace("-", " ")
    return bool(re.search(rf"\b(?:{words})\b", " ".join(plain_words(text))))


def check_unread_columns(layer: Layer, fields: Mapping[str, Field], options: ImportOptions) -> None:
    """Ask about the unread columns of a file that no option has settled. `fields` are all of its role's."""
    table, log, is_of_roads = layer.table, layer.log, layer.log.role in ("roads", "closures")
    # A second column of statuses, limits or amounts may add to the first.
    given = table.columns.keys() - {"status", "max_weight", "supply", "demand"}
    given |= {"lat", "lon", "length"} if layer.shapes or "coordinates" in given else set()
    given |= {"population", "households"} if table.columns.keys() & {"demand", "population"} else set()
    watched = (_NOT_IN_OSM if layer.is_osm and is_of_roads else _WATCHED) - given
    absent = headings_for({name: each for name, each in fields.items() if name in watched}, options.columns)
    unwanted = headings_for({name: fields[name] for name in fields if options.columns.get(name) == ""}, {})
    for at in [at for at in table.unused_columns() if at not in table.recognised]:
        column = _Column(layer, at)
        is_answered = any(log.given(option, column.name) for option in ABOUT_SITES if option != "without")
        if is_answered or column.name in layer.asked_about or resembled_field(column.name, unwanted):
            continue
        field = resembled_field(re.sub(r"(?i)\blast\b", "", column.name), absent) or ""  # no slip for `lat`
        if field and fields[field].is_field_rule and options.rules == "paper":
            log.caution(f"the column {column.name!r} is ignored under the paper's rules. Use --rules field.")
        elif doubt := next(filter(column.is_open, column.doubts(field, options.rules)), None):
            meaning, why, answers = doubt
            answers.append(Answer.by("Go on without this column", "ignore", column.name))
            seen = (text[:80] for text in column.values)
            log.ask(f"{column.name!r} is not read, but {meaning}.", why, answers, column.cells, seen)
        elif is_of_roads and (not layer.is_osm or _says(column.name, "remarks", "status")):
            column.read_remarks()


class _Column:
    """A column that is not read, with its filled cells as text by row number."""

    def __init__(self, layer: Layer, at: int) -> None:
        self.layer, self.at, self.name = layer, at, layer.table.name(at)
        self.cells = {n: text for n, text in layer.texts(at).items() if text.casefold() not in _BLANKS}
        self.values = list({name_key(text): text for text in self.cells.values()}.values())
        self.is_numeric = 2 * sum(map(holds_number, self.values)) > len(self.values)

    def is_open(self, doubt: Doubt) -> bool:
        """Return whether to ask. After `--without`, that is only about further rows to leave out."""
        is_dropping = any(answer.options[0][0] == "without" for answer in doubt[2])
        return bool(self.cells) and (is_dropping or not self.layer.log.given("without", self.name))

    def doubts(self, field: str, rules: str) -> Iterator[Doubt]:
        """Yield the reasons to ask, the likeliest first. `field` is one that its heading nearly names."""
        role, is_label = self.layer.log.role, field == "status" and _says(self.name, "label")
        is_of_roads = role in ("roads", "closures") and not self.layer.is_osm
        if is_of_roads and _says(self.name, "convoy"):
            yield from self._about_convoys(rules)
        if field and (self.is_numeric or field in _IN_WORDS) and not is_label:
            yield f"may hold {field}", "Its values would be lost.", self._reading_as(field)
        if is_of_roads:
            yield from self._about_roads()
        if role in ("sites", "fleet", "stock", "needs"):
            yield from self._about_numbers() if self.is_numeric else ()
            yield from self._about_rows()

    def _about_numbers(self) -> Iterator[Doubt]:
        read = [
            field for field in ("supply", "demand", "count", "amount") if field in self.layer.table.columns
        ]
        is_flag = set(self.values) <= {"0", "1"}
        most = max((row.get("count", 0) for row in self.layer.rows.values()), default=0)
        why = f"The whole {' or '.join(read)} would count."
        is_net = any(_says(self.layer.table.labels()[field], "rest") for field in read)
        if _says(self.name, "taken") and not (is_net or is_flag):
            yield "may have to be taken off", f"{why} If so, take it off in the file.", []
        is_urgency = _says(self.name, "urgency") and self.layer.log.role != "stock"
        if is_urgency and "priority" not in self.layer.table.columns:
            yield "may be the priority", "All sites would be equally urgent.", self._reading_as("priority")
        if _says(self.name, "rest") and (most > 1 or not is_flag):
            answers = [self._reading_as(field)[0] for field in read] + (self._keeping() if is_flag else [])
            yield "may be the number that counts", why, answers
        if _says(self.name, "price") and self.layer.log.role == "fleet":
            words = set(plain_words(self.name))
            per_km = "cost_per_load_km" if words & _PER_TONNE else "cost_per_km"
            other = "cost_per_tonne" if words & _PER_TONNE else "cost_fixed"
            field = per_km if "km" in words else "cost_per_day" if words & {"day", "daily"} else other
            why = "A plan has prices only for a vehicle, a day, a km, a tonne and a tonne-km."
            yield (
                "holds a price",
                why,
                [] if words & {"kg", "hour", "month", "litre"} else self._reading_as(field),
            )

    def _about_rows(self) -> Iterator[Doubt]:
        name, values, dates, today = self.name, self.values, self._dates(), datetime.date.today()
        role = self.layer.log.role
        if role == "sites" and _says(name, "item") and len(values) > 1 and not self.is_numeric:
            why = "A site that needs soap could be sent rice. To plan each item, use --stock and --needs."
            yield "names several items", why, self._keeping()
        why = "Every row would count, even a closed site or a broken vehicle."
        is_all_in_use = all(_says(text, "in use") for text in values) and not _says(name, "out of use")
        is_status = _says(name, "status") and (len(values) <= _MOST_VALUES or role == "fleet")
        if is_status and not (dates or is_all_in_use):
            yield "may say which rows are in use", why, self._keeping()
        if (out := [text for text in values if _says(text, "out of use")]) and not _says(name, "label"):
            yield "may say which rows are in use", why, self._dropping(out)
        if (ended := [self.cells[n] for n in dates if dates[n] < today]) and _says(name, "end"):
            yield "has dates in the past", "A row that has ended would still count.", self._dropping(ended)
        is_ahead = any(date > today for date in dates.values()) and not _says(name, "end")
        if role in _DATES and dates and (_says(name, "timing") or is_ahead):
            answers = [self._reading_as(field)[0] for field in _DATES[role]]
            yield "may say when something comes or is due", "Its dates would not be kept.", answers
        why = "All of it would count from the start. To plan with dates, use --stock and --needs."
        if role == "sites" and _says(name, "timing") and len(set(dates.values())) > 1:
            yield "may say when something comes or is due", why, self._keeping()
        later = [self.cells[n] for n in dates if dates[n] > today and self.layer.rows[n].get("supply")]
        if later and not _says(name, "end"):
            yield "may say that stock comes later", why, self._dropping(later)

    def _about_convoys(self, rules: str) -> Iterator[Doubt]:
        name, marks = self.name, [text for text in self.values if text.casefold() not in ("no", "0")]
        if marks:
            [as_sizes] = self._reading_as("min_convoy")
            pairs = as_sizes.options + Answer.by("", "means", *(f"{name}:{text}=2" for text in marks)).options
            answers = [Answer("These roads need two vehicles together", pairs)]
            answers += [as_sizes] if self.is_numeric else []
            why = "Vehicles would drive there alone. min_convoy counts the whole convoy, escorts included."
            yield "may call for a convoy", why, answers if rules == "field" else []

    def _about_roads(self) -> Iterator[Doubt]:
        name = self.name
        if _says(name, "limit") and self.is_numeric:
            yield "may be a limit", "A heavy lorry would be sent there.", self._reading_as("max_weight")
        is_alarm = sounds_restricted(name) or (_says(name, "warning") and not self.is_numeric)
        if (is_alarm or (_says(name, "status") and not self._dates())) and not _says(name, "remarks"):
            field = "closed" if is_alarm else "status"
            yield "may say which roads are open", "The wrong roads would be used.", self._reading_as(field)

    def read_remarks(self) -> None:
        """Ask about each free text that sounds like a closure. One that has a meaning becomes a status."""
        layer, log, name = self.layer, self.layer.log, self.name
        meant, unstated = set(log.meanings(name).values()), "closed" if log.role == "closures" else ""
        for number, text in self.cells.items():
            row = layer.rows[number]
            is_alarm = sounds_restricted(text) or (not layer.is_osm and _says(text, "warning"))
            if text in meant:
                layer.table.columns[key := f"status in {name}"] = self.at
                layer.table.rows[number][key] = row[key] = text
            elif not is_alarm or read_status(row.get("status", unstated)) == CLOSED or _says(name, "label"):
                continue
            elif layer.is_osm and name in ("note", "description", "fixme", "comment"):
                log.remark(f"taken as open, though a mapper's {name} sounds like a closure", text[:80])
            else:
                answers = meaning_answers(name, text, MEANINGS | {"Escort only": "escort only"})
                answers.append(Answer.by("Go on without this column", "ignore", name))
                why = "The column is not read, so a lorry could be sent down this road."
                log.ask(f"What does {text[:200]!r} under {name!r} mean for the road?", why, answers, [number])

    def _dates(self) -> dict[int, datetime.date]:
        """Return each row's date, or nothing if this is no column of dates. An unclear one is day first."""
        day_first, texts = is_day_first(self.values) is not False, {} if self.is_numeric else self.cells
        with suppress(ValueError, OverflowError):
            return {number: date for number, text in texts.items() if (date := as_date(text, day_first))}
        return {}

    def _reading_as(self, field: str) -> list[Answer]:
        """Return the answer that reads it as a field, and for an amount the one that adds it to the first."""
        answers = [Answer.by(f"Read it as {field}", "column", f"{field}={self.name}")]
        if field in ("supply", "demand") and field in (table := self.layer.table).columns:
            first = table.heading(field)
            answers.append(Answer.by(f"Add it to {first!r}", "column", f"{field}={first}+{self.name}"))
        return answers

    def _keeping(self) -> list[Answer]:
        if len(self.values) > _MOST_VALUES:
            return [Answer.by("Keep the rows with one value", "where", f"{self.name}=VALUE", blank="VALUE")]
        return [Answer.by(f"Keep the rows with {v}", "where", f"{self.name}={v}") for v in self.values]

    def _dropping(self, texts: Iterable[str]) -> list[Answer]:
        options = {text: f"{self.name}={text}" for text in texts}
        return [Answer.by(f"Leave out those with {' or '.join(options):.200}", "without", *options.values())]
