"""The units that a heading or a cell may state for each field, and their conversion."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

from hybrid_relief.files.tables.cells import CellError
from hybrid_relief.files.tables.headings.words import Heading, parse_heading, word_set

Sizes = Mapping[str, float]  # the size of a unit, by each of its spellings


def _sizes(*units: tuple[float, str]) -> dict[str, float]:
    return {word: size for size, spellings in units for word in spellings.split()}


TONNES = _sizes(
    (1, "t mt mts tm tn ton tons tonne tonnes tonelada toneladas"),
    (1e-3, "kg kgs kilo kilos kilogram kilograms kilogramme kilogrammes kilogramo kilogramos"),
    (1e-6, "g gram grams gramme grammes gramos"),
    (0.00045359237, "lb lbs pound pounds libras"),
    (0.90718474, "st shortton"),
    (1.0160469088, "longton"),
)
_LITRES = _sizes((1, "l ltr ltrs litre litres liter liters litro litros"), (1000, "m3 cbm"))
_KM = _sizes(
    (1, "km kms kilometre kilometres kilometer kilometers kilometro kilometros"),
    (1e-3, "m mtr mtrs mts metre metres meter meters metro metros"),
    (1.609344, "mi mile miles milla millas"),
    (1.852, "nm nmi"),
    (0.0003048, "ft foot feet"),
    (0.0009144, "yd yds yard yards"),
)
_KMH = _sizes((1, "kmh kph kmph kmhr"), (1.609344, "mph"), (3.6, "mps"), (1.852, "kn kt kts knot knots"))
_MINUTES = _sizes(
    (1, "min mins mn minute minutes minuto minutos"),
    (60, "h hr hrs hour hours heure heures hora horas"),
    (1 / 60, "s sec secs second seconds secondes segundos"),
)
_MULTIPLES = _sizes(
    (1e2, "hundreds 100s"),
    (1e3, "k 000 000s 1000 1000s x1000 thousand thousands millier milliers mil millares"),
    (1e6, "million millions mln millones"),
)
_PERCENT = _sizes((0.01, "percent pct perc percentage pourcentage porcentaje"))
# Their weight depends on the goods or on the country.
_PACKAGES = word_set(
    "pallet pallets palettes box boxes carton cartons cajas bag bags sack sacks sacs sacos kit kits parcel "
    "parcels colis basket baskets ration rations raciones piece pieces pcs tent tents container containers "
    "teu truckloads gal gallon gallons quintal quintals quintaux quintales qq cwt bushels ft3"
)
CURRENCIES = word_set(
    "usd eur gbp chf cad aud xof xaf kes ugx tzs etb ssp sdg ngn cdf mzn mwk zar htg cop mxn afn pkr inr bdt "
    "npr php idr mmk yer syp iqd uah"
)
_SYNONYMS = {"euro": "eur", "euros": "eur"}
PERIODS = word_set(
    "day daily week weekly month monthly year yearly annual jour semaine mois an dia semana mes mensuel mensual"
)
# Words that say nothing of a unit. They may stand anywhere in a heading.
_CONNECTIVES = word_set("in en of de d des du")
_ESTIMATED = word_set("est estimate estimated estimee estime estimada estimado approx current")
_TOTAL = _ESTIMATED | word_set("total totale tot")
_AMOUNT = _TOTAL | word_set("amount quantity qty quantite cantidad")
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
        "per par por a as at on by the to and or if each max maximum net gross loaded laden optional required "
        "known actual planned assumed available unit units vehicle truck trip stop load way one road dry wet "
        "season aid food rice maize wheat flour beans oil cereals water nfi vivres riz alimentos arroz "
        "jan feb mar apr may jun jul aug sep sept oct nov dec january february march april june july august "
        "september october november december"
    )
)
_ONLY_IN_BRACKETS = word_set("g l st")  # outside them, these are more often parts of a name
_YEAR = re.compile(r"(19|20)\d\d")
UNIT_WORDS = _PACKAGES.union(CURRENCIES, TONNES, _LITRES, _KM, _KMH, _MINUTES, _MULTIPLES, _PERCENT)


@dataclass(frozen=True, eq=False)
class Measure:
    """What a field's numbers measure, and so which units its heading may state."""

    unit: str  # what the values are converted to
    factors: tuple[Sizes, ...]  # a heading may state one unit from each, as in "thousand kg"
    fillers: frozenset[str] = frozenset()  # words that may be added to the field's usual headings
    foreign: frozenset[str] = frozenset()  # units that cannot be converted
    is_strict: bool = True  # an unknown word in brackets may be a unit, and is refused
    is_aid: bool = False
    is_money: bool = False
    overrules_heading: bool = False  # the user has said that the column is in `unit`

    @cached_property
    def _optional_words(self) -> frozenset[str]:
        return _CONNECTIVES.union(self.fillers, self.foreign, *self.factors)

    def core(self, heading: Heading) -> tuple[str, bool]:
        """Return a heading without its units, fillers and year, and whether it states the main unit."""
        words = (
            word for word in heading.name if word not in self._optional_words and not _YEAR.fullmatch(word)
        )
        return "".join(words), any(word in sizes for sizes in self.factors[:1] for word in sum(heading, ()))


class Unit(NamedTuple):
    """A unit as a heading states it, and the factor that converts it to the field's own."""

    text: str
    scale: float


Measures = Mapping[str, Measure]


@lru_cache(maxsize=32)
def measures_for(aid_unit: str = "t", length_unit: str = "km", speed_unit: str = "km/h") -> Measures:
    """Return the measure of each field that has one. The arguments are the units to convert to."""
    aid_words = parse_heading(aid_unit).name
    aid = _aid_sizes(aid_words)
    other_aid = _PACKAGES.union(TONNES, _LITRES).difference(aid)
    per_aid, per_km = ({word: 1 / size for word, size in sizes.items()} for sizes in (aid, _KM))
    amount = Measure(aid_unit, (aid, _MULTIPLES), _AMOUNT | PERIODS, other_aid, is_aid=True)
    speed = Measure(speed_unit, (_relative(_KMH, parse_heading(speed_unit).name[0]),), _AVERAGE)
    weight = Measure("t", (TONNES, _MULTIPLES))
    share = Measure("", (_PERCENT,), word_set("share"), is_strict=False)
    degrees = Measure("", (), _POSITION, word_set("rad radians"), is_strict=False)
    coins = _MULTIPLES | _sizes((0.01, "cent cents centimes centavos"))

    def money(*factors: Sizes, foreign: frozenset[str] = frozenset()) -> Measure:
        return Measure("", (*factors, coins), CURRENCIES, foreign, is_strict=False, is_money=True)

    return {
        **dict.fromkeys(("supply", "demand", "deliver", "kit"), amount),
        # A total capacity is that of all the vehicles in its row.
        "capacity": Measure(
            aid_unit, amount.factors, word_set("max vehicle truck per"), other_aid, is_aid=True
        ),
        "population": Measure("people", (_MULTIPLES | {"miles": 1e3},), _NUMBER, is_strict=False),
        "length": Measure(length_unit, (_relative(_KM, length_unit),), _TOTAL),
        **dict.fromkeys(("speed", "maxspeed"), speed),
        **dict.fromkeys(("weight", "max_weight", "maxweight", "maxweightrating"), weight),
        "stop_minutes": Measure("minutes", (_MINUTES,), word_set("time")),
        "handling_minutes": Measure("minutes", (_MINUTES, per_aid), word_set("time"), other_aid),
        **dict.fromkeys(("availability", "damage", "assault", "assault_min", "priority"), share),
        **dict.fromkeys(("lat", "lon"), degrees),
        **dict.fromkeys(("cost_fixed", "budget"), money()),
        "cost_per_km": money(per_km),
        "cost_per_load_km": money(per_km, per_aid, foreign=other_aid),
    }


def _aid_sizes(aid_words: Sequence[str]) -> Sizes:
    """Return the units that can be converted to the aid unit, with their sizes in it."""
    for sizes in (TONNES, _LITRES):
        if len(aid_words) == 1 and aid_words[0] in sizes:
            return _relative(sizes, aid_words[0])
    stems = {stem for word in aid_words for stem in (word, word.removesuffix("s"), word.removesuffix("es"))}
    return {stem + ending: 1.0 for stem in stems if stem.isalpha() for ending in ("", "s", "es")}


def _relative(sizes: Sizes, unit: str) -> Sizes:
    return {word: size / sizes[unit] for word, size in sizes.items()}


def stated_unit(label: str, measure: Measure) -> Unit | None:
    """Return the unit that a heading states, or None. Raises CellError if it cannot be converted."""
    name, notes = parse_heading(label)
    name = tuple(word for word in name if word not in _ONLY_IN_BRACKETS)
    if unknown := _unknown_words(name, notes, measure):
        remedy = ", or make that the aid unit" if measure.is_aid else ""
        target = f"to {measure.unit}" if measure.unit else "it"
        raise CellError(f"is in {' '.join(unknown)!r}, which cannot be converted. Convert {target}{remedy}.")
    stated, scale = [], 1.0
    for sizes in measure.factors:
        # Brackets overrule the name, as in `length_km (m)`.
        words = [word for word in notes if word in sizes] or [word for word in name if word in sizes]
        if len({sizes[word] for word in words}) > 1:
            raise CellError(f"is in both {' and '.join(words)}. State one unit.")
        if words:
            stated.append({"kmh": "km/h", "mps": "m/s", "percent": "%"}.get(words[0], words[0]))
            scale *= sizes[words[0]]
    return Unit(" ".join(stated), scale) if stated else None


def _unknown_words(name: Sequence[str], notes: Sequence[str], measure: Measure) -> list[str]:
    """Return the words of a heading that are, or may be, a unit that the measure lacks."""

    def is_unit(word: str) -> bool:
        return any(word in sizes for sizes in measure.factors)

    unknown = [word for word in (*name, *notes) if word in measure.foreign]
    for word, following in zip(notes, (*notes[1:], ""), strict=False):
        if word.isdigit() and not is_unit(word):
            if is_unit(following) and word != "1" and not _YEAR.fullmatch(word):  # as in "50 kg"
                unknown.append(f"{word} {following}")
        elif measure.is_strict and not (is_unit(word) or word in _REMARKS or word in measure.fillers):
            unknown.append(word)
    return list(dict.fromkeys(unknown))


def stated_currency(label: str) -> str | None:
    """Return the code of the currency that a heading names, or None."""
    words = (_SYNONYMS.get(word, word) for word in sum(parse_heading(label), ()))
    return next((word.upper() for word in words if word in CURRENCIES), None)
