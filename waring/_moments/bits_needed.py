"""How many bits the wide path needs. docs/proofs/big-integers.md has the reasons."""

import functools
import math

import numpy as np

from .._core.wide import capacity

# Bits before the binary point. With these, a recursion that wrapped around cannot pass for a law.
INTEGER_BITS = 5
_LOG_THREE = math.log2(3)


def underflow_bits(dtype: type) -> int:
    """An error below 2^-this is a sixteenth of the smallest positive number of the type."""
    return 1078 if dtype is np.float64 else 4 - int(np.finfo(dtype).minexp - np.finfo(dtype).nmant)


def _filled(fraction_bits: float) -> int:
    """Round up, to use all the bits that the kernel will allocate."""
    return capacity(math.ceil(fraction_bits) + INTEGER_BITS) - INTEGER_BITS


@functools.lru_cache(maxsize=256)
def first_bits(n: int) -> int:
    """Enough fraction bits to get every probability above about 1e-9 right to its last place."""
    return _filled(_LOG_THREE * n + 100)


@functools.lru_cache(maxsize=256)
def sure_bits(n: int, dtype: type) -> int:
    """Enough fraction bits to get every probability that the type can hold right, exact zeros included."""
    return _filled(_LOG_THREE * n + 1 + underflow_bits(dtype))


def attempts(n: int, log_last: float, dtype: type) -> list[int]:
    """The fraction bits to try in turn, given log2 of the last moment, which is the last probability."""
    sure = sure_bits(n, np.float64)
    guess = first_bits(n)
    if guess < 100 - log_last:
        guess = _filled(min(100 - log_last, sure))
    ladder = [guess, sure] if guess < 0.75 * sure else [sure]
    return ladder if dtype is np.float64 else [*ladder, sure_bits(n, dtype)]
