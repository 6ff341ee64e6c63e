"""`hybrid-relief new`."""

from pathlib import Path
from typing import Annotated

import typer

import hybrid_relief as hr
from hybrid_relief.cli import options


def new(
    file: Annotated[Path, typer.Argument(help="A new .xlsx file, or a folder for CSV files.")],
    rules: options.Rules = "field",
) -> None:
    """Write an example workbook, with every column explained, to put your own data in."""
    from hybrid_relief.cli.display import say
    from hybrid_relief.files.template import example

    if file.is_file() or any(file.glob("*.[Cc][Ss][Vv]")):
        raise hr.InputError([f"{file}: exists already, and may hold your data. Choose another name."])
    hr.save(example(rules or "field"), file)
    say(f"Saved {file}. Put your own rows in it, then give it to `hybrid-relief solve`.")
