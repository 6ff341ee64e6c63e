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
        Path,
        Option(
            help="A road map (OpenStreetMap, GeoPackage, shapefile, GeoJSON or GraphML), "
            "or a table of distances between towns."
        ),
    ],
    sites: Annotated[
        list[Path], Option(help="A list of places with supply, demand or population. Can be repeated.")
    ],
    fleet: Annotated[Path, Option(help="A table of vehicles, with type, depot, count and capacity.")],
    out: Annotated[Path, Option(help="A .xlsx or .json file, or a folder for CSV files.")],
    incidents: Annotated[
        Path | None, Option(help="A list of security incidents, which raise the risk on roads nearby.")
    ] = None,
    deliver: Annotated[
        float | None, Option(help="The total to deliver; by default as much as seems possible.")
    ] = None,
    corridors: Annotated[bool, Option("--corridors", help="Keep only the best paths between sites.")] = False,
    column: Annotated[
        list[str] | None,
        Option(
            metavar="FIELD=HEADING",
            help="Name the column that holds a field, such as damage=flood_share. Can be repeated.",
            rich_help_panel=_READING,
        ),
    ] = None,
    length_unit: Annotated[
        str | None, Option(help="The unit of road lengths: km, m or mi.", rich_help_panel=_READING)
    ] = None,
    speed_unit: Annotated[
        str, Option(help="The unit of road speeds: km/h or mph.", rich_help_panel=_READING)
    ] = ImportOptions.speed_unit,
    aid_unit: Annotated[
        str, Option(help="The unit of every amount of aid.", rich_help_panel=_READING)
    ] = ImportOptions.aid_unit,
    currency: Annotated[
        str, Option(help="The currency of every cost.", rich_help_panel=_READING)
    ] = ImportOptions.currency,
    kit: Annotated[
        float | None, Option(help="Aid moves in whole kits of this size.", rich_help_panel=_READING)
    ] = None,
    ration: Annotated[
        float | None,
        Option(
            help="Aid for each person, where a site gives a population; 0.015 by default.",
            rich_help_panel=_RULES,
        ),
    ] = None,
    snap_km: Annotated[
        float, Option(help="Warn of any site more than this many km from a road.", rich_help_panel=_RULES)
    ] = ImportOptions.snap_km,
    damage_per_km: Annotated[
        float,
        Option(
            help="How much each damaged km lowers the chance that a road is passable.", rich_help_panel=_RULES
        ),
    ] = ImportOptions.damage_per_km,
    incident_km: Annotated[
        float,
        Option(help="An incident raises the risk on roads within this many km.", rich_help_panel=_RULES),
    ] = ImportOptions.incident_km,
    incident_risk: Annotated[
        float,
        Option(
            help="The chance of assault that an incident adds for each km of road near it.",
            rich_help_panel=_RULES,
        ),
    ] = ImportOptions.incident_risk,
    half_life: Annotated[
        float, Option(help="An incident counts half as much after this many years.", rich_help_panel=_RULES)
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
    if malformed := [field for field, _, heading in pairs if not heading.strip()]:
        raise hr.InputError(
            f"column: {text!r} is not FIELD=HEADING. Write, say, demand=Tonnes." for text in malformed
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
