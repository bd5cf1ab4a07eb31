"""Random numbers for compiled code, seeded from a run's generator."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from netopt.kernels import inlined

Seed: TypeAlias = NDArray[np.uint64]


def seed_from(rng: np.random.Generator) -> Seed:
    """Draw the state of a random generator for compiled code."""
    return rng.integers(1 << 63, size=1, dtype=np.uint64)


@inlined
def uniform(seed: Seed) -> float:
    """A number in (0, 1) from the SplitMix64 generator, whose state is `seed[0]`."""
    seed[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = (seed[0] ^ (seed[0] >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float(((bits >> np.uint64(12)) + 0.5) / 2.0**52)


@inlined
def below(seed: Seed, count: int) -> int:
    """A random whole number from 0 to `count` − 1."""
    return int(uniform(seed) * count)
