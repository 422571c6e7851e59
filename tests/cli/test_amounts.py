"""Weights in currency, and --levels."""

import json
import math

import numpy as np
import pytest

import waring

MODELS = [["independent"], ["credit", "--rho", "0.3"], ["credit", "--rho", "0.3", "--df-market", "5"]]
LOANS = ["0.5", "0.25", "0.125", "--weights"]


def as_json(run, *arguments):
    return json.loads(run(*arguments, "--format", "json").out)


@pytest.mark.parametrize("model", MODELS)
def test_the_table_has_the_multiples_of_the_unit(run, model):
    units = [line.split() for line in run(*model, *LOANS, 2, 5, 1).out.splitlines()[1:]]
    amounts = [line.split() for line in run(*model, *LOANS, 1_000_000, 2_500_000, 500_000).out.splitlines()[1:]]
    assert amounts == [[str(500_000 * int(k)), *rest] for k, *rest in units] and len(amounts) == 9


@pytest.mark.parametrize("unit", [2, 7, 3000])
def test_csv_and_json_have_every_amount(run, unit):
    p, weights = [0.5, 0.25, 0.125], [2 * unit, 5 * unit, 0]
    laws = [
        waring.independent.pmf(p, weights=weights),
        waring.credit.gaussian_copula(p, 0.3, weights=weights),
        waring.credit.student_copula(p, 0.3, weights=weights, df_market=5),
    ]
    for model, law in zip(MODELS, laws, strict=True):
        result = as_json(run, *model, *LOANS, *weights)
        assert result["k"] == list(range(len(law))) and result["pmf"] == law.tolist()
        assert result["at_least"] == waring.Distribution(law).sf(np.arange(len(law)) - 1).tolist()
        rows = run(*model, *LOANS, *weights, "--format", "csv").out.splitlines()[1:]
        assert rows == [",".join(map(str, row)) for row in zip(*result.values(), strict=True)]


@pytest.mark.parametrize("model", MODELS)
def test_csv_and_json_have_the_multiples_where_every_amount_would_be_too_many(run, model):
    units = as_json(run, *model, *LOANS, 2, 5, 1)
    assert as_json(run, *model, *LOANS, "2e9", "5e9", "1e9") == units | {"k": [k * 10**9 for k in range(9)]}


@pytest.mark.parametrize(
    ("weights", "words"),
    [("10 -20 30", "-20"), ("10 20.5 30", "20.5"), ("1000 2e12 3000", "common unit of 1,000"), ("1 1 1e300", "limit")],
)
def test_bad_weights_are_quoted_as_given(run, weights, words):
    assert words in run("independent", *LOANS, *weights.split(), status=1).err


def test_a_plot_has_true_amounts(run, tmp_path):
    run("independent", *LOANS, 1_000_000, 2_500_000, 500_000, "--plot", tmp_path / "law.svg")
    assert "2,000,000" in (tmp_path / "law.svg").read_text()


@pytest.mark.parametrize(
    ("arguments", "unit"),
    [
        ("moments 1 1/2 1/4", 1),
        ("moments 1 1/2 1/4 --precision longdouble", 1),
        ("independent 0.5 0.5 --weights 1e9 1e9", 10**9),
        ("credit 0.5 -n 2 --rho 0", 1),
        ("credit 0.5 0.5 --rho 0 --weights 3000000 3000000", 3_000_000),
    ],
)
def test_levels_of_two_fair_coins(run, arguments, unit):
    result = as_json(run, *arguments.split(), "--levels", "0.5", "75%", "0.9")
    assert (result["level"], result["quantile"]) == ([0.5, 0.75, 0.9], [unit, unit, 2 * unit])
    assert result["expected_shortfall"] == pytest.approx([1.5 * unit, 2 * unit, 2 * unit])
    assert [result["mean"], result["std"]] == pytest.approx([unit, unit * math.sqrt(0.5)])


def test_levels_as_a_table_and_as_csv(run):
    arguments = "independent", "0.5", "--weights", "10", "--levels", "0.2", "0.9"
    assert run(*arguments).out.splitlines() == [
        "mean                5",
        "standard deviation  5",
        "",
        "level  quantile  expected shortfall",
        "0.2           0  6.25",
        "0.9          10  10",
    ]
    assert run(*arguments, "--format", "csv").out.splitlines() == [
        "level,quantile,expected_shortfall,mean,std",
        "0.2,0,6.25,5.0,5.0",
        "0.9,10,10.0,5.0,5.0",
    ]


@pytest.mark.parametrize(
    ("flags", "words"),
    [("99", "between 0 and 1"), ("0.5 1", "number 2"), ("x", "not a number"), ("0.9 --diagnose", "no --levels")],
)
def test_bad_levels(run, flags, words):
    assert words in run("moments", "1", "1/2", "--levels", *flags.split(), status=2).err
