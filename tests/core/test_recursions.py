"""Every compiled path against exact arithmetic, at every small size so that each remainder runs."""

import functools
import os
import subprocess
import sys
from fractions import Fraction
from math import comb
from pathlib import Path

import numpy as np
import pytest
from truth import HAS_LONG_DOUBLE, METHODS, binomial, condition, law_of, rounded, summed_error, urn_moments

import waring
from waring._core import floats
from waring._core.cpu import supported_sets
from waring._core.dispatch import SIMD

SIZES = [*range(46), 62, 63, 64, 65, 95, 96, 97, 125]


@functools.cache
def case(n):
    """Three rare-event laws that are not mixtures: exact moments, laws and condition numbers."""
    moments = [urn_moments(n, marked, 60 * marked + n) for marked in (n // 2 + 1, n + 3, 3 * n + 1)]
    return moments, [law_of(mu) for mu in moments], [float(condition(mu)) for mu in moments]


@pytest.mark.simd
@pytest.mark.parametrize("dtype", [np.float64, np.longdouble])
@pytest.mark.parametrize("method", METHODS)
def test_every_size_alone_and_in_lanes(method, dtype):
    for n in SIZES:
        moments, laws, kappas = case(n)
        rows = np.array([rounded(mu, dtype) for mu in moments])
        batch = waring.pmf(rows[np.arange(11) % 3], method=method)
        assert batch.dtype == dtype
        for i, (law, kappa) in enumerate(zip(laws, kappas, strict=True)):
            assert summed_error(batch[i], law) <= (4 + n / 4) * np.finfo(dtype).eps * kappa
            np.testing.assert_array_equal(batch[i], batch[i + 3])
            np.testing.assert_array_equal(batch[i], waring.pmf(rows[i], method=method))
        np.testing.assert_array_equal(waring.pmf(rows[0], method=method, complement=True), batch[0, ::-1])
        flipped = waring.pmf(rows[np.arange(11) % 3], method=method, complement=True)
        np.testing.assert_array_equal(flipped, batch[:, ::-1])


@pytest.mark.simd
@pytest.mark.parametrize("dtype", [np.float64, np.longdouble])
@pytest.mark.parametrize("complement", [False, True])
@pytest.mark.parametrize("method", METHODS)
def test_table_holds_every_law(method, complement, dtype):
    for n in [*range(12), 33]:
        mu = case(n)[0][1]
        table = waring.table(rounded(mu, dtype), method=method, complement=complement)
        assert table.shape == (n + 1, n + 1)
        assert not np.triu(table, 1).any()
        for m in range(n + 1):
            law = law_of(mu, m)
            assert summed_error(table[m, : m + 1], law[::-1] if complement else law) <= 40 * np.finfo(dtype).eps


@pytest.mark.simd
@pytest.mark.parametrize("dtype", [np.float64, np.longdouble])
def test_wprime_is_the_papers_loop_bit_for_bit(dtype):
    rng = np.random.default_rng(1)
    for n in [*range(70), 125]:
        mu = rng.random((9, n + 1)).astype(dtype) / 3
        column = mu.copy()
        for m in range(n + 1):
            for k in range(m - 1, -1, -1):
                column[:, k] -= column[:, k + 1]
        expected = column * rounded([comb(n, k) for k in range(n + 1)], dtype)
        np.testing.assert_array_equal(waring.pmf(mu, check=False), expected)


@pytest.mark.simd
@pytest.mark.parametrize("method", ["first", "symmetrical"])
def test_first_and_symmetrical_round_as_their_own_recursion(method):
    mu = 0.3 ** np.arange(21)
    law = list(mu)
    for m in range(21):
        for k in range(m - 1, -1, -1):
            law[k] = (m * law[k] - (k + 1) * law[k + 1]) * (1 / (m - k))
    assert waring.pmf(mu, method=method, check=False).tolist() == law
    assert waring.pmf(mu, check=False).tolist() != law


@pytest.mark.skipif(not HAS_LONG_DOUBLE, reason="long double is double here")
@pytest.mark.parametrize("method", METHODS)
def test_long_double_never_passes_through_a_double(method):
    p = Fraction(1, 100)
    law = waring.pmf(rounded([p**k for k in range(126)], np.longdouble), method=method)
    assert summed_error(law, binomial(125, p)) < 1e-17
    tiny = np.longdouble("1e-2000")
    both_occur = waring.pmf([1, tiny, tiny**2], method=method)[2]
    assert abs(both_occur / tiny**2 - 1) < 1e-17


@pytest.mark.parametrize("method", ["additive", "multiplicative"])
@pytest.mark.parametrize("reference", [None, 0.1, (2, 18), [0.5, 3.0]])
@pytest.mark.parametrize("complement", [False, True])
def test_any_reference_gives_the_same_law(method, reference, complement):
    mu = urn_moments(12, 5, 40)
    law = law_of(mu)[:: -1 if complement else 1]
    # The additive method's bound has the reference's condition number, times the roundoff of long double.
    tol = None if HAS_LONG_DOUBLE else 1e-8
    computed = waring.pmf(rounded(mu), method=method, reference=reference, complement=complement, tol=tol)
    assert summed_error(computed, law) < (tol or 1e-11)


@pytest.mark.skipif(not HAS_LONG_DOUBLE, reason="the reference is no finer than the arithmetic here")
@pytest.mark.parametrize("method", ["additive", "multiplicative"])
def test_a_matching_reference_removes_the_rounding(method):
    mu = 0.75 ** np.arange(31)  # exact in doubles
    errors = {
        reference: summed_error(
            waring.pmf(mu, method=method, reference=reference, precision="double", check=False), binomial(30, 0.75)
        )
        for reference in (0.75, 0.3)
    }
    assert errors[0.75] < 1e-14 < 1e-10 < errors[0.3]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("mu", [[1.0, 0.0, 0.0, 0.0], [1.0, 1.0, 1.0, 1.0], [1.0, 0.25, 0.25, 0.25]])
def test_degenerate_laws(method, mu):
    assert summed_error(waring.pmf(mu, method=method), law_of(mu)) < 1e-13


@pytest.mark.parametrize("instruction_set", [name for name in supported_sets() if name != SIMD])
def test_the_other_instruction_sets_pass_too(instruction_set):
    run = subprocess.run(
        [sys.executable, "-m", "pytest", "-q", "-x", "-m", "simd", "-p", "no:cacheprovider", "."],
        env={**os.environ, "WARING_SIMD": instruction_set},
        cwd=Path(__file__).parents[1],
        capture_output=True,
        text=True,
    )
    assert run.returncode == 0, run.stdout + run.stderr


@pytest.mark.simd
def test_show_config_names_the_kernels_in_use(capsys):
    waring.show_config()
    expected = os.environ.get("WARING_SIMD", supported_sets()[-1])
    assert f"SIMD: {expected}" in capsys.readouterr().out
    assert floats.lanes == {"avx512": 8, "avx2": 4, "baseline": 2}[expected]
