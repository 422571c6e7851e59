"""How many bits the wide path needs. docs/proofs/big-integers.md has the reasons.

With f fraction bits, which are those after the binary point, the law of n events is within 2 · 3^n · 2^-f.
"""

import functools
import math

import numpy as np

from .._core.wide import capacity
from .._numbers import log2

# Bits before the binary point. With these, a recursion that wrapped around cannot pass for a law.
INTEGER_BITS = 5

_BITS_PER_EVENT = math.log2(3)
# An entry is done once it is 2^70 times its error. The other 30 bits let it be as small as 1e-9.
_FIRST_MARGIN = 100
# For `likely_bits`: 71 bits settle an entry, and 7 let the entries be 128 times smaller than was guessed.
_LIKELY_MARGIN = 78
_BELOW_SMALLEST = 4  # bits by which an error must be below the smallest float, so that an exact zero rounds to zero
_DOUBLE_UNDERFLOW_BITS = 1074 + _BELOW_SMALLEST
# A try that may fail is made only if it has less than this share of the bits of the one that cannot. Otherwise it
# would save little when it succeeds.
_WORTH_TRYING = 0.75
# FLINT's time steps up with each word of 64 bits, and its functions add bits of their own. With `balls.GUARD_BITS`,
# fraction bits that are this far short of whole words were measured to stay below the step.
_WORD_BITS, _SHORT_OF_WORDS = 64, 32


def underflow_bits(dtype: type) -> int:
    """An error below 2^-this is a sixteenth of the smallest positive number of the type."""
    if dtype is np.float64:
        return _DOUBLE_UNDERFLOW_BITS
    log_smallest = int(np.finfo(dtype).minexp - np.finfo(dtype).nmant)
    return _BELOW_SMALLEST - log_smallest


def _filled(fraction_bits: float) -> int:
    """Round up, to use all the bits that the kernel will allocate."""
    return capacity(math.ceil(fraction_bits) + INTEGER_BITS) - INTEGER_BITS


@functools.lru_cache(maxsize=256)
def first_bits(n: int) -> int:
    """Enough fraction bits to get every probability above about 1e-9 right to its last place."""
    return _filled(_BITS_PER_EVENT * n + _FIRST_MARGIN)


@functools.lru_cache(maxsize=256)
def sure_bits(n: int, dtype: type) -> int:
    """Enough fraction bits to get every probability that the type can hold right, exact zeros included."""
    return _filled(_BITS_PER_EVENT * n + 1 + underflow_bits(dtype))


def attempts(n: int, log_last: float, dtype: type) -> list[int]:
    """The fraction bits to try in turn. `log_last` is log2 of the last moment, which is also the last probability."""
    sure = sure_bits(n, np.float64)
    first = first_bits(n)
    for_last = _FIRST_MARGIN - log_last  # no sweep touches the last moment, so its error does not grow with n
    if first < for_last:
        first = _filled(min(for_last, sure))
    tries = [first, sure] if first < _WORTH_TRYING * sure else [sure]
    if dtype is not np.float64:
        tries.append(sure_bits(n, dtype))
    return tries


def likely_bits(n: int, log_last: float) -> int:
    """The fewest fraction bits that are likely to settle a law of doubles. `log_last` is log2 of its last entry.

    `attempts` fills the kernel's integers, which costs the kernel nothing, but makes a formula slower to evaluate.
    Entry k has the error C(n, k) 2^(n - k) · 2 · 2^-f. Guess that the entries fall as r^k, where r^n is the last one.
    Then their relative errors add up to (2 + 1 / r)^n · 2 · 2^-f.
    """
    log_inverse_ratio = -min(log_last, 0) / n
    likely = min(n * log2.add(1, log_inverse_ratio) + _LIKELY_MARGIN, sure_bits(n, np.float64))
    words = math.ceil((likely + _SHORT_OF_WORDS) / _WORD_BITS)
    return words * _WORD_BITS - _SHORT_OF_WORDS
