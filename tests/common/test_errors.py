"""Errors carry fields, name their row, and cost no second solution."""

import pickle

import numpy as np
import pytest
import scipy.stats

import waring
from waring import credit, events, independent, life, mixture

GOOD, COARSE = 1e-3 ** np.arange(41), 1 / np.arange(1.0, 42)


def raised(call):
    with pytest.raises(ValueError) as caught:
        call()
    copy = pickle.loads(pickle.dumps(caught.value))
    assert (type(copy), copy.args, vars(copy)) == (type(caught.value), caught.value.args, vars(caught.value))
    return caught.value


@pytest.mark.parametrize(
    ("call", "argument", "index"),
    [
        (lambda: waring.pmf([1.0, 0.5, 0.6]), "mu", (2,)),
        (lambda: waring.pmf([[1, 1, 1], [1, "1/2", "2/3"]]), "mu", (1, 2)),
        (lambda: waring.enclose([["1", "1"], ["1", "x"]]), "mu", (1, 1)),
        (lambda: waring.pmf([GOOD, GOOD, COARSE]), "mu", (2,)),
        (lambda: waring.pmf(COARSE), "mu", ()),
        (lambda: waring.pmf(lambda k: 1 / (k - 3) ** 2, 5), "mu", (3,)),
        (lambda: waring.exact_pmf([1, 0.5]), "mu", (1,)),
        (lambda: waring.pmf([1.0], tol=-1), "tol", ()),
        (lambda: waring.table([1.0], n=10**6), "n", ()),
        (lambda: events.at_least([1, 3, 1], 1), "s", (1,)),
        (lambda: independent.pmf([[0.5, 0.5], [0.5, 7]]), "p", (1, 1)),
        (lambda: independent.pmf([0.5, 0.5], weights=[1, 0.5]), "weights", (1,)),
    ],
)
def test_the_argument_and_the_index(call, argument, index):
    error = raised(call)
    assert (error.argument, error.index) == (argument, index) and str(error).startswith(error.problem)


def test_each_remedy_with_a_value_works():
    remedy = raised(lambda: waring.pmf(COARSE, n=20)).remedy
    assert waring.pmf(COARSE, n=remedy["n"]) == pytest.approx([1 / 17] * 17)
    assert waring.pmf(COARSE, n=20, tol=remedy["tol"]) == pytest.approx([1 / 21] * 21, abs=remedy["tol"])
    assert waring.pmf(COARSE, n=20, uncertainty=remedy["uncertainty"]).sum() == pytest.approx(1)


@pytest.mark.parametrize(
    "call",
    [
        lambda: credit.gaussian_copula([0.0, 0.1], 1 - 1e-9, n=100, tol=4.8e-14),
        lambda: credit.student_copula([[0.0, 0.0], [0.1, 0.2]], 0.3, df_name=3, tol=1.8e-14),
        lambda: mixture.integrate(5, scipy.stats.uniform(0, [1, 2])),
        lambda: mixture.integrate(5, scipy.stats.beta([1, -1], 2)),
        lambda: life.survival([0.1, 0.2], 0, [1, 5]),
        lambda: life.annuity([[[1], [0.5]], [[0.5], [0.6]]], 1, interest=0),
        lambda: credit.tranche([[[1, 0], [0, 1]], [[0, 1], [1, 0]]], [1, 2], 0, 1, 1, rate=0),
    ],
)
def test_every_refusal_in_a_batch_names_its_row(call):
    error = raised(call)
    assert str(error).startswith("row 1, the only bad row among 2: ") and error.index == (1,)


def test_a_refused_formula_is_not_evaluated_again():
    calls = []
    with pytest.raises(waring.PrecisionError):
        waring.pmf(lambda k: calls.append(k) or 1 / (1 + float(k)), 60)
    assert len(calls) == 60 + 3  # three probes find the shape, and make the short cut decline


@pytest.mark.parametrize("function", [waring.pmf, waring.table])
@pytest.mark.parametrize("mu", [[1.0, 0.5, 0.0, 0.0], [1, "1/2", 0, 0]])
def test_the_solver_says_which_probability_is_negative(function, mu):
    assert "P[N = 3] = -0.5" in raised(lambda: function(mu, complement=True)).problem
