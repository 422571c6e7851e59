"""The C-level interface.

One call from the Cython loop of examples/downstream, beside the same call from Python.
"""

import importlib
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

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
        *[loop(name, mu) for name in ("wprime", "first", "symmetrical")],
        loop("independent", p),
        ("waring.pmf from Python", lambda row=mu[0]: waring.pmf(row) @ payoff),
    )
