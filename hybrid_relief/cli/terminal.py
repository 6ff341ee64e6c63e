"""What the program does about the differences between terminals: their encodings and their wildcards."""

import glob
import io
import os
import sys
from collections.abc import Iterable, Iterator


def set_up_output() -> None:
    """Write UTF-8 into files and pipes, where a Windows code page would lose most alphabets."""
    for stream, errors in ((sys.stdout, "replace"), (sys.stderr, "backslashreplace")):
        if isinstance(stream, io.TextIOWrapper):
            is_chosen = stream.isatty() or os.environ.get("PYTHONIOENCODING")
            stream.reconfigure(encoding=stream.encoding if is_chosen else "utf-8", errors=errors)


def expanded(arguments: Iterable[str]) -> Iterator[str]:
    """Yield the arguments with `~` and `*` expanded, which a Windows shell leaves to the program.

    Typer would also expand `[1]`, `$` and `%`, which may be part of a file's name.
    """
    for argument in arguments:
        path = os.path.expanduser(argument) if argument.startswith(("~/", "~\\")) else argument  # noqa: PTH111
        matches = glob.glob(path.replace("[", "[[]")) if {"*", "?"} & set(path) else []  # noqa: PTH207
        yield from sorted(matches) or [path]
