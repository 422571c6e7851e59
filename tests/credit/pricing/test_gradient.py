import pickle

import numpy as np
import pytest
import slow_credit
from truth import by_panels

import waring
from waring import credit, independent

INDEX = np.exp(np.random.default_rng(0).normal(-3.3, 0.9, 125)).clip(max=0.6)
TIMES = np.array([0.5, 1, 2.5])


def difference(function, step):
    """Central, of the fourth order."""
    return (8 * (function(step) - function(-step)) - (function(2 * step) - function(-2 * step))) / (12 * step)


@pytest.mark.simd
def test_known_values():
    risk = credit.gradient([0.1, 0.2, 0.3], 0.3, [0, 0, 1, 1])
    expected = [0.133924732166, 0.41275484829, 0.37850722561, 0.26830337838, 0.10649396561]
    assert [risk.value, *risk.p, risk.rho] == pytest.approx(expected, abs=1e-10)
    assert pickle.loads(pickle.dumps(risk)).rho == risk.rho


@pytest.mark.simd
def test_an_index_against_differences_of_an_independent_quadrature():
    values = np.clip((np.arange(126) * 0.0048 - 0.03) / 0.04, 0, 1)

    def value(p, rho):
        return by_panels(p, np.sqrt(rho), np.sqrt(1 - rho)) @ values

    risk = credit.gradient(INDEX, 0.3, values)
    for i in (INDEX.argmin(), 7, INDEX.argmax()):
        slope = difference(lambda h, i=i: value(INDEX + h * np.eye(125)[i], 0.3), 2e-3 * INDEX[i])
        assert risk.p[i] == pytest.approx(slope, abs=2e-10)
    assert risk.rho == pytest.approx(difference(lambda h: value(INDEX, 0.3 + h), 1e-3), abs=1e-9)


@pytest.mark.parametrize("rho", [0, 1e-14, 1e-6, 1e-3, 0.3, 0.9, 0.9999, 1 - 1e-7])
@pytest.mark.parametrize(("n", "is_weighted"), [(2, False), (3, True), (9, True), (20, True)])
def test_against_the_conditional_laws(n, is_weighted, rho):
    rng = np.random.default_rng(n)
    p, weights = rng.random(n) ** rng.choice([1, 4, 60], n), rng.integers(0, 4, n)
    if not is_weighted:
        weights[:] = 1
    p[1] = p[0]
    values = rng.random(weights.sum() + 1)
    risk, span = credit.gradient(p, rho, values, weights=weights), np.ptp(values)
    for i in range(0, n, 1 + n // 6):
        assert abs(risk.p[i] - slow_credit.slope_by_p(p, rho, values, weights, i)) <= 1e-10 * span
    if n < 20:
        assert abs(risk.rho - slow_credit.slope_by_rho(p, rho, values, weights)) <= 1e-10 * span * n / (1 - rho) ** 0.5


@pytest.mark.parametrize("largest_weight", [1, 2])
def test_many_names(largest_weight):
    rng = np.random.default_rng(1)
    p, weights = rng.uniform(0.001, 0.2, 200), rng.integers(1, largest_weight + 1, 200)
    values = rng.random(weights.sum() + 1)
    slopes = credit.gradient(p, 0.1, values, weights=weights).p
    for i in (p.argmin(), 100, p.argmax()):
        assert slopes[i] == pytest.approx(slow_credit.slope_by_p(p, 0.1, values, weights, i), abs=1e-10)


@pytest.mark.simd
def test_sure_names_have_the_one_sided_limit():
    p, values = [0, 0.2, 1, 0, 1, 0.5], np.arange(7.0) ** 2
    np.testing.assert_allclose(credit.gradient(p, 0, values).p, independent.gradient(p, values), atol=1e-12)
    slopes = credit.gradient(p, 0.4, values).p
    assert slopes[[0, 2, 3, 4]].tolist() == [25 - 16, 4 - 1, 25 - 16, 4 - 1]
    assert credit.gradient([1e-300, *p[1:]], 0.4, values).p[0] == pytest.approx(slopes[0], abs=1e-8)


def test_comonotone_names():
    risk = credit.gradient([0.1, 0.3, 0.2], 1, [0, 1, 10, 100])
    assert (risk.p.tolist(), risk.rho, risk.value) == ([90, 1, 9], 0, pytest.approx(11.1))
    assert credit.gradient([0.1, 0.1], 1, [0, 1], weights=[0, 1]).p == pytest.approx([0, 1], abs=1e-10)
    with pytest.raises(ValueError, match="row 1.*share p = 0.1.*one-sided"):
        credit.gradient([0.1, 0.3, 0.1], [0.5, 1], [0, 1, 10, 100])
    with pytest.raises(waring.PrecisionError, match="rounds the derivatives"):
        credit.gradient([0.1, 0.1 + 1e-9], 1 - 1e-15, [0, 1, 10])


def test_batches_and_exact_values():
    p, values = INDEX[:10] * np.array([1, 0.5, 0.1])[:, None], np.arange(11.0) ** np.array([2, 3])[:, None, None]
    risk = credit.gradient(p, [0.1, 0.2, 0.3], values, workers=2)
    assert risk.p.shape == (2, 3, 10) and risk.rho.shape == risk.value.shape == (2, 3)
    np.testing.assert_array_equal(risk.p[1, 2], credit.gradient(p[2], 0.3, values[1, 0]).p)
    assert credit.gradient([0.5], 0.3, [2**70, 2**70 + 1]).p.tolist() == [1]
    assert credit.gradient([], 0.3, [4]).value == 4
    with pytest.raises(ValueError, match="values must hold.*3 in all"):
        credit.gradient([0.1, 0.2], 0.3, [0, 1])


@pytest.mark.parametrize("curve", [{"rate": 0.04}, {"discount": [0.99, 0.95, 0.9]}])
@pytest.mark.simd
def test_tranche_risk_against_repricing(curve):
    weights, layers = np.arange(12) % 3 * 2, ([0, 0.1], [0.1, 0.4], 0.03)
    p = -np.expm1(-TIMES[:, None] * INDEX[:12])

    def price(p, rho):
        laws = [by_panels(row, np.sqrt(rho), np.sqrt(1 - rho), weights) for row in p]
        return credit.tranche(laws, TIMES, *layers, **curve).upfront([0.05, 0.01])

    risk = credit.tranche_risk(p, 0.25, TIMES, *layers, coupon=[0.05, 0.01], weights=weights, **curve)
    assert risk.p.shape == (2, 3, 12) and isinstance(risk, credit.Gradient)
    np.testing.assert_allclose(risk.value, price(p, 0.25), atol=1e-10)
    np.testing.assert_array_equal(risk.value, risk.legs.upfront([0.05, 0.01]))
    np.testing.assert_allclose(risk.rho, difference(lambda h: price(p, 0.25 + h), 1e-3), atol=1e-9)
    for t, name in [(0, 1), (1, 3), (1, 5), (2, 10)]:
        bump = np.zeros(p.shape)
        bump[t, name] = 1
        slope = difference(lambda h, bump=bump: price(p + h * bump, 0.25), 2e-3 * p[t, name])
        np.testing.assert_allclose(risk.p[:, t, name], slope, atol=1e-9)


def test_tranche_risk_broadcasts_and_checks():
    p = -np.expm1(-TIMES[:, None] * INDEX[:5])
    risk = credit.tranche_risk(p, [[0.1], [0.5]], TIMES, 0, 0.2, 0.1, coupon=[0, 0.01, 0.05], rate=0.03)
    assert risk.value.shape == risk.rho.shape == (2, 3) and risk.p.shape == (2, 3, 3, 5)
    with pytest.warns(UserWarning, match="coupon = 5 is taken as 500%"):
        credit.tranche_risk(p, 0.3, TIMES, 0, 0.2, 0.1, coupon=5, rate=0.03)
    with pytest.raises(ValueError, match="basis points"):
        credit.tranche_risk(p, 0.3, TIMES, 0, 0.2, 0.1, coupon=500, rate=0.03)
    with pytest.raises(ValueError, match=r"p must have the shape \(..., 3, names\)"):
        credit.tranche_risk(p.T, 0.3, TIMES, 0, 0.2, 0.1, coupon=0, rate=0.03)


@pytest.mark.parametrize("hazard", [0.02, 1e-5])
def test_laws_in_place_of_probabilities_are_refused(hazard):
    times = np.arange(1, 5)
    laws = credit.gaussian_copula(hazard * times, 0.3, n=10)
    with pytest.raises(ValueError, match=r"p\[1, 0\] is below.*not the laws"):
        credit.tranche_risk(laws, 0.3, times, 0, 0.1, 0.06, coupon=0.01, rate=0.03)


def test_survival_probabilities_that_fall_slowly_are_refused():
    times = np.arange(1, 61) / 12
    with pytest.raises(ValueError, match="having defaulted by each time"):
        credit.tranche_risk(np.exp(-times[:, None] * [0.01, 0.02]), 0.3, times, 0, 0.1, 0.3, coupon=0.01, rate=0.03)
