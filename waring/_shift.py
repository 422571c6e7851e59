"""Waring's formula by FLINT's Taylor shift, which is subquadratic and beats the kernel for very many events.

The shift is one call of a minute or so that Ctrl-C cannot end, so it runs in a child process, which can be.
"""

import os
import pickle
import subprocess
import sys
import tempfile
import time

from ._interrupt import checkpoint
from ._numbers import EXACT, Parts

Ratios = tuple[list[int], list[int], list[int]]


def _shifted(ratios: Ratios, n: int, fraction_bits: int) -> list[Parts]:
    """The coefficients of Σ C(n, j) μ_j (z - 1)^j, to 128 bits each; zeros at the top are left out."""
    import flint

    choose, sums, parts = flint.fmpz(1), [], []
    for j, (numerator, denominator, exponent) in enumerate(zip(*ratios, strict=True)):
        shift = exponent + fraction_bits
        scaled = flint.fmpz(numerator << shift if shift >= 0 else numerator >> -shift)
        sums.append(choose * (scaled // denominator))
        choose = choose * (n - j) // (j + 1)
    for scaled in flint.fmpz_poly(sums)(flint.fmpz_poly([-1, 1])).coeffs():
        dropped = max(scaled.bit_length() - 128, 0)
        parts.append((int(scaled >> dropped), 1, dropped - fraction_bits, EXACT))
    return parts


def serve() -> None:
    pickle.dump(_shifted(*pickle.load(sys.stdin.buffer)), sys.stdout.buffer)


def law(ratios: Ratios, n: int, fraction_bits: int) -> list[Parts] | None:
    """`_shifted`; or None if no child could do it, and then the kernel has to."""
    if getattr(sys, "frozen", False) or not os.path.basename(sys.executable or "").lower().startswith("python"):
        return None
    command = [sys.executable, "-P", "-c", f"import sys; sys.path[:] = {sys.path!r}; import {__name__} as s; s.serve()"]
    try:
        with tempfile.TemporaryFile() as request, tempfile.TemporaryFile() as reply:
            pickle.dump((ratios, n, fraction_bits), request)
            request.seek(0)
            with subprocess.Popen(command, stdin=request, stdout=reply, stderr=subprocess.DEVNULL) as child:
                try:
                    while child.poll() is None:
                        checkpoint()
                        time.sleep(0.02)
                finally:
                    child.kill()
                    child.wait()
            reply.seek(0)
            return pickle.load(reply) if child.returncode == 0 else None
    except (OSError, pickle.UnpicklingError):
        return None
