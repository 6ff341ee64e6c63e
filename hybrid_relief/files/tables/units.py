"""The spellings and sizes of units, what each field measures, and the unit of each column."""

import math
import re
from collections.abc import Mapping
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from hybrid_relief.files.import_log import UsedColumn
from hybrid_relief.files.questions import Answer
from hybrid_relief.files.tables.cells import CellError, amount_in
from hybrid_relief.files.tables.table import InputTable
from hybrid_relief.files.tables.text import heading_words, parse_heading, word_set
from hybrid_relief.files.tables.vocabulary import base_field

Sizes = Mapping[str, float]  # the size of a unit, by each of its spellings
Measures = Mapping[str, "Measure"]  # by field


def _sizes(*units: tuple[float, str]) -> dict[str, float]:
    return {word: size for size, spellings in units for word in spellings.split()}


TONNES = _sizes(
    (1, "t mt mts tm tn ton tons tonne tonnes tonelada toneladas т طن"),
    (1e-3, "kg kgs kilo kilos kilogram kilograms kilogramme kilogrammes kilogramo kilogramos кг كغ"),
    (1e-6, "g gram grams gramme grammes gramos"),
    (0.00045359237, "lb lbs pound pounds libras"),
    (0.00002834952, "oz ounces"),
    (0.90718474, "st shortton"),
    (1.0160469088, "longton"),
)
LITRES = _sizes((1, "l lt ltr ltrs litre litres liter liters litro litros"), (1e-3, "ml"), (1000, "m3 cbm"))
KM = _sizes(
    (1, "km kms kilometre kilometres kilometer kilometers kilometro kilometros"),
    (1e-3, "m mtr mtrs mts metre metres meter meters metro metros"),
    (1.609344, "mi mile miles milla millas"),
    (1.852, "nm nmi"),
    (0.0009144, "yd yards"),
    (0.0003048, "ft foot feet"),
)
KMH = _sizes((1, "kmh kph kmph kmhr"), (1.609344, "mph"), (3.6, "mps"), (1.852, "kn kt kts knot knots"))
MINUTES = _sizes(
    (1, "min mins mn minute minutes minuto minutos"),
    (60, "h hr hrs hour hours heure heures hora horas"),
    (1 / 60, "s sec secs second seconds secondes segundos"),
)
MULTIPLES = _sizes(
    (1e3, "k 000 000s 1000 1000s x1000 thousand thousands millier milliers mil millares"),
    (1e6, "million millions mln millones"),
)
PERCENT = _sizes((0.01, "percent pct perc percentage pourcentage porcentaje"))
CURRENCIES = word_set(
    "usd eur gbp chf cad aud xof xaf kes ugx tzs etb ssp sdg ngn cdf mzn mwk zar htg cop mxn afn pkr inr bdt "
    "npr php idr mmk yer syp iqd uah"
)
# Their weight depends on the goods or on the country.
_PACKAGES = word_set(
    "pallet pallets palettes box boxes carton cartons cajas bag bags sack sacks sacs sacos kit kits "
    "parcels colis baskets ration rations raciones pieces pcs tents containers truckloads gal gallons stone "
    "quintal quintals quintaux quintales qq cwt bales bottles jerrycans drums packs blankets meals"
)
_AID_UNITS = _PACKAGES.union(TONNES, LITRES)
UNIT_WORDS = _AID_UNITS.union(CURRENCIES, KM, KMH, MINUTES, MULTIPLES, PERCENT)
# Words that are known not to be units, and so may stand in brackets.
_REMARKS = word_set(
    "per par por in en of de total est estimated approx average each min max minimum maximum net gross "
    "loaded laden optional unit units vehicle truck trip stop one way dry wet season hh mm ss aid food rice "
    "maize wheat flour beans oil cereals pulses water nfi jan feb mar apr may jun jul aug sep oct nov dec"
)
CURRENCY_SIGN = re.compile(r"[$€£¥₦₹]")
# A word after "in" or the like, or the last word unless it follows a number, as in "15 kg"
_UNIT_IN_A_NOTE = re.compile(r"\b(?:(?:in|en|are|of|de|units?) |(?<!\d )(?=\w+$))(?!st\b)([^\W\d]\w+)")


class Measure(NamedTuple):
    """What a field's numbers measure, and so which units may be stated for them."""

    unit: str  # what the numbers are converted to
    factors: tuple[Sizes, ...]  # a text may state one unit from each, as in "thousand kg"
    refused: frozenset[str] = frozenset()  # units that cannot be converted, even outside brackets
    is_strict: bool = True  # any word in brackets may be a unit

    def has_unit(self, word: str) -> bool:
        return any(word in sizes for sizes in self.factors)

    def is_other_unit(self, word: str) -> bool:
        return word in self.refused or any(sizes.get(word, 1) != 1 for sizes in self.factors)


class Unit(NamedTuple):
    """A unit as a file states it, and the factor that converts it to the field's own."""

    text: str = ""
    scale: float = 1.0
    unknown: str = ""  # the words beside it that are neither a unit nor a usual remark


@lru_cache(maxsize=32)
def measures_for(aid_unit: str = "t", length_unit: str = "km", speed_unit: str = "km/h") -> Measures:
    """Return the measure of each field that has one. The arguments are the units to convert to."""
    name = " ".join(parse_heading(aid_unit)[0])
    stems = {word.removesuffix(ending) for word in name.split() for ending in ("s", "es")}
    plurals = {stem + ending: 1.0 for stem in stems for ending in ("", "s", "es")}
    aid = next((_relative(sizes, name) for sizes in (TONNES, LITRES) if name in sizes), plurals)
    other_aid = _AID_UNITS.difference(aid)
    per_aid, per_km = ({word: 1 / size for word, size in sizes.items()} for sizes in (aid, KM))
    money = dict.fromkeys(CURRENCIES, 1.0) | dict.fromkeys(("cent", "cents", "centimes", "centavos"), 0.01)
    amount = Measure(aid_unit, (MULTIPLES, aid), other_aid | {"k", "st"})  # a cut "kg", or perhaps a saint
    measures = {
        "supply demand deliver capacity": amount,
        "kit": amount._replace(refused=other_aid - {"kit"}),
        "population households": Measure("people", (MULTIPLES | {"miles": 1e3},), is_strict=False),
        "length": Measure(length_unit, (_relative(KM, length_unit),)),
        "speed maxspeed": Measure(speed_unit, (_relative(KMH, heading_words(speed_unit)[0]),)),
        "weight max_weight": Measure("t", (MULTIPLES, TONNES)),
        "volume": Measure("m3", (_relative(LITRES, "m3"),)),
        "maxheight maxwidth": Measure("m", (_relative(KM, "m"),)),
        "duration": Measure("minutes", (MINUTES | {"day": 1440, "days": 1440},)),
        "stop_minutes": Measure("minutes", (MINUTES,)),
        "handling_minutes": Measure("minutes", (MINUTES, per_aid), other_aid),
        "availability damage assault assault_min priority": Measure("shares", (PERCENT,), is_strict=False),
        "lat lon": Measure("degrees", (), word_set("s w south west sud ouest sur oeste radians"), False),
        "cost_fixed cost_per_day budget": Measure("money", (MULTIPLES, money)),
        "cost_per_km": Measure("money", (MULTIPLES, money, per_km | {"km100": 0.01}), _AID_UNITS),
        "cost_per_tonne": Measure("money", (MULTIPLES, money, per_aid), other_aid),
        "cost_per_load_km": Measure("money", (MULTIPLES, money, per_aid, per_km), other_aid),
    }
    return {field: measure for fields, measure in measures.items() for field in fields.split()}


def item_measures(aid_unit: str) -> Measures:
    """Return the measures in a table of items, where a weight is in the aid unit and `deliver` is a count."""
    measures = measures_for(aid_unit)
    return {"weight": measures["supply"], "volume": measures["volume"]}


def _relative(sizes: Sizes, unit: str) -> Sizes:
    return {word: size / sizes[unit] for word, size in sizes.items()}


def tonnes_in(unit: str) -> float | None:
    """Return the tonnes in a unit such as "kg" or "metric tons", or None if it is not a weight."""
    return TONNES.get(" ".join(parse_heading(unit)[0]))


def stated_unit(heading: str, measure: Measure) -> Unit:
    """Return the unit that a heading states, if any. Raises CellError for one that cannot be converted."""
    name, notes = parse_heading(heading)
    others = [word for word in notes if not (word.isdigit() or measure.has_unit(word) or word in _REMARKS)]
    wrong = [word for word in (*name, *others) if word in measure.refused]
    wrong += [word for word in others if word in UNIT_WORDS]
    for first, second in (*pairwise(name), *pairwise(word for word in notes if word not in _REMARKS)):
        is_pack = first.isdigit() and first not in ("1", *MULTIPLES)  # "50 kg"
        is_rate = second in MINUTES and first not in MINUTES and measure.has_unit(first)  # "t/h"
        if measure.has_unit(second) and (is_pack or is_rate):
            wrong.append(f"{first} {second}")
    stated: dict[str, float] = {}
    for sizes in measure.factors:
        # Brackets overrule the name, as in `length_km (m)`.
        words = [word for word in notes if word in sizes] or [word for word in name if word in sizes]
        stated |= {word: sizes[word] for word in words[:1]}
        wrong += [f"{words[0]} and {word}" for word in words if sizes[word] != sizes[words[0]]]
    if wrong:
        remedy = ", or make that the aid unit" if wrong[0] in measure.refused & _AID_UNITS else ""
        raise CellError(f"is in {wrong[0]!r}, which cannot be converted. Convert to {measure.unit}{remedy}.")
    return Unit(" ".join(stated), math.prod(stated.values()), " ".join(others) if measure.is_strict else "")


def unit_words_in(note: str) -> list[str]:
    """Return the words of a title or a note that stand where a unit would."""
    return _UNIT_IN_A_NOTE.findall(" ".join(heading_words(note)))


def given_unit(table: InputTable, key: str) -> str:
    """Return the unit that `--unit` gives a column, or ""."""
    return next(reversed(table.log.given("unit", table.heading(key))), "")


def read_units(table: InputTable, measures: Measures) -> dict[str, Unit]:
    """Return the unit that is stated for each column, which may be none."""
    units, unstated, log = dict.fromkeys(table.columns, Unit()), {}, table.log
    for key, label in table.labels().items():
        shown = ""
        if not key.endswith(" unit") and (measure := measures.get(base_field(key))):
            try:
                units[key] = _column_unit(table, key, measure)
            except CellError as error:
                remedy = f" Or give --unit '{table.heading(key)}=UNIT'." if log.role else ""
                log.error(f"{error}{remedy}", table.column_place(label))
            if measure.unit not in ("degrees", "money"):
                shown = "its row's unit" if f"{key} unit" in units else units[key].text or measure.unit
            if units[key].text:
                table.units[key] = measure.unit
            elif measure.factors and not (f"{key} unit" in units or given_unit(table, key)):
                unstated[key] = measure
        log.columns.append(UsedColumn(label, key.rstrip("0123456789 "), shown))
    log.unused_columns = list(table.unused_columns().values())
    for note in table.notes:
        for word in unit_words_in(note):
            if keys := [key for key, measure in unstated.items() if measure.is_other_unit(word)]:
                text = f"The note {note[:60]!r} may give the unit of {' and '.join(map(repr, keys))}."
                ask_unit(table, text, keys, word, unstated[keys[0]].unit)
    return units


def _column_unit(table: InputTable, key: str, measure: Measure) -> Unit:
    """Return the unit that an option or a heading gives a column. Raises CellError."""
    given, label = given_unit(table, key), table.label(table.columns[key])
    unit = stated_unit(f"({given})" if given else label, measure)
    if unit.unknown and given != measure.unit:
        if given or (not table.log.role and unit.unknown.endswith("s")):  # a plural is hardly a remark
            raise CellError(f"is in {unit.unknown!r}, which cannot be converted. Convert to {measure.unit}.")
        ask_unit(table, f"The column {label!r} may be in {unit.unknown!r}.", [key], unit.text or measure.unit)
    if measure.unit == "shares" and unit.text and not given:
        cells = [cell for _, cell in table.cells(table.columns[key]) if "%" not in str(cell)]
        if 0 < max(map(amount_in, cells), default=0) <= 1:
            is_share = key == "availability" or not table.delimiter
            readings = ("percent", "share") if is_share else ("share", "percent")
            ask_unit(table, f"The column {label!r} has no number above 1.", [key], *readings)
            return Unit() if is_share else unit
    return unit


def ask_unit(table: InputTable, text: str, keys: list[str], *units: str) -> None:
    """Ask which unit some columns are in. The last of `units` is the one that they are read in meanwhile."""
    names = [table.heading(key) for key in keys]
    answers = [Answer.by(f"In {unit}", "unit", *(f"{name}={unit}" for name in names)) for unit in units]
    answers.append(Answer.by("In another unit", "unit", *(f"{name}=UNIT" for name in names), blank="UNIT"))
    remedy = f"It is read in {units[-1]}. Put only the unit in the heading's brackets."
    table.ask(text, "A number in another unit would be misread.", answers, remedy)


def check_currencies(tables: list[InputTable], measures: Measures, currency: str) -> None:
    """Log an error for each column of costs that names or shows a second currency."""
    codes, signs = CURRENCIES.intersection(heading_words(currency)), set[str]()
    for table in tables:
        for key in (key for key in table.columns if key in measures and measures[key].unit == "money"):
            codes |= CURRENCIES.intersection(heading_words(label := table.label(table.columns[key])))
            signs.update(CURRENCY_SIGN.findall(str([row.get(key) for row in table.rows.values()])))
            if len(codes) > 1 or len(signs) > 1:
                both = " and ".join(sorted(map(str.upper, codes | signs)))
                table.log.error(f"costs are in {both}. Use one currency.", table.column_place(label))
