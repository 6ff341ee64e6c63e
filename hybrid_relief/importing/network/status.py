"""Reads a road's status as people write it, in English, French, Spanish, Portuguese or Arabic."""

import re
import unicodedata
from enum import IntEnum
from functools import lru_cache

RESTRICTED_AVAILABILITY = 0.5  # assumed for a restricted road that states no availability
LIGHT_VEHICLE_TONNES = 3.5  # the limit of a road for four-wheel drives or light vehicles only


class Status(IntEnum):
    """Whether a road can be driven. Of two, the greater is the more cautious."""

    OPEN = 0
    RESTRICTED = 1
    CLOSED = 2


def _words(pattern: str) -> re.Pattern[str]:
    """Return a regular expression for any of these whole words, in which `-` stands for a space."""
    return re.compile(rf"\b(?:{'|'.join(pattern.split()).replace('-', ' ')})\b")


_OPEN = _words(
    r"""(?:re-?)?open(?:ed)? passable accessible access usable motorable drive?able trafficable operational
    functional functioning clear(?:ed)? good fair ok normal active existing intact repaired restored
    in-use in-service unrestricted undamaged (?:re|r)?ouverte?s? prac?ti[cq]able carrossable bon(?:ne)? acces
    (?:re)?abiert[oa]s? transitable accesible habilitad[oa] buen[oa]? acceso (?:re)?abert[oa]s? transitavel
    acessivel acesso bom boa مفتوحة? سالكة?"""
)
_RESTRICTED = _words(
    r"""restrict(?:ed|ions?) limited constrain(?:ed|ts?) difficult\w* caution warning damaged? poor bad rough
    seasonal dry-(?:season|weather) (?:one|single)-lane repairs? roadworks? only
    restreinte?s? limitee?s? difficile\w* endommagee?s? degradee?s? mauvaise? restringid[oa]s? restriccion\w*
    limitad[oa]s? dificil dificul\w+ danad[oa]s? precaucion restrit[oa]s? restric(?:ao|oes) condicionad[oa]s?
    danificad[oa]s? مقيدة? بصعوبة متضررة?"""
)
_CLOSED = _words(
    r"""closed? closure shut blocked impass[ai]ble unpassable inaccessible unusable cut severed destroyed
    collapsed? washed-?(?:out|away) washout flooded submerged under-?water landslide mined broken dismantled no-?go
    out-of-(?:service|use|order) bridge-(?:out|down) (?:under|in)-construction proposed planned abandoned
    disused prohibited forbidden denied suspended fermee?s? bloquee?s? coupee?s? barree?s? imprac?ti[cq]able
    detruite?s? effondree?s? inondee?s? interdite?s? cerrad[oa]s? bloquead[oa]s? cortad[oa]s? intransitable
    inaccesible destruid[oa]s? colapsad[oa]s? inundad[oa]s? interr[uo]mpid[oa]s? fechad[oa]s? encerrad[oa]s?
    intransitavel inacessivel interditad[oa]s? مغلقة? مقطوعة? مدمرة?"""
)
_NEGATION = re.compile(
    r"\b(?:not|no|non|never|isn t|without|pas|sans|sin|nao|sem|غير)"
    r"(?: (?:yet|longer|currently|be|been|vehicle|road|known|visible|encore|de|d|es|esta))? $"
)
_IN_PART = re.compile(r"\b(?:not fully|partly|partial\w*|partiel\w*|parcial\w*|semi|جزئيا)\b")
_LORRIES = r"(?:trucks?|lorr(?:y|ies)|hgvs?|heavy|camions?|camiones|camioes|poids lourds?)"
_NO_LORRIES = re.compile(rf"\b(?:no|except|sauf|excepto|not for) {_LORRIES}\b")
_LIGHT_VEHICLES = _words(r"4-?x-?4s? 4wd light-vehicles? cars?-only vehicules?-legers? vehiculos?-ligeros?")
_NO_VEHICLES = _words(r"foot pedestrians? motor-?(?:bike|cycle)s? motos? boats? non-motori[sz]ed pied")
_ANY_LORRIES = re.compile(rf"\b(?:{_LORRIES}|all)\b")
_TONNES = re.compile(r"(?<![\d.,])(\d{1,3}(?:[.,]\d\d?)?) ?(?:m?t|tons?|tonnes?|toneladas?)\b")
_ANY_WEIGHT = re.compile(r"trailer.*>", re.IGNORECASE)  # the top class, "Truck + Trailer > 20MT"
_ONLY_HEAVIER = re.compile(r"(?:\b(?:over|above|exceeding|more than|plus de)|>) ?\d", re.IGNORECASE)
_COLOURS = {"green": Status.OPEN, "red": Status.CLOSED} | dict.fromkeys(
    ("yellow", "amber", "orange"), Status.RESTRICTED
)
# The coded columns of the Logistics Cluster's layers and of UNSDI-T, by the start of their headings.
_CODES = {
    "currstatus": {"1": "open", "2": "open", "3": "restricted", "4": "closed", "5": "closed"},
    "opstatus": {"1": "open", "2": "restricted", "3": "closed", "4": "closed"},
    "curntprac": {"1": "closed", "2": "closed", "3": "3.5 t", "4": "10 t", "5": "20 t", "6": "open"},
}


def spelt_out(text: str, heading: str) -> str:
    """Return a status with any published code for this heading put in words, or "" if it says nothing."""
    if text.casefold() in ("0", "unspecified"):
        return ""
    codes = next((codes for start, codes in _CODES.items() if heading.startswith(start)), {})
    return codes.get(text, text)


@lru_cache(maxsize=4096)
def read_status(text: str) -> Status | None:
    """Return the status that a text states, such as "Not passable" or "Route fermée", or None if none.

    If it states several, the most cautious counts. A road that is "closed to trucks over 10 t" is restricted.
    """
    if weight_in_status(text) and _ONLY_HEAVIER.search(text):
        return Status.RESTRICTED
    found = [status for clause in re.split(r"[,;:.()/]", text[:500]) for status in _statuses(_plain(clause))]
    if weight_in_status(text):
        found.append(Status.RESTRICTED)
    elif _ANY_WEIGHT.search(text[:500]):
        found.append(Status.OPEN)
    return max(found, default=None)


def weight_in_status(text: str) -> float | None:
    """Return the weight limit in tonnes that a status implies, as "Trucks < 20 MT" and "4x4 only" do."""
    if _ANY_WEIGHT.search(text[:500]):
        return None
    stated = [float(number.replace(",", ".")) for number in _TONNES.findall(text[:500].casefold())]
    if any(stated):
        return min(filter(None, stated))
    words = _plain(text[:500])
    only_light = _LIGHT_VEHICLES.search(words) and not _ANY_LORRIES.search(words)
    return LIGHT_VEHICLE_TONNES if only_light or _NO_LORRIES.search(words) else None


def _plain(text: str) -> str:
    """Return a text's words in lower case, without accents or punctuation."""
    letters = (each for each in unicodedata.normalize("NFKD", text) if not unicodedata.combining(each))
    return " ".join(re.findall(r"[^\W_]+", "".join(letters).casefold()))


def _statuses(clause: str) -> list[Status]:
    """Return the status of each known word in a clause, allowing for "not" and "partly"."""
    found = [_COLOURS[clause]] if clause in _COLOURS else []
    for words, plain, negated in (
        (_OPEN, Status.OPEN, Status.CLOSED),
        (_RESTRICTED, Status.RESTRICTED, Status.OPEN),
        (_CLOSED, Status.CLOSED, Status.OPEN),
    ):
        for word in words.finditer(clause):
            found.append(negated if _NEGATION.search(clause[: word.start()]) else plain)
    if _NO_VEHICLES.search(clause) and not (_LIGHT_VEHICLES.search(clause) or _ANY_LORRIES.search(clause)):
        return [Status.CLOSED]
    return [Status.RESTRICTED] if found and _IN_PART.search(clause) else found
