"""The design of a batch: which methods to run on which instances, from arguments or a TOML file."""

import math
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field

from hybrid_relief.files.loading import Source, bundled_cases, load_reference
from hybrid_relief.files.storage import PathLike, read_toml
from hybrid_relief.files.vrp import best_known
from hybrid_relief.planning.request import (
    Request,
    load_parameters,
    method_problems,
    read_request,
    time_in_minutes,
)
from hybrid_relief.problem.criteria import CRITERIA
from hybrid_relief.problem.errors import (
    ErrorCollector,
    InputError,
    Problem,
    error_at,
    suggest,
    warn,
    whole_number_problems,
)
from hybrid_relief.problem.instance import Instance
from hybrid_relief.problem.objective import OBJECTIVES, Objective, make_objective
from hybrid_relief.problem.reference import Reference, ReferenceSource
from hybrid_relief.problem.schema import Amount, Count, Id, Number, Positive, Probability, Record, parse
from hybrid_relief.problem.what_if import WhatIf
from hybrid_relief.solvers.common.settings import COLONY_METHODS, METHODS, Settings
from hybrid_relief.studies.methods import BatchMethod, user_method

ALL_OBJECTIVES = (*CRITERIA, "compromise")
_DEFAULT_SECONDS = 10.0
_FUNCTION_NAME = re.compile(r"[\w.]+:[\w.]+")
_OF_THE_PROBLEM = ("weights", "p", "limit", "rules", "shares", "deliver", "budget", "close")
# A study's own weights and p go to those of its objectives that have a use for them.
_TAKEN_BY = {"weights": ("compromise", "weighted"), "p": ("compromise",), "limit": OBJECTIVES}


class BatchObjective(Record):
    """An objective with those of its settings that the study gives, as under `[objectives.NAME]`."""

    objective: Id = "compromise"
    weights: dict[Id, Any] | None = None
    p: float | None = None
    limit: dict[Id, Any] | None = None

    @property
    def is_maximised(self) -> bool:
        return self.objective == "arrival"

    @property
    def is_plain(self) -> bool:
        """Whether it has no settings of its own."""
        return self.identity().keys() == {"objective"}

    def keywords(self) -> dict[str, Any]:
        """Return the objective as keyword arguments of `solve`, with any limit on time in minutes."""
        return self.model_dump(exclude_none=True) | (
            {"limit": time_in_minutes(self.limit)} if self.limit else {}
        )

    def identity(self) -> dict[str, Any]:
        """Return the settings as JSON data, which must not change when a batch is resumed."""
        given = {
            key: each for key, each in self.keywords().items() if each not in ({}, 2)
        }  # 2 is p's default
        return {key: _as_json(each) for key, each in given.items()}

    def made(self, reference: Reference | None = None) -> Objective:
        """Return the objective, on the scale of any reference points. Raises InputError."""
        p = 2 if self.p is None else self.p
        made = make_objective(self.objective, self.weights, p, time_in_minutes(self.limit or {}))
        return made.scaled(reference.ideal, reference.anti_ideal) if reference else made


def _as_json(setting: Any) -> Any:
    if isinstance(setting, dict):
        return {name: float(number) for name, number in setting.items()}
    return "inf" if setting == math.inf else setting


class Variant(Record):
    """A method with parameters or iterations of its own, as listed under `[variants]`."""

    method: Id
    params: Any = None
    iterations: Any = None


class BatchConfig(Record):
    """The validated fields of a TOML file and of the options that override it."""

    format: Literal[1] = 1
    instances: tuple[Any, ...] = ()
    methods: tuple[Id, ...] | None = None
    objectives: tuple[Id, ...] = ("all",)
    weights: dict[Id, Any] | None = None
    p: float | None = None
    limit: dict[Id, Any] | None = None
    runs: Annotated[Count, Field(ge=1, le=10_000)] = 10
    seconds: Annotated[Positive, Field(le=1e7)] | None = None
    iterations: Any = None  # a number, or a table of numbers by instance
    gap: Probability = 0
    seed: Count = 1
    cores: Annotated[Count, Field(ge=1, le=256)] = 1
    source: ReferenceSource | None = None
    reference_seconds: Annotated[Positive, Field(le=1e7)] | None = None
    bound_seconds: Annotated[Amount, Field(le=1e7)] = 60
    rules: Any = None
    shares: Any = None
    deliver: Any = None
    budget: Any = None
    close: tuple[Id, ...] = ()
    params: Any = None
    figures: tuple[Literal["png", "pdf", "svg"], ...] = ("png",)
    target: Amount = 0.05
    variants: dict[Id, Any] = Field(default_factory=dict)
    references: dict[Id, Any] = Field(default_factory=dict)
    best_known: dict[Id, dict[Id, Number]] = Field(default_factory=dict)

    @property
    def nominal_seconds(self) -> float:
        """The time limit of the runs that do not count iterations."""
        return self.seconds or _DEFAULT_SECONDS


@dataclass(frozen=True)
class BatchDesign:
    """All that a batch is to run, with its instances, methods and reference points loaded."""

    config: BatchConfig
    instances: dict[str, Instance]  # with their what-ifs applied
    what_ifs: dict[str, WhatIf]  # by instance
    methods: dict[str, BatchMethod]
    iterations: dict[str, Any]  # by method, in the form of `BatchConfig.iterations`
    objectives: dict[str, BatchObjective]
    references: dict[str, Reference]  # those that the user gave
    best_known: dict[str, dict[str, float]]  # by instance and objective: the user's, or a `.sol` file's

    @property
    def seeds(self) -> range:
        return range(self.config.seed, self.config.seed + self.config.runs)

    def settings(self, instance: str, method: str, seed: int = 0) -> Settings:
        """Return the limits of a run. With iterations, it has no time limit unless seconds are given."""
        config, counts = self.config, self.iterations[method]
        count = counts[instance] if isinstance(counts, dict) else counts
        seconds = config.seconds if count else config.nominal_seconds
        return Settings(
            self.methods[method].name, seconds, count, seed, config.cores, config.gap, in_batch=True
        )


def read_design(sources: list[Source], given: dict[str, Any]) -> BatchDesign:
    """Return the design for these sources, which are instances and at most one TOML file.

    The options in `given` override the file, unless they are None. Raises InputError.
    """
    paths = [Path(each) for each in sources if not isinstance(each, Instance)]
    files = [path for path in paths if path.suffix.lower() == ".toml"]
    if len(files) > 1:
        raise error_at(files[1], "is a second TOML file. Give one.")
    source, folder = (str(files[0]), files[0].parent) if files else ("compare", Path())
    others = [each for each in sources if isinstance(each, Instance) or Path(each) not in files]
    data = _read_toml(files[0]) if files else {}
    changed = [key for key in _OF_THE_PROBLEM if given.get(key) not in (None, data.get(key))]
    if changed and data.pop("best_known", None):
        warn(Problem(source, f"best_known: is not used, since the option {changed[0]} changes the problem."))
    if isinstance(listed := data.get("methods"), list) and isinstance(data.get("variants"), dict):
        for label in (
            label for label in data["variants"] if label not in listed and not given.get("methods")
        ):
            warn(Problem(source, f"variants, {label}: is not run. List it in `methods`, or leave that out."))
    config, named = _read_config(data, given | {"instances": others or None}, source)
    errors = ErrorCollector()
    requests, published = _load_instances(config, errors)
    instances = {name: request.instance for name, request in requests.items()}
    objectives = _read_objectives(config, named, source, errors)
    variants = _read_variants(config, instances, objectives, source, errors)
    methods = {
        label: method
        for label, variant in variants.items()
        if (method := errors.attempt(_load_method, label, variant, config, folder))
    }
    errors.problems += [
        Problem(source, f"{name}: none is given. Name at least one.")
        for name in ("instances", "methods", "objectives", "figures")
        if getattr(config, name) == ()
    ]
    references = {name: errors.attempt(load_reference, str(path)) for name, path in config.references.items()}
    errors.raise_any()
    what_ifs = {name: request.what_if for name, request in requests.items()}
    counts = {
        label: config.iterations if each.iterations is None else each.iterations
        for label, each in variants.items()
    }
    loaded = {name: each for name, each in references.items() if each}
    is_plain = "cost" in objectives and objectives["cost"].identity() == {"objective": "cost"}
    known = {
        name: (values if is_plain else {}) | config.best_known.get(name, {})
        for name, values in published.items()
    }
    design = BatchDesign(config, instances, what_ifs, methods, counts, objectives, loaded, known)
    if problems := list(_name_problems(design)) or list(_pairing_problems(design)):
        raise InputError(Problem(source, problem) for problem in dict.fromkeys(problems))
    return design


def _read_toml(path: Path) -> dict[str, Any]:
    """Return the content of a TOML file, with its paths resolved from the file's own folder."""
    data = read_toml(path)

    def resolved(name: Any) -> Any:
        return str(path.parent / name) if isinstance(name, str) and name not in bundled_cases() else name

    if isinstance(data.get("instances"), list):
        data["instances"] = list(map(resolved, data["instances"]))
    if isinstance(data.get("references"), dict):
        data["references"] = {name: resolved(file) for name, file in data["references"].items()}
    variants = data["variants"].values() if isinstance(data.get("variants"), dict) else ()
    for owner in (data, *variants):
        if isinstance(owner, dict) and "params" in owner:
            owner["params"] = resolved(owner["params"])
    return data


def _read_config(
    data: dict[str, Any], given: dict[str, Any], source: str
) -> tuple[BatchConfig, dict[str, Any]]:
    """Return a file's fields as the options override them, and the tables of its named objectives."""
    named: dict[str, Any] = {}
    for layer in (data, given):
        if isinstance(layer.get("objectives"), dict):
            named |= layer["objectives"]
    data = data | {name: value for name, value in given.items() if value is not None}
    for name in {"methods", "objectives", "instances", "figures"} & data.keys():
        if isinstance(data[name], str):
            data[name] = [part.strip() for part in data[name].split(",") if part.strip()]
    if isinstance(data.get("objectives"), dict):
        data["objectives"] = list(data["objectives"])
    if isinstance(data.get("close"), str):
        data["close"] = [data["close"]]
    return parse(BatchConfig, data, source), named


def _load_instances(
    config: BatchConfig, errors: ErrorCollector
) -> tuple[dict[str, Request], dict[str, dict[str, float]]]:
    """Return each instance's request, with the what-if applied, and its published values, by name."""
    changes = {name: getattr(config, name) for name in ("rules", "shares", "deliver", "budget", "close")}
    if config.deliver == "max":
        errors.problems.append(
            "deliver: with max, each run would deliver another amount. Give that of `solve --deliver max`."
        )
    loaded, published = [], {}
    for each in config.instances:
        source = each if isinstance(each, Instance) else str(each)
        if request := errors.attempt(read_request, source, Settings(), **changes):
            loaded.append(request)
            # A published value is not that of a changed instance.
            values = (
                errors.attempt(best_known, source) if isinstance(source, str) and not request.what_if else {}
            )
            published[request.instance.name] = values or {}
    repeats = (name for name, count in Counter(each.instance.name for each in loaded).items() if count > 1)
    errors.problems += [f"instances: two are named {name!r}. Give each its own `name`." for name in repeats]
    return {request.instance.name: request for request in loaded}, published


def _read_objectives(
    config: BatchConfig, named: dict[str, Any], source: str, errors: ErrorCollector
) -> dict[str, BatchObjective]:
    """Return the objectives by label, and add any errors to `errors`."""
    labels = [each for name in config.objectives for each in (ALL_OBJECTIVES if name == "all" else [name])]
    known, objectives = (*OBJECTIVES, *named), {}
    for label in (*labels, *(label for values in config.best_known.values() for label in values)):
        if label not in known:
            remedy = suggest(label, ("all", *known))
            errors.problems.append(Problem(source, f"objectives: {label!r} is not known. {remedy}"))
    for label in filter(known.__contains__, dict.fromkeys(labels)):
        if read := errors.attempt(_read_objective, label, named.get(label, {}), config, source):
            objectives[label] = read
    errors.problems += [
        Problem(source, f"{key}: no objective takes this. Leave it out, or add {' or '.join(takers)}.")
        for key, takers in _TAKEN_BY.items()
        if objectives
        and getattr(config, key)
        and not any(each.objective in takers for each in objectives.values())
    ]
    return objectives


def _read_objective(label: str, table: Any, config: BatchConfig, source: str) -> BatchObjective:
    """Return an objective from its table, with the study's settings where it has none. Raises InputError."""
    where = f"{source}: objectives, {label}"
    own = parse(BatchObjective, table, where).model_dump(exclude_unset=True)
    name = own.get("objective", label if label in OBJECTIVES else "compromise")
    inherited = {key: getattr(config, key) for key, takers in _TAKEN_BY.items() if name in takers}
    if not own and label not in OBJECTIVES:
        raise InputError([f"{where}: is no objective, and has no settings. {suggest(label, OBJECTIVES)}"])
    if "p" in own and name not in _TAKEN_BY["p"]:
        raise InputError([f"{where}, p: only a compromise takes this. Leave it out."])
    objective = BatchObjective(**inherited | own | {"objective": name})
    try:
        objective.made()
    except InputError as error:
        raise InputError(problem.in_file(where) for problem in error.problems) from None
    return objective


def _read_variants(
    config: BatchConfig,
    instances: dict[str, Instance],
    objectives: dict[str, BatchObjective],
    source: str,
    errors: ErrorCollector,
) -> dict[str, Variant]:
    """Return the methods by label, by default all that suit the study, and add any errors to `errors`."""
    cases = list(product(instances.values(), (each.objective for each in objectives.values())))
    suited = [
        name
        for name in (*COLONY_METHODS, "hybrid")
        if not any(any(method_problems(name, *case)) for case in cases)
    ]
    labels = (config.variants or suited) if config.methods is None else config.methods
    tables = {label: config.variants.get(label, {"method": label}) for label in labels}
    return {
        label: variant
        for label, table in tables.items()
        if (variant := errors.attempt(parse, Variant, table, f"{source}: variants, {label}"))
    }


def _load_method(label: str, variant: Variant, config: BatchConfig, folder: Path) -> BatchMethod:
    """Return a variant's method. A user's module may be in `folder`. Raises InputError."""
    params: PathLike | dict[str, Any] | None = config.params if variant.params is None else variant.params
    if not isinstance(params, dict | str | Path | None):
        raise InputError([f"{label}, params: {params!r} is neither a file nor a table. Give one."])
    if _FUNCTION_NAME.fullmatch(variant.method):
        return user_method(variant.method, variant.params, folder)
    if variant.method not in METHODS:
        remedy = suggest(variant.method, (*METHODS, *config.variants))
        raise InputError([f"methods: {variant.method!r} is not known. {remedy}"])
    parameters = load_parameters(params)
    return BatchMethod(variant.method, vars(parameters) if variant.method in COLONY_METHODS else {})


def _name_problems(design: BatchDesign) -> Iterator[str]:
    """Yield the errors in the iterations, and in the tables whose keys are instances."""
    config, instances = design.config, design.instances
    for key in ("references", "best_known"):
        for name in getattr(config, key).keys() - instances.keys():
            yield f"{key}: {name!r} is not the name of an instance. {suggest(name, instances)}"
    for label, counts in design.iterations.items():
        key = "iterations" if counts is config.iterations else f"variants, {label}, iterations"
        for name in instances:
            if not isinstance(counts, dict):
                yield from whole_number_problems(**{key: (counts, 1, 10**18)})
            elif name in counts:
                yield from whole_number_problems(**{f"{key}, {name}": (counts[name], 1, 10**18)})
            else:
                yield f"{key}: has no number for {name!r}. Add one."


def _pairing_problems(design: BatchDesign) -> Iterator[str]:
    """Yield an error for each method that cannot take an instance, an objective or a setting."""
    runs = product(design.instances.items(), design.methods.items(), design.objectives.values())
    for (name, instance), (label, method), objective in runs:
        yield from (f"{name}, {each}" for each in method_problems(method.name, instance, objective.objective))
        try:
            if method.is_users:
                method.keywords(objective.keywords(), design.settings(name, label), None, None)
        except (TypeError, ValueError) as error:
            yield (
                f"methods: {method.name} cannot be called as this study calls it ({error}). "
                "Change its parameters, or the study's settings."
            )
