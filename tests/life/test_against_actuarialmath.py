"""Single lives against the package actuarialmath, which rounds its own columns to about seven decimals."""

import numpy as np
import pytest
from makeham import QX, alive

from waring import life

peer = pytest.importorskip("actuarialmath")  # it imports scipy.misc, which SciPy 2 removes


@pytest.mark.parametrize("fractional", ["uniform", "constant"])
def test_fractional_survival(fractional):
    table = peer.LifeTable(udd=fractional == "uniform").set_table(q=dict(enumerate(QX.tolist(), 20)), radix=10**15)
    for age, years in np.random.default_rng(1).uniform([20, 0], [80, 20], (20, 2)).tolist():
        theirs = table.p_r(int(age), r=age % 1, t=years)
        assert life.survival(QX, age, years, first_age=20, fractional=fractional) == pytest.approx(theirs, abs=1e-6)


def test_monthly_contracts():
    table = peer.LifeTable(udd=True).set_interest(i=0.05).set_table(q=dict(enumerate(QX.tolist(), 20)), radix=10**15)
    monthly, lives = peer.UDD(m=12, life=table), alive([58], 12)
    assert life.annuity(lives, 1, interest=0.05, per_year=12) == pytest.approx(monthly.whole_life_annuity(58), abs=1e-5)
    term = life.assurance(lives[: 15 * 12 + 1], 1, interest=0.05, per_year=12)
    assert term == pytest.approx(monthly.term_insurance(58, t=15), abs=1e-6)


def test_a_select_table():
    select = np.column_stack([0.7 * QX[:60], 0.9 * QX[1:61]])
    rows = {20 + i: [*select[i].tolist(), float(QX[i + 2])] for i in range(60)}
    table = peer.SelectLife().set_table(q=rows, radix=10**15)
    for age, years in [(20, 1), (20, 2), (20, 30), (45, 3), (70, 8)]:
        ours = life.survival(QX, age, years, first_age=20, select=select)
        assert ours == pytest.approx(table.p_x(age, t=years), abs=1e-6)
