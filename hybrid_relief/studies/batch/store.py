"""A batch's folder. Each run has its own record, written last and whole, so a kill loses nothing done."""

import hashlib
import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from hybrid_relief.files.storage import read_json, require_writable, write_json, write_text
from hybrid_relief.files.tables.writing import write_csv
from hybrid_relief.problem.criteria import CRITERIA
from hybrid_relief.problem.errors import InputError
from hybrid_relief.problem.instance import digest_of
from hybrid_relief.problem.reference import Reference
from hybrid_relief.studies.batch.design import Design
from hybrid_relief.studies.batch.trial import Outcome, machine

KEY = ("instance", "method", "objective", "seed")
COLUMNS = (
    *KEY,
    "status",
    "value",
    "lower_bound",
    "gap",
    "seconds",
    *CRITERIA,
    "plans_built",
    "plan",
    "message",
)
_FORMAT = 1


def file_name(name: str) -> str:
    """Safe on every system, and different for different names."""
    if re.fullmatch(r"[a-z0-9][a-z0-9_-]{0,60}", name):
        return name
    legible = re.sub(r"[^a-z0-9]+", "-", name.lower()).strip("-")[:40] or "x"
    return f"{legible}-{hashlib.sha256(name.encode()).hexdigest()[:6]}"


class Store:
    def __init__(self, folder: Path) -> None:
        self.folder, self._file = folder, folder / "batch.json"
        self.settings: dict[str, Any] = _versioned(self._file) if self._file.exists() else {}
        records = sorted((folder / "runs").glob("*/*/[!.]*.json")) if self.settings else []
        self.outcomes: dict[tuple[Any, ...], Outcome] = {
            _key(record): record for record in map(_versioned, records)
        }

    def adopt(self, design: Design) -> None:
        """More runs, methods, objectives and instances may be added. Nothing that rows rest on may change."""
        require_writable(self._file)
        if not self.settings and any(
            (self.folder / name).exists() for name in ("runs.csv", "runs", "references")
        ):
            raise InputError(
                [f"{self.folder}: holds runs but no batch.json to tell their settings. Choose another --out."]
            )
        wanted: dict[str, Any] = {
            "runs": {
                "seconds": design.outline.seconds,
                "cores": design.outline.cores,
                "version": machine()["versions"]["hybrid-relief"],
            },
            "instances": {name: digest_of(instance) for name, instance in design.instances.items()},
            "methods": {name: method.identity() for name, method in design.methods.items()},
            "references": {name: _scale(design.references.get(name)) for name in design.instances},
        }
        if changes := list(self._changes(wanted)):
            raise InputError(
                f"{self.folder}: holds runs with {change}. Undo that, or choose another --out."
                for change in changes
            )
        merged = {part: self.settings.get(part, {}) | entries for part, entries in wanted.items()}
        self.settings = {"format": _FORMAT, **merged, "machine": self.settings.get("machine", machine())}
        write_json(self._file, self.settings)

    def reference(self, instance: str) -> Reference | None:
        path = self._reference_file(instance)
        return Reference.from_dict(read_json(path), str(path)) if path.exists() else None

    def keep_reference(self, instance: str, reference: Reference) -> None:
        write_json(self._reference_file(instance), reference.to_dict())

    def keep(self, outcome: Outcome) -> None:
        instance, method, objective, seed = _key(outcome)
        name = f"{file_name(instance)}/{file_name(method)}/{objective}-{seed}.json"
        if plan := outcome.get("plan"):
            write_text(self.folder / "plans" / name, json.dumps(plan) + "\n")
            outcome = outcome | {"plan": f"plans/{name}"}
        write_text(self.folder / "runs" / name, json.dumps(outcome) + "\n")
        self.outcomes[_key(outcome)] = outcome

    def rows(self) -> list[list[Any]]:
        return [[self.outcomes[key].get(column) for column in COLUMNS] for key in sorted(self.outcomes)]

    def write_table(self) -> None:
        write_csv(self.folder / "runs.csv", [COLUMNS, *self.rows()])

    def _reference_file(self, instance: str) -> Path:
        return self.folder / "references" / f"{file_name(instance)}.json"

    def _changes(self, wanted: dict[str, Any]) -> Iterator[str]:
        for part, entries in wanted.items():
            for name, now in entries.items():
                if (before := self.settings.get(part, {}).get(name, now)) != now:
                    yield (
                        f"{name} {before}, not {now}"
                        if part == "runs"
                        else f"another version of {name!r} in {part}"
                    )


def _scale(reference: Reference | None) -> Any:
    return reference and {"ideal": reference.ideal, "anti_ideal": reference.anti_ideal}


def _key(outcome: Outcome) -> tuple[Any, ...]:
    return tuple(outcome[part] for part in KEY)


def _versioned(path: Path) -> dict[str, Any]:
    data = read_json(path)
    if not isinstance(data, dict) or data.get("format") != _FORMAT:
        raise InputError(
            [f"{path}: is not of batch format {_FORMAT}. Upgrade hybrid-relief, or choose another folder."]
        )
    return data
