"""The decorators that compile a function with numba into a "kernel", and the cache of compiled code."""

import hashlib
import inspect
import pickle
import re
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.serialize import dumps

from hybrid_relief.files.storage import cache_folder, replacing
from hybrid_relief.problem.errors import InputError

Function = TypeVar("Function", bound=Callable[..., Any])

_PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(r"^from hybrid_relief\.(\S+) import (\([^)]*\)|.*)", re.MULTILINE)

# Kernels work in arrays that Python allocates, so they need no reference counting (_nrt): that
# halves compile time, and makes a call cheap however many arrays its tuples hold.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}

_CHECKSUM_BYTES = hashlib.sha256().digest_size


def kernel(function: Function) -> Function:
    """Compile a function on its first use. It may not allocate or return arrays."""
    return _compiled(function)


def inner_kernel(function: Function) -> Function:
    """Compile a function that only kernels call. That is quicker, but a call from Python is an error."""
    return _compiled(function, no_cpython_wrapper=True)


def let_kernels_call(function: Callable[..., Any], quicker: Callable[..., Any] | None = None) -> None:
    """Let kernels call a plain function, or a quicker form of it. For Python it stays as it is."""
    options = {"error_model": "numpy", "_nrt": False}
    numba.extending.overload(function, jit_options=options, strict=False)(lambda *_: quicker or function)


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
    sources = cache_key(Path(inspect.getfile(function)))
    processor = compiled.targetctx.codegen().magic_tuple()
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
    """Return every file that the compiled code of a module can depend on.

    These are the files of its folder, which lay out its arrays, and all that they import, however indirectly.
    """
    found, pending = set[Path](), list(module.parent.glob("*.py"))
    while pending:
        if (source := pending.pop()) not in found and source.is_file():
            found.add(source)
            for path, names in _IMPORT.findall(source.read_text("utf-8")):
                imported = package.joinpath(*path.split("."))
                pending += [
                    imported.with_suffix(".py"),
                    *(imported / f"{name}.py" for name in re.findall(r"\w+", names)),
                ]
    return sorted(found)


def cache_key(module: Path, package: Path = _PACKAGE) -> str:
    """Return a hash of numba's version and of the module's `kernel_sources`."""
    digest = hashlib.sha256(numba.__version__.encode())
    for source in kernel_sources(module, package):
        digest.update(source.read_bytes())
    return digest.hexdigest()[:16]


class CacheFile:
    """A replacement for numba's index and data files. A file that is damaged counts as missing.

    numba's own have no checksum, so it would run damaged machine code. Before 0.68 they also lapse whenever
    a source file's date changes.
    """

    def __init__(self, path: Path) -> None:
        self._path = path

    def is_whole(self) -> bool:
        """Return whether the file exists and matches its checksum."""
        return bool(self._content())

    def load(self, key: Any) -> Any:
        """Return the code that was saved under this key, or None."""
        return self._entries().get(key)

    def save(self, key: Any, code: Any) -> None:
        """Add code to the file if that is possible. A cache is never worth an error."""
        content = dumps(self._entries() | {key: code})
        with suppress(InputError), replacing(self._path) as temporary:
            temporary.write_bytes(hashlib.sha256(content).digest() + content)

    def _entries(self) -> dict[Any, Any]:
        content = self._content()
        return pickle.loads(content) if content else {}

    def _content(self) -> bytes:
        try:
            raw = self._path.read_bytes()
        except OSError:
            return b""
        checksum, content = raw[:_CHECKSUM_BYTES], raw[_CHECKSUM_BYTES:]
        return content if hashlib.sha256(content).digest() == checksum else b""
