"""The commodities and population groups among which a table may divide an amount, with a column for each."""

from collections.abc import Iterable

# Each word stands for the things that it covers, so that overlapping columns are not added.
Parts = dict[str, frozenset[str]]


def _parts(text: str) -> Parts:
    groups = (group.split("/") for group in text.split())
    return {word: frozenset(words[:1]) for words in groups for word in words}


def _covering(words: str, parts: Parts) -> Parts:
    return parts | dict.fromkeys(words.split(), frozenset[str]().union(*parts.values()))


_FOODS = (
    _covering(
        "cereal cereals cereales", _parts("rice/riz/arroz maize/mais/maiz wheat/ble/trigo sorghum millet")
    )
    | _covering("pulses legumineuses", _parts("beans/haricots/frijoles lentils/lentilles peas"))
    | _parts("flour/farine/harina oil/huile/aceite salt/sel/sal sugar/sucre/azucar csb biscuits")
)
COMMODITIES = (
    _covering("food vivres alimentos", _FOODS)
    | _covering("nfi nfis", _parts("soap/savon/jabon shelter/abris"))
    | _parts("water/eau/agua medicine/medicines/medical/medicaments seeds/semences")
)
_GROUPS = _parts(
    "idps/idp/displaced/pdi/deplaces/deplacees/desplazados refugees/refugee/refugies/refugiados "
    "returnees/returnee/retournes/retornados host/hosts/hostcommunity/nondisplaced/hote migrants"
)
PARTS = {"supply": COMMODITIES, "demand": COMMODITIES, "population": _GROUPS}


def covered(field: str, words: Iterable[str]) -> frozenset[str]:
    """Return the commodities or groups to which a heading's words limit a field. Empty for the whole."""
    found = [PARTS[field][word] for word in words if word in PARTS.get(field, ())]
    narrowest = (each for each in found if not any(other < each for other in found))
    return frozenset[str]().union(*narrowest)


def base_field(field: str) -> str:
    """Return the field to which a further column belongs: demand, for "demand 2" and for "demand unit"."""
    return field.partition(" ")[0]
