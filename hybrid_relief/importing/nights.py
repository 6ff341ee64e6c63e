"""The driving hours of an import, and the places at which vehicles may spend a night."""

from dataclasses import replace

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


def settle_nights(sites: list[Site], depots: set[str], options: ImportOptions) -> ImportOptions:
    """Give each site an `overnight` if there are driving hours, and return the options with the rule for it.

    Unless the user chose the rule, the lists imply it. A user who marks safe sites means that others are not.
    One who marks only unsafe sites means the rest to be safe, but hardly the roadside next to an unsafe one.
    """
    if not options.day_start:
        return options
    marks = {site.flags.get("overnight") for site in sites}
    rule = options.overnight or ("stores" if True in marks else "sites" if False in marks else "anywhere")
    for site in (site for site in sites if "overnight" not in site.flags):
        is_store, is_listed = site.holds_aid or site.id in depots, bool(site.rows)
        site.flags["overnight"] = rule == "anywhere" or is_store or (rule == "sites" and is_listed)
        site.assumed.add("overnight")
    return replace(options, overnight=rule)


def nights_assumption(rule: str | None) -> str:
    """Return the sentence that explains where vehicles may spend a night."""
    if rule is None:
        return "Vehicles drive at any hour. For driving hours, give --day-start and --day-end."
    sentence = f"Unless a site's `overnight` says otherwise, vehicles may spend a night {_WORDS[rule]}."
    return f"{sentence} Change this with --overnight."


def ask_about_hours(lists: list[Layer], options: ImportOptions, log: FileLog) -> None:
    """Ask about an end of the day that seems to lack its "pm", and about unsafe nights with no hours."""
    start, end = options.day_start, options.day_end
    if start and end and "01:00" <= end < start < "12:00" and not log.accepts(key := f"driving until {end}"):
        afternoon = Answer.by("That of the afternoon", "day-end", f"{int(end[:2]) + 12}{end[2:]}")
        answers = afternoon, Answer.by("That of the next morning", "accept", key)
        log.ask(f"Driving is from {start} to {end}. Which {end}?", "Vehicles would drive all night.", answers)
    for layer in () if start else lists:
        if unsafe := [number for number, row in layer.rows.items() if row.get("overnight") is False]:
            name = layer.table.heading("overnight")
            by_day = Answer("By day", (("day-start", "06:00"), ("day-end", "18:00")))
            text = f"{name!r} marks sites as unsafe at night. When do vehicles drive?"
            why = "Without driving hours there are no nights, so vehicles may be at these sites in the dark."
            layer.log.ask(text, why, [by_day, Answer.by("At any hour", "ignore", name)], unsafe)
