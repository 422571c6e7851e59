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


def call_pmf(rows, tol=1e-9):
    """The number of refusals, the laws and the bounds, from memory that is dirty, oddly placed, and fenced."""
    rows, size, pointer = np.array(rows, float), ctypes.c_ssize_t, ctypes.c_void_p
    n = rows.shape[1] - 1
    out, bounds = np.full(rows.size + 2, -7.0), np.full(len(rows) + 2, -7.0)
    scratch = np.full(function("scratch_size", size, size)(n) + 2, np.nan)
    pmf = function("pmf", size, pointer, size, size, ctypes.c_double, pointer, pointer, pointer)
    refused = pmf(rows.ctypes.data, len(rows), n, tol, *[array[1:].ctypes.data for array in (out, bounds, scratch)])
    assert out[0] == out[-1] == bounds[0] == bounds[-1] == -7 and np.isnan(scratch[[0, -1]]).all()
    return refused, out[1:-1].reshape(rows.shape), bounds[1:-1]


@pytest.mark.parametrize("n", [0, 1, 3, 10, 14, 30, 80, 81, 125, 640, 641, 3000])
def test_pmf_gives_the_values_of_the_python_call(n):
    p = np.linspace(1e-5, 7 / (n + 28), 19)  # up to the mean count at which doubles give out
    rows = p[:, None] ** np.arange(n + 1)
    refused, laws, bounds = call_pmf(rows)
    assert refused == 0 and ((bounds > 0) & (bounds <= 1e-9)).all()
    np.testing.assert_array_equal(laws, waring.pmf(rows))


@pytest.mark.parametrize("n", [5, 13, 30, 70, 110])
def test_pmf_bounds_each_row_by_itself(n):
    rng = np.random.default_rng(n)
    truths = [random_law(rng, n) for _ in range(19)]
    refused, laws, bounds = call_pmf([rounded(moments_of(law)) for law in truths], tol=1e-12)
    answered = bounds <= 1e-12
    assert answered.any() and refused == np.count_nonzero(~answered)
    assert np.isnan(laws[~answered]).all()
    for row in np.flatnonzero(answered):
        assert summed_error(laws[row], truths[row]) <= bounds[row]


@pytest.mark.parametrize("n", [6, 30, 125])
def test_pmf_marks_the_bad_rows_and_solves_the_rest(n):
    rows = np.linspace(0.005, 0.01, 19)[:, None] ** np.arange(n + 1)
    expected = waring.pmf(rows)
    rows[2, n] = np.nan
    rows[9, 1:] = [0.9] + [0] * (n - 1)  # well formed, but of no law
    rows[18, 0] = 0.5
    expected[[2, 9, 18]] = np.nan
    refused, laws, bounds = call_pmf(rows)
    assert refused == 3 and np.flatnonzero(bounds == np.inf).tolist() == [2, 9, 18]
    np.testing.assert_array_equal(laws, expected)


@pytest.mark.parametrize("tol", [0, -1, np.nan])
def test_pmf_meets_no_tolerance_that_is_not_positive(tol):
    refused, laws, bounds = call_pmf([[1, 0.5]] * 2, tol)
    assert refused == 2 and np.isnan(laws).all() and (bounds == np.inf).all()


def test_pmf_takes_an_empty_batch():
    assert call_pmf(np.empty((0, 5)))[0] == 0


def test_a_downstream_cython_loop(tmp_path, monkeypatch):
    shutil.copy(Path(__file__).parents[2] / "examples" / "downstream" / "pricing.pyx", tmp_path)
    build = [sys.executable, "-m", "Cython.Build.Cythonize", "-i", "pricing.pyx"]
    subprocess.run(build, cwd=tmp_path, env={**os.environ, "CFLAGS": "-O0"}, check=True, capture_output=True)
    monkeypatch.syspath_prepend(tmp_path)
    pricing = importlib.import_module("pricing")
    p, k = np.array([[0.001], [0.01]]), np.arange(126.0)
    for name in RECURSIONS:
        np.testing.assert_allclose(pricing.expected_payoffs(name, p**k, k), 125 * p[:, 0], rtol=1e-11)
    many = np.linspace(0.001, 0.01, 70)  # two whole blocks and a part of one
    np.testing.assert_allclose(pricing.expected_payoffs_in_blocks(many[:, None] ** k, k), 125 * many, rtol=1e-11)
    many[40] = 0.1
    with pytest.raises(ArithmeticError, match="row 40"):
        pricing.expected_payoffs_in_blocks(many[:, None] ** k, k)
    np.testing.assert_allclose(pricing.expected_payoffs("independent", np.tile(p, 125), k), 125 * p[:, 0], rtol=1e-13)
    with pytest.raises(ArithmeticError, match="row 1"):
        pricing.expected_payoffs("wprime", (10 * p) ** k, k)
