"""The commands that write an instance to edit: `new` and `convert`."""

from pathlib import Path
from typing import Annotated

from typer import Argument

import hybrid_relief as hr
from hybrid_relief.cli import options
from hybrid_relief.cli.display import say
from hybrid_relief.problem.errors import error_at


def new(
    file: Annotated[Path, Argument(help="A new .xlsx file, or a folder for CSV files.")],
    rules: options.Rules = "field",
) -> None:
    """Write an example workbook, with every column explained, to put your own data in."""
    from hybrid_relief.files.template import example

    if file.is_file() or any(file.glob("*.[Cc][Ss][Vv]")):
        raise error_at(file, "exists already, and may hold your data. Choose another name.")
    hr.save(example(rules or "field"), file)
    say(f"Saved {file}. Put your own rows in it, then give it to `hybrid-relief solve`.")


def convert(
    instance: options.InstanceName,
    out: Annotated[Path, Argument(help="A .json or .xlsx file, or a folder for CSV files.")],
) -> None:
    """Convert an instance between JSON, a workbook and CSV files, with nothing lost."""
    if out.resolve() == Path(instance).resolve() and out.is_file():
        raise error_at(out, "is the input, whose other sheets and notes would be lost. Choose another name.")
    hr.save(hr.load(instance), out)
    say(f"Saved {out}")
