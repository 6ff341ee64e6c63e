"""Reads a road's status as people write it, in English, French, Spanish, Portuguese or Arabic."""

import re
from collections.abc import Iterator
from enum import IntEnum
from functools import lru_cache

from hybrid_relief.files.tables.text import plain_words

# Each kind of word is a regular expression for text in lower case, without accents or punctuation.


def _any_of(words: str) -> str:
    """Return a regular expression for any of these whole words, in which `-` stands for a space."""
    return rf"\b(?:{'|'.join(words.split()).replace('-', ' ')})\b"


OPEN = _any_of(
    r"""(?:re-?)?open(?:ed)? passable accessible access possible usable motorable drive?able trafficable
    operational functional functioning clear(?:ed)? active existing intact repaired restored in-use in-service
    unrestricted undamaged (?:re|r)?ouverte?s? prac?ti[cq]able carrossable acces (?:re)?abiert[oa]s?
    transitable accesible habilitad[oa] acceso posible (?:re)?abert[oa]s? transitavel acessivel acesso
    possivel مفتوحة? سالكة?"""
)
GOOD = _any_of("good fair ok normal excellent bon(?:ne)? buen[oa]? bom boa")
RESTRICTED = _any_of(
    r"""(?:access-)?(?:restrict(?:ed|ions?)|constrain(?:ed|ts?)|problems?|issues?) limited difficult\w*
    caution warning damaged? poor bad rough unsafe dangerous seasonal dry-(?:season|weather)
    (?:one|single)-lane repairs? roadworks? only restreinte?s? limitee?s? difficile\w* endommagee?s?
    degradee?s? mauvaise? restringid[oa]s? restriccion\w* limitad[oa]s? dificil dificul\w+ danad[oa]s?
    precaucion restrit[oa]s? restric(?:ao|oes) condicionad[oa]s? danificad[oa]s? مقيدة? بصعوبة متضررة?"""
)
CLOSED = _any_of(
    r"""closed? closures? shut blocked obstructed impass[ai]ble unpassable inaccessible unusable impossible
    cut severed destroyed collapsed? washed-?(?:out|away) washout flooded submerged under-?water landslide
    mined broken dismantled no-?go no-entry out-of-(?:service|use|order) bridge-(?:out|down|gone|missing)
    (?:under|in)-construction proposed planned abandoned disused prohibited forbidden banned denied suspended
    (?:cannot|can-t|can-not|unable-to)-(?:be-)?(?:pass|cross|driv|use)\w* (?:to|will)-(?:be-)?(?:re-?)?open\w*
    fermee?s? bloquee?s? coupee?s? barree?s? imprac?ti[cq]able detruite?s? effondree?s? inondee?s?
    interdite?s? cerrad[oa]s? bloquead[oa]s? cortad[oa]s? intransitable inaccesible imposible destruid[oa]s?
    colapsad[oa]s? inundad[oa]s? interr[uo]mpid[oa]s? prohibid[oa]s? fechad[oa]s? encerrad[oa]s?
    intransitavel inacessivel impossivel interditad[oa]s? proibid[oa]s? مغلقة? مقطوعة? مدمرة?"""
)
NEGATION = _any_of("not no non never isn-t cannot can-t unable without pas plus sans sin nao sem غير")
# These may stand between a negation and the word that it lifts, as in "no longer closed".
AFTER_NEGATION = _any_of("yet longer currently be been road known visible reported encore de d es esta")
IN_PART = _any_of(r"not-fully partly partial\w* partiel\w* parcial\w* semi جزئيا")
HEAVIER = _any_of("over above exceeding more-than plus-de mas-de mais-de")
LORRIES = _any_of("trucks? lorr(?:y|ies) hgvs? heavy camions? camiones camioes poids-lourds?")
LIGHT_VEHICLES = _any_of(
    """4-?x-?4s? 4wd (?:light|small)-(?:vehicles?|cars?) cars?-only only-cars? pick-?ups? land-?cruisers?
    vehicules?-legers? petite?s?-(?:vehicules?|voitures?) voitures?-(?:legeres?|seulement|uniquement)
    veh?iculos?-(?:ligeros?|livianos?|pequenos?|ligeiros?|leves?)"""
)
NO_VEHICLES = _any_of("foot pedestrians? motor-?(?:bike|cycle)s? motos? boats? non-motori[sz]ed pied")
# These say to whom a status applies, as in "closed to all vehicles".
TRAFFIC = f"{LORRIES}|" + _any_of(
    """to for by all any both and types? of vehicles? traffic trailers? loads? cars? a aux? pour de tous les
    la circulation vehicules? para al todos? los vehiculos? veiculos? transito trafico"""
)
# These leave the meaning of an open word as it is. Any other word might change it.
HARMLESS = f"{TRAFFIC}|{AFTER_NEGATION}|" + _any_of(
    """the is are has in with very fully completely safely easily now again still always roads route bridge
    condition status directions ways lanes weather seasons year round paved tarmac asphalt gravel le l est en
    etat pont el estado via ruta carretera puente o em estrada ponte totalement totalmente الطريق"""
)
# A date in the past, as in "open since 3 May".
SINCE = r"(?:\b(?:as of|since|depuis|desde)|(?<=opened)(?: on| in)?)(?: (?:\d\w*|le|el|{}))+\b".format(
    r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
)


RESTRICTED_AVAILABILITY = 0.5  # assumed for a restricted road that states no availability
_LIGHT_VEHICLE_TONNES = 3.5  # the limit of a road for four-wheel drives or light vehicles only


class Status(IntEnum):
    """Whether a road can be driven. Of two, the greater is the more cautious."""

    OPEN = 0
    RESTRICTED = 1
    CLOSED = 2


_LONGEST_TEXT = 500
# For each kind of word: its status as it stands, and when it is negated.
_MEANINGS = {
    "CLOSED": (Status.CLOSED, Status.OPEN),
    "RESTRICTED": (Status.RESTRICTED, Status.OPEN),
    "GOOD": (Status.OPEN, Status.RESTRICTED),
    "OPEN": (Status.OPEN, Status.CLOSED),
}
_WORDS = {"CLOSED": CLOSED, "RESTRICTED": RESTRICTED, "GOOD": GOOD, "OPEN": OPEN}
_STATUS_WORD = re.compile("|".join(f"(?P<{kind}>{words})" for kind, words in _WORDS.items()))
_CLAUSE_END = re.compile(r"[;:()|\n–—]|[,./](?!\d)|\s-|-\s")
# A negation reaches further where it closes a road than where it opens one.
_DENIES = re.compile(rf"{NEGATION}(?: (?:{HARMLESS}))* $")
_LIFTS = re.compile(rf"{NEGATION}(?: {AFTER_NEGATION})* $")
_HARMLESS = re.compile(HARMLESS)
_SINCE = re.compile(SINCE)
_TONNES = r"(\d{1,3}(?:[.,]\d\d?)?) ?(?:m?t|tons?|tonnes?|toneladas?)\b"
_HEAVIER = rf"{HEAVIER} (?:\d+ )?{_TONNES}"
# What stands before or after a word and limits it, as in "partly closed" and "closed to trucks over 10 t".
_LIMIT_BEFORE = re.compile(rf"{IN_PART} $")
_LIMIT_AFTER = re.compile(rf" {IN_PART}$|(?: (?:{TRAFFIC}))* {_HEAVIER}")
_HEAVIER_BANNED = re.compile(rf"{_HEAVIER} (?:are )?(?:prohibited|forbidden|banned|interdits?)$")
_WEIGHT = re.compile(rf"(?<![\d.,]){_TONNES}")
_ANY_WEIGHT = re.compile(r"truck ?(?:\+|&|and|with) ?trailer\W{0,3}> ?20 ?m?t\b")  # UNSDI-T's top class
_NO_LORRIES = re.compile(rf"\b(?:no|not|except|sauf|excepto)(?: for| by| to)? {LORRIES}")
_ANY_LORRIES = re.compile(rf"{LORRIES}|\ball\b")
_LIGHT_VEHICLES, _NO_VEHICLES = re.compile(LIGHT_VEHICLES), re.compile(NO_VEHICLES)
_COLOURS = {"green": Status.OPEN, "red": Status.CLOSED} | dict.fromkeys(
    ("yellow", "amber", "orange"), Status.RESTRICTED
)
# The coded columns of the Logistics Cluster's layers and of UNSDI-T, by the start of their headings.
_CODES = {
    "currstatus": {"1": "open", "2": "open", "3": "restricted", "4": "closed", "5": "closed"},
    "opstatus": {"1": "open", "2": "restricted", "3": "closed", "4": "closed"},
    "curntprac": {"1": "closed", "2": "closed", "3": "3.5 t", "4": "10 t", "5": "20 t", "6": "open"},
}


def is_coded(heading: str) -> bool:
    """Return whether a column of this heading holds published codes."""
    return heading.startswith(tuple(_CODES))


def spelt_out(text: str, heading: str) -> str:
    """Return a status with any published code for this heading put in words, or "" if it says nothing."""
    if text.casefold() in ("0", "unspecified"):
        return ""
    codes = next((codes for start, codes in _CODES.items() if heading.startswith(start)), {})
    return codes.get(text, text)


@lru_cache(maxsize=4096)
def read_status(text: str) -> Status | None:
    """Return the status that a text states, such as "Not passable" or "Route fermée", or None if none.

    If it states several, the most cautious counts. A text is open only if all its words are known, since any
    other could reverse the meaning.
    """
    clauses = (_plain(each.replace(">", " over ")) for each in _CLAUSE_END.split(_normalised(text)))
    found = [status for clause in clauses for status in _statuses(_SINCE.sub("", clause).strip())]
    if weight_in_status(text):
        found.append(Status.RESTRICTED)
    worst = max((status for status in found if status is not None), default=None)
    return None if worst is Status.OPEN and None in found else worst


@lru_cache(maxsize=4096)
def weight_in_status(text: str) -> float | None:
    """Return the weight limit in tonnes that a status implies, as "Trucks < 20 MT" and "4x4 only" do."""
    text = _normalised(text)
    stated = [float(number.replace(",", ".")) for number in _WEIGHT.findall(text)]
    if any(stated):
        return min(filter(None, stated))
    text = _plain(text)
    only_light = _LIGHT_VEHICLES.search(text) and not _ANY_LORRIES.search(text)
    return _LIGHT_VEHICLE_TONNES if only_light or _NO_LORRIES.search(text) else None


def _normalised(text: str) -> str:
    return _ANY_WEIGHT.sub("open", text[:_LONGEST_TEXT].casefold())


def _plain(text: str) -> str:
    return " ".join(plain_words(text))


def _statuses(clause: str) -> Iterator[Status | None]:
    """Yield the status of each known word in a clause, and None for words that are not understood."""
    if clause in _COLOURS:
        yield _COLOURS[clause]
        return
    if _NO_VEHICLES.search(clause) and not (_LIGHT_VEHICLES.search(clause) or _ANY_LORRIES.search(clause)):
        yield Status.CLOSED
    clause, start, others = _HEAVIER_BANNED.sub("restricted", clause), 0, []
    for word in _STATUS_WORD.finditer(clause):
        before, start = clause[start : word.start()], word.end()
        plain, negated = _MEANINGS[str(word.lastgroup)]
        negation = (_DENIES if plain is Status.OPEN else _LIFTS).search(before)
        names_cause = plain is Status.CLOSED and clause.startswith(" by ", start)  # "destroyed by a truck"
        is_limited = _LIMIT_BEFORE.search(before) or (not names_cause and _LIMIT_AFTER.match(clause, start))
        yield Status.RESTRICTED if is_limited else negated if negation else plain
        others.append(before[: negation.start()] if negation else before)
    if _HARMLESS.sub("", " ".join([*others, clause[start:]])).strip():
        yield None


def sounds_restricted(text: str) -> bool:
    """Return whether free text holds a word of closure or a weight limit."""
    return read_status(text) is Status.CLOSED or bool(weight_in_status(text))
