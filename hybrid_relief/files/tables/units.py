"""The spellings and sizes of units, what each field measures, and the unit that a heading states."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import NamedTuple

from hybrid_relief.files.tables.cells import CellError
from hybrid_relief.files.tables.text import Heading, heading_words, parse_heading, word_set

Sizes = Mapping[str, float]  # the size of a unit, by each of its spellings

# Their weight depends on the goods or on the country.
_PACKAGES = word_set(
    "pallet pallets palettes box boxes carton cartons cajas bag bags sack sacks sacs sacos kit kits parcel "
    "parcels colis basket baskets ration rations raciones piece pieces pcs tent tents container containers "
    "teu truckload truckloads gal gallon gallons quintal quintals quintaux quintales qq qtl qtls cwt bushel "
    "bushels ft3 bale bales ballots bottle bottles bouteilles botellas sachet sachets jerrycan jerrycans "
    "jerrican jerricans bidon bidons bidones drum drums barrel barrels bucket buckets tin tins cans "
    "pack packs packet packets package packages paquets paquetes rolls blanket blankets tarpaulin tarpaulins "
    "crate crates doses vials meals ctn ctns plt maund maunds stone kcal"
)
CURRENCIES = word_set(
    "usd eur gbp chf cad aud xof xaf kes ugx tzs etb ssp sdg ngn cdf mzn mwk zar htg cop mxn afn pkr inr bdt "
    "npr php idr mmk yer syp iqd uah"
)
_SYNONYMS = {"euro": "eur", "euros": "eur"}
PERIODS = word_set(
    "day daily week weekly month monthly year yearly annual jour semaine mois an dia semana mes mensuel "
    "mensual"
)

# Words that say nothing of a unit. They may stand anywhere in a heading.
_CONNECTIVES = word_set("in en of de d des du")
_ESTIMATED = word_set("est estimate estimated estimee estime estimada estimado approx current")
_TOTAL = _ESTIMATED | word_set("total totale tot")
_AMOUNT = _TOTAL | word_set("amount quantity qty quantite cantidad aid food vivres alimentos")
_NUMBER = _TOTAL | word_set("number num no n nb nbr nbre nombre numero count size")
_AVERAGE = _ESTIMATED | word_set("avg average mean moyenne media promedio")
_POSITION = word_set(
    "gps geo dd dms deg degrees decimal wgs84 wgs 84 coord coords coordinate coordinates point site "
    "n s e w north south east west"
)
# Words that are known not to be units, and so may stand in brackets.
_REMARKS = (
    _CONNECTIVES
    | _AMOUNT
    | _AVERAGE
    | word_set(
        "per par por a as at on by the to and or if each min max minimum maximum net gross loaded laden "
        "optional required known actual planned assumed available unit units vehicle truck trip stop load "
        "way one road dry wet season aid food rice maize wheat flour beans oil cereals pulses goods supplies "
        "needs water nfi vivres riz alimentos arroz jan feb mar apr may jun jul aug sep sept oct nov dec "
        "january february march april june july august september october november december"
    )
)
_RECIPIENTS = word_set("person people pers pp pax capita head household hh family personne persona menage")
_ALSO_IN_NAMES = word_set("g l st")
_BEFORE_A_UNIT = word_set("in en are unit units unite unidad of de thousand")
_YEAR = re.compile(r"(19|20)\d\d")
_SPEED_LIMITS = ("", "_hgv", "_forward", "_backward", "_practical")
_WEIGHT_LIMITS = ("", "_hgv", "_forward", "_backward", "rating", "rating_hgv")


def _sizes(*units: tuple[float, str]) -> dict[str, float]:
    return {word: size for size, spellings in units for word in spellings.split()}


TONNES = _sizes(
    (1, "t mt mts tm tn ton tons tonne tonnes tonelada toneladas т طن"),
    (1e-3, "kg kgs kilo kilos kilogram kilograms kilogramme kilogrammes kilogramo kilogramos кг كغ"),
    (1e-6, "g gram grams gramme grammes gramos"),
    (0.00045359237, "lb lbs pound pounds libras"),
    (0.00002834952, "oz ounce ounces"),
    (0.90718474, "st shortton"),
    (1.0160469088, "longton"),
)
LITRES = _sizes(
    (1, "l lt lts ltr ltrs litre litres liter liters litro litros"), (1e-3, "ml"), (1000, "m3 cbm")
)
KM = _sizes(
    (1, "km kms kilometre kilometres kilometer kilometers kilometro kilometros"),
    (1e-3, "m mtr mtrs mts metre metres meter meters metro metros"),
    (1.609344, "mi mile miles milla millas"),
    (1.852, "nm nmi"),
    (0.0003048, "ft foot feet"),
    (0.0009144, "yd yds yard yards"),
)
KMH = _sizes((1, "kmh kph kmph kmhr"), (1.609344, "mph"), (3.6, "mps"), (1.852, "kn kt kts knot knots"))
MINUTES = _sizes(
    (1, "min mins mn minute minutes minuto minutos"),
    (60, "h hr hrs hour hours heure heures hora horas"),
    (1 / 60, "s sec secs second seconds secondes segundos"),
)
MULTIPLES = _sizes(
    (1e2, "hundreds 100s"),
    (1e3, "k 000 000s 1000 1000s x1000 thousand thousands millier milliers mil millares"),
    (1e6, "million millions mln millones"),
)
DAYS_IN_MINUTES = _sizes((1440, "day days jour jours dia dias"))
CENTS = _sizes((0.01, "cent cents centimes centavos"))
PERCENT = _sizes((0.01, "percent pct perc percentage pourcentage porcentaje"))
AID_UNITS = _PACKAGES.union(TONNES, LITRES)
UNIT_WORDS = AID_UNITS.union(CURRENCIES, KM, KMH, MINUTES, MULTIPLES, PERCENT)


def tonnes_in(unit: str) -> float | None:
    """Return the tonnes in a unit such as "kg" or "metric tons", or None if it is not a weight."""
    return TONNES.get(" ".join(parse_heading(unit).name))


def stated_currency(label: str) -> str | None:
    """Return the code of the currency that a heading names, or None."""
    words = (_SYNONYMS.get(word, word) for word in heading_words(label))
    return next((word.upper() for word in words if word in CURRENCIES), None)


@dataclass(frozen=True, eq=False)
class Measure:
    """What a field's numbers measure, and so which units its heading may state."""

    unit: str  # what the values are converted to
    factors: tuple[Sizes, ...]  # a heading may state one unit from each, as in "thousand kg"
    fillers: frozenset[str] = frozenset()  # words that may be added to the field's usual headings
    foreign: frozenset[str] = frozenset()  # units that cannot be converted
    is_strict: bool = True  # an unknown word in brackets may be a unit, and is refused or named
    is_aid: bool = False
    is_money: bool = False
    overrules_heading: bool = False  # the user has said that the column is in `unit`

    @cached_property
    def _optional_words(self) -> frozenset[str]:
        return _CONNECTIVES.union(self.fillers, self.foreign, *self.factors)

    def has_unit(self, word: str) -> bool:
        return any(word in sizes for sizes in self.factors)

    def differs(self, word: str) -> bool:
        """Return whether a word is another unit of this measure than its own, convertible or not."""
        return word in self.foreign or any(sizes.get(word, 1) != 1 for sizes in self.factors)

    def core(self, heading: Heading) -> tuple[str, bool]:
        """Return a heading without its units, fillers and year, and whether it states the main unit."""
        words = (word for word, is_core in self._marked(heading.name) if is_core)
        return "".join(words), any(word in sizes for sizes in self.factors[:1] for word in sum(heading, ()))

    def unit_words(self, label: str) -> Heading:
        """Return the words of a heading that may be units: all but those of the name itself."""
        name, notes = parse_heading(label)
        return Heading(tuple(word for word, is_core in self._marked(name) if not is_core), notes)

    def _marked(self, name: Sequence[str]) -> list[tuple[str, bool]]:
        """Return each word outside a heading's brackets, and whether it is part of the name itself.

        The "st" is a unit in `Stock st`, and part of the name in `Stock St Marc`.
        """
        own = [word not in self._optional_words and not _YEAR.fullmatch(word) for word in name]
        return [
            (word, is_own or (word in _ALSO_IN_NAMES and is_next_own and sum(own) > 1))
            for word, is_own, is_next_own in zip(name, own, (*own[1:], False), strict=False)
        ]


class Unit(NamedTuple):
    """A unit as a heading states it, and the factor that converts it to the field's own."""

    text: str
    scale: float
    is_rate: bool = False  # the numbers are the inverse of the field's, as t/h is of hours for each t


Measures = Mapping[str, Measure]


@lru_cache(maxsize=32)
def measures_for(aid_unit: str = "t", length_unit: str = "km", speed_unit: str = "km/h") -> Measures:
    """Return the measure of each field that has one. The arguments are the units to convert to."""
    aid_words = parse_heading(aid_unit).name
    aid = _aid_sizes(aid_words)
    other_aid = AID_UNITS.difference(aid)
    per_aid, per_km = ({word: 1 / size for word, size in sizes.items()} for sizes in (aid, KM))
    amount = Measure(aid_unit, (aid, MULTIPLES), _AMOUNT | PERIODS, other_aid, is_aid=True)
    speed = Measure(speed_unit, (_relative(KMH, parse_heading(speed_unit).name[0]),), _AVERAGE)
    people = Measure("people", (MULTIPLES | {"miles": 1e3},), _NUMBER, is_strict=False)
    weight = Measure("t", (TONNES, MULTIPLES))
    share = Measure("", (PERCENT,), word_set("share"), is_strict=False)
    degrees = Measure("", (), _POSITION, word_set("rad radians"), is_strict=False)
    coins = MULTIPLES | CENTS

    def money(*factors: Sizes, foreign: frozenset[str] = frozenset()) -> Measure:
        return Measure("", (*factors, coins), CURRENCIES, foreign, is_strict=False, is_money=True)

    return {
        **dict.fromkeys(("supply", "demand", "deliver"), amount),
        "kit": replace(amount, foreign=other_aid - {"kit"}),  # there the word names the field
        # A total capacity is that of all the vehicles in its row.
        "capacity": Measure(
            aid_unit, amount.factors, word_set("max vehicle truck per"), other_aid, is_aid=True
        ),
        "population": people,
        "households": replace(people, unit="households"),
        "length": Measure(length_unit, (_relative(KM, length_unit),), _TOTAL),
        **dict.fromkeys(("speed", *(f"maxspeed{ending}" for ending in _SPEED_LIMITS)), speed),
        **dict.fromkeys(
            ("weight", "max_weight", *(f"maxweight{ending}" for ending in _WEIGHT_LIMITS)), weight
        ),
        **dict.fromkeys(("maxheight", "maxwidth"), Measure("m", (_relative(KM, "m"),))),
        "duration": Measure("minutes", (MINUTES | DAYS_IN_MINUTES,), word_set("time hh mm ss")),
        "stop_minutes": Measure("minutes", (MINUTES,), word_set("time")),
        "handling_minutes": Measure("minutes", (MINUTES, per_aid), word_set("time"), other_aid),
        **dict.fromkeys(("availability", "damage", "assault", "assault_min", "priority"), share),
        **dict.fromkeys(("lat", "lon"), degrees),
        **dict.fromkeys(("cost_fixed", "budget"), money()),
        "cost_per_km": money(per_km | {"100km": 0.01}),
        "cost_per_load_km": money(per_km, per_aid, foreign=other_aid),
    }


def _aid_sizes(aid_words: Sequence[str]) -> Sizes:
    """Return the units that can be converted to the aid unit, with their sizes in it."""
    for sizes in (TONNES, LITRES):
        if len(aid_words) == 1 and aid_words[0] in sizes:
            return _relative(sizes, aid_words[0])
    stems = {stem for word in aid_words for stem in (word, word.removesuffix("s"), word.removesuffix("es"))}
    return {stem + ending: 1.0 for stem in stems if stem.isalpha() for ending in ("", "s", "es")}


def _relative(sizes: Sizes, unit: str) -> Sizes:
    return {word: size / sizes[unit] for word, size in sizes.items()}


def stated_unit(label: str, measure: Measure) -> Unit | None:
    """Return the unit that a heading states, or None. Raises CellError if it cannot be converted."""
    name, notes = measure.unit_words(label)
    if unknown := foreign_words(label, measure):
        remedy = ", or make that the aid unit" if measure.is_aid else ""
        target = f"to {measure.unit}" if measure.unit else "it"
        raise CellError(
            f"is in {' '.join(unknown)!r}, which cannot be converted. Convert {target}{remedy}. "
            "If it is not a unit, remove it."
        )
    stated, scale = [], 1.0
    for sizes in measure.factors:
        # Brackets overrule the name, as in `length_km (m)`.
        words = [word for word in notes if word in sizes] or [word for word in name if word in sizes]
        if len({sizes[word] for word in words}) > 1:
            raise CellError(f"is in both {' and '.join(words)}. State one unit.")
        if words:
            stated.append({"kmh": "km/h", "mps": "m/s", "percent": "%"}.get(words[0], words[0]))
            scale *= sizes[words[0]]
    is_rate = measure.unit == "minutes" and any(_is_rate(words, measure) for words in parse_heading(label))
    return Unit("/".join(stated[::-1]) if is_rate else " ".join(stated), scale, is_rate) if stated else None


def _is_rate(words: Sequence[str], measure: Measure) -> bool:
    """Return whether an amount comes before a time, as in "t/h" and not in "min/t" or "per t, minutes"."""
    first = next((at for at, word in enumerate(words) if measure.has_unit(word)), len(words))
    times = [word in MINUTES for word in words[first:] if measure.has_unit(word)]
    return times == [False, True] and not {"per", "par", "por"}.intersection(words[:first])


def unknown_notes(label: str, measure: Measure) -> list[str]:
    """Return the words in a heading's brackets that are neither a unit of the measure nor a usual remark."""
    notes = parse_heading(label).notes if measure.is_strict else ()
    return [word for word in notes if _is_unknown(word, measure)]


def _is_unknown(word: str, measure: Measure) -> bool:
    return not (word.isdigit() or measure.has_unit(word) or word in _REMARKS or word in measure.fillers)


def foreign_words(label: str, measure: Measure) -> list[str]:
    """Return the units in a heading that cannot be converted, such as "pallets", "50 kg" or "person"."""
    name, notes = measure.unit_words(label)
    foreign = [word for word in name if word in measure.foreign]
    for word, following in zip(notes, (*notes[1:], ""), strict=False):
        is_unit = word in _RECIPIENTS or word.lstrip("0123456789x") in UNIT_WORDS
        if word.isdigit() and not measure.has_unit(word):
            if measure.has_unit(following) and word != "1" and not _YEAR.fullmatch(word):
                foreign.append(f"{word} {following}")
        elif word in measure.foreign or (measure.is_strict and is_unit and _is_unknown(word, measure)):
            foreign.append(word)
    return list(dict.fromkeys(foreign))


def units_in_note(note: str) -> list[str]:
    """Return the units that a title or footnote may give its table, as in "Needs in kg" or "Needs (kg)"."""
    name, notes = parse_heading(note)
    words = [word for before, word in pairwise(name) if before in _BEFORE_A_UNIT]
    for part in (name, notes):  # "15 kg" is an amount, and not the table's unit
        words += part[-1:] if part and not "".join(part[-2:-1]).lstrip("0").isdigit() else ()
    return [word for word in words if len(word) > 1 and word not in _ALSO_IN_NAMES and not word.isdigit()]
