"""Adds up the supply, demand and population that the rows of several lists give for one site."""

from dataclasses import dataclass, field
from typing import Any

from hybrid_relief.files.account import FileAccount
from hybrid_relief.files.tables.headings.words import word_set

AMOUNTS = ("supply", "demand", "population")
# A list with such a column has a row for each item, and repeats a site's population in each.
ITEM_WORDS = word_set(
    "item items commodity product sector cluster activity article produit secteur articulo producto"
)


@dataclass
class _Counts:
    """What one list says of a site's need."""

    account: FileAccount
    has_items: bool
    has_demand: bool = False
    populations: list[float] = field(default_factory=list)  # of the rows that state no demand

    @property
    def people(self) -> float:
        return max(self.populations, default=0) if self.has_items else sum(self.populations)


@dataclass
class SiteAmounts:
    """The amounts of one site. A population stands in for a demand that is not stated."""

    stated: dict[str, float] = field(default_factory=dict)  # supply and demand
    _lists: list[_Counts] = field(default_factory=list)
    _kinds: set[str] = field(default_factory=set)

    def add(self, row: dict[str, Any], account: FileAccount, has_items: bool) -> bool:
        """Add a row, and return whether it enlarges an amount that an earlier row gave.

        A list that `has_items` has a row for each item, and repeats the site's population in each.
        """
        if not self._lists or self._lists[-1].account is not account:
            self._lists.append(_Counts(account, has_items))
        counts, kinds = self._lists[-1], {name for name in ("supply", "demand") if row.get(name)}
        for name in ("supply", "demand"):
            if name in row:
                self.stated[name] = (
                    round(self.stated[name] + row[name], 9) if name in self.stated else row[name]
                )
        is_added = bool(kinds & self._kinds)
        if "demand" in row:
            is_added |= bool(counts.populations) and not has_items
            counts.has_demand = True
        elif "population" in row:
            is_added |= (counts.has_demand or bool(counts.populations)) and not has_items
            counts.populations.append(row["population"])
        self._kinds |= kinds
        return is_added

    def people(self, site: str) -> float | None:
        """Return the number of people whose need no row states, or None if there are no such rows.

        Call it once, when all lists have been read: it puts each unused population in the account.
        """
        totals: list[float] = []
        for counts in (counts for counts in self._lists if counts.populations):
            if "demand" in self.stated and (counts.has_items or not counts.has_demand):
                remark = "not counted by population: the site's demand is stated"
            elif counts.people in totals:
                remark = "not added to the population: it repeats the site's"
            else:
                remark = "added to the same site in an earlier list" if totals else _item_remark(counts)
                totals.append(counts.people)
            if remark:
                counts.account.remark(remark, site, count=len(counts.populations), for_report=True)
        return sum(totals) if totals else None


def _item_remark(counts: _Counts) -> str:
    if not counts.has_items or len(counts.populations) == 1:
        return ""
    if len(set(counts.populations)) == 1:
        return "counted once: the site's population is repeated for each item"
    return "counted once, at the largest: the site's population differs between items"
