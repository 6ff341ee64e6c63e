"""Works out the time to drive a road from its speed, limits, class and surface, or to cross by ferry."""

import re
from typing import Any

from hybrid_relief.files.tables.cells import looks_like_date
from hybrid_relief.files.tables.headings.units import KMH
from hybrid_relief.files.tables.headings.words import parse_heading
from hybrid_relief.importing.attributes import tags
from hybrid_relief.importing.attributes.classes import CLASS_SPEEDS, UNKNOWN
from hybrid_relief.importing.attributes.tags import Row

UNKNOWN_SPEED = 40  # km/h, where the roads have no classes at all
BOARDING_MINUTES = 15  # assumed for a ferry that states no duration
_LIMIT_FIELDS = ("maxspeed", "maxspeed_hgv", "maxspeed_forward", "maxspeed_backward", "maxspeed_practical")
# Assumed top speeds in km/h where an ordinary car could hardly pass. Other surfaces change nothing.
_ROUGH_SPEEDS = {
    "smoothness": {"very_bad": 15, "horrible": 10},
    "tracktype": {"grade5": 10},
    "class": {"track_grade5": 10},
    "surface": {"sand": 15, "mud": 15},
    "4wd_only": {"yes": 15},
}
_WALKING_SPEED = 6.0
_TOP_SPEED = 300.0
_NUMBER = re.compile(r"(?<![-\d.,])\d+(?:[.,]\d+)?")
_CONDITION = re.compile(r"@.*|\(.*")
_CLOCK = re.compile(r"(\d+):([0-5]\d)(?::([0-5]\d))?")
_AMOUNT = r"(\d+(?:\.\d+)?)"
# Such as PT1H30M (ISO 8601), "1 h 30", "45 min" or a bare number of minutes.
_SPELT_OUT = re.compile(
    rf"p?(?:{_AMOUNT}d(?:ays?)?)?t?(?:{_AMOUNT}h(?:ours?|rs?)?)?"
    rf"(?:{_AMOUNT}(?:m(?:in(?:ute)?s?)?)?)??(?:{_AMOUNT}s)?"
)


def road_speed(row: Row, road_class: str, unit: str) -> tuple[float, bool]:
    """Return a road's speed in km/h, and whether the row states it.

    No limit is exceeded. Where no speed is given, `maxspeed` replaces that of the class, except on a track or
    a road of unknown class, and a rough surface lowers either.
    """
    limits = {
        field: kmh for field in _LIMIT_FIELDS if field in row and (kmh := stated_speed(row[field], unit))
    }
    if "speed" in row and (speed := stated_speed(row["speed"], unit)):
        return min([speed, *limits.values()]), True
    assumed = [
        by_value[word]
        for field, by_value in _ROUGH_SPEEDS.items()
        for word in tags.words(row, field)
        if word in by_value
    ]
    if "maxspeed" not in limits or road_class in ("track", UNKNOWN):
        assumed.append(CLASS_SPEEDS.get(road_class, UNKNOWN_SPEED))
    speed = min([*limits.values(), *assumed])
    return speed, speed in limits.values()


def stated_speed(value: Any, unit: str) -> float | None:
    """Return the speed in km/h that a tag states, or None.

    Tags are free text, such as "50", "30 mph", "['40', '60']", "walk" or "none". The lowest speed counts.
    """
    speeds = []
    for text in (_CONDITION.sub("", each) for each in tags.values(str(value).lower())):
        units = parse_heading(f"{_NUMBER.sub(' ', text)} {unit}").name  # its own comes before the file's
        scale = next(KMH[word] for word in units if word in KMH)
        if not looks_like_date(text):
            speeds += [scale * float(number.replace(",", ".")) for number in _NUMBER.findall(text)]
            speeds += [_WALKING_SPEED] * text.endswith("walk")
    return min((speed for speed in speeds if 0 < speed <= _TOP_SPEED), default=None)


def stated_hours(value: Any) -> float | None:
    """Return the hours in a ferry's `duration`, such as "01:30", "90" (minutes) or "PT1H30M", or None."""
    hours = []
    for text in tags.values(str(value).lower().replace(" ", "").replace(",", ".")[:100]):
        if clock := _CLOCK.fullmatch(text):
            hours.append(sum(float(part or 0) / 60**at for at, part in enumerate(clock.groups())))
        elif parts := _SPELT_OUT.fullmatch(text):
            scales = zip(parts.groups(), (24, 1, 1 / 60, 1 / 3600), strict=True)
            hours.append(sum(float(part or 0) * scale for part, scale in scales))
    return max(hours, default=0) or None
