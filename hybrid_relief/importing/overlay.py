"""Lays the sites and the closures over the roads."""

from hybrid_relief.importing.account import ImportAccount
from hybrid_relief.importing.closures.applying import apply_closures
from hybrid_relief.importing.closures.reading import Closure
from hybrid_relief.importing.formats.layers import Layer
from hybrid_relief.importing.inputs.options import ImportOptions
from hybrid_relief.importing.inputs.sites import SiteIndex
from hybrid_relief.importing.network.links import RoadLink
from hybrid_relief.importing.placement.mistakes import mistakes_among_towns
from hybrid_relief.importing.reading.files import raise_any


def overlay(
    links: list[RoadLink],
    roads: Layer,
    sites: SiteIndex,
    closures: list[Closure],
    options: ImportOptions,
    account: ImportAccount,
) -> list[RoadLink]:
    """Return the network with a node for each site and with the closures applied.

    The sites come first, so that a closure cuts off only the sites that lie behind it. Raises InputError.
    """
    if roads.shapes:
        # These need the GIS libraries.
        from hybrid_relief.importing.network import junctions
        from hybrid_relief.importing.placement.snapping import snap_sites

        links = snap_sites(junctions.split_at_junctions(links, roads.account), sites.all, options, account)
    else:
        raise_any(list(mistakes_among_towns(links, sites.all)))
    return apply_closures(closures, links, roads, sites, options)
