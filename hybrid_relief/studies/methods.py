"""The methods that a batch compares: built-in ones with their parameters, and users' functions."""

import hashlib
import inspect
import json
import linecache
import pkgutil
import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any

from hybrid_relief.files.storage import read_text
from hybrid_relief.problem.errors import InputError
from hybrid_relief.solvers.common.settings import Settings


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

    @property
    def is_users(self) -> bool:
        """Whether it is a user's function."""
        return ":" in self.name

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

    def keywords(
        self, objective: dict[str, Any], settings: Settings, reference: Any, progress: Any
    ) -> dict[str, Any]:
        """Return the keyword arguments of the user's function. Raises TypeError if it cannot take them."""
        signature = inspect.signature(self.function())
        keywords = objective | {"seconds": settings.seconds, "seed": settings.seed}
        keywords |= {"workers": settings.workers, "reference": reference}
        keywords |= {name: value for name in ("iterations", "gap") if (value := getattr(settings, name))}
        keywords |= {"progress": progress} if "progress" in signature.parameters else {}
        signature.bind("instance", **keywords | self.params)
        return keywords | self.params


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
