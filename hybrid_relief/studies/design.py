"""The design of a batch: which methods to run on which instances, from arguments or a TOML file."""

import hashlib
import json
import linecache
import pkgutil
import re
import sys
import tomllib
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Annotated, Any, Literal

from pydantic import Field

from hybrid_relief.files.loading import Source, bundled_cases, load, load_reference
from hybrid_relief.files.storage import PathLike, read_text
from hybrid_relief.planning.amounts import settled
from hybrid_relief.planning.request import load_parameters
from hybrid_relief.problem.criteria import CRITERIA
from hybrid_relief.problem.errors import ErrorCollector, InputError, error_at, suggest
from hybrid_relief.problem.instance import Instance
from hybrid_relief.problem.reference import Reference
from hybrid_relief.problem.schema import Count, Id, Number, Positive, Record, parse
from hybrid_relief.solvers.common.settings import METHODS, PAPER_METHODS

ALL_OBJECTIVES = (*CRITERIA, "compromise")
_FUNCTION_NAME = re.compile(r"[\w.]+:[\w.]+")


@dataclass(frozen=True)
class BatchMethod:
    """A method and its parameters.

    For a user's function in a local file, it holds the file's source code, so that a cluster's workers can
    run it.
    """

    name: str  # a built-in method, or module:function
    params: dict[str, Any]
    source: str | None = None  # of a module that is not installed
    folder: str | None = None  # where that file's own imports may lie

    def identity(self) -> dict[str, Any]:
        """Return the name, parameters and source hash, which must not change when a batch is resumed."""
        code = {"code": hashlib.sha256(self.source.encode()).hexdigest()[:16]} if self.source else {}
        return dict(json.loads(json.dumps({"method": self.name, "params": self.params} | code, default=str)))

    def function(self) -> Callable[..., Any]:
        """Return the user's function, first loading its module from `source` if there is one."""
        module_name = self.name.partition(":")[0]
        if self.folder and self.folder not in sys.path:
            sys.path.append(self.folder)
        if self.source and getattr(sys.modules.get(module_name), "__source__", None) != self.source:
            module = sys.modules[module_name] = ModuleType(module_name)
            module.__file__ = str(Path(self.folder or "", *module_name.split(".")).with_suffix(".py"))
            # A traceback then shows the lines that ran, even on a machine that lacks the file.
            linecache.cache[module.__file__] = (0, None, self.source.splitlines(True), module.__file__)
            exec(compile(self.source, module.__file__, "exec"), vars(module))
            vars(module)["__source__"] = self.source
        function: Callable[..., Any] = pkgutil.resolve_name(self.name)
        return function


def user_method(name: str, params: Any, folder: Path) -> BatchMethod:
    """Return the method for `module:function`. Raises InputError if it cannot be loaded.

    The module is a file in `folder` or in the current folder, or else an installed one.
    """
    if not isinstance(params, dict | None):
        raise InputError([f"{name}, params: is not a table. Write it as {{ name = value }}."])
    module, method = name.partition(":")[0], BatchMethod(name, params or {}, folder=str(Path.cwd()))
    for directory in (Path.cwd(), folder.absolute()):
        if "." not in module and (file := directory / f"{module}.py").is_file():
            method = BatchMethod(name, params or {}, read_text(file), str(directory))
    try:
        if module == "__main__" or not callable(method.function()):
            raise TypeError("it is not a function in a module of its own")
    except Exception as error:
        cause = f"cannot be loaded ({type(error).__name__}: {error})"
        raise InputError([f"methods: {name} {cause}. Check its name and code."]) from None
    return method


class Variant(Record):
    """A method with parameters of its own, as listed under `[variants]`."""

    method: Id
    params: Any = None


class BatchConfig(Record):
    """The validated fields of a TOML file and of the options that override it."""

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
class BatchDesign:
    """All that a batch is to run, with its instances, methods and reference points loaded."""

    config: BatchConfig
    instances: dict[str, Instance]
    methods: dict[str, BatchMethod]
    objectives: tuple[str, ...]
    references: dict[str, Reference]  # those that the user gave

    @property
    def seeds(self) -> range:
        return range(self.config.seed, self.config.seed + self.config.runs)


def read_design(sources: list[Source], given: dict[str, Any]) -> BatchDesign:
    """Return the design for these sources, which are instances and at most one TOML file.

    The options in `given` override the file, unless they are None. Raises InputError.
    """
    paths = [Path(each) for each in sources if not isinstance(each, Instance)]
    files = [path for path in paths if path.suffix.lower() == ".toml"]
    if len(files) > 1:
        raise error_at(files[1], "is a second TOML file. Give one.")
    data = _read_toml(files[0]) if files else {}
    others = [each for each in sources if isinstance(each, Instance) or Path(each) not in files]
    given = given | {"instances": others or None}
    data |= {name: value for name, value in given.items() if value is not None}
    for name in {"methods", "objectives", "instances"} & data.keys():
        if isinstance(data[name], str):
            data[name] = [part.strip() for part in data[name].split(",") if part.strip()]
    config, errors = parse(BatchConfig, data, str(files[0]) if files else "compare"), ErrorCollector()
    instances = _load_instances(config, errors)
    methods = _load_methods(config, instances, files[0].parent if files else Path(), errors)
    named = (each for name in config.objectives for each in (ALL_OBJECTIVES if name == "all" else [name]))
    objectives = tuple(dict.fromkeys(named))
    errors.problems += [
        f"objectives: {name!r} cannot be compared. {suggest(name, ('all', *ALL_OBJECTIVES))}"
        for name in (*objectives, *(name for values in config.best_known.values() for name in values))
        if name not in ALL_OBJECTIVES
    ]
    lists = {"instances": config.instances, "methods": config.methods, "objectives": objectives}
    errors.problems += [f"{name}: none is given. Name at least one." for name in lists if lists[name] == ()]
    references = {name: errors.attempt(load_reference, str(path)) for name, path in config.references.items()}
    errors.raise_any()
    if unknown := (references.keys() | config.best_known.keys()) - instances.keys():
        raise InputError(
            f"{name!r} is not the name of an instance. {suggest(name, instances)}" for name in unknown
        )
    loaded = {name: each for name, each in references.items() if each}
    return BatchDesign(config, instances, methods, objectives, loaded)


def _read_toml(path: Path) -> dict[str, Any]:
    """Return the content of a TOML file, with its paths resolved from the file's own folder."""
    try:
        data = tomllib.loads(read_text(path))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise error_at(path, f"not valid TOML ({error}). Correct it at that place.") from None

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


def _load_instances(config: BatchConfig, errors: ErrorCollector) -> dict[str, Instance]:
    """Return the instances by name, and add any errors to `errors`."""
    sources = (each if isinstance(each, Instance) else str(each) for each in config.instances)
    loaded = [instance for source in sources if (instance := errors.attempt(load, source))]
    repeats = (name for name, count in Counter(instance.name for instance in loaded).items() if count > 1)
    errors.problems += [f"instances: two are named {name!r}. Give each its own `name`." for name in repeats]
    return {instance.name: settled(instance) for instance in loaded}


def _load_methods(
    config: BatchConfig, instances: dict[str, Instance], folder: Path, errors: ErrorCollector
) -> dict[str, BatchMethod]:
    """Return the methods by label, and add any errors to `errors`. A user's module may be in `folder`."""
    methods = {}
    field_case = next((name for name, instance in instances.items() if instance.rules != "paper"), None)
    defaults = () if config.variants else ("hybrid",) if field_case else ("aco", "grasp", "hybrid")
    for name in dict.fromkeys((*defaults, *config.variants) if config.methods is None else config.methods):
        variant = config.variants.get(name) or Variant(method=name)
        params: PathLike | dict[str, Any] | None = config.params if variant.params is None else variant.params
        if not isinstance(params, dict | str | Path | None):
            errors.problems.append(f"{name}, params: {params!r} is neither a file nor a table. Give one.")
        elif _FUNCTION_NAME.fullmatch(variant.method):
            if method := errors.attempt(user_method, variant.method, variant.params, folder):
                methods[name] = method
        elif variant.method not in METHODS:
            remedy = suggest(variant.method, (*METHODS, *config.variants))
            errors.problems.append(f"methods: {variant.method!r} is not known. {remedy}")
        elif field_case and variant.method in PAPER_METHODS:
            errors.problems.append(
                f"methods: {variant.method} belongs to the paper's rules, and {field_case!r} has field "
                "rules. Use hybrid or a method of your own."
            )
        elif parameters := errors.attempt(load_parameters, params):
            own = vars(parameters) if variant.method in ("aco", "grasp") else {}
            methods[name] = BatchMethod(variant.method, own)
    return methods
