import itertools
import math

import numpy as np
import pandas as pd
import pymort
import pytest

from waring import life

QX = [0.1, 0.25, 0.4, 0.7, 1.0]
AGES = [0, 1, 1, 3]
LIVES = life.survival(QX, AGES, np.arange(7)[:, None])


def lifetimes():
    """Every way that the lives can go: its probability, and the whole years that each completes."""
    ways = [[(math.prod(1 - q for q in QX[age : age + k]) * QX[age + k], k) for k in range(5 - age)] for age in AGES]
    for outcome in itertools.product(*ways):
        yield math.prod(mass for mass, _ in outcome), [years for _, years in outcome]


@pytest.mark.parametrize("r", range(5))
@pytest.mark.parametrize("interest", [0, 0.04, -0.02])
def test_values_against_enumeration(r, interest):
    v, at_least, exactly, assured = 1 / (1 + interest), 0, 0, 0
    for mass, years in lifetimes():
        alive = [sum(k >= t for k in years) for t in range(7)]
        at_least += mass * sum(v**t for t in range(7) if alive[t] >= r)
        exactly += mass * sum(v**t for t in range(7) if alive[t] == r)
        assured += mass * sum(v**t for t in range(1, 7) if alive[t] < r <= alive[t - 1])
    assert life.annuity(LIVES, r, interest=interest) == pytest.approx(at_least, rel=1e-14, abs=0)
    assert life.annuity(LIVES, r, interest=interest, exactly=True) == pytest.approx(exactly, rel=1e-14, abs=0)
    assert life.assurance(LIVES, r, interest=interest) == pytest.approx(assured, rel=1e-14, abs=0)


def test_a_remote_assurance_keeps_its_relative_accuracy():
    lives = np.array([[1.0] * 12, [1 - 2.0**-10] * 12])
    assert life.assurance(lives, 1, interest=0) == pytest.approx(2.0**-120, rel=1e-14, abs=0)


def test_white_and_grevilles_men_on_their_life_table():
    qx = pymort.MortXML.from_id(531).Tables[0].Values
    computed = life.survival(qx, [44, 50, 77, 82], 10, first_age=qx.index[0])
    np.testing.assert_allclose(computed, [0.9124553172, 0.8548030981, 0.2558979743, 0.1304555591], atol=3e-5, rtol=0)


def test_the_end_of_the_table():
    assert life.survival(QX, [[60], [64]], [0, 1, 500], first_age=60).tolist() == [[1, 0.9, 0], [1, 0, 0]]
    assert life.survival([0.5, 0.5], [0, 1, 2], [2, 1, 0]).tolist() == [0.25, 0.5, 1]
    for age, years in [(0, 3), (2, 1), (3, 0)]:
        with pytest.raises(ValueError, match=f"age {age} and {years} years run past the end of the table, at age 1"):
            life.survival([0.5, 0.5], age, years)


@pytest.mark.parametrize("qx", [[0.3, 0.5, 1], [0.3, 0.5, 1, 0, 0], [0.3, 0.5, 1, 1], [0.3, 0.5, 1, math.nan, 0]])
def test_an_age_that_no_one_reaches(qx):
    assert life.survival(qx, [0, 2, 2], [9, 0, 1]).tolist() == [0, 1, 0]
    for age in (3, 50):
        with pytest.raises(ValueError, match=f"age = {age}, .* no one in the table gets older.*first_age = 0"):
            life.survival(qx, age, 0)


def test_a_one_inside_the_table_stops_only_those_who_meet_it():
    assert life.survival([0.5, 1, 0.5, 0.5], [0, 2], 2).tolist() == [0, 0.25]
    assert life.survival([0.5, 1, 0.5, 0.5], 0, 9) == life.survival([0.3, 1, 0, 0], 0, 5) == 0


def test_batches_of_groups_and_rates():
    values = life.annuity([LIVES, LIVES**2], 2, interest=[[0.01], [0.02], [0.03]])
    assert values.shape == (3, 2) and values[2, 1] == pytest.approx(
        life.annuity(LIVES**2, 2, interest=0.03), rel=1e-15, abs=0
    )


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: life.survival([10, 20], 0, 1), r"qx\[0\] = 10"),
        (lambda: life.survival([], 0, 0), "one column"),
        (lambda: life.survival(QX, [1, math.nan], 1), r"age\[1\] = nan"),
        (lambda: life.survival([0.1, math.nan, 1], 0, 1), r"qx\[1\] = nan"),
        (lambda: life.survival([0.1, 0.2, math.nan], 0, 1), r"qx\[2\] = nan"),
        (lambda: life.survival(QX, 1, -1), "years = -1"),
        (lambda: life.survival(QX, 19, 1, first_age=20), "at least first_age = 20"),
        (lambda: life.survival(pd.Series(QX, range(20, 25)), 2, 1), "starts at 20"),
        (lambda: life.survival(QX, [0, 1], [0, 1, 2]), "do not broadcast"),
        (lambda: life.survival(pd.Series(QX, range(20, 25)), 21, 1, first_age=21), "starts at 20"),
        (lambda: life.survival(pd.Series(QX, [0, 1, 5, 10, 15]), 0, 1), "from 1 to 5, but qx needs a row for each"),
        (lambda: life.annuity(LIVES, 1, interest=np.float32(-1)), "above -1"),
        (lambda: life.annuity(LIVES, 1, interest=4), "percentage"),
        (lambda: life.annuity(LIVES[:, [0, 1, 3]].T, 1, interest=0), "time, then life"),
        (lambda: life.annuity(LIVES, 5, interest=0), "r must be at most"),
        (lambda: life.annuity(LIVES, 1, interest=-1), "above -1"),
        (lambda: life.annuity(LIVES[0], 1, interest=0), "shape"),
        (lambda: life.assurance(LIVES[::-1], 1, interest=0), "rises with time"),
    ],
)
def test_bad_input(call, words):
    with pytest.raises(ValueError, match=words):
        call()


def test_one_life_in_a_row_draws_a_warning():
    with pytest.warns(UserWarning, match="read as 3 lives at one time"):
        assert life.annuity([[1, 0.9, 0.45]], 1, interest=0) == 1
    assert life.annuity([[1], [0.9], [0.45]], 1, interest=0) == pytest.approx(2.35)
