"""The decorators that compile a function with numba into a "kernel", and the cache of compiled code."""

import hashlib
import inspect
import re
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

from hybrid_relief.files.storage import cache_folder
from hybrid_relief.kernels.cache_file import CacheFile

Function = TypeVar("Function", bound=Callable[..., Any])

_PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(r"^ *(?:from \S+ )?import (?:\([^)]*\)|.*)", re.MULTILINE)

# Kernels work in arrays that Python allocates, so they need no reference counting (_nrt): that
# halves compile time, and makes a call cheap however many arrays its tuples hold.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile a function on its first use. It may not allocate or return arrays."""
    return _compiled(function)


def inner_kernel(function: Function) -> Function:
    """Compile a function that only kernels call. That is quicker, but a call from Python is an error."""
    return _compiled(function, no_cpython_wrapper=True)


def entry_point(function: Function) -> Function:
    """Compile a function that Python calls in a run, and cache it on disk with all the kernels it calls."""
    default, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(cache_folder() / "kernels")
    try:
        compiled: Any = _compiled(function, cache=True)
    except RuntimeError:  # nowhere to write a cache
        return kernel(function)
    finally:
        numba.config.CACHE_DIR = default
    # The name covers all that the code depends on, so a file that is whole never needs compiling again.
    sources, processor = (
        cache_key(Path(inspect.getfile(function))),
        compiled.targetctx.codegen().magic_tuple(),
    )
    digest = hashlib.sha256(repr((sources, sys.version, processor)).encode()).hexdigest()[:16]
    compiled.cache_file = CacheFile(Path(compiled.stats.cache_path, f"{function.__name__}-{digest}.bin"))
    compiled._cache._cache_file = compiled.cache_file
    return cast(Function, compiled)


def is_cached(compiled: Any) -> bool:
    """Return whether an entry point is ready without compiling."""
    return bool(compiled.signatures) or (hasattr(compiled, "cache_file") and compiled.cache_file.is_whole())


def _compiled(function: Function, **options: bool) -> Function:
    dispatcher = numba.njit(**_OPTIONS, **options)(function)
    resolve = dispatcher.get_call_template
    # Left alone, numba compiles a kernel once more for each constant that another kernel passes to it.
    dispatcher.get_call_template = lambda args, keywords: resolve(
        tuple(map(numba.types.unliteral, args)),
        {name: numba.types.unliteral(kind) for name, kind in dict(keywords).items()},
    )
    return cast(Function, dispatcher)


def kernel_sources(module: Path, package: Path = _PACKAGE) -> list[Path]:
    """Return the source files that the compiled code of a module's entry points can depend on.

    They are `kernels/`, `problem/criteria.py`, the files directly in the module's `search/` folder, and
    every sub-folder of it that holds the module or is imported from these. Two searches in sub-folders
    that do not import each other are therefore compiled independently.
    """
    inside = [folder for folder in module.parents if package in folder.parents]
    search = next((folder for folder in inside if folder.name == "search"), module.parent)
    unused = {folder.name: folder for folder in search.iterdir() if folder.is_dir()}
    sources = list(search.glob("*.py"))
    used = {module.relative_to(search).parts[0], *_imported_names(sources)}
    while names := used & unused.keys():
        added = [source for name in names for source in unused.pop(name).rglob("*.py")]
        sources += added
        used |= _imported_names(added)
    return sorted({*sources, *(package / "kernels").rglob("*.py"), package / "problem" / "criteria.py"})


def cache_key(module: Path, package: Path = _PACKAGE) -> str:
    """Return a hash of numba's version and of the module's `kernel_sources`."""
    digest = hashlib.sha256(numba.__version__.encode())
    for source in kernel_sources(module, package):
        digest.update(source.read_bytes())
    return digest.hexdigest()[:16]


def _imported_names(sources: list[Path]) -> set[str]:
    """Return every word in the files' import statements."""
    statements = (found for source in sources for found in _IMPORT.findall(source.read_text("utf-8")))
    return {word for statement in statements for word in re.findall(r"\w+", statement)}
