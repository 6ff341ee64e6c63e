"""What a command writes on standard output."""

import json
from typing import Any


def show(content: Any) -> None:
    from rich.console import Console

    if isinstance(content, dict):
        print(json.dumps(content, indent=1, allow_nan=False))
    else:
        Console().print(content)
