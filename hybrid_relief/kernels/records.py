"""Arrays of records, in which kernels keep their state."""

from typing import Any

import numpy as np

# A numpy structured array. Kernels read a field as `arcs[a].tail`; Python, as `arcs["tail"]`.
Records = Any


def records(count: int, /, **fields: Any) -> Records:
    """Return a structured array of `count` records.

    Each field is given by its values, or by `int`, `float` or `bool` for zeros of that type.
    """
    kinds = [(name, v if isinstance(v, type) else np.asarray(v).dtype) for name, v in fields.items()]
    table = np.zeros(count, dtype=np.dtype(kinds, align=True))
    for name, values in fields.items():
        if not isinstance(values, type):
            table[name] = values
    return table
