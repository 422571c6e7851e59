import ctypes
import importlib
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from truth import binomial, index_moments, moments_of, random_law, rounded, summed_error

import waring
from waring import capi

pytestmark = pytest.mark.simd
RECURSIONS = ["wprime", "first", "symmetrical"]


def function(name, *types):
    api = ctypes.PyDLL(None) if os.name == "posix" else ctypes.pythonapi
    api.PyCapsule_GetName.restype, api.PyCapsule_GetPointer.restype = ctypes.c_char_p, ctypes.c_void_p
    capsule = ctypes.py_object(capi.__pyx_capi__[name])
    return ctypes.CFUNCTYPE(*types)(api.PyCapsule_GetPointer(capsule, api.PyCapsule_GetName(capsule)))


def call(name, values):
    """The law and the bound, from scratch that is dirty, oddly placed, and fenced."""
    values, size = np.array(values, float), ctypes.c_ssize_t
    n = len(values) - (name != "independent")
    out, scratch = np.full(n + 3, -7.0), np.full(function("scratch_size", size, size)(n) + 2, np.nan)
    kernel = function(name, ctypes.c_double, ctypes.c_void_p, size, ctypes.c_void_p, ctypes.c_void_p)
    bound = kernel(values.ctypes.data, n, out[1:].ctypes.data, scratch[1:].ctypes.data)
    assert out[0] == out[-1] == -7 and np.isnan(scratch[[0, -1]]).all()
    return out[1:-1], bound


@pytest.mark.parametrize("name", RECURSIONS)
def test_the_bound_holds_and_is_that_of_the_python_call(name):
    rng = np.random.default_rng(0)
    for n in range(40):
        law = random_law(rng, n)
        mu = rounded(moments_of(law))
        computed, bound = call(name, mu)
        assert summed_error(computed, law) <= bound
        if bound < 1e-9:
            assert np.array_equal(computed, waring.pmf(mu, method=name, precision="double", tol=1.0001 * bound))
    assert call(name, rounded(index_moments(125)))[1] > 1


@pytest.mark.parametrize("name", RECURSIONS)
def test_many_rare_events(name):
    computed, bound = call(name, 2.0 ** (-12 * np.arange(1101.0)))
    assert summed_error(computed, binomial(1100, 2.0**-12)) <= bound < 1e-13


@pytest.mark.parametrize("n", [0, 10, 125, 513, 5000])
def test_independent(n):
    p = np.random.default_rng(n).random(n)
    law, bound = call("independent", p)
    assert np.array_equal(law, waring.independent.pmf(p)) and bound == n * 1e-15


@pytest.mark.parametrize("name", [*RECURSIONS, "independent"])
@pytest.mark.parametrize("values", [[1, np.nan], [1, 0.5, -0.1], [2, 0.5], [1, np.inf, 0.1]])
def test_malformed_input_gives_infinity(name, values):
    law, bound = call(name, values)
    assert bound == np.inf and np.isnan(law).all()


def test_impossible_moments_show_in_the_bound():
    assert call("wprime", [1, 0.5, 0, 0])[1] >= 0.5


def test_a_downstream_cython_loop(tmp_path, monkeypatch):
    shutil.copy(Path(__file__).parents[2] / "examples" / "downstream" / "pricing.pyx", tmp_path)
    build = [sys.executable, "-m", "Cython.Build.Cythonize", "-i", "pricing.pyx"]
    subprocess.run(build, cwd=tmp_path, env={**os.environ, "CFLAGS": "-O0"}, check=True, capture_output=True)
    monkeypatch.syspath_prepend(tmp_path)
    pricing = importlib.import_module("pricing")
    p, k = np.array([[0.001], [0.01]]), np.arange(126.0)
    for name in RECURSIONS:
        np.testing.assert_allclose(pricing.expected_payoffs(name, p**k, k), 125 * p[:, 0], rtol=1e-11)
    np.testing.assert_allclose(pricing.expected_payoffs("independent", np.tile(p, 125), k), 125 * p[:, 0], rtol=1e-13)
    with pytest.raises(ArithmeticError, match="row 1"):
        pricing.expected_payoffs("wprime", (10 * p) ** k, k)
