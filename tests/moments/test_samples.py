from fractions import Fraction
from itertools import product
from math import prod

import pytest
from truth import binomial

import waring

# The counts of B-rated obligors and of their defaults, 1981 to 2000, from Standard & Poor's.
OBLIGORS = [81, 162, 157, 181, 204, 291, 358, 418, 416, 365, 287, 225, 236, 346, 405, 438, 476, 700, 899, 961]
DEFAULTS = [0, 5, 7, 6, 11, 25, 12, 16, 14, 31, 39, 16, 5, 9, 17, 11, 15, 32, 63, 69]


def test_the_published_estimates_for_rating_b():
    mu = waring.sample_moments(DEFAULTS, OBLIGORS, 4)
    assert mu == pytest.approx(
        [1, 0.0489603018467, 0.00312652880659, 0.000248506150860, 0.0000232098955878], rel=1e-11, abs=0
    )
    assert waring.bounds.at_least(mu[:3], 100, 15)[1] == pytest.approx(0.102851924828, rel=1e-11, abs=0)
    assert waring.bounds.at_least(mu, 100, 15)[1] == pytest.approx(0.0569297019578, rel=1e-11, abs=0)


def test_it_is_unbiased_for_cohorts_of_unequal_size():
    p, sizes, mean = Fraction(2, 7), [3, 5], [0] * 4
    for counts in product(range(4), range(6)):
        chance = prod(binomial(size, p)[count] for count, size in zip(counts, sizes, strict=True))
        mean = [total + chance * x for total, x in zip(mean, waring.sample_moments(counts, sizes, 3), strict=True)]
    assert mean == [p**k for k in range(4)]


def test_a_batch_and_one_size_for_all():
    assert waring.sample_moments([[1, 1], [0, 4]], 4, 2) == [[1, Fraction(1, 4), 0], [1, 0.5, 0.5]]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([3, 1], [2, 5], 1), r"counts\[0\] = 3 is above"),
        (([1, 1], [5, 2], 3), r"sizes\[1\] = 2"),
        (([0.05], [100], 1), "whole number"),
        (([-1], [100], 1), "0 or more"),
        (([], [], 1), "empty"),
        (([1, 2], [5, 5, 5], 1), "does not fit"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(ValueError, match=message):
        waring.sample_moments(*arguments)
