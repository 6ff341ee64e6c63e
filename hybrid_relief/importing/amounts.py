"""Gives each site its supply, demand, priority and flags, from those of its rows that count."""

from collections import defaultdict
from pathlib import Path

from hybrid_relief.files.import_log import FileLog
from hybrid_relief.files.questions import Answer
from hybrid_relief.files.tables.vocabulary import SUMMED
from hybrid_relief.importing.layers import Layer
from hybrid_relief.importing.options import ASSUMED_RATION, ImportOptions
from hybrid_relief.importing.repeats import Claim, RepeatedRows
from hybrid_relief.importing.sites import NEEDS, Site

_SOURCES = {"supply": ("supply",), "demand": NEEDS}  # of an amount's columns, a row's first counts
_STRICTEST = {"bays": min, "opens": max, "closes": min, "stop_minutes": max}
_LEAST_RATION, _GREATEST_RATION = 0.0001, 1  # t


def settle_amounts(sites: list[Site], lists: list[Layer], options: ImportOptions, log: FileLog) -> None:
    """Give each site what its rows say. Where several rows or lists give one amount, that is a question."""
    claims: dict[tuple[str, str], list[Claim]] = defaultdict(list)
    for layer in lists:
        own = [claim for site in sites for name in _SOURCES if (claim := _claim(site, name, layer, options))]
        RepeatedRows(layer, own, options.aid_unit).settle()
        for claim in own:
            claims[claim.site, claim.field].append(claim)
    for site in sites:
        for name in _SOURCES:
            rows = [
                (each, number) for each in counted_claims(claims[site.id, name]) for number in each.amounts
            ]
            site.quantities[name] = round(sum(claim.amounts[number] for claim, number in rows), 9)
            site.assumed |= {name for claim, number in rows if name not in claim.layer.rows[number]}
        for layer, number in site.rows:
            if number not in layer.outdated:
                _add_priority_and_flags(site, layer, number)
    if any(site.assumed for site in sites):
        _ask_about_ration(options, log)


def _claim(site: Site, name: str, layer: Layer, options: ImportOptions) -> Claim | None:
    """Return what a list says of a site's supply or demand, if anything. People each need a ration."""
    scales = {"population": options.ration_used, "households": options.ration_used * options.household_size}
    amounts, blanks = {}, []
    for number in (number for other, number in site.rows if other is layer):
        row = layer.rows[number]
        if source := next((each for each in _SOURCES[name] if each in row), None):
            amounts[number] = row[source] * scales.get(source, 1)
        elif row.keys().isdisjoint(SUMMED):
            blanks.append(number)
        if source == "households":
            layer.log.remark(f"read with {options.household_size:g} people in a household (--household-size)")
    if amounts and not any(amounts.values()):  # rows that all say 0 leave nothing to choose
        amounts = {min(amounts): 0}
    return Claim(site.id, name, layer, amounts, blanks) if amounts else None


def counted_claims(claims: list[Claim]) -> list[Claim]:
    """Return the claims that count, of those of several lists. A stated demand beats a count of people."""
    stated = [each for each in claims if any(each.field in each.layer.rows[n] for n in each.amounts)]
    for claim in (claim for claim in claims if stated and claim not in stated):
        claim.layer.log.remark("not counted by its people: another list states the site's demand", claim.site)
    claims = stated or claims
    if len(claims := [each for each in claims if not _is_filler(each, each is claims[-1])]) < 2:
        return claims
    last, log = claims[-1], claims[-1].layer.log
    if log.given("latest", "file"):
        log.remark("read in place of the site's rows in an earlier list", last.site)
        return [last]
    log.remark("added to the same site in an earlier list", last.site)
    if not log.given("add-up", "file"):
        totals = (f"{sum(c.amounts.values()):,.6g} in {Path(c.layer.log.source.file).name}" for c in claims)
        answers = Answer.by("The last list", "latest", "file"), Answer.by("Their sum", "add-up", "file")
        text = "An earlier list gives amounts for the same sites. Which count?"
        why = "If both lists count the same people or stock, adding them doubles it."
        log.ask(text, why, answers, last.amounts, [f"{last.site}: {last.field} {', '.join(totals)}"])
    return claims


def _is_filler(claim: Claim, is_last: bool) -> bool:
    """Return whether a claim is only a 0 that a later list fills in, or one beside a row's real amount."""
    figures = (claim.layer.rows[n].get(name) for n in claim.amounts for name in SUMMED)
    return not any(claim.amounts.values()) and (any(figures) or not (is_last and claim.amounts))


def _add_priority_and_flags(site: Site, layer: Layer, number: int) -> None:
    """Give a site the highest priority and strictest limits of its rows, and a flag only if none says no."""
    row = layer.rows[number]
    if "priority" in row:
        site.quantities["priority"] = max(row["priority"], site.quantities.get("priority", 0))
    for name in row.keys() & _STRICTEST.keys():
        site.handling[name] = _STRICTEST[name](row[name], site.handling.get(name, row[name]))
    for name in row.keys() & {"hub", "overnight"}:
        if site.flags.setdefault(name, row[name]) != row[name]:
            layer.log.remark(f"read as no under {name}: the site's rows disagree", site.id)
            site.flags[name] = False


def _ask_about_ration(options: ImportOptions, log: FileLog) -> None:
    """Ask for the ration if none can be assumed, or if the given one cannot be true."""
    unit, tonnes, ration = options.aid_unit, options.tonnes_per_unit, options.ration_used
    why = "A site's demand is its people times the ration."
    other = Answer.by(f"Give the ration, in {unit}", "ration", "NUMBER", blank="NUMBER")
    if not (tonnes or options.ration):
        log.ask(f"How much aid does each person get, in {unit}?", why, [other])
    elif tonnes and not (
        _LEAST_RATION <= ration * tonnes <= _GREATEST_RATION or log.accepts(f"ration {ration:g}")
    ):
        usual = Answer.by("15 kg, or about a month's food", "ration", f"{ASSUMED_RATION / tonnes:g}")
        answers = usual, other, Answer.by("It is right", "accept", f"ration {ration:g}")
        log.ask(f"--ration gives each person {1000 * ration * tonnes:,g} kg. What was meant?", why, answers)
