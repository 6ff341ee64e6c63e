"""Common random numbers: each event has its own stream, so plans given one seed face the same draws."""

import hashlib
import json

import numpy as np

from hybrid_relief.problem.arrays import Floats


def uniform(seed: int, first_draw: int, count: int, *event: str | int) -> Floats:
    """Return one batch of an event's random numbers, uniform on [0, 1)."""
    stream = int.from_bytes(hashlib.sha256(json.dumps(event).encode()).digest()[:8])
    return np.random.default_rng([seed, first_draw, stream]).random(count)
