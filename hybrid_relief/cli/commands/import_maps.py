"""`hybrid-relief import`."""

from pathlib import Path
from typing import Annotated

from typer import Option

import hybrid_relief as hr
from hybrid_relief.cli.printing import show
from hybrid_relief.importing.inputs.options import ImportOptions

_READING, _RULES = "Columns and units", "Assumed rules"


def import_maps(
    roads: Annotated[
        Path, Option(help="OpenStreetMap, GeoPackage, shapefile, GeoJSON, GraphML, or town pairs.")
    ],
    sites: Annotated[list[Path], Option(help="Places with supply, demand or population. Repeatable.")],
    fleet: Annotated[Path, Option(help="A table of type, depot, count and capacity.")],
    out: Annotated[Path, Option(help="A .xlsx or .json file, or a folder for CSV files.")],
    incidents: Annotated[Path | None, Option(help="Points with dates, which raise the risk nearby.")] = None,
    deliver: Annotated[float | None, Option(help="The total to deliver; by default all that can be.")] = None,
    corridors: Annotated[bool, Option("--corridors", help="Keep only the best paths between sites.")] = False,
    column: Annotated[
        list[str] | None,
        Option(
            metavar="FIELD=HEADING", help="Such as damage=flood_share. Repeatable.", rich_help_panel=_READING
        ),
    ] = None,
    length_unit: Annotated[str | None, Option(help="km, m or mi.", rich_help_panel=_READING)] = None,
    speed_unit: Annotated[
        str, Option(help="km/h or mph.", rich_help_panel=_READING)
    ] = ImportOptions.speed_unit,
    aid_unit: Annotated[
        str, Option(help="Of every amount.", rich_help_panel=_READING)
    ] = ImportOptions.aid_unit,
    currency: Annotated[
        str, Option(help="Of every cost.", rich_help_panel=_READING)
    ] = ImportOptions.currency,
    kit: Annotated[float | None, Option(help="The least amount moved.", rich_help_panel=_READING)] = None,
    ration: Annotated[
        float | None, Option(help="Aid for each person; 0.015 by default.", rich_help_panel=_RULES)
    ] = None,
    snap_km: Annotated[
        float, Option(help="A site further from a road is reported.", rich_help_panel=_RULES)
    ] = ImportOptions.snap_km,
    damage_per_km: Annotated[
        float, Option(help="Availability lost by a damaged km.", rich_help_panel=_RULES)
    ] = ImportOptions.damage_per_km,
    incident_km: Annotated[
        float, Option(help="How far an incident reaches.", rich_help_panel=_RULES)
    ] = ImportOptions.incident_km,
    incident_risk: Annotated[
        float, Option(help="What it adds for each km of road.", rich_help_panel=_RULES)
    ] = ImportOptions.incident_risk,
    half_life: Annotated[
        float, Option(help="Years in which that halves.", rich_help_panel=_RULES)
    ] = ImportOptions.half_life,
) -> None:
    """Make an instance to review from a road map, lists of sites, and a fleet list."""
    from hybrid_relief.cli.display import say
    from hybrid_relief.files.saving import require_instance_path
    from hybrid_relief.report.terminal import plain, show_instance

    require_instance_path(out)
    inputs = [file.resolve() for file in (roads, *sites, fleet, incidents) if file]
    if any(out.resolve() in (file, file.parent) for file in inputs):
        raise hr.InputError([f"{out}: holds an input, which would be overwritten. Choose another place."])
    pairs = [text.partition("=") for text in column or ()]
    if odd := [field for field, _, heading in pairs if not heading.strip()]:
        raise hr.InputError(
            f"column: {text!r} is not FIELD=HEADING. Write, say, demand=Tonnes." for text in odd
        )
    instance = hr.import_maps(
        roads=roads,
        sites=sites,
        fleet=fleet,
        incidents=incidents,
        name=out.stem or None,
        deliver=deliver,
        corridors=corridors,
        columns={field.strip().lower(): heading for field, _, heading in pairs},
        length_unit=length_unit,
        speed_unit=speed_unit,
        aid_unit=aid_unit,
        currency=currency,
        kit=kit,
        ration=ration,
        snap_km=snap_km,
        damage_per_km=damage_per_km,
        incident_km=incident_km,
        incident_risk=incident_risk,
        half_life=half_life,
    )
    hr.save(instance, out)
    show(show_instance(instance))
    for sentence in instance.assumptions:
        show(plain(f"Assumed: {sentence}"))
    say(f"Saved {out}. Review the assumed values, which are marked, then give it to `hybrid-relief solve`.")
