"""Fractional ages, payments within the year and select tables, against closed forms."""

import math
from fractions import Fraction

import numpy as np
import pandas as pd
import pymort
import pytest
from makeham import alive

from waring import life

SHORT = [0.1, 0.25, 0.4, 0.7, 1.0]
SELECT = [[0.01, 0.1], [0.05, 0.2], [0.15, 0.5], [0.3, 1.0]]


@pytest.mark.parametrize(
    ("contract", "ages", "r", "per_year", "fractional", "value"),
    [
        (life.annuity, [65], 1, 1, "uniform", 13.54979004),
        (life.annuity, [65], 1, 12, "uniform", 13.08595148),
        (life.annuity, [65], 1, 12, "constant", 13.08346658),
        (life.assurance, [65], 1, 12, "uniform", 0.36283047),
        (life.annuity, [65.5], 1, 1, "uniform", 13.40317234),
        (life.annuity, [65, 60], 2, 12, "uniform", 11.90833808),
        (life.annuity, [65, 60], 1, 12, "uniform", 15.61811595),
    ],
)
def test_known_values(contract, ages, r, per_year, fractional, value):
    lives = alive(ages, per_year, fractional=fractional)
    assert contract(lives, r, interest=0.05, per_year=per_year) == pytest.approx(value, abs=5e-9)


@pytest.mark.parametrize("m", [2, 4, 12, 365])
@pytest.mark.parametrize("i", [0.05, -0.02])
def test_the_closed_forms_for_evenly_spread_deaths(m, i):
    d, i_m, d_m = i / (1 + i), m * math.expm1(math.log1p(i) / m), -m * math.expm1(-math.log1p(i) / m)
    alpha, beta = i * d / (i_m * d_m), (i - i_m) / (i_m * d_m)
    yearly, often = alive([47], 1), alive([47], m)
    annuity = alpha * life.annuity(yearly, 1, interest=i) - beta
    assert life.annuity(often, 1, interest=i, per_year=m) == pytest.approx(annuity, rel=1e-13, abs=0)
    assurance = i / i_m * life.assurance(yearly, 1, interest=i)
    assert life.assurance(often, 1, interest=i, per_year=m) == pytest.approx(assurance, rel=1e-13, abs=0)


def test_evenly_spread_deaths_interpolate_the_survivors():
    survivors = np.cumprod([Fraction(1), *(1 - Fraction(q) for q in SHORT), 0, 0, 0, 0, 0, 0])

    def at(age):
        return survivors[int(age)] * (1 - age % 1) + survivors[int(age) + 1] * (age % 1)

    eighths = [Fraction(k, 8) for k in range(40)]
    truth = [[float(at(age + years) / at(age)) for age in eighths] for years in eighths]
    computed = life.survival(SHORT, eighths, np.array(eighths)[:, None])
    np.testing.assert_allclose(computed, truth, rtol=2e-15, atol=0)


def test_a_select_table_by_hand():
    computed = life.survival(SHORT, [0, 2, 3], [[1], [2], [2.5], [4]], select=SELECT)
    truth = [
        [0.99, 0.85, 0.7],
        [0.99 * 0.9, 0.85 * 0.5, 0],
        [0.99 * 0.9 * 0.8, 0.85 * 0.5 * 0.5, 0],
        [0.99 * 0.9 * 0.6 * 0.3, 0, 0],
    ]
    np.testing.assert_allclose(computed, truth, rtol=1e-15, atol=0)


def test_entries_that_no_selected_life_needs_may_be_missing():
    qx, select = [math.nan, math.nan, 0.5, 1], [[math.nan, math.nan], [0.25, 0.5], [0.5, 1], [1, math.nan]]
    assert life.survival(qx, [1, 2, 3], [[1], [2]], select=select).tolist() == [[0.75, 0.5, 0], [0.375, 0, 0]]
    with pytest.raises(ValueError, match=r"select\[0, 0\] = nan"):
        life.survival(qx, 0, 1, select=select)


def test_a_published_table_whose_ultimate_column_starts_after_the_select_period():
    select, ultimate = (table.Values for table in pymort.MortXML.from_id(1136).Tables)
    years = np.array([[10], [30], [200]])
    computed = life.survival(ultimate, [0, 99], years, select=select.unstack())
    child = np.cumprod(1 - np.append(select.loc[0], ultimate))
    np.testing.assert_allclose(computed[:, 0], [child[9], child[29], 0], rtol=1e-15)
    np.testing.assert_allclose(computed[:, 1], [np.prod(1 - select.loc[99].to_numpy()[:10]), 0, 0], rtol=1e-14)
    with pytest.raises(ValueError, match="unstack"):
        life.survival(ultimate, 0, 1, select=select)
    with pytest.raises(ValueError, match="does not fit qx"):
        life.survival(ultimate.to_numpy(), 0, 1, select=select.unstack())


def test_rounded_months_do_not_step_past_a_birthday():
    months = np.cumsum(np.full(24, 1 / 12)) * (1 + 1e-15)
    assert life.survival([0.5, 0.5], 0, months)[-1] == 0.25
    assert life.survival([0.5, 1], 0, months, fractional="constant")[11:13].tolist() == [0.5, 0]


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: life.survival([0.5, 0.5], 0.5, 1.75), "age 0.5 and 1.75 years run past the end"),
        (lambda: life.survival([0.5, 0.5], 2.5, 0), "run past the end"),
        (lambda: life.survival(SHORT, 4.5, 0, fractional="constant"), "no one in the table gets older"),
        (lambda: life.survival([1, 0.5], 0.5, 0, fractional="constant"), "no one reaches the age 0.5"),
        (lambda: life.survival(SHORT, 1, 1, fractional="udd"), "fractional must be one of"),
        (lambda: life.survival(SHORT, 1.5, 1, select=SELECT), "only whole ages"),
        (lambda: life.survival(SHORT, 4, 1, select=SELECT), "the last age in select"),
        (lambda: life.survival(SHORT[2:], 0, 1, select=SELECT), "select does not fit qx"),
        (lambda: life.survival(SHORT[1:], 2, 1, select=SELECT), "select does not fit qx"),
        (lambda: life.survival(SHORT[1:], 3, 1, select=SELECT), "select does not fit qx"),
        (lambda: life.survival(SHORT, 0, 1, select=SELECT[0]), "a row for each age"),
        (lambda: life.survival(SHORT, 0, 1, select=[[5, 6]]), "percentage"),
        (lambda: life.survival(SHORT, 0, 1, select=pd.DataFrame(SELECT, range(2, 6))), "index of select starts at 2"),
        (lambda: life.annuity([[1], [0.5]], 1, interest=0, per_year=0), "per_year must be at least 1"),
    ],
)
def test_bad_input(call, words):
    with pytest.raises(ValueError, match=words):
        call()


def published(number):
    """A table's select rates, and its ultimate rates."""
    tables = pymort.MortXML.from_id(number).Tables
    return tables[0].Values["vals"].unstack(), tables[1].Values["vals"]


def test_an_ultimate_column_that_starts_before_the_select_table():
    select, ultimate = published(301)  # selected from the age 15, for five years; ultimate from the age 0
    expected = np.prod(1 - select.loc[40]) * np.prod(1 - ultimate.loc[45:59])
    for qx in (ultimate, ultimate.loc[10:], ultimate.loc[20:], ultimate.to_numpy()[15:]):
        assert life.survival(qx, 40, 20, first_age=15, select=select) == pytest.approx(expected, rel=1e-14, abs=0)
    with pytest.raises(ValueError, match="index of qx has no name"):
        life.survival(ultimate.rename_axis(None), 40, 20, first_age=15, select=select)
    with pytest.warns(UserWarning, match="index of qx starts at 0"):
        life.survival(ultimate, 40, 20, first_age=15)


def test_an_ultimate_column_by_the_age_at_selection_draws_a_warning():
    select, ultimate = published(3602)  # the select period is 15 years
    with pytest.warns(UserWarning, match="15 NaN in front"):
        life.survival(ultimate, 40, 16, select=select)
    padded = np.append(np.full(15, np.nan), ultimate)
    expected = np.prod(1 - select.loc[40]) * (1 - ultimate[40])
    assert life.survival(padded, 40, 16, select=select) == pytest.approx(expected, rel=1e-14, abs=0)


def test_only_the_indexes_of_ages_and_terms_must_line_up():
    select, ultimate = published(1612)  # 88 ages at selection from 0, and 88 ultimate ages from 15
    expected = np.prod(1 - select.loc[40]) * (1 - ultimate[55])
    ages = pd.Series(np.full(88, 40))
    np.testing.assert_allclose(life.survival(ultimate, ages, 16, select=select), expected, rtol=1e-14)
    with pytest.warns(UserWarning, match="the indexes of age and years do not line up"):
        life.survival(ultimate, ages, ages[::-1], select=select)


def test_the_columns_of_a_select_table_must_be_in_order():
    select, ultimate = published(1612)
    expected = np.prod(1 - select.loc[40, :3])
    for headed in (select.rename(columns=str), select.add_prefix("year ")):
        assert life.survival(ultimate, 40, 3, select=headed) == pytest.approx(expected, rel=1e-14, abs=0)
    with pytest.raises(ValueError, match="column 10 follows 1"):  # as text, "10" sorts before "2"
        life.survival(ultimate, 40, 3, select=select.rename(columns=str).sort_index(axis=1))
