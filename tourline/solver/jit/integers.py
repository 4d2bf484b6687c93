"""Integers of a fixed width, for kernels. To a type checker each is an `int`, as it is to Numba's callers."""

from typing import TYPE_CHECKING, Any

import numpy as np

from tourline.solver.jit.kernel import bare_step

if TYPE_CHECKING:
    int32 = int64 = uint32 = uint64 = int
    boolean = bool

    def trailing_zeros(bits: int) -> int: ...

else:
    from numba.cpython.unsafe.numbers import trailing_zeros
    from numpy import bool_ as boolean
    from numpy import int32, int64, uint32, uint64

__all__ = ["bits_of", "boolean", "from_bits", "int32", "int64", "trailing_zeros", "uint32", "uint64"]


@bare_step
def bits_of(cost: float) -> int:
    """Return the bits of a cost that is not negative. They sort as costs do, and their minimum vectorises."""
    bits: Any = np.float64(cost).view(np.int64)
    return bits


@bare_step
def from_bits(bits: int) -> float:
    return np.int64(bits).view(np.float64)
