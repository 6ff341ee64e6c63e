"""What kernels keep their state in: arrays of records, and a random number generator."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from hybrid_relief.jit.compiler import kernel

# A numpy structured array. Kernels read a field as `arcs[a].tail`; Python, as `arcs["tail"]`.
Records = Any
# A named tuple of arrays. A kernel that two searches share takes either's, and is compiled for each.
Arrays = Any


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


Rng = NDArray[np.uint64]


def new_rng(*seeds: int) -> Rng:
    """Return the state of a new random stream. The same seeds give the same stream."""
    # Padded to a cache line or two, so that threads never write to the same one.
    return np.random.SeedSequence(seeds).generate_state(16, np.uint64).astype(np.uint64)


@kernel
def uniform(rng: Rng) -> float:
    """Return a random number from 0 up to, but not including, 1."""
    rng[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = rng[0]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return ((bits ^ (bits >> np.uint64(31))) >> np.uint64(11)) / 9007199254740992.0


@kernel
def below(rng: Rng, count: int) -> int:
    """Return a random integer from 0 to `count` - 1."""
    return int(uniform(rng) * count)
