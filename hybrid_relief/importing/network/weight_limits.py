"""Deals with weight limits under the paper's rules, which have none."""

from collections.abc import Mapping
from typing import Any

from hybrid_relief.files.account import FileAccount
from hybrid_relief.files.vehicle_defaults import field_defaults
from hybrid_relief.importing.inputs.options import ImportOptions
from hybrid_relief.importing.network.links import RoadLink
from hybrid_relief.problem.errors import warn


def without_weight_limits(
    links: list[RoadLink], vehicles: Mapping[str, Any], account: FileAccount, options: ImportOptions
) -> list[RoadLink]:
    """Return the links with no limits, and closed where even the lightest loaded vehicle is too heavy.

    `vehicles` holds the tables `vehicle_types` and `fleet`. A gross weight that is not stated is assumed from
    the capacity. A limit that only some vehicles break is reported.
    """
    limited = [link for link in links if link.max_weight and not link.closed]
    in_use = {group["type"] for group in vehicles["fleet"] if group["count"]}
    weights = [
        (field_defaults(kind["capacity"], options.tonnes_per_unit) | kind).get("weight")
        for kind in vehicles["vehicle_types"]
        if kind["id"] in in_use
    ]
    lightest = min((weight or 0 for weight in weights), default=0)
    heaviest = max((weight or float("inf") for weight in weights), default=0)
    closed = {link for link in limited if (link.max_weight or 0) < lightest}
    ignored = [link for link in limited if link not in closed and (link.max_weight or 0) < heaviest]
    for group, text in (
        (
            [link for link in limited if link in closed],
            f"closed: the weight limit is below the {lightest:g} t of the lightest loaded vehicle",
        ),
        (
            ignored,
            "open to all vehicles, though some may be too heavy: the paper's rules have no weight limits",
        ),
    ):
        by_row = {link.row: link for link in group}
        for link in by_row.values():
            account.remark(text, f"{link.name} {link.max_weight:g} t".strip(), for_report=True)
        if by_row:
            roads = "1 road" if len(by_row) == 1 else f"{len(by_row):,} roads"
            warn(f"{account.source}: {roads} {text}. Use --rules field to apply the limits.")
    return [
        link.changed(max_weight=None, closed=link.closed or link in closed) if link.max_weight else link
        for link in links
    ]
