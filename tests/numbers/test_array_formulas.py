"""A formula that returns an array gives a batch."""

import math

import numpy as np
import pytest

import waring

THETA = np.array([[0.3, 0.8, 2.0], [5.0, 11.0, 40.0]])


@pytest.mark.parametrize(
    "function", [waring.pmf, waring.logpmf, waring.table, lambda *given: waring.enclose(*given)[1]]
)
def test_each_row_is_that_of_its_own_formula(function):
    batch = function(lambda k: (1 + THETA * k) ** -5.0, 40)
    for index, theta in np.ndenumerate(THETA):
        np.testing.assert_allclose(
            batch[index], function(lambda k, theta=theta: (1 + k * float(theta)) ** -5.0, 40), rtol=5e-16
        )


def test_an_index_over_dates_calls_the_formula_once_for_all():
    calls = []
    laws = waring.pmf(lambda k: calls.append(k) or (1 + np.linspace(0.8, 9, 50) * k) ** -5.0, n=125, workers=2)
    assert laws.shape == (50, 126) and laws[0, 0] == pytest.approx(0.239401, abs=1e-6)
    assert len(calls) < 10 * 125


def test_lists_logarithms_and_rounded_weights():
    assert waring.pmf(lambda k: [0.5**k, 1 / (1 + k)], 2).tolist() == [[0.25, 0.5, 0.25], [1 / 3] * 3]
    np.testing.assert_allclose(
        waring.pmf(lambda k: -np.log(2) * np.ones(2) * k, 2, from_log=True), [[0.25, 0.5, 0.25]] * 2
    )
    assert waring.logpmf(lambda k: 0.1 * np.array([0.5, 0.6]) ** k + 0.9 * 0.4**k, 125).shape == (2, 126)
    assert waring.diagnose(lambda k: (1 + THETA * k) ** -5.0, 10).reliable.all()
    assert waring.pmf(lambda k: THETA[:0] * k, 3).shape == (0, 3, 4)


@pytest.mark.parametrize(
    "formula",
    [
        lambda k: (1 + THETA * float(k)) ** -0.5,
        lambda k: np.array([0.9, 0.8]) ** int(k.unique_fmpz()) / (1 + k),
        lambda k: np.array([1, math.exp(-0.1 * float(k))]) / (1 + k),
    ],
)
def test_rounding_is_seen_in_arrays_too(formula):
    with pytest.raises(waring.PrecisionError, match="returned floats"):
        waring.pmf(formula, 60)


def test_a_bad_row_is_named():
    with pytest.raises(waring.InvalidMomentsError, match=r"row 1.*mu\(1\)\[1\] = 2"):
        waring.pmf(lambda k: np.array([0.5, 2.0]) ** k, 3)
    with pytest.raises(ValueError, match=r"shape \(2,\) at k = 2"):
        waring.pmf(lambda k: [0.5**k] * int(k.unique_fmpz()), 3)
