"""Decides where vehicles may spend a night, wherever the site lists do not say."""

from collections.abc import Iterable
from dataclasses import dataclass

from hybrid_relief.importing.inputs.options import ImportOptions
from hybrid_relief.importing.inputs.sites import Site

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
        is_store = bool(site.quantities.get("supply") or site.flags.get("hub")) or site.id in self.depots
        is_listed = bool(site.location)
        return site.flags.get(
            "overnight", self.at_junctions or is_store or (self.extent == "sites" and is_listed)
        )

    def assumption(self) -> str:
        """Return the sentence that explains the rule."""
        if self.extent is None:
            return "Vehicles drive at any hour. For driving hours, give --day-start and --day-end."
        return (
            f"Unless a site's `overnight` says otherwise, vehicles may spend a night {_WORDS[self.extent]}. "
            "Change this with --overnight."
        )
