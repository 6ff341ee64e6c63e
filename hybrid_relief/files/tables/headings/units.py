"""The spellings and sizes of units. This module imports nothing slow."""

from collections.abc import Mapping

from hybrid_relief.files.tables.headings.words import parse_heading, word_set

Sizes = Mapping[str, float]  # the size of a unit, by each of its spellings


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
AID_UNITS = _PACKAGES.union(TONNES, LITRES)
UNIT_WORDS = AID_UNITS.union(CURRENCIES, KM, KMH, MINUTES, MULTIPLES, PERCENT)


def tonnes_in(unit: str) -> float | None:
    """Return the tonnes in a unit such as "kg" or "metric tons", or None if it is not a weight."""
    return TONNES.get(" ".join(parse_heading(unit).name))


def stated_currency(label: str) -> str | None:
    """Return the code of the currency that a heading names, or None."""
    words = (_SYNONYMS.get(word, word) for word in sum(parse_heading(label), ()))
    return next((word.upper() for word in words if word in CURRENCIES), None)
