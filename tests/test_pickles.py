"""What a release pickled still opens, and nothing public names a private file.

Each file in pickles/ was written by the commit that it is named for, and is never written again.
"""

import inspect
import pickle
from pathlib import Path

import pytest

import waring
from waring import credit

MODULES = [waring, *(value for value in (getattr(waring, name) for name in waring.__all__) if inspect.ismodule(value))]


def opened(commit):
    return pickle.loads((Path(__file__).parent / "pickles" / f"{commit}.pickle").read_bytes())


@pytest.fixture(scope="module")
def stored():
    return opened("3fd918b")


def test_distributions(stored):
    assert stored["Distribution"].pmf([0, 1, 2]).tolist() == [0.9, 0.06, 0.04]
    assert stored["Distribution batch"].ppf(0.7).tolist() == [0, 1]


def test_legs(stored):
    assert type(stored["Legs"]) is credit.Legs
    assert (stored["Legs"].protection, stored["Legs"].annuity) == pytest.approx((0.07, 0.965), rel=1e-15, abs=0)
    assert stored["Legs batch"].spread.tolist() == [0.125, 0.05]


def test_diagnostics(stored):
    one, batch = stored["Diagnostics"], stored["Diagnostics batch"]
    assert vars(one).keys() == vars(batch).keys() == vars(waring.diagnose([1.0])).keys()
    assert (one.condition, one.reliable, one.sensitivity.tolist()) == (4, True, [1, 2, 1])
    assert batch.valid.tolist() == [True, False] and "1 of 2 rows" in str(batch)


@pytest.mark.parametrize(
    ("name", "start"),
    [
        ("WaringError", "a message"),
        ("InvalidMomentsError", "row 1, the only bad row among 2: mu[1, 2] = 0.6"),
        ("PrecisionError", "the error bound is 40"),
        ("LimitError", "n for a table is 1,000,000"),
    ],
)
def test_errors(stored, name, start):
    error = stored[name]
    assert type(error) is getattr(waring, name) and str(error).startswith(start)
    assert (error.argument, error.index, error.problem, error.remedy) == (None, (), str(error), {})
    if name == "PrecisionError":
        assert (round(error.error_bound), error.digits_needed) == (40, 28)


@pytest.mark.parametrize("use", ["", ", used"])
@pytest.mark.parametrize(
    ("name", "quantile", "shortfall"), [("Portfolio", 38, 63.61088135), ("Portfolio with sectors", 30, 61.44372803)]
)
def test_portfolios(name, use, quantile, shortfall):
    book = opened("132333f")[name + use]
    for copy in book, pickle.loads(pickle.dumps(book)):
        assert (copy.value_at_risk(0.99), copy.unit) == (quantile, 1)
        assert copy.contributions(0.99).sum() == pytest.approx(shortfall, rel=1e-9, abs=0)
        assert repr(copy) == "Portfolio(6 loans, expected_loss=2.125)"


def test_derivatives():
    gradient, risk = (opened("132333f")[name] for name in ("Gradient", "TrancheRisk"))
    assert (type(gradient), type(risk), type(risk.legs)) == (credit.Gradient, credit.TrancheRisk, credit.Legs)
    numbers = [gradient.value, *gradient.p, *risk.p[0], risk.legs.annuity]
    assert numbers == pytest.approx([0.125, 0.5, 0.25, 0.5025, 0.25125, 0.9375], rel=1e-14, abs=0)


@pytest.mark.parametrize("module", MODULES, ids=lambda module: module.__name__)
def test_public_names_report_their_public_module(module):
    for value in (getattr(module, name) for name in module.__all__):
        if not inspect.ismodule(value):
            assert value.__module__ == module.__name__
            assert pickle.loads(pickle.dumps(value)) is value and b"._" not in pickle.dumps(value)
