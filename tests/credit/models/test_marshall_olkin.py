"""The Marshall–Olkin model."""

import math
from fractions import Fraction

import flint
import mpmath
import numpy as np
import pytest
from truth import binomial, law_of

import waring
from waring._core.uniformization import Chain
from waring.credit import marshall_olkin
from waring.credit._models.marshall_olkin import MOST_NAMES

EXPONENTS = {
    "gamma": lambda k: np.log1p(k / 2),
    "stable": lambda k: k**0.8,
    "independent": lambda k: k,
    "together": lambda k: 3 + 0 * k,
    "one common shock": lambda k: 0.25 + k,
    "small jumps": lambda k: 1 - np.exp(-k / 1000),
    "nearly independent": lambda k: k + 1e-200 * np.sqrt(k),
    "fitted": lambda k: 0.47 + 0.53 * (0.38 * k + 0.62 * np.log1p(k / 6.6) / math.log1p(1 / 6.6)),
}
PROBABILITIES = [0, 5e-324, 1e-300, 1e-40, 1e-9, 0.003, 0.05, 0.5, 0.8, 0.95, 1 - 1e-5, 1 - 2.0**-53]


def assert_relative(law, truth):
    truth = np.array([float(mass) for mass in truth])
    assert np.all(np.abs(law - truth) <= 1e-12 * np.maximum(truth, 1e-300))


def from_moments(p, psi, n):
    def all_survive(k):
        return flint.arb(1) if k.is_zero() else (1 - flint.arb(p)) ** (psi(k) / psi(flint.arb(1)))

    with flint.ctx.workprec(2000):
        moments = [all_survive(flint.arb(k)) for k in range(n + 1)]
    return waring.pmf(moments, complement=True, uncertainty=0)


@pytest.mark.parametrize(
    ("p", "psi", "n", "counts", "expected"),
    [
        (
            0.1,
            "gamma",
            4,
            range(5),
            [0.7516567514038, 0.1458714342511, 0.06349019818251, 0.02877829526624, 0.01020332089628],
        ),
        (
            0.1,
            "stable",
            4,
            range(5),
            [0.7265896831654, 0.1972407658623, 0.04313396950321, 0.01565103074496, 0.01738455072409],
        ),
        (
            0.05,
            "gamma",
            125,
            [0, 10, 60, 125],
            [0.5914804807243, 0.009398521210447, 0.0008929848285003, 2.564869778488e-6],
        ),
    ],
)
def test_known_values(p, psi, n, counts, expected):
    assert marshall_olkin(p, EXPONENTS[psi], n)[list(counts)] == pytest.approx(expected, rel=1e-12, abs=0)


@pytest.mark.parametrize("n", [1, 2, 7, 125])
@pytest.mark.parametrize("name", EXPONENTS)
def test_every_entry_agrees_with_the_law_of_the_moments(name, n):
    laws = marshall_olkin(PROBABILITIES, EXPONENTS[name], n)
    for p, law in zip(PROBABILITIES, laws, strict=True):
        assert_relative(law, from_moments(p, EXPONENTS[name], n))


@pytest.mark.parametrize("p", [2.0**-30, 0.125, 0.75, 1 - 2.0**-20])
def test_exact_laws(p):
    assert_relative(marshall_olkin(p, lambda k: k, 60), binomial(60, p))
    assert marshall_olkin(p, lambda k: 1, 5) == pytest.approx([1 - p, 0, 0, 0, 0, p], rel=1e-12, abs=0)


def test_a_formula_of_fractions():
    # With ψ(k) = (1 + k) / 2 and 1 - p = 9/16, k names survive with the probability (3/4)^(1 + k).
    law = law_of([1, *(Fraction(3, 4) ** (1 + k) for k in range(1, 41))])[::-1]
    assert_relative(marshall_olkin(7 / 16, lambda k: Fraction(1 + int(k.unique_fmpz()), 2), 40), law)


def test_many_names():
    laws = marshall_olkin([0.01, 0.6], lambda k: k, 700)  # the second takes too many steps for the chain
    with mpmath.workprec(100):
        for p, law in zip(map(mpmath.mpf, (0.01, 0.6)), laws, strict=True):
            assert_relative(law, [math.comb(700, k) * p**k * (1 - p) ** (700 - k) for k in range(701)])


def test_the_chain_is_accurate_up_to_its_longest_run():
    moves = np.array([[1, 0], [1 - 2.0**-6, 2.0**-6]])
    means = np.array([0, 1, 100, 350, 400, 500, np.inf])
    laws = np.empty((len(means), 2))
    too_long = Chain(moves).write_laws(means, laws)
    assert too_long == [4, 5, 6]
    for mean, law in zip(means[:4], laws, strict=False):
        assert_relative(law, [math.exp(-mean / 64), -math.expm1(-mean / 64)])


@pytest.mark.parametrize("scale", [1e-300, 1e-30, 1e300])
def test_the_scale_of_psi_does_not_matter(scale):
    assert_relative(marshall_olkin(0.1, lambda k: scale * k**0.8, 30), from_moments(0.1, EXPONENTS["stable"], 30))


def test_a_psi_that_cancels_to_almost_nothing():
    assert_relative(marshall_olkin(0.25, lambda k: 1 - np.exp(-1e-250 * k), 10), binomial(10, 0.25))


def test_a_tiny_constant_in_psi_is_kept():
    assert marshall_olkin(0.01, lambda k: 1e-15 + k, 50)[50] == pytest.approx(-1e-15 * math.log(0.99), rel=1e-12, abs=0)


def test_a_constant_that_was_rounded_apart_is_refused_and_the_advice_mends_it():
    def root(k):
        return np.sqrt(k + 20.0)

    with pytest.raises(waring.InvalidMomentsError, match=r"write \(1 \+ k / c\) \*\* a - 1"):
        marshall_olkin(0.05, lambda k: root(k) - math.sqrt(20), 125)
    truth = from_moments(0.05, lambda k: root(k) - flint.arb(20).sqrt(), 125)
    assert_relative(marshall_olkin(0.05, lambda k: (1 + k / 20) ** 0.5 - 1, 125), truth)
    assert_relative(marshall_olkin(0.05, lambda k: root(k) - root(0 * k), 125), truth)


def test_shapes_and_ends():
    p = np.array([[0, 0.1, 1], [0.2, 0.3, 0.4]])
    laws = marshall_olkin(p.T, np.sqrt, 3)
    assert laws.shape == (3, 2, 4)
    assert laws[0, 0].tolist() == [1, 0, 0, 0] and laws[2, 0].tolist() == [0, 0, 0, 1]
    assert laws[1, 1].tolist() == marshall_olkin(Fraction(3, 10), np.sqrt, 3).tolist()
    assert marshall_olkin(p, np.sqrt, 0).tolist() == np.ones((2, 3, 1)).tolist()
    assert marshall_olkin([], np.sqrt, 3).shape == (0, 4)


def test_psi_is_evaluated_once_for_all_dates():
    calls = []
    marshall_olkin(np.linspace(0.001, 0.2, 500), lambda k: calls.append(k) or np.log1p(k / 2), 125)
    assert len(calls) < 135 and min(calls) == 1


@pytest.mark.parametrize(
    ("psi", "message"),
    [
        (lambda k: k**2, r"between psi\(1\) and k psi\(1\), but psi\(3\) = 9"),
        (lambda k: k**1.01, "with 2 names alive, 2 would default at once at the negative rate -0.0139"),
        (lambda k: k - 1e-200, "negative rate -1e-200"),
        (lambda k: k.min(3), "with 4 names alive, 3 would default"),
        (lambda k: k**-0.01, "with 2 names alive, 1 would default"),
        (lambda k: np.exp(100 * k), r"psi\(2\)"),
        (lambda k: 2 - k, r"psi\(2\) = 0"),
        (lambda k: -k, r"psi\(1\) must be positive and finite, but it is -1"),
        (lambda k: np.log(k), r"psi\(1\) must be positive"),
        (lambda k: flint.arb("inf"), r"psi\(1\) must be positive and finite"),
    ],
)
def test_a_psi_that_is_no_model(psi, message):
    with pytest.raises(waring.InvalidMomentsError, match=message) as error:
        marshall_olkin(0.1, psi, 20)
    assert error.value.argument == "psi"


@pytest.mark.parametrize(
    "psi",
    [
        lambda k: math.log1p(k / 2),
        lambda k: k + math.sqrt(k),
        lambda k: np.log1p(k * flint.arb("0.5 +/- 1e-16")),
        lambda k: k * flint.arb("1 +/- 1e-200"),  # only the bits that its zero rates need show this radius
    ],
)
def test_a_rounded_psi_is_refused(psi):
    with pytest.raises(waring.PrecisionError, match="psi returns rounded numbers.*np.log"):
        marshall_olkin(0.1, psi, 20)


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ((5, np.sqrt, 3), ValueError, "percentage"),
        ((math.nan, np.sqrt, 3), ValueError, "probability"),
        ((0.1, [0, 1, 2], 2), TypeError, "psi must be a formula"),
        ((0.1, lambda k: k ** np.array([0.5, 0.6]), 3), ValueError, r"one number for each k, not .* \(2,\)"),
        ((0.1, lambda k: None, 3), TypeError, r"psi\(1\) = None"),
        ((0.1, lambda k: np.sqrt(3 - k), 5), waring.PrecisionError, r"psi\(4\) gives no finite number"),
        ((0.1, np.sqrt, 2.0), TypeError, "integer"),
        ((0.1, np.sqrt, -1), ValueError, "at least 0"),
        ((0.1, np.sqrt, MOST_NAMES + 1), waring.LimitError, "limit of 2,000"),
    ],
)
def test_bad_arguments(arguments, error, message):
    with pytest.raises(error, match=message):
        marshall_olkin(*arguments)
