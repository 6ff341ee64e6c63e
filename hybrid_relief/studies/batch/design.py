"""What a batch is to run, from arguments or a TOML file, checked as a whole."""

import re
import tomllib
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field

from hybrid_relief.engine.settings import METHODS
from hybrid_relief.files.loading import Source, bundled_cases, load, load_reference
from hybrid_relief.files.storage import PathLike, read_text
from hybrid_relief.problem.criteria import CRITERIA
from hybrid_relief.problem.errors import ErrorCollector, InputError, suggest
from hybrid_relief.problem.instance import Instance
from hybrid_relief.problem.reference import Reference
from hybrid_relief.problem.schema import Count, Id, Number, Positive, Record, parse
from hybrid_relief.solving.parameter_file import load_parameters
from hybrid_relief.studies.batch.method import Method, own_method

ALL_OBJECTIVES = (*CRITERIA, "compromise")
_FUNCTION = re.compile(r"[\w.]+:[\w.]+")


class Variant(Record):
    method: Id
    params: Any = None


class Outline(Record):
    """The fields of a TOML file. Its paths start from its own folder."""

    format: Literal[1] = 1
    instances: tuple[Any, ...] = ()
    methods: tuple[Id, ...] | None = None
    objectives: tuple[Id, ...] = ("all",)
    runs: Annotated[Count, Field(ge=1, le=10_000)] = 10
    seconds: Annotated[Positive, Field(le=1e7)] = 10
    seed: Count = 1
    cores: Annotated[Count, Field(ge=1, le=256)] = 1
    reference_seconds: Annotated[Positive, Field(le=1e7)] | None = None
    params: Any = None
    variants: dict[Id, Variant] = Field(default_factory=dict)
    references: dict[Id, Any] = Field(default_factory=dict)
    best_known: dict[Id, dict[Id, Number]] = Field(default_factory=dict)


@dataclass(frozen=True)
class Design:
    outline: Outline
    instances: dict[str, Instance]
    methods: dict[str, Method]
    objectives: tuple[str, ...]
    references: dict[str, Reference]  # those that the user gave

    @property
    def seeds(self) -> range:
        return range(self.outline.seed, self.outline.seed + self.outline.runs)


def read_design(sources: list[Source], given: dict[str, Any]) -> Design:
    """One source may be a TOML file. What is `given`, and not None, overrides it."""
    files = [
        Path(each) for each in sources if not isinstance(each, Instance) and Path(each).suffix == ".toml"
    ]
    if len(files) > 1:
        raise InputError([f"{files[1]}: is a second TOML file. Give one."])
    data = _read_toml(files[0]) if files else {}
    others = [each for each in sources if isinstance(each, Instance) or Path(each) not in files]
    data |= {name: value for name, value in given.items() if value is not None} | (
        {"instances": others} if others else {}
    )
    for name in {"methods", "objectives", "instances"} & data.keys():
        if isinstance(data[name], str):
            data[name] = [part.strip() for part in data[name].split(",") if part.strip()]
    outline, faults = parse(Outline, data, str(files[0]) if files else "compare"), ErrorCollector()
    instances = _instances(outline, faults)
    methods = _methods(outline, files[0].parent if files else Path(), faults)
    objectives = tuple(
        dict.fromkeys(
            each for name in outline.objectives for each in (ALL_OBJECTIVES if name == "all" else [name])
        )
    )
    faults.problems += [
        f"objectives: {name!r} cannot be compared. {suggest(name, ('all', *ALL_OBJECTIVES))}"
        for name in (*objectives, *(name for values in outline.best_known.values() for name in values))
        if name not in ALL_OBJECTIVES
    ]
    for field, chosen in (
        ("instances", outline.instances),
        ("methods", outline.methods),
        ("objectives", objectives),
    ):
        if chosen == ():
            faults.problems.append(f"{field}: none is given. Name at least one.")
    references = {
        name: faults.attempt(load_reference, str(path)) for name, path in outline.references.items()
    }
    faults.raise_any()
    if strangers := (references.keys() | outline.best_known.keys()) - instances.keys():
        raise InputError(
            f"{name!r} is not the name of an instance. {suggest(name, instances)}" for name in strangers
        )
    return Design(
        outline, instances, methods, objectives, {name: each for name, each in references.items() if each}
    )


def _read_toml(path: Path) -> dict[str, Any]:
    try:
        data = tomllib.loads(read_text(path))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError([f"{path}: not valid TOML ({error}). Mend it there."]) from None

    def beside(name: Any) -> Any:
        return str(path.parent / name) if isinstance(name, str) and name not in bundled_cases() else name

    if isinstance(data.get("instances"), list):
        data["instances"] = list(map(beside, data["instances"]))
    if isinstance(data.get("references"), dict):
        data["references"] = {name: beside(file) for name, file in data["references"].items()}
    variants = data["variants"].values() if isinstance(data.get("variants"), dict) else ()
    for owner in (data, *variants):
        if isinstance(owner, dict) and "params" in owner:
            owner["params"] = beside(owner["params"])
    return data


def _instances(outline: Outline, faults: ErrorCollector) -> dict[str, Instance]:
    sources = (each if isinstance(each, Instance) else str(each) for each in outline.instances)
    loaded = [instance for source in sources if (instance := faults.attempt(load, source))]
    repeats = (name for name, count in Counter(instance.name for instance in loaded).items() if count > 1)
    faults.problems += [f"instances: two are named {name!r}. Give each its own `name`." for name in repeats]
    return {instance.name: instance for instance in loaded}


def _methods(outline: Outline, folder: Path, faults: ErrorCollector) -> dict[str, Method]:
    methods = {}
    usual = () if outline.variants else ("aco", "grasp", "hybrid")
    for name in dict.fromkeys((*usual, *outline.variants) if outline.methods is None else outline.methods):
        variant = outline.variants.get(name) or Variant(method=name)
        params: PathLike | dict[str, Any] | None = (
            outline.params if variant.params is None else variant.params
        )
        if not isinstance(params, dict | str | Path | None):
            faults.problems.append(f"{name}, params: {params!r} is neither a file nor a table. Give one.")
        elif _FUNCTION.fullmatch(variant.method):
            if method := faults.attempt(own_method, variant.method, variant.params, folder):
                methods[name] = method
        elif variant.method not in METHODS:
            known = (*METHODS, *outline.variants)
            faults.problems.append(
                f"methods: {variant.method!r} is not known. {suggest(variant.method, known)}"
            )
        elif parameters := faults.attempt(load_parameters, params):
            methods[name] = Method(
                variant.method, vars(parameters) if variant.method in ("aco", "grasp") else {}
            )
    return methods
