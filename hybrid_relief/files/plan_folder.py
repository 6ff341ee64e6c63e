"""The folder of outputs: the names of its files, and how it is kept to one plan or one set of trade-offs."""

import hashlib
import json
import re
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path
from typing import Any

from hybrid_relief.files.loading import load_plan
from hybrid_relief.files.storage import replacing_together, unused_path
from hybrid_relief.problem.criteria import CRITERIA
from hybrid_relief.problem.errors import InputError, warn
from hybrid_relief.problem.plan import Plan

PLAN_FILE, REPORT_FILE, TRADEOFFS_FILE, PLANS_FOLDER = "plan.json", "report.html", "tradeoffs.csv", "plans"
REPORT_FILES = (REPORT_FILE, "map.svg", "orders.html", "orders.xlsx", "plan.geojson")
FIELD_FILES = ("waybills.html", "stores.html", "dispatch.csv")  # only plans under field rules have these
OUTPUT_FILES = (*REPORT_FILES, *FIELD_FILES)

_TRADEOFF_NAME = re.compile("|".join(("compromise(-p1|-pinf)?", "arrival", r"between-\d+", *CRITERIA)))


def replacing_plan(
    folder: Path, kept: Sequence[str] = (), backup: Path | None = None
) -> AbstractContextManager[Path]:
    """Yield a folder to write a new plan into, which then replaces all the outputs in `folder`.

    If any files are to be `kept`, the outputs are set aside, not deleted. Otherwise they go to `backup`.
    """
    replaced, others = [PLAN_FILE, *OUTPUT_FILES], [*kept, *_tradeoff_files(folder)]
    if others:
        return _replacing(folder, replaced, others, rescue=True)
    return replacing_together(folder, replaced, backup, rescue=True)


def replacing_tradeoffs(folder: Path) -> AbstractContextManager[Path]:
    """Yield a folder to write a set of trade-offs into, which then replaces all the outputs in `folder`."""
    others = [
        name for name in (PLAN_FILE, *OUTPUT_FILES) if name != REPORT_FILE and (folder / name).is_file()
    ]
    return _replacing(folder, [REPORT_FILE, *_tradeoff_files(folder)], others, rescue=True)


@contextmanager
def replacing_reports(folder: Path, plan: Plan, source: Path | None) -> Iterator[Path]:
    """Yield a folder to write a plan's reports into. They then replace all but that plan's own files."""
    with _replacing(folder, [*OUTPUT_FILES], files_of_other_plans(folder, plan, source), rescue=False) as new:
        yield new
        with (new / REPORT_FILE).open("ab") as report:
            report.write(_signature(plan))


def stray_reports(folder: Path, plan: Plan) -> list[str]:
    """Return the folder's reports and orders, unless they are known to be this plan's."""
    reports = [name for name in OUTPUT_FILES if (folder / name).is_file()]
    if not reports or (reports == [REPORT_FILE] and _tradeoff_files(folder)):
        return []
    with suppress(OSError):
        if (folder / REPORT_FILE).read_bytes().endswith(_signature(plan)):
            return []
    return [] if any(_comparisons(plan, [folder / PLAN_FILE])) else reports


def files_of_other_plans(folder: Path, plan: Plan, source: Path | None = None) -> list[str]:
    """Return the folder's plan file if it holds another plan, and its trade-offs unless `plan` is among them.

    `source` is the file that `plan` came from, which need not be read again.
    """
    others = []
    for names in ([PLAN_FILE], _tradeoff_files(folder)):
        files = [folder / name for name in names if name.endswith(".json") and (folder / name).is_file()]
        if source and any(map(source.samefile, files)):
            continue
        same = list(_comparisons(plan, files))
        others += names if same and not any(same) else []
    return others


def _comparisons(plan: Plan, files: list[Path]) -> Iterator[bool]:
    """Yield, for each file that holds a plan, whether it is this one."""
    wanted = _essentials(plan) if files else None
    for file in files:
        with suppress(InputError):
            yield _essentials(load_plan(file)) == wanted


def _signature(plan: Plan) -> bytes:
    """Return the last line of a report that was written apart from its plan file, which tells whose it is."""
    digest = hashlib.sha256(json.dumps(_essentials(plan), sort_keys=True).encode()).hexdigest()[:32]
    return f"<!-- plan {digest} -->\n".encode()


def _essentials(plan: Plan) -> dict[str, Any]:
    return plan.model_dump(mode="json", include={"vehicles", "convoys", "deliveries"})


@contextmanager
def _replacing(folder: Path, replaced: list[str], others: list[str], rescue: bool) -> Iterator[Path]:
    """Replace the files that a command always replaces. If `others` must go too, all of them are kept."""
    archive = unused_path(folder, "earlier") if others else None
    with replacing_together(folder, [*replaced, *others], archive, rescue) as new:
        yield new
    if archive:
        warn(f"{folder} held the files of another plan. They are now in {archive}.")


def _tradeoff_files(folder: Path) -> list[str]:
    """Return the files of the folder's set of trade-offs, without its report or the user's own plans."""
    plans = [file for file in (folder / PLANS_FOLDER).glob("*.json") if _TRADEOFF_NAME.fullmatch(file.stem)]
    table = [TRADEOFFS_FILE] if (folder / TRADEOFFS_FILE).is_file() else []
    return table + [f"{PLANS_FOLDER}/{file.name}" for file in plans]
