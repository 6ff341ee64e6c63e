"""How kernels are compiled and cached."""

import hashlib
import inspect
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

from hybrid_relief.files.storage import cache_folder

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels work in arrays that Python allocates, so they need no reference counting (_nrt): that
# halves compile time, and makes a call cheap however many arrays its tuples hold.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile on first use. A kernel may not allocate or return arrays."""
    return _compiled(function)


def inner_kernel(function: Function) -> Function:
    """A kernel that only kernels call: quicker to compile, but a call from Python is an error."""
    return _compiled(function, no_cpython_wrapper=True)


def entry_point(function: Function) -> Function:
    """A kernel that Python calls in a run. It is kept on disk, with all the kernels that it calls."""
    default = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(_cache_for(Path(inspect.getfile(function)).parent))
    try:
        return _compiled(function, cache=True)
    except RuntimeError:  # nowhere to write a cache
        return kernel(function)
    finally:
        numba.config.CACHE_DIR = default


def is_cached(compiled: Any) -> bool:
    """Whether an entry point is ready without compiling."""
    folder = compiled.stats.cache_path
    return bool(compiled.signatures or (folder and any(Path(folder).glob(f"*.{compiled.__name__}-*.nbc"))))


def _compiled(function: Function, **options: bool) -> Function:
    dispatcher = numba.njit(**_OPTIONS, **options)(function)
    resolve = dispatcher.get_call_template
    # Left alone, numba compiles a kernel once more for each constant that another kernel passes to it.
    dispatcher.get_call_template = lambda args, keywords: resolve(
        tuple(map(numba.types.unliteral, args)),
        {name: numba.types.unliteral(kind) for name, kind in dict(keywords).items()},
    )
    return cast(Function, dispatcher)


@cache
def _cache_for(package: Path) -> Path:
    # numba's own cache misses a change to a callee in another file, so the source names the folder.
    digest = hashlib.sha256(numba.__version__.encode())
    for source in sorted({*package.glob("*.py"), *Path(__file__).parent.glob("*.py")}):
        digest.update(source.read_bytes())
    return cache_folder() / "kernels" / digest.hexdigest()[:16]
