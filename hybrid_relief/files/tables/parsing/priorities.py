"""Turns priorities that are written as words or as ranks into weights, in which more is more urgent."""

import re
from typing import Any

from hybrid_relief.files.tables.headings.words import plain_words
from hybrid_relief.files.tables.table import InputTable

_LEVELS = {
    4.0: "very_high highest critical urgent extreme tres_haute tres_elevee critique muy_alta critica urgente",
    3.0: "high haute haut elevee eleve alta alto",
    2.0: "medium med moderate normal moyenne moyen media medio",
    1.0: "low basse bas faible baja bajo",
    0.5: "very_low lowest tres_faible muy_baja",
}
_WEIGHTS = {word: weight for weight, words in _LEVELS.items() for word in words.split()}
_IS = r"(?:(?:is|being|the|la|le|plus|mas|very|tres|muy) )*"
_FIRST_IS_HIGHEST = re.compile(
    rf"\b(?:rank|rang|1 {_IS}(?:high|top|most|first|urgent|critic|max|haut|elev|alta)"
    rf"|(?:[2-9]|10) {_IS}(?:low|least|last|bas|faible|baja))"
)
_FIRST_IS_LOWEST = re.compile(rf"\b(?:weight|1 {_IS}(?:low|least|bas|faible|baja)|\d+ {_IS}(?:high|most))")


def weight_of_word(cell: Any) -> float | None:
    """Return the weight of a priority such as High, or None if the cell is no such word."""
    return _WEIGHTS.get("_".join(word for word in plain_words(str(cell)) if word != "priority"))


def settle_priorities(table: InputTable, rows: dict[int, dict[str, Any]]) -> None:
    """Reverse the priorities in `rows` if their heading makes them ranks, and say how they were read."""
    label, account = table.labels().get("priority", ""), table.account
    given = {number: row["priority"] for number, row in rows.items() if row.get("priority", 0) > 0}
    words = {n: cell for n in given if weight_of_word(cell := table.rows[n]["priority"])}
    numbers = {number: value for number, value in given.items() if number not in words}
    if words:
        weights = sorted({(-given[n], str(cell).strip().casefold()) for n, cell in words.items()})
        shown = ", ".join(f"{word} is {-weight:g}" for weight, word in weights)
        account.caution(f"the column {label!r} is read as weights: {shown}. Write numbers to change them.")
    heading, last = " ".join(plain_words(label)), max(numbers.values(), default=0)
    if last <= 1 or min(numbers.values()) < 1:
        return
    if _FIRST_IS_HIGHEST.search(heading):
        for number, rank in numbers.items():
            rows[number]["priority"] = last + 1 - rank
        account.caution(
            f"the column {label!r} is read as ranks: 1 has the weight {last:g}, and {last:g} has 1."
        )
    elif account.role and len(set(numbers.values())) > 1 and not _FIRST_IS_LOWEST.search(heading):
        account.caution(
            f"in the column {label!r}, {last:g} is read as the most urgent. "
            "If 1 is, head it priority (1=highest)."
        )
