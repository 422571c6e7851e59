"""The C-level interface.

Calls from the Cython loops of examples/downstream, and a bare `capi.pmf` on a batch, beside the same calls from Python.
"""

import ctypes
import importlib
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numba.extending import get_cython_function_address

import waring

CALLS = 200


@pytest.fixture(scope="module")
def pricing(tmp_path_factory):
    folder = tmp_path_factory.mktemp("downstream")
    shutil.copy(Path(__file__).parents[1] / "examples" / "downstream" / "pricing.pyx", folder)
    subprocess.run([sys.executable, "-m", "Cython.Build.Cythonize", "-i", "pricing.pyx"], cwd=folder, check=True)
    sys.path.append(str(folder))
    return importlib.import_module("pricing")


@pytest.mark.parametrize("n", [10, 125])
def test_one_call(race, pricing, n):
    payoff = np.arange(n + 1.0)
    mu, p = np.tile(0.01**payoff, (CALLS, 1)), np.random.default_rng(0).random((CALLS, n))

    def loop(name, rows):
        return f"capi.{name}", lambda: pricing.expected_payoffs(name, rows, payoff), None, 1 / CALLS

    race(
        f"one call and a payoff, n = {n}",
        ("capi.pmf, in blocks", lambda: pricing.expected_payoffs_in_blocks(mu, payoff), None, 1 / CALLS),
        *[loop(name, mu) for name in ("wprime", "first", "symmetrical")],
        loop("independent", p),
        ("waring.pmf from Python", lambda row=mu[0]: waring.pmf(row) @ payoff),
    )


def kernel(name, result, *arguments):
    return ctypes.CFUNCTYPE(result, *arguments)(get_cython_function_address("waring.capi", name))


@pytest.mark.parametrize("n", [10, 30, 125, 1000])
def test_batch(race, n):
    size, pointer, rows = ctypes.c_ssize_t, ctypes.c_void_p, 1024
    pmf = kernel("pmf", size, pointer, size, size, ctypes.c_double, pointer, pointer, pointer)
    mu = (np.linspace(0.9, 1, rows)[:, None] * 1.25 / n) ** np.arange(n + 1)
    out, bounds, scratch = np.empty_like(mu), np.empty(rows), np.empty(kernel("scratch_size", size, size)(n))
    arguments = mu.ctypes.data, rows, n, 1e-9, out.ctypes.data, bounds.ctypes.data, scratch.ctypes.data
    assert pmf(*arguments) == 0
    race(
        f"a batch of {rows} rows, n = {n}",
        ("capi.pmf through ctypes", lambda: pmf(*arguments)),
        ("waring.pmf from Python", lambda: waring.pmf(mu, out=out)),
    )
