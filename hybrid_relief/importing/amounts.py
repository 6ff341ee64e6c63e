"""Gives each site its supply, demand, priority and flags, from those of its rows that count."""

from collections import defaultdict
from pathlib import Path

from hybrid_relief.files.questions import Answer
from hybrid_relief.importing.layers import Layer
from hybrid_relief.importing.options import ImportOptions
from hybrid_relief.importing.repeats import Claim, RepeatedRows
from hybrid_relief.importing.sites import NEEDS, Site

_SOURCES = {"supply": ("supply",), "demand": NEEDS}  # of an amount's columns, a row's first counts


def settle_amounts(sites: list[Site], lists: list[Layer], options: ImportOptions) -> None:
    """Give each site what its rows say. Where several rows or lists give one amount, that is a question."""
    claims: dict[tuple[str, str], list[Claim]] = defaultdict(list)
    for layer in lists:
        own = [claim for site in sites for name in _SOURCES if (claim := _claim(site, name, layer, options))]
        for claim in RepeatedRows(layer, own, options.aid_unit).settle():
            claims[claim.site, claim.field].append(claim)
    for site in sites:
        outdated = set[tuple[int, int]]()
        for name in _SOURCES:
            if counted := _counted(claims[site.id, name]):
                site.quantities[name] = round(sum(claim.total for claim in counted), 9)
                site.assumed |= {name for claim in counted if not all(claim.is_stated())}
            outdated |= {(id(claim.layer), n) for claim in claims[site.id, name] for n in claim.outdated}
        for layer, number in site.rows:
            if (id(layer), number) not in outdated:
                _add_priority_and_flags(site, layer, number)


def _claim(site: Site, name: str, layer: Layer, options: ImportOptions) -> Claim | None:
    """Return what a list says of a site's supply or demand, if anything. People each need a ration."""
    scales = {"population": options.ration_used, "households": options.ration_used * options.household_size}
    amounts = {}
    for number in (number for other, number in site.rows if other is layer):
        row = layer.rows[number]
        if source := next((each for each in _SOURCES[name] if each in row), None):
            amounts[number] = row[source] * scales.get(source, 1)
    if amounts and not any(amounts.values()):  # rows that all say 0 leave nothing to choose
        amounts = {min(amounts): 0}
    return Claim(site.id, name, layer, amounts) if amounts else None


def _counted(claims: list[Claim]) -> list[Claim]:
    """Return the claims that count, of those of several lists. A stated demand beats a count of people."""
    stated = [claim for claim in claims if any(claim.is_stated())]
    for claim in (claim for claim in claims if stated and not any(claim.is_stated())):
        claim.layer.log.remark("not counted by its people: another list states the site's demand", claim.site)
    claims = [claim for claim in stated or claims if claim.total]
    if len(claims) < 2:
        return claims
    last, log = claims[-1], claims[-1].layer.log
    if log.given("latest", "file"):
        log.remark("read in place of the site's rows in an earlier list", last.site)
        return [last]
    if log.given("add-up", "file"):
        log.remark("added to the same site in an earlier list", last.site)
        return claims
    totals = ", ".join(f"{each.total:,.6g} in {Path(each.layer.log.source.file).name}" for each in claims)
    log.ask(
        "An earlier list gives amounts for the same sites. Which count?",
        "If both lists count the same people or stock, adding them doubles it.",
        [
            Answer.by("Take the list that is given last", "latest", "file"),
            Answer.by("Add the lists up", "add-up", "file"),
        ],
        last.amounts,
        [f"{last.site}: {last.field} {totals}"],
    )
    return claims


def _add_priority_and_flags(site: Site, layer: Layer, number: int) -> None:
    """Give a site the highest priority of its rows, and a flag only if none of them says no."""
    row = layer.rows[number]
    if "priority" in row:
        site.quantities["priority"] = max(row["priority"], site.quantities.get("priority", 0))
    for name in row.keys() & {"hub", "overnight"}:
        if site.flags.setdefault(name, row[name]) != row[name]:
            layer.log.remark(f"read as no under {name}: the site's rows disagree", site.id)
            site.flags[name] = False
