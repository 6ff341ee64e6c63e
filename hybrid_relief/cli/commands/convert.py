"""`hybrid-relief convert`."""

from pathlib import Path
from typing import Annotated

import typer

import hybrid_relief as hr
from hybrid_relief.cli import options


def convert(
    instance: options.InstanceName,
    out: Annotated[Path, typer.Argument(help="A .json or .xlsx file, or a folder for CSV files.")],
) -> None:
    """Convert an instance between JSON, a workbook and CSV files, with nothing lost."""
    from hybrid_relief.cli.display import say

    if out.resolve() == Path(instance).resolve() and out.is_file():
        raise hr.InputError(
            [f"{out}: is the input, whose other sheets and notes would be lost. Choose another name."]
        )
    hr.save(hr.load(instance), out)
    say(f"Saved {out}")
