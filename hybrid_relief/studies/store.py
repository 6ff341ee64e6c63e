"""Reads and writes a batch's folder.

Each run has its own record, which is written atomically after its plan. So killing a batch loses no finished
run.
"""

import hashlib
import json
import re
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from typing import Any

from hybrid_relief.files.storage import read_json, require_writable, write_json, write_text
from hybrid_relief.planning.multicriteria.reference_points import usual_source
from hybrid_relief.problem.errors import InputError, Problem, error_at
from hybrid_relief.problem.instance import digest_of
from hybrid_relief.problem.reference import Reference
from hybrid_relief.problem.schema import parse
from hybrid_relief.studies.design import BatchDesign, BatchObjective
from hybrid_relief.studies.trial import KEY, TrialRecord, code_hash, machine
from hybrid_relief.versions import git_revision

_FORMAT = 1
_WINDOWS_DEVICE = re.compile(r"con|prn|aux|nul|(com|lpt)\d")


def file_name(name: str) -> str:
    """Return a form of the name that is a safe file name on every system, and differs for different names."""
    if re.fullmatch(r"[a-z0-9][a-z0-9_-]{0,60}", name) and not _WINDOWS_DEVICE.fullmatch(name):
        return name
    legible = re.sub(r"[^a-z0-9]+", "-", name.lower()).strip("-")[:40] or "x"
    return f"{legible}-{hashlib.sha256(name.encode()).hexdigest()[:6]}"


class BatchStore:
    """A batch's folder: its settings (`batch.json`), reference points, bounds, plans and runs' records."""

    def __init__(self, folder: Path) -> None:
        self.folder, self._file = folder, folder / "batch.json"
        self.settings: dict[str, Any] = _read_versioned(self._file) if self._file.exists() else {}
        self.records = {_key(record): record for record in self._read("runs/*/*")}
        # The records of the bounding stage, by instance and objective
        self.bounds = {(each["instance"], each["objective"]): each for each in self._read("bounds/*")}
        self._references: dict[str, Reference] = {}
        if self.settings and "objectives" not in self.settings:
            # A batch that lists no objectives ran plain ones, on the clock, with no gap to stop at, and
            # on the search's reference points.
            self.settings["objectives"] = {name: {"objective": name} for _, _, name, _ in self.records}
            self.settings["iterations"] = {
                _pair(method, instance): None for instance, method, *_ in self.records
            }
            self.settings["runs"] = self.settings.get("runs", {}) | {"gap": 0}
            self.settings["sources"] = dict.fromkeys(self.settings.get("instances", ()), "search")

    def register_design(self, design: BatchDesign) -> None:
        """Save the design's settings, or raise InputError if they conflict with those of the stored runs.

        Runs, methods, objectives and instances may be added, but nothing that stored runs depend on may
        change.
        """
        require_writable(self._file)
        has_runs = any((self.folder / name).exists() for name in ("runs.csv", "runs", "references"))
        if has_runs and not self.settings:
            cause = "holds runs but no batch.json to tell their settings"
            raise error_at(self.folder, f"{cause}. Choose another --out.")
        wanted = _settings_of(design)
        had = self.settings.get("sources", {})
        wanted["sources"] = {
            name: design.config.source or had.get(name) or usual_source(instance)
            for name, instance in design.instances.items()
        }
        if conflicts := list(self._conflicts(wanted)):
            remedy = "Undo that, or choose another --out."
            raise InputError(Problem(self.folder, f"holds runs with {each}. {remedy}") for each in conflicts)
        merged = {part: self.settings.get(part, {}) | entries for part, entries in wanted.items()}
        revisions = self.settings.get("revisions", [])
        now = {"version": wanted["runs"]["version"], **git_revision(), "code": code_hash()}
        self.settings = {"format": _FORMAT, **merged, "machine": self.settings.get("machine", machine())}
        self.settings["revisions"] = revisions if now in revisions else [*revisions, now]
        write_json(self._file, self.settings)

    def objectives(self) -> dict[str, BatchObjective]:
        """Return all the objectives that the folder has been given, by label."""
        tables = self.settings["objectives"].items()
        return {label: parse(BatchObjective, table, str(self._file)) for label, table in tables}

    def reference(self, instance: str) -> Reference | None:
        """Return the stored reference points of an instance, or None."""
        if instance not in self._references and (path := self._reference_file(instance)).exists():
            self._references[instance] = Reference.from_dict(read_json(path), str(path))
        return self._references.get(instance)

    def save_reference(self, instance: str, reference: Reference) -> None:
        write_json(self._reference_file(instance), reference.to_dict())
        self._references[instance] = reference

    def save_record(self, record: TrialRecord) -> None:
        """Write a run's record, with its plan in a file of its own."""
        instance, method, objective, seed = _key(record)
        name = f"{file_name(instance)}/{file_name(method)}/{file_name(objective)}-{seed}.json"
        self.records[_key(record)] = self._write("runs", name, record)

    def save_bound(self, record: TrialRecord) -> None:
        """Write a record of the bounding stage, with its plan in a file of its own."""
        key = record["instance"], record["objective"]
        self.bounds[key] = self._write("bounds", "/".join(map(file_name, key)) + ".json", record)

    def _read(self, pattern: str) -> list[TrialRecord]:
        files = sorted(self.folder.glob(f"{pattern}/[!.]*.json")) if self.settings else []
        return list(map(_read_versioned, files))

    def _write(self, part: str, name: str, record: TrialRecord) -> TrialRecord:
        if isinstance(plan := record.get("plan"), dict):
            write_text(self.folder / "plans" / name, json.dumps(plan) + "\n")
            record = record | {"plan": f"plans/{name}"}
        write_text(self.folder / part / name, json.dumps(record) + "\n")
        return record

    def _reference_file(self, instance: str) -> Path:
        return self.folder / "references" / f"{file_name(instance)}.json"

    def _conflicts(self, wanted: dict[str, Any]) -> Iterator[str]:
        """Yield a description of each wanted setting that differs from the stored one."""
        for part, entries in wanted.items():
            for name, now in entries.items():
                if (before := self.settings.get(part, {}).get(name, now)) != now:
                    other = f"another version of {name!r} in {part}"
                    subject = {"runs": name, "sources": f"the points of {name!r} from the"}.get(part)
                    yield f"{subject} {before}, not {now}" if subject else other


def _settings_of(design: BatchDesign) -> dict[str, Any]:
    """Return all that a design's runs depend on, in parts whose entries are compared one by one."""
    config = design.config
    limits = {
        _pair(method, name): design.settings(name, method)
        for method, name in product(design.methods, design.instances)
    }
    timed = {"seconds": config.nominal_seconds} if any(each.seconds for each in limits.values()) else {}
    # A run that stops at a gap stops sooner with a better bound.
    stops = {"gap": config.gap} | ({"bound_seconds": config.bound_seconds} if config.gap else {})
    return {
        "runs": timed | stops | {"cores": config.cores, "version": machine()["versions"]["hybrid-relief"]},
        "instances": {name: digest_of(instance) for name, instance in design.instances.items()},
        "methods": {name: method.identity() for name, method in design.methods.items()},
        "objectives": {name: objective.identity() for name, objective in design.objectives.items()},
        "iterations": {
            name: each.iterations and {"iterations": each.iterations, "seconds": each.seconds}
            for name, each in limits.items()
        },
        "references": {name: _ideal_points(design.references.get(name)) for name in design.instances},
    }


def _pair(method: str, instance: str) -> str:
    return f"{method} on {instance}"


def _ideal_points(reference: Reference | None) -> Any:
    return reference and {"ideal": reference.ideal, "anti_ideal": reference.anti_ideal}


def _key(record: TrialRecord) -> tuple[Any, ...]:
    return tuple(record[part] for part in KEY)


def _read_versioned(path: Path) -> dict[str, Any]:
    """Return the content of one of the batch's JSON files. Raises InputError if its format is unknown."""
    data = read_json(path)
    if not isinstance(data, dict) or data.get("format") != _FORMAT:
        remedy = "Upgrade hybrid-relief, or choose another folder."
        raise error_at(path, f"is not of batch format {_FORMAT}. {remedy}")
    return data
