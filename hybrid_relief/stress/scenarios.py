"""The random numbers of a batch of scenarios, and sets of scenarios as the bits of an integer."""

import hashlib
import json
from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from hybrid_relief.problem.units import Floats, Ints


def uniform(seed: int, first_draw: int, count: int, *event: str | int) -> Floats:
    """Return one batch of an event's random numbers, uniform on [0, 1)."""
    stream = int.from_bytes(hashlib.sha256(json.dumps(event).encode()).digest()[:8])
    return np.random.default_rng([seed, first_draw, stream]).random(count)


Mask = NDArray[np.bool_]  # by scenario
Scenarios = int  # bit i is set if the set holds scenario i


def set_of(mask: Mask) -> Scenarios:
    """Return the scenarios in which a mask is true."""
    return int.from_bytes(np.packbits(mask, bitorder="little").tobytes(), "little")


def mask_of(scenarios: Scenarios, count: int) -> Mask:
    """Return, for each of `count` scenarios, whether the set holds it."""
    packed = np.frombuffer(scenarios.to_bytes((count + 7) // 8, "little"), dtype=np.uint8)
    return np.unpackbits(packed, count=count, bitorder="little").view(np.bool_)


def members(scenarios: Scenarios) -> Iterator[int]:
    """Yield the numbers of a set's scenarios."""
    while scenarios:
        yield (last := scenarios.bit_length() - 1)
        scenarios ^= 1 << last


def labels_of(sets: Iterable[tuple[int, Scenarios]], count: int) -> Ints:
    """Return each scenario's label, given disjoint sets with their labels. A scenario in none has label 0."""
    # One array for each binary digit of the labels, and not for each set, of which there can be hundreds.
    digits: dict[int, Scenarios] = {}
    for label, scenarios in sets:
        while label:
            digit = label & -label
            digits[digit] = digits.get(digit, 0) | scenarios
            label -= digit
    labels = np.zeros(count, dtype=np.int64)
    for digit, scenarios in digits.items():
        labels += digit * mask_of(scenarios, count)
    return labels
