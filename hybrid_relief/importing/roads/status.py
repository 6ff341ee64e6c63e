"""Reads what limits a road or closure: its statuses, in five languages, its weight limits and its figures."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

from hybrid_relief.files.tables.text import plain_words, word_set
from hybrid_relief.files.tables.units import TONNES
from hybrid_relief.importing.roads.access import ALLOWED, DENIED
from hybrid_relief.importing.roads.links import RoadLink
from hybrid_relief.importing.roads.tags import NO_LIMIT, AlikeRows, Tag, flag, values

STATUS_FIELDS = ("status", "passable", "closed", "folder")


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
# The codes that the Logistics Cluster and UNSDI-T publish, from 0 up, by the start of the heading.
_CODES = {
    "currstatus_op": ("unspecified", "open", "restricted", "closed"),
    "currstatus": ("unspecified", "open", "open", "restricted", "closed", "closed"),
    "opstatus": ("unspecified", "open", "restricted", "closed", "closed"),
    "curntprac": ("unspecified", "closed", "closed", "3.5 t", "10 t", "20 t", "open"),
}
_YES_MEANS_CLOSED = {"passable": False, "availability": False, "closed": True, "damage": True}
_SAYS_NOTHING = word_set("- -- – — n/a na null nan unspecified")
MEANINGS = {"Closed": "closed", "Restricted": "restricted", "Open": "open", "A limit": "max weight TONNES"}
_DOWNLOAD = re.compile(r"\.(?:osm|pbf|xml)(?:\.\w+)?$", re.IGNORECASE)
_WEIGHT = re.compile(r"(\d+(?:[.,]\d+)?) ?([a-z]*)")
_THOUSANDS = re.compile(r"(?<=\d)[ ,](?=\d{3} ?(?:kg|lb))")
_MOST_TONNES = 500  # a greater limit that has no unit must be in kg


@lru_cache(maxsize=4096)
def read_status(text: str) -> Limits | None:
    """Return what a status such as "Route fermée" or "Trucks < 20 MT" means, or None if that is not certain.

    It may have several parts, as "Restricted: 4x4 only" has. Each of them must be certain.
    """
    parts = _SEPARATOR.split(_ANY_WEIGHT.sub("open", " ".join(text.casefold().split())))
    found = []
    for part in filter(None, map(str.strip, parts)):
        if weight := _WEIGHT_CLASS.fullmatch(part):
            found.append(Limits(max_weight=float((weight[1] or weight[2]).replace(",", "."))))
        elif _phrase(part) in _STATUSES and "?" not in part:
            found.append(_STATUSES[_phrase(part)])
        else:
            return None
    return strictest(found) if found else None


def sounds_restricted(text: str) -> bool:
    """Return whether free text holds a word of closure or a weight limit."""
    return read_status(text) != OPEN and bool(_ALARM.search(_phrase(text)))


def strictest(found: Sequence[Limits]) -> Limits:
    """Return the strictest of each figure. One that is stated overrules the word "restricted"."""
    if any(each and not each.assumed for each in found):
        found = [each for each in found if each != RESTRICTED]
    return Limits(
        min(each.availability for each in found),
        min((each.max_weight for each in found if each.max_weight), default=None),
        max(each.min_convoy for each in found),
        frozenset().union(*(each.assumed for each in found)),
    )


def _phrase(text: str) -> str:
    """Return a text in lower case, without accents, punctuation, or nouns such as "road"."""
    return " ".join(word for word in plain_words(text) if word not in _NOUNS)


def read_limits(rows: AlikeRows, rules: str) -> Limits | None:
    """Return the strictest limits in some rows, or None if they state none."""
    readings = [_status(rows, tag) for tag in rows.tags if _is_status(tag)]
    readings += [_weight(rows, tag) for tag in rows.of("max_weight") if "conditional" not in tag.key]
    readings += [Limits(share) for share in figures(rows, "availability")]
    readings += [Limits(min_convoy=int(size)) for size in figures(rows, "min_convoy") if size > 1]
    found = [limits for limits in readings if limits is not None]
    if rules == "paper" and any(limits.min_convoy > 1 for limits in found):
        rows.remark("read with no convoy, which the paper's rules cannot state", remedy="Use --rules field.")
        found = [replace(each, min_convoy=1, assumed=each.assumed - {"min_convoy"}) for each in found]
    return strictest(found) if found else None


def figures(rows: AlikeRows, field: str) -> Iterator[float]:
    """Yield the valid numbers under a field that holds a share or a convoy's size."""
    is_share = field != "min_convoy"
    for tag in rows.of(field):
        if tag.value is not None and (0 <= tag.value <= 1 + 1e-6 if is_share else tag.value % 1 == 0):
            yield tag.value
        elif not _is_status(tag):
            rows.reject(tag, "a share from 0 to 1, such as 0.85" if is_share else "a number of vehicles")


def _is_status(tag: Tag) -> bool:
    """Return whether a tag holds a status, as `access=flooded` and `bridge=collapsed` do."""
    if tag.field == "access" and "conditional" not in tag.key:
        return flag(tag.text) is None and not (ALLOWED | DENIED).issuperset(tag.words)
    if tag.field in ("bridge", "tunnel"):
        return read_status(tag.text) == CLOSED
    return tag.field in STATUS_FIELDS or (tag.field in ("damage", "availability") and tag.value is None)


def _status(rows: AlikeRows, tag: Tag) -> Limits | None:
    """Return what a status means, or None if it says nothing. One that is asked about closes the road."""
    text, log = tag.text.casefold(), rows.layer.log
    codes = next((codes for start, codes in _CODES.items() if tag.key.startswith(start)), ())
    text = {str(code): word for code, word in enumerate(codes)}.get(text, text)
    if tag.field == "folder":
        # The innermost that states a status counts. Those of closures may all be named after a cause.
        doubted = [name for name in values(text) if log.role == "roads" and sounds_restricted(name)]
        names = [name for name in values(text) if read_status(name) is not None or name in doubted]
        text = names[-1] if names else "unspecified"
    is_in_force = log.role == "closures" and text in ("active", "existing")  # the closure is, not the road
    if text in _SAYS_NOTHING or is_in_force or (text == "none" and tag.field in ("status", "damage")):
        return None
    if tag.field in _YES_MEANS_CLOSED and flag(text) is not None:
        return CLOSED if flag(text) == _YES_MEANS_CLOSED[tag.field] else OPEN
    if (limits := read_status(text)) is not None:
        return limits
    # A planner may have added a column of statuses to an export, but hardly to a download.
    if not rows.is_osm or (tag.field in STATUS_FIELDS and not _DOWNLOAD.search(log.source.file)):
        rows.ask(tag, "a status", MEANINGS)
    elif not sounds_restricted(text):
        rows.remark("taken as open: the status or access is not understood", tag)
        return None
    return CLOSED


def _weight(rows: AlikeRows, tag: Tag) -> Limits | None:
    """Return the lowest limit in a tag such as "7.5", "3500 kg" or "3.5;12", or None if it states none."""
    limits = []
    for word in (word for word in tag.words if word not in NO_LIMIT):
        weight = _WEIGHT.fullmatch(_THOUSANDS.sub("", word.lstrip("<=≤ ")))
        number, unit = (float(weight[1].replace(",", ".")), weight[2]) if weight else (0, "")
        if not unit and number > _MOST_TONNES:
            rows.remark(f"read with a weight limit in kg: it is above {_MOST_TONNES}", tag.text)
            unit = "kg"
        if tonnes := round(number * TONNES.get(unit or "t", 0), 3):
            limits.append(tonnes)
        else:
            rows.doubt(tag, "a weight limit", {"This limit": "WEIGHT", "No limit": ""})
    return Limits(max_weight=min(limits)) if limits else None
