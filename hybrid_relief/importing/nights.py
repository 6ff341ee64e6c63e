"""The driving hours of an import, and the places at which vehicles may spend a night."""

from collections.abc import Iterable
from dataclasses import dataclass

from hybrid_relief.files.import_log import FileLog
from hybrid_relief.files.questions import Answer
from hybrid_relief.importing.layers import Layer
from hybrid_relief.importing.options import ImportOptions
from hybrid_relief.importing.sites import Site

_WORDS = {
    "anywhere": "anywhere, at the roadside too",
    "sites": "at any listed site, but not at the roadside",
    "stores": "only at stores, hubs and depots",
}


@dataclass(frozen=True)
class OvernightRule:
    """The kinds of place that are assumed to be safe at night. What a site list says of a site comes first.

    `extent` is one of OVERNIGHT_CHOICES, or None if there are no driving hours, and so no nights.
    """

    extent: str | None
    depots: frozenset[str] = frozenset()

    @classmethod
    def of(cls, sites: list[Site], depots: Iterable[str], options: ImportOptions) -> "OvernightRule":
        """Return the rule that the user chose, or else the one that the lists imply.

        A user who marks safe sites means that others are not. One who marks only unsafe sites means the rest
        to be safe, but hardly the roadside next to an unsafe one.
        """
        marks = {site.flags["overnight"] for site in sites if "overnight" in site.flags}
        implied = "stores" if True in marks else "sites" if marks else "anywhere"
        return cls((options.overnight or implied) if options.day_start else None, frozenset(depots))

    @property
    def at_junctions(self) -> bool:
        return self.extent in (None, "anywhere")

    def allows(self, site: Site) -> bool:
        """Return whether vehicles may spend a night at this site."""
        is_store = site.holds_aid or site.id in self.depots
        is_safe_site = self.extent == "sites" and bool(site.rows)
        return site.flags.get("overnight", self.at_junctions or is_store or is_safe_site)

    def assumption(self) -> str:
        """Return the sentence that explains the rule."""
        if self.extent is None:
            return "Vehicles drive at any hour. For driving hours, give --day-start and --day-end."
        return (
            f"Unless a site's `overnight` says otherwise, vehicles may spend a night {_WORDS[self.extent]}. "
            "Change this with --overnight."
        )


def ask_about_hours(lists: list[Layer], options: ImportOptions, log: FileLog) -> None:
    """Ask about an end of the day that seems to lack its "pm", and about unsafe nights with no hours."""
    start, end = options.day_start, options.day_end
    if start and end and "01:00" <= end < start < "12:00" and not log.accepts(key := f"driving until {end}"):
        afternoon = Answer.by("That of the afternoon", "day-end", f"{int(end[:2]) + 12}{end[2:]}")
        answers = afternoon, Answer.by("That of the next morning", "accept", key)
        log.ask(f"Driving is from {start} to {end}. Which {end}?", "Vehicles would drive all night.", answers)
    for layer in () if start else lists:
        if unsafe := [number for number, row in layer.rows.items() if row.get("overnight") is False]:
            name = layer.table.name(layer.table.columns["overnight"])
            by_day = Answer("By day", (("day-start", "06:00"), ("day-end", "18:00")))
            text = f"{name!r} marks sites as unsafe at night. When do vehicles drive?"
            why = "Without driving hours there are no nights, so vehicles may be at these sites in the dark."
            layer.log.ask(text, why, [by_day, Answer.by("At any hour", "ignore", name)], unsafe)
