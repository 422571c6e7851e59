"""Choose the instruction set at import, and load the kernels that were built for it."""

import importlib
import os
import sys

try:
    from .cpu import supported_sets
except ModuleNotFoundError as error:
    raise ImportError(
        f"waring was found in {sys.modules['waring'].__path__[0]}, where its kernels are not compiled. In a source "
        "checkout, either build them in place with `pip install -e .`, or run from another directory so "
        "that the installed copy is found."
    ) from error


def _choose(request: str) -> str:
    """The instruction set that WARING_SIMD asks for, or by default the fastest that this processor runs."""
    if request not in ("", "auto", "avx512", "avx2", "baseline"):
        raise ImportError(f"WARING_SIMD must be 'auto', 'avx512', 'avx2' or 'baseline', not {request!r}")
    if request in ("", "auto"):
        return supported_sets()[-1]
    if request not in supported_sets():
        raise ImportError(f"WARING_SIMD is {request!r}, but this processor can run only {supported_sets()}")
    return request


SIMD = _choose(os.environ.get("WARING_SIMD", "").strip().lower())


def load_solver(family: str, instruction_set: str = SIMD) -> None:
    """Make the name `<family>.solver`, which both import and cimport use, stand for the build for this set.

    The baseline build already has that name. The others are modules such as `<family>.solver_avx2`.
    """
    if instruction_set != "baseline":
        sys.modules[f"{family}.solver"] = importlib.import_module(f"{family}.solver_{instruction_set}")
