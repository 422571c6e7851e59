"""The choice, at import, between the AVX2 kernels and the baseline."""

import importlib
import os
import sys
from types import ModuleType

import numpy as np

try:
    from ._cpu import has_avx2
except ModuleNotFoundError as error:
    raise ImportError(
        f"waring was found in {os.path.dirname(__file__)}, where its kernels are not compiled. In a source "
        "checkout, either build them in place with `pip install -e .`, or run from another directory so "
        "that the installed copy is found."
    ) from error


def _choose(request: str) -> str:
    if request not in ("", "auto", "avx2", "baseline"):
        raise ImportError(f"WARING_SIMD must be 'auto', 'avx2' or 'baseline', not {request!r}")
    if request == "avx2" and not has_avx2():
        raise ImportError("WARING_SIMD is 'avx2', but this processor lacks AVX2 or FMA")
    return "avx2" if request != "baseline" and has_avx2() else "baseline"


SIMD = _choose(os.environ.get("WARING_SIMD", "").strip().lower())


def compiled(name: str) -> ModuleType:
    """Import the kernel module `name`, as built for the chosen instruction set."""
    return importlib.import_module(f"waring._avx2.{name}" if SIMD == "avx2" else f"waring.{name}")


def available_cores() -> int:
    if sys.platform == "linux":
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def show_config() -> None:
    """Print the instruction set in use, the width of long double, and the cores that `workers=-1` takes.

    Set the environment variable ``WARING_SIMD=baseline`` before importing to force the portable kernels.

    Examples
    --------
    >>> waring.show_config()
    waring ...
    SIMD: ...
    long double: ... significant bits
    cores: ...
    """
    print(f"waring {sys.modules['waring'].__version__}, NumPy {np.__version__}, Python {sys.version.split()[0]}")
    print(f"SIMD: {SIMD}, {compiled('_solve').lanes} lanes")
    print(f"long double: {np.finfo(np.longdouble).nmant + 1} significant bits")
    print(f"cores: {available_cores()}")
