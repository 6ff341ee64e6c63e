"""Writes a command's result to standard output."""

import json
from typing import Any


def show(content: Any) -> None:
    """Print a dict as JSON, and anything else as a Rich renderable."""
    from rich.console import Console

    if isinstance(content, dict):
        print(json.dumps(content, indent=1, allow_nan=False))
    else:
        Console().print(content)
