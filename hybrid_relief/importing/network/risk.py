"""Raises the probability of assault on the road links near incidents."""

from dataclasses import replace
from typing import Any

import numpy as np

from hybrid_relief.importing.inputs.incidents import Incident, newest_date
from hybrid_relief.importing.inputs.options import ImportOptions
from hybrid_relief.importing.network.links import NodeKey, RoadLink, segment_km
from hybrid_relief.problem.arrays import Floats
from hybrid_relief.problem.distance import KM_PER_DEGREE
from hybrid_relief.problem.errors import warn


def add_incident_risk(
    links: list[RoadLink], at: dict[NodeKey, Any], incidents: list[Incident], options: ImportOptions
) -> list[RoadLink]:
    """A road without a shape is taken as straight between its ends."""
    lines = {}
    for number, link in enumerate(links):
        if link.shape is not None or (at.get(link.tail) and at.get(link.head)):
            lines[number] = np.array([at[link.tail], at[link.head]]) if link.shape is None else link.shape
    if unplaced := len(links) - len(lines):
        warn(f"{unplaced:,} roads have an end without lat and lon, so incidents add nothing to their risk.")
    if not lines:
        return links
    owner = np.repeat(list(lines), [len(line) - 1 for line in lines.values()])
    starts, ends = (
        np.vstack([line[part] for line in lines.values()]) for part in (slice(-1), slice(1, None))
    )
    drawn = np.concatenate([segment_km(line) for line in lines.values()]).clip(1e-12)
    exposure, today = np.zeros(len(owner)), newest_date(incidents)
    for incident in incidents:
        years = (today - incident.date).days / 365.25 if today and incident.date else 0
        exposure += 0.5 ** (years / options.half_life) * _share_within(
            starts, ends, incident.position, options.incident_km
        )
    mean = np.bincount(owner, exposure * drawn, len(links)) / np.bincount(owner, drawn, len(links)).clip(
        1e-300
    )
    added = [
        options.incident_risk * link.km * share for link, share in zip(links, mean.tolist(), strict=True)
    ]
    if not any(added):
        warn(f"No incident is within {options.incident_km:g} km of a road. Are lat and lon swapped?")
    return [
        replace(
            link,
            assault=link.assault + risk,
            assault_min=link.assault_min + risk / 4,
            assumed=link.assumed | {"assault"},
        )
        if risk
        else link
        for link, risk in zip(links, added, strict=True)
    ]


def _share_within(starts: Floats, ends: Floats, centre: tuple[float, float], radius: float) -> Floats:
    """Of each segment, the share inside the circle."""
    scale = np.array([np.cos(np.radians(centre[1])), 1]) * KM_PER_DEGREE
    start, step = (starts - centre) * scale, (ends - starts) * scale
    squared = (step**2).sum(axis=1).clip(1e-18)
    nearest = -(start * step).sum(axis=1) / squared
    miss = ((start + nearest[:, None] * step) ** 2).sum(axis=1)
    half = np.sqrt((radius**2 - miss).clip(0) / squared)
    return (nearest + half).clip(0, 1) - (nearest - half).clip(0, 1)
