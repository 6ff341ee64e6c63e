"""Loads instances, plans and reference points from a path or the name of a bundled case."""

import math
from collections.abc import Callable
from pathlib import Path

from hybrid_relief.files.import_log import issuing_warnings
from hybrid_relief.files.storage import PathLike, collector_paused, read_json
from hybrid_relief.files.tables.sheets import is_tabular
from hybrid_relief.files.vehicle_defaults import with_handling_times
from hybrid_relief.files.vrp import is_vrp, read_vrp
from hybrid_relief.problem.cargo import AID, cargo_of
from hybrid_relief.problem.data_warnings import data_warnings
from hybrid_relief.problem.errors import (
    BrokenPlanError,
    ErrorCollector,
    InputError,
    Problem,
    error_at,
    suggest,
    warn,
)
from hybrid_relief.problem.instance import Instance, delivering
from hybrid_relief.problem.plan import Plan
from hybrid_relief.problem.reference import Reference
from hybrid_relief.problem.units import whole_kits
from hybrid_relief.problem.what_if import WhatIf
from hybrid_relief.rules.checking import check_plan
from hybrid_relief.rules.handlings import in_current_format, received_by_need

Source = Instance | PathLike


def bundled_cases() -> dict[str, Path]:
    """Return the path of each instance that ships with the package, by name."""
    package = Path(__file__).parents[1]
    # A wheel holds the cases inside the package; a checkout, beside it.
    folder = package / "instances" if (package / "instances").is_dir() else package.parent / "instances"
    return {path.stem: path for path in sorted(folder.glob("*.json"))}


def load(source: Source) -> Instance:
    """Return the instance in a JSON or VRPLIB file, a workbook or a folder of CSV files, or a bundled case.

    Raises InputError for bad input. Input that is legal but probably wrong gives an InputWarning.
    """
    return load_changed(source, WhatIf())[0]


@collector_paused()
def load_changed(source: Source, what_if: WhatIf, any_amount: bool = False) -> tuple[Instance, WhatIf]:
    """Return the instance with a what-if applied to it, and the what-if less any rules that it had already.

    Pass `any_amount` if the file's own `deliver` will be replaced, so that it need not be valid.
    """
    own_rules = source.rules if isinstance(source, Instance) else "paper"

    def validated(data: object, location: str = "") -> Instance:
        nonlocal own_rules
        if isinstance(data, dict):
            # The rules decide which fields and sizes are valid, so they are changed first.
            own_rules, data = data.get("rules") or "paper", what_if.with_rules(data)
            data = data | ({"deliver": None} if any_amount else {})
        return Instance.from_dict(data, location)

    instance = source if isinstance(source, Instance) else _read_instance(source, validated, what_if.rules)
    what_if = what_if.with_road_ids(instance)
    plain = what_if.model_copy(update={"assumed_handling": None})
    remaining = plain.model_copy(update={"rules": None}) if what_if.rules == instance.rules else plain
    instance = remaining.applied_to(instance)
    if what_if.rules == own_rules:
        return instance, remaining
    timed = with_handling_times(instance) if what_if.assumed_handling else instance
    return timed, plain if timed is instance else what_if


def _bundled(source: Source) -> Path | None:
    """Return the file of the bundled case that a source names, if it does."""
    if isinstance(source, Instance) or not (case := bundled_cases().get(str(source))):
        return None
    # A folder named after a case usually holds that case's results, and no instance.
    return None if Path(source).is_file() or any(Path(source).glob("[Nn][Oo][Dd][Ee][Ss].*")) else case


def _read_instance(source: PathLike, validated: Callable[..., Instance], rules: str | None) -> Instance:
    path, name = Path(source), str(source)
    if case := _bundled(source):
        return validated(read_json(case), name)
    if name == path.stem and len(name) < 100 and not path.exists():
        raise error_at(name, f"is neither a file nor a bundled case. {suggest(name, bundled_cases())}")
    if path.name.lower().endswith(".recipe.toml"):
        remedy = "Run `hybrid-relief import` on it, and then give the file that it saves."
        raise error_at(name, f"is a recipe, not an instance. {remedy}")
    if is_tabular(path):
        from hybrid_relief.files.tables.reading import read_instance

        with issuing_warnings() as log:
            instance = read_instance(path, validated, log, rules)
    else:
        data = read_vrp(path) if is_vrp(path) else read_json(path)
        if isinstance(data, dict) and "convoys" in data and "nodes" not in data:
            raise error_at(name, "is a plan, not an instance. Give the instance first, and then the plan.")
        instance = validated(data, name)
    for warning in data_warnings(instance):
        warn(Problem(name, warning))
    return instance


def load_plan(source: PathLike | Plan) -> Plan:
    """Return the plan in a JSON file, without checking it against the rules. Raises InputError."""
    if not isinstance(source, Plan) and Path(source).suffix.lower() == ".sol":
        raise error_at(source, "holds routes, not a plan. Make one of them with `hr.plan_from_routes`.")
    return source if isinstance(source, Plan) else Plan.from_dict(read_json(source), str(source))


def saved_text(plan: PathLike | Plan, *path: str) -> str | None:
    """Return a text that a plan's file holds beside the plan, or None if it has none or cannot be read."""
    try:
        value = None if isinstance(plan, Plan) else read_json(plan)
    except InputError:
        return None
    for key in path:
        value = value.get(key) if isinstance(value, dict) else None
    return value if isinstance(value, str) else None


def as_planned(source: Source, plan: Plan | None) -> Source:
    """Return the source, or the earlier form of a bundled case that has got items since the plan was made."""
    if not (plan and plan.vehicles and (case := _bundled(source))):
        return source
    earlier, loaded = case.parent / "earlier" / case.name, (each.load or () for each in plan.handlings or ())
    return earlier if earlier.is_file() and set[str]().union(*loaded) <= {AID} else source


def load_with_plan(instance: Source, plan: PathLike | Plan) -> tuple[Instance, Plan]:
    """Return the instance and the plan. If the plan was made for a what-if, the instance has that applied."""
    errors = ErrorCollector()
    written = errors.attempt(load_plan, plan)
    what_if = (written and written.what_if) or WhatIf()
    reduced = written.last_replan.deliver if written else None
    applied = what_if if reduced is None else what_if.model_copy(update={"deliver": None})
    changed = errors.attempt(
        load_changed,
        as_planned(instance, written),
        applied,
        any_amount=(reduced, what_if.deliver) != (None, None),
    )
    errors.raise_any()
    assert changed and written
    loaded, what_if = changed[0], changed[1].model_copy(update={"deliver": what_if.deliver})
    if reduced is not None:
        loaded = delivering(loaded, written.last_replan.units or round(reduced / loaded.kit))
    written = in_current_format(loaded, written)
    if loaded.items and not loaded.has_amount:  # it was worked out when the plan was made
        stated = {item.id: item.deliver for item in loaded.items if item.deliver is not None}
        loaded = delivering(
            loaded, {**cargo_of(loaded).by_item(received_by_need(written.handlings)), **stated}
        )
    elif not loaded.has_amount:
        loaded = delivering(loaded, max(1, whole_kits(math.fsum(written.deliveries.values()), loaded.kit)))
    if written.replans and loaded.rules != "field":
        source = "plan" if isinstance(plan, Plan) else plan
        raise error_at(source, "only a plan under field rules has `replans`. Give its own instance.")
    if what_if:
        kind = "a change to the instance" if written.replans else "a what-if"
        warn(f"The plan was made for {kind}, and is checked under it: {what_if}.")
    return loaded, written


def load_valid(instance: Source, plan: PathLike | Plan) -> tuple[Instance, Plan]:
    """Return the instance and the plan, with the criteria that the plan checker computed.

    This is `load_with_plan`, except that it raises BrokenPlanError if the plan breaks a rule.
    """
    loaded, written = load_with_plan(instance, plan)
    verdict, source = check_plan(loaded, written), "plan" if isinstance(plan, Plan) else plan
    if not verdict.valid:
        remedy = "Give the instance that it was made for, or solve again."
        raise BrokenPlanError([*(f"{source}: breaks {rule}" for rule in verdict.violations), remedy])
    return loaded, written.model_copy(update={"criteria": verdict.criteria})


def load_reference(source: PathLike | Reference) -> Reference:
    """Return the reference points in a JSON file. Raises InputError."""
    return source if isinstance(source, Reference) else Reference.from_dict(read_json(source), str(source))
