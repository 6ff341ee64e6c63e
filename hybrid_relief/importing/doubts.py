"""The questions about an import's options: a ration that cannot be true, and odd or missing hours."""

from hybrid_relief.files.import_log import FileLog
from hybrid_relief.files.questions import Answer
from hybrid_relief.importing.layers import Layer
from hybrid_relief.importing.options import ASSUMED_RATION, ImportOptions
from hybrid_relief.importing.sites import Site

_LEAST_RATION_KG, _GREATEST_RATION_KG = 0.1, 1000


def ask_about_ration(sites: list[Site], options: ImportOptions, log: FileLog) -> None:
    """Ask for the ration if demands depend on it, and none can be assumed or the given one cannot be true."""
    if not any(site.assumed for site in sites):
        return
    unit, tonnes, ration = options.aid_unit, options.tonnes_per_unit, options.ration
    why = "A site's demand is its people times the ration."
    other = Answer.by(f"Give the ration, in {unit}", "ration", "NUMBER", blank="NUMBER")
    if not (tonnes or ration):
        log.ask(f"How much aid does each person get, in {unit}?", why, [other])
    elif tonnes and ration and not _LEAST_RATION_KG <= (kg := 1000 * ration * tonnes) <= _GREATEST_RATION_KG:
        if log.accepts(key := f"ration {ration:g} {unit}"):
            return
        # The number was probably meant in tonnes if it is too small, and in kg if it is too large.
        meant = ration if kg < _LEAST_RATION_KG else ration / 1000
        answers = [
            Answer.by(f"{1000 * each:,.6g} kg", "ration", f"{each / tonnes:g}")
            for each in dict.fromkeys((meant, ASSUMED_RATION))
            if _LEAST_RATION_KG <= 1000 * each <= _GREATEST_RATION_KG
        ]
        shown = f"{1000 * kg:g} g" if kg < 1 else f"{kg / 1000:g} t"
        answers += [other, Answer.by("It is right", "accept", key)]
        log.ask(
            f"--ration gives each person {shown}. What was meant?", why, answers, seen=[f"{ration:g} {unit}"]
        )


def ask_about_hours(lists: list[Layer], options: ImportOptions, log: FileLog) -> None:
    """Ask about an end of the day that seems to lack its "pm", and about unsafe nights with no hours."""
    start, end = options.day_start, options.day_end
    if start and end and "01:00" <= end < start < "12:00" and not log.accepts(key := f"driving until {end}"):
        afternoon = f"{int(end[:2]) + 12}{end[2:]}"
        answers = [
            Answer.by(f"{afternoon}, in the afternoon", "day-end", afternoon),
            Answer.by(f"{end} the next morning", "accept", key),
        ]
        why = "Vehicles would drive through the night."
        log.ask(
            f"Driving starts at {start} and ends at {end}. Which {end}?",
            why,
            answers,
            seen=[f"{start} to {end}"],
        )
    for layer in () if start else lists:
        if unsafe := [number for number, row in layer.rows.items() if row.get("overnight") is False]:
            name = layer.table.name(layer.table.columns["overnight"])
            by_day = (("day-start", "06:00"), ("day-end", "18:00"))
            answers = [
                Answer("From 06:00 to 18:00; other hours can be given in the same way", by_day),
                Answer.by("At any hour", "ignore", name),
            ]
            why = "Without driving hours there are no nights, so vehicles may be at these sites in the dark."
            seen = [layer.rows[n].get("name", layer.rows[n].get("id", f"row {n}")) for n in unsafe]
            layer.log.ask(
                f"{name!r} marks sites as unsafe at night. When do vehicles drive?",
                why,
                answers,
                unsafe,
                seen,
            )
