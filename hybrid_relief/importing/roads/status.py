"""The statuses of a road that are certain, in English, French, Spanish, Portuguese and Arabic."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

from hybrid_relief.files.tables.text import plain_words, word_set
from hybrid_relief.importing.roads.links import RoadLink


@dataclass(frozen=True)
class Limits:
    """What limits the use of a road. An availability of 0 closes it. It is false if it limits nothing."""

    availability: float = 1.0
    max_weight: float | None = None
    min_convoy: int = 1
    assumed: frozenset[str] = frozenset()  # the figures that stand in for words

    def __bool__(self) -> bool:
        return self != OPEN

    def __str__(self) -> str:
        parts = [f"availability {self.availability:g}"] * (self.availability < 1)
        parts += [f"at most {self.max_weight:g} t"] if self.max_weight else []
        parts += [f"convoys of {self.min_convoy} or more"] * (self.min_convoy > 1)
        return " and ".join(parts) if self.availability else "closed"

    def applied_to(self, link: RoadLink, share: float = 1.0) -> RoadLink:
        """Return a link under the stricter of its own limits and these.

        The chance of being blocked adds up along a road, so a link that is a `share` of one takes that share.
        """
        loss = share * (1 - self.availability)
        return link.changed(
            closed=link.closed or self.availability == 0,
            loss=max(link.loss, loss),
            max_weight=min(filter(None, (link.max_weight, self.max_weight)), default=None),
            min_convoy=max(link.min_convoy, self.min_convoy),
            assumed=link.assumed - ({"availability"} if loss > link.loss else set()) | self.assumed,
        )


OPEN, CLOSED = Limits(), Limits(0)
RESTRICTED = Limits(0.5, assumed=frozenset({"availability"}))
ESCORTED = Limits(min_convoy=2, assumed=frozenset({"min_convoy"}))

# Whole values, as `_phrase` gives them, with `-` for a space.
_PHRASES = {
    OPEN: """open opened reopened re-opened passable accessible usable motorable operational functional active
        existing clear cleared repaired intact good fair ok normal excellent green all-weather not-closed
        no-damage no-visible-damage not-damaged not-affected unrestricted no-restriction no-restrictions
        open-to-all open-to-trucks ouvert ouverte praticable bon bonne abierto abierta transitable bueno buena
        aberto aberta transitavel bom boa مفتوح مفتوحة سالك سالكة""",
    RESTRICTED: """restricted limited difficult damaged possibly-damaged poor bad partly-closed
        partially-closed partly-open partially-open partially-damaged passable-with-difficulty
        passable-with-restrictions open-with-restrictions weight-limit restreint restreinte difficile
        endommage endommagee mauvais mauvaise restringido restringida danado danada restrito restrita
        condicionado condicionada danificado danificada مقيد مقيدة متضرر متضررة""",
    ESCORTED: "escort escort-required escort-only convoy convoy-required convoy-only escorte escolta",
    Limits(max_weight=3.5): """4x4 4x4-only 4wd 4wd-only light-only cars-only small-cars no-trucks no-lorries
        closed-to-trucks 4x4-seulement 4x4-uniquement vehicules-legers solo-4x4 apenas-4x4""",
    CLOSED: """closed blocked impassable not-passable inaccessible not-accessible not-open no-access no-go cut
        cut-off destroyed collapsed washed-out washed-away flooded under-water submerged landslide mined
        under-construction abandoned disused motorbike motorbike-only foot-only non-motorized ferme fermee
        bloque bloquee coupe coupee barree impraticable non-praticable detruit detruite effondre inonde
        inondee cerrado cerrada bloqueado bloqueada cortado cortada intransitable no-transitable destruido
        destruida colapsado inundado inundada fechado fechada intransitavel interditada مغلق مغلقة مقطوع
        مقطوعة مدمر""",
}
_STATUSES = {each.replace("-", " "): limits for limits, text in _PHRASES.items() for each in text.split()}
_NOUNS = word_set(
    "the is road roads bridge bridges condition traffic vehicles route routes pont etat via carretera puente "
    "estrada ponte الطريق الجسر"
)
_SEPARATOR = re.compile(r"[;:/()]|,(?!\d)|\s[-–—]\s")
_NUMBER, _TONNES = r"([1-9]\d{0,2}(?:[.,]\d\d?)?)", r" ?(?:m?t|tons?|tonnes?|toneladas?)"
_TRUCKS = r"(?:(?:light |heavy )?(?:trucks?|lorries|vehicles|camions?|camiones|4wd|4x4) ?)"
_UP_TO = rf"{_TRUCKS}?(?:<=?|≤|up to|under|max\.?|weight limit)?|closed (?:to {_TRUCKS})?(?:>|over|above)"
_WEIGHT_CLASS = re.compile(rf"(?:{_UP_TO}) ?{_NUMBER}{_TONNES}|max weight {_NUMBER}(?:{_TONNES})?")
_ANY_WEIGHT = re.compile(r"truck ?[+&] ?trailer\W{0,3}> ?20 ?m?t\)?")  # the top class of the UN's UNSDI-T
_ALARMS = (phrase for phrase, limits in _STATUSES.items() if limits.max_weight or not limits.availability)
_ALARM = re.compile(
    rf"\b(?:{'|'.join(_ALARMS)}|closures?|shut|broken|down|^out|gone|cracked|damaged|restricted|unsafe|uxo"
    r"|(?:land)?mines|minefield|washout|roadblock|cannot|(?:flood|collaps|impass|prohibit|forbid|interdi)\w*"
    rf"|\d+{_TONNES})\b"
)


@lru_cache(maxsize=4096)
def read_status(text: str) -> Limits | None:
    """Return what a status such as "Route fermée" or "Trucks < 20 MT" means, or None if that is not certain.

    It may have several parts, as "Restricted: 4x4 only" has. Each of them must be certain.
    """
    parts = _SEPARATOR.split(_ANY_WEIGHT.sub("open", " ".join(text.casefold().split())))
    found = [_read_part(part.strip()) for part in parts if part.strip()]
    known = [limits for limits in found if limits is not None]
    return strictest(known) if known and len(known) == len(found) and "?" not in text else None


def sounds_restricted(text: str) -> bool:
    """Return whether free text holds a word of closure or a weight limit."""
    return read_status(text) != OPEN and bool(_ALARM.search(_phrase(text)))


def strictest(found: Sequence[Limits]) -> Limits:
    """Return the strictest of each figure. One that is stated overrules one that stands in for a word."""
    availability = min((each.availability for each in found if "availability" not in each.assumed), default=1)
    weight = min((each.max_weight for each in found if each.max_weight), default=None)
    convoy = max((each.min_convoy for each in found if "min_convoy" not in each.assumed), default=1)
    assumed = frozenset[str]().union(*(each.assumed for each in found))
    if availability < 1 or weight or convoy > 1:
        assumed -= {"availability", "min_convoy"} if convoy > 1 else {"availability"}
    availability = RESTRICTED.availability if "availability" in assumed else availability
    return Limits(availability, weight, ESCORTED.min_convoy if "min_convoy" in assumed else convoy, assumed)


def _read_part(text: str) -> Limits | None:
    if weight := _WEIGHT_CLASS.fullmatch(text):
        return Limits(max_weight=float((weight[1] or weight[2]).replace(",", ".")))
    return _STATUSES.get(_phrase(text))


def _phrase(text: str) -> str:
    """Return a text in lower case, without accents, punctuation, or nouns such as "road"."""
    return " ".join(word for word in plain_words(text) if word not in _NOUNS)
