import json
from fractions import Fraction

import pytest

import waring

NUMBERS = ["1", "0.05", "0.007", "-n", 125]


def test_json_and_csv_hold_the_librarys_bounds(run):
    band = json.loads(run("bounds", *NUMBERS, "--format", "json").out)
    assert list(band) == ["k", "lower", "upper"] and band["k"] == list(range(126))
    assert (band["lower"][1], band["upper"][30]) == pytest.approx((0.340643274854, 0.118233618234), rel=1e-11, abs=0)
    lines = run("bounds", "-n", 125, "--format", "csv", stdin=b"mu\n1\n5%\n7/1000\n").out.splitlines()
    assert lines[0] == "k,lower,upper" and lines[31] == f"30,0.0,{band['upper'][30]}"


def test_the_table_rounds_outward(run):
    rows = [line.split() for line in run("bounds", 1, "1/3", "-n", 4).out.splitlines()[1:]]
    assert rows[1] == ["1", "0.3333333333", "1"] and rows[4] == ["4", "0", "0.3333333334"]
    assert Fraction(rows[3][2]) >= Fraction(4, 9)


def test_flags_reach_the_library(run):
    arguments = ["1", "0.9", "0.85", "-n", 6, "--mixture", "--complement", "--uncertainty", 0.01, "--format", "json"]
    expected = waring.bounds.at_least([1, "0.9", "0.85"], 6, range(7), mixture=True, complement=True, uncertainty=0.01)
    assert json.loads(run("bounds", *arguments).out)["upper"] == expected[1].tolist()


def test_levels(run):
    summary = json.loads(run("bounds", *NUMBERS, "--levels", "99%", "--format", "json").out)
    assert (summary["quantile_lower"], summary["quantile_upper"]) == ([6], [92])
    assert summary["expected_shortfall_upper"] == pytest.approx([92.6781609195])


@pytest.mark.parametrize("more", [[], ["--log"]])
def test_plot(run, tmp_path, more):
    run("bounds", 1, 0.3, "-n", 9, "--plot", tmp_path / "band.svg", *more)
    assert "greatest" in (tmp_path / "band.svg").read_text()


def test_refusals(run):
    assert "waring bounds" in run("moments", *NUMBERS, status=1).err
    assert "argument 3" in run("bounds", 1, 0.05, 0.002, "-n", 125, status=1).err
    assert "above the limit" in run("bounds", 1, 0.05, "-n", 10**12, status=1).err
    assert "at least 0" in run("bounds", 1, 0.05, "-n", -3, status=1).err


def test_levels_and_printed_bounds_are_not_rounded_inward(run):
    printed = run("bounds", 1, "1/10000000000", "--levels", "0.999999999").out
    assert Fraction(printed.split()[-2]) <= Fraction(1, 10) <= Fraction(printed.split()[-1])
    assert run("bounds", 1, "0.29999999999999999", "--uncertainty", 0).out.split()[-2] == "0.2999999999"


def test_a_missing_n_is_pointed_out(run):
    assert "without -n there are only 2 events" in run("bounds", 1, 0.05, 0.007).err
