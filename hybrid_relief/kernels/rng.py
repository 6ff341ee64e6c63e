"""The kernels' random number generator, SplitMix64. numpy's Generator takes many seconds to compile."""

import numpy as np
from numpy.typing import NDArray

from hybrid_relief.kernels.compiler import kernel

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
