import itertools
from decimal import Decimal
from fractions import Fraction
from math import comb, factorial

import numpy as np
import pytest
from truth import exact, index_moments, law_of, rounded, summed_error, ulps

import waring
from waring import events
from waring.events._input import SumsInput


def joint_law(seed, n):
    """The sums, by their definition, and the law of N, for random masses on the 2^n outcomes."""
    rng = np.random.default_rng(seed)
    outcomes = list(itertools.product((0, 1), repeat=n))
    masses = [int(mass) for mass in rng.integers(0, 9, 2**n) * (rng.random(2**n) < 0.6)]
    masses[0] += 1
    joint = {outcome: Fraction(mass, sum(masses)) for outcome, mass in zip(outcomes, masses, strict=True)}
    sums = [
        sum(
            mass
            for subset in itertools.combinations(range(n), j)
            for x, mass in joint.items()
            if all(x[i] for i in subset)
        )
        for j in range(n + 1)
    ]
    return list(map(Fraction, sums)), [sum(mass for x, mass in joint.items() if sum(x) == k) for k in range(n + 1)]


def index_sums(n):
    return [comb(n, j) * moment for j, moment in enumerate(index_moments(n))]


@pytest.mark.parametrize("n", range(8))
@pytest.mark.parametrize("kind", [Fraction, np.float64, np.longdouble])
def test_against_enumeration(n, kind):
    sums, law = joint_law(n, n)
    s = sums if kind is Fraction else rounded(sums, kind)
    if kind is Fraction:
        close = {"abs": 0, "rel": 1e-15}
        assert ulps(events.pmf(s), law) <= 1
    else:
        close = {"abs": 1e-12}
        assert summed_error(events.pmf(s), law) < 1e-12
    for r in range(-1, n + 2):
        tail = sum(law[max(r, 0) :])
        assert events.exactly(s, r) == pytest.approx(float(law[r]) if 0 <= r <= n else 0, **close)
        assert events.at_least(s, r) == pytest.approx(float(tail), **close)
        widths = []
        for m in range(n + 1):
            lower, upper = events.bonferroni(s[: m + 1], r, n)
            assert exact(lower) <= tail <= exact(upper)
            widths.append(upper - lower)
        assert widths == sorted(widths, reverse=True) and widths[-1] < 1e-12
    values = [(-2) ** k for k in range(n + 1)]
    assert events.schuette_nesbitt(s, values) == pytest.approx(float(np.dot(law, values)), abs=1e-11)
    assert events.rasor_myers(s) == pytest.approx(float(sum(mass / (k + 1) for k, mass in enumerate(law))), **close)


@pytest.mark.parametrize("n", range(7))
def test_z_coefficients(n):
    sums, law = joint_law(100 + n, n)
    for r in range(n + 2):
        assert np.dot(events.z_coefficients(r, n), sums) == [*law, 0][r]
        assert np.dot(events.z_coefficients(r, n, at_least=True), sums) == sum(law[r:])


def test_z_coefficients_do_not_overflow():
    assert events.z_coefficients(100, 200)[-1] == comb(200, 100)


def test_bonferroni_gives_the_classical_bounds():
    assert events.bonferroni([1, "1/2", "1/8"], 1, 10) == (0.375, 0.5)
    assert events.bonferroni([1, "1/2", "1/8", "1/64"], 2, 10**7) == (0.125 - 2 / 64, 0.125)
    assert events.bonferroni([1, 3], 1, 10) == events.bonferroni([1, "1/2"], 2, 10) == (0, 1)


def test_the_matching_problem_has_its_exact_zero():
    law = events.pmf([Fraction(1, factorial(j)) for j in range(151)])
    assert law[149] == 0 and law[150] == pytest.approx(1 / factorial(150), rel=3e-16, abs=0)


def test_many_rare_events_from_float_sums():
    n, p = 3000, Fraction(1, 2048)
    s = rounded([comb(n, j) * p**j for j in range(200)] + [0] * (n - 199))
    assert np.abs(events.pmf(s) - waring.independent.pmf([float(p)] * n)).sum() < 1e-12


def test_the_promise_is_that_of_pmf():
    sums, law = index_sums(125), law_of(index_moments(125))
    assert ulps(events.pmf(sums), law) <= 1
    with pytest.raises(waring.PrecisionError, match="sums' own error.*exact sums") as refusal:
        events.pmf(rounded(sums))
    digits = refusal.value.digits_needed
    to_400_places = [Decimal(f"{s.numerator * 10**400 // s.denominator}e-400") for s in sums[1:]]
    to_digits_needed = [f"{s:.{digits - 1}e}" for s in to_400_places]
    assert summed_error(events.pmf([1, *to_digits_needed]), law) <= 1e-9
    for function in (events.exactly, events.at_least):
        with pytest.raises(waring.PrecisionError):
            function(rounded(sums), 5)


def test_what_the_sums_do_settle_is_given_though_the_law_is_not():
    s, law = rounded(index_sums(125)), law_of(index_moments(125))
    assert events.schuette_nesbitt(s, np.arange(126) ** 2) == pytest.approx(
        float(np.dot(law, np.arange(126) ** 2)), rel=1e-14, abs=0
    )
    assert events.at_least(s, 124) == pytest.approx(float(sum(law[124:])), rel=1e-13, abs=0)


def test_batches():
    rows = [joint_law(seed, 4) for seed in range(6)]
    s = np.array([rounded(sums) for sums, _ in rows]).reshape(2, 3, 5)
    laws = np.array([law for _, law in rows], float).reshape(2, 3, 5)
    np.testing.assert_allclose(events.pmf(s), laws, atol=1e-14)
    np.testing.assert_allclose(events.at_least(s, 2), laws[..., 2:].sum(-1), atol=1e-14)
    np.testing.assert_allclose(events.schuette_nesbitt(s, np.eye(5)[:3]), np.diagonal(laws, 0, 1, 2), atol=1e-14)
    np.testing.assert_allclose(events.bonferroni(s, 4, 4), [laws[..., 4]] * 2, atol=1e-14)
    s[1, 1:, 2] = 7
    for call in (events.pmf, events.rasor_myers, lambda s: events.bonferroni(s, 1, 4)):
        with pytest.raises(waring.InvalidMomentsError, match=r"row \(1, 1\), the first of 2 .* s\[1, 1, 2\] = 7.0"):
            call(s)


@pytest.mark.parametrize(
    ("s", "words"),
    [
        ([0.9, 0.2], "S_0 = 1"),
        ([1, 3, 1], r"s\[1\] = 3 is impossible for 2 events"),
        ([1, 1.0, np.nan], "finite"),
        ([1, 1.5, 0.0, 0.0], "these sums are impossible"),
    ],
)
def test_impossible_sums(s, words):
    for call in (events.pmf, lambda s: events.at_least(s, 1), lambda s: events.bonferroni(s, 1, len(s) - 1)):
        with pytest.raises(waring.InvalidMomentsError, match=words):
            call(s)


def test_bad_arguments():
    with pytest.raises(TypeError, match="r must be an integer"):
        events.exactly([1, 0.5], 0.5)
    with pytest.raises(ValueError, match="values must hold"):
        events.schuette_nesbitt([1, 0.5], [1, 2, 3])
    with pytest.raises(ValueError, match="only 2"):
        events.bonferroni([1, 0.5, 0.1], 1, 1)
    with pytest.raises(ValueError, match="r must be at least 0"):
        events.z_coefficients(-1, 3)


def test_a_tight_tolerance_covers_the_last_sum():
    s = [Fraction(comb(1000, j), j + 1) for j in range(1001)]
    assert abs(exact(events.at_least(s, 1, tol=1e-15)) - Fraction(1000, 1001)) <= 1e-15
    assert events.at_least(np.empty((0, 50)), 1, tol=1e-15).shape == (0,)


def test_a_refusal_counts_the_last_sum_and_names_the_tolerance_asked():
    s = [Fraction(comb(40, j), j + 1) for j in range(41)]
    with pytest.raises(waring.PrecisionError, match="above tol = 2e-16") as caught:
        events.at_least(s, 1, tol=2e-16)
    bound = caught.value.error_bound
    assert abs(exact(events.at_least(s, 1, tol=1.01 * bound)) - Fraction(40, 41)) <= bound


@pytest.mark.simd
def test_sums_are_divided_by_binomials_that_fill_a_long_double():
    s = rounded([Fraction(comb(200, j), 8**j) for j in range(201)], np.longdouble)
    moments, radii = SumsInput(s, uncertainty=0).block(0, 1)
    for j in range(201):
        assert abs(exact(moments[0, j]) - exact(s[j]) / comb(200, j)) <= exact(radii[0, j])


def test_float_sums_of_very_many_events():
    s = np.append(rounded([Fraction(1, factorial(j)) for j in range(180)]), np.zeros(40_000))
    assert events.pmf(s)[:3] == pytest.approx(np.exp(-1) / np.array([1, 1, 2]), abs=1e-14)
