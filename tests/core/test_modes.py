"""Results do not depend on the floating-point modes that other code has set, and those are left as they were."""

import contextlib
import ctypes
import platform
import struct
import sys
from fractions import Fraction

import numpy as np
import pytest
from test_capi import call

import waring
from waring import credit, events, independent, life, mixture

# Where each mode is in the C library's fenv_t: (the offset of a 32-bit word, the bits to flip).
MODES = {
    "x86_64": {
        "flush": [(28, 0x8040)],
        "up": [(0, 0x800), (28, 0x4000)],
        "down": [(0, 0x400), (28, 0x2000)],
        "short x87": [(0, 0x100)],
    },
    "aarch64": {"flush": [(0, 1 << 24)], "up": [(0, 1 << 22)], "down": [(0, 1 << 23)]},
}.get(platform.machine() if sys.platform == "linux" else "", {})
pytestmark = pytest.mark.simd
RARE, P = 1e-3 ** np.arange(301), np.linspace(1e-3, 1e-2, 300)
WIDENED = 0.058 ** np.arange(126)
CALLS = [
    lambda: waring.pmf(RARE),
    lambda: waring.pmf([RARE] * 9, workers=2, tol=1e-10),
    lambda: waring.pmf(WIDENED),
    lambda: waring.table(RARE, method="first"),
    lambda: waring.pmf([Fraction(1, 1000**k) for k in range(120)]),
    lambda: waring.enclose(RARE[:120]),
    lambda: waring.logpmf(lambda k: 1 / (1 + k), 20),
    lambda: events.at_least([1, 0.7, 0.1], 1),
    lambda: independent.pmf(P),
    lambda: independent.logpmf(P),
    lambda: mixture.beta(300, 0.3, 2000),
    lambda: credit.gaussian_copula(P, 0.3),
    lambda: life.survival(P, 3, 70),
    lambda: waring.Distribution([1, 1e-310]).sf(0),
    lambda: call("wprime", RARE)[0],
    lambda: call("independent", P)[0],
]


@contextlib.contextmanager
def switched(flips):
    """Yield a function that says whether the flipped bits are still so."""
    libm = ctypes.CDLL("libm.so.6")
    saved, changed, now = (ctypes.create_string_buffer(64) for _ in range(3))
    for buffer in (saved, changed):
        libm.fegetenv(buffer)

    def word(buffer, offset):
        return struct.unpack_from("I", buffer, offset)[0]

    def holds():
        libm.fegetenv(now)
        return all((word(now, offset) ^ word(saved, offset)) & bits == bits for offset, bits in flips)

    for offset, bits in flips:
        struct.pack_into("I", changed, offset, word(saved, offset) ^ bits)
    libm.fesetenv(changed)
    try:
        yield holds
    finally:
        libm.fesetenv(saved)


@pytest.mark.parametrize("mode", MODES)
def test_every_bit_is_the_same(mode):
    expected = [np.asarray(compute()).tobytes() for compute in CALLS]
    with switched(MODES[mode]) as holds:
        results = [np.asarray(compute()).tobytes() for compute in CALLS]
        with pytest.raises(waring.InvalidMomentsError):
            waring.pmf([1.0, 2.0])
        assert holds()
    assert [a == b for a, b in zip(results, expected, strict=True)] == [True] * len(CALLS)
