"""Random numbers for kernels, with the state in the caller's hands so that threads share none."""

import numpy as np
from numpy.typing import NDArray

from tourline.solver.jit.integers import int64, uint64
from tourline.solver.jit.kernel import bare_kernel, bare_step

RandomState = NDArray[np.uint64]


def new_rng(seed: int) -> RandomState:
    return np.array([seed % 2**64], np.uint64)


@bare_step
def random_below(rng: RandomState, sides: int) -> int:
    """Return a number from 0 up to `sides`, by SplitMix64 (Steele, Lea and Flood)."""
    rng[0] += uint64(0x9E3779B97F4A7C15)
    bits = rng[0]
    bits = (bits ^ (bits >> uint64(30))) * uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> uint64(27))) * uint64(0x94D049BB133111EB)
    return (int64(bits >> uint64(33)) * sides) >> 31


@bare_kernel
def shuffle(rng: RandomState, items: NDArray[np.int64]) -> None:
    for index in range(1, len(items)):
        other = random_below(rng, index + 1)
        items[index], items[other] = items[other], items[index]
