"""A report of the build in use."""

import sys

import numpy as np

from ._common import checks
from ._core.dispatch import SIMD
from ._core.floats import lanes


def show_config() -> None:
    """Print the instruction set in use, the width of long double, and the cores that `workers=-1` takes.

    To force a set, make the environment variable ``WARING_SIMD`` avx512, avx2 or baseline before importing.

    Examples
    --------
    >>> import waring
    >>> waring.show_config()
    waring ...
    SIMD: ...
    long double: ... significant bits
    cores: ...
    """
    print(f"waring {sys.modules['waring'].__version__}, NumPy {np.__version__}, Python {sys.version.split()[0]}")
    print(f"SIMD: {SIMD}, {lanes} lanes")
    print(f"long double: {np.finfo(np.longdouble).nmant + 1} significant bits")
    print(f"cores: {checks.workers(-1)}")


show_config.__module__ = "waring"
