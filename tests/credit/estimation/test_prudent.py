"""`prudent_pd`, against closed forms and an independent quadrature."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, special, stats

from waring import credit


def test_known_values():
    assert credit.prudent_pd(0, 800, 0.12, [0.9, 0.999]) == pytest.approx([0.00864347729, 0.0529298484], abs=1e-10)


def test_independent_names_give_the_clopper_pearson_bound():
    defaults, n, level = np.array([0, 3, 40]), np.array([[50], [20_000]]), np.array([1e-6, 0.9, 0.999999])
    truth = stats.beta.ppf(level, defaults + 1, n - defaults)
    np.testing.assert_allclose(credit.prudent_pd(defaults, n, 0, level), truth, rtol=1e-9)


def test_names_that_default_together_are_one_name():
    assert credit.prudent_pd([0, 7, 10], 10, 1, 0.9) == pytest.approx([0.9, 0.9, 1], abs=1e-12)


@pytest.mark.parametrize(
    ("defaults", "n", "rho", "level"), [(2, 300, 0.24, 0.75), (0, 1, 0.5, 0.3), (9, 5000, 0.6, 0.99)]
)
def test_the_equation_holds(defaults, n, rho, level):
    threshold = special.ndtri(credit.prudent_pd(defaults, n, rho, level))

    def at_most(z):
        return stats.binom.cdf(defaults, n, special.ndtr((threshold + z * rho**0.5) / (1 - rho) ** 0.5)) * math.exp(
            -z * z / 2
        )

    total = integrate.quad(at_most, -9, 9, points=range(-8, 9), epsabs=1e-12)[0] / math.sqrt(2 * math.pi)
    assert total == pytest.approx(1 - level, abs=1e-9)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (([1, 800], 100, 0.1, 0.9), r"defaults\[1\] = 800 is more than the n = 100"),
        ((0.01, 100, 0.1, 0.9), "If it is a rate"),
        ((0, 0, 0.1, 0.9), "n = 0"),
        ((0, 100, 12, 0.9), "rho = 12"),
        ((0, 100, 0.1, 90), "percentage"),
        ((0, 100, 0.1, 1), "confidence level"),
        (([0, 1], [10, 20, 30], 0.1, 0.9), "do not broadcast"),
        ((pd.Series([0, 2], ["A", "B"]), pd.Series([90, 400], ["B", "A"]), 0.1, 0.9), "defaults and n do not line up"),
        ((0, pd.Series([90, 400], ["A", "B"]), pd.Series([0.1, 0.2], ["B", "C"]), 0.9), "n and rho do not line up"),
    ],
)
def test_bad_input(arguments, words):
    with pytest.raises(ValueError, match=words):
        credit.prudent_pd(*arguments)
