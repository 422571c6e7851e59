import io
import json
import os
import re
import subprocess
import sys
import time
from fractions import Fraction

import numpy as np
import pytest

import waring
from waring._cli import main, output


def law(run, *arguments, **options):
    return json.loads(run(*arguments, "--format", "json", **options).out)["pmf"]


def test_the_three_formats(run):
    table = [line.split() for line in run("moments", "1", "1/2", "1/3").out.splitlines()]
    assert table[0] == ["k", "P[N", "=", "k]", "P[N", ">=", "k]"] and table[2] == ["1", "0.3333333333", "0.6666666667"]
    expected = waring.independent.pmf([0.01] * 125)
    rows = np.loadtxt(io.StringIO(run("independent", *["1%"] * 125, "--format", "csv").out), delimiter=",", skiprows=1)
    assert rows[:, 1].tolist() == law(run, "independent", *["0.01"] * 125) == expected.tolist()
    assert rows[0, 2] == 1 and rows[31, 2] == pytest.approx(8.43628910552467e-34, rel=1e-13, abs=0)


def test_long_laws_and_long_doubles_are_whole(run):
    assert (
        law(run, "credit", "0.4", "-n", "25000", "--rho", "0.2")
        == waring.credit.gaussian_copula(0.4, 0.2, n=25000).tolist()
    )
    line = run("moments", "1", "1/3", "--precision", "longdouble", "--format", "csv").out.splitlines()[2]
    assert np.longdouble(line.split(",")[1]) == 1 / np.longdouble(3)


def test_moments_keep_all_their_digits(run):
    digits = [f"0.{10**60 // (k + 1):060}" for k in range(1, 61)]
    assert law(run, "moments", "1", *digits) == pytest.approx([1 / 61] * 61, rel=1e-15, abs=0)
    refused = run("moments", "1", *[repr(1 / (k + 1) + 1e-16) for k in range(1, 61)], status=1)
    assert "--uncertainty 0" in refused.err and "digits" in refused.err


def test_short_decimals_are_pointed_out(run):
    assert "taken as exact" in run("moments", "1", "0.5", "0.333").err
    for quiet in (
        ["1/2", "0"],
        ["0.500000000000", "0.250000000000"],
        ["0.5", "0.3", "--uncertainty", "0"],
        ["0.5", "--tol", "0.3"],
    ):
        assert run("moments", "1", *quiet).err == ""


def test_the_options_reach_the_library(run):
    assert law(run, "moments", "1", "1/4", "1/16", "-n", "1", "--complement") == [0.25, 0.75]
    assert law(run, "moments", "--from-log", "0", "-1e0", "-inf") == pytest.approx([1 - 2 / np.e, 2 / np.e, 0])
    assert law(run, "independent", "0.5", "1/4", "--weights", "1", "2") == [0.375, 0.375, 0.125, 0.125]
    assert law(run, "independent", "0.99999999999999999999")[0] == float(Fraction(1, 10**20))
    assert law(run, "independent", "0.5,0.25") == law(run, "independent", "0,5", "--method", "newton", "25 %")
    assert (
        law(run, "independent", "0,1;0,1")
        == law(run, "independent", "0.1, 0.1")
        == law(run, "independent", "0,1", "0,1")
    )
    student = waring.credit.student_copula([0.1, 0.2], 0.3, df_name=4)
    assert law(run, "credit", "10%", "20%", "--rho", "30%", "--df-name", "4") == student.tolist()
    table = b"p;b;w\n0,1;0,5;1\n0,2;-0,5;3\n"
    flags = "--column", "p", "--loading-column", "b", "--weights-column", "w"
    expected = waring.credit.gaussian_copula([0.1, 0.2], loading=[0.5, -0.5], weights=[1, 3])
    assert law(run, "credit", *flags, stdin=table) == expected.tolist()


def test_diagnose(run):
    assert "valid moments       no" in run("moments", "1", "1/2", "0", "0", "--diagnose").out
    assert json.loads(run("moments", "1", "1/2", "--diagnose", "--format", "json").out)["condition"] == 2
    assert run("moments", "1", "1/2", "--diagnose", "--format", "csv").out.startswith("condition,error_bound,")


@pytest.mark.parametrize(("suffix", "start"), [("png", b"\x89PNG"), ("SVG", b"<?xml"), ("pdf", b"%PDF")])
def test_plot_and_output(run, tmp_path, suffix, start):
    assert (
        run("independent", "0.5", "--plot", tmp_path / f"law.{suffix}", "--log", "-o", tmp_path / "law.txt").out == ""
    )
    assert (tmp_path / f"law.{suffix}").read_bytes().startswith(start)
    assert (tmp_path / "law.txt").read_text() == run("independent", "0.5").out


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("moments 1 1/2 0 0", "impossible"),
        ("moments 1 0.5 0.6", "argument 3: mu[2]"),
        ("moments 1 1e-999999999", "--from-log"),
        ("moments 1 1/0", "divides by zero"),
        ("independent 0.1 x", "argument 2: 'x' is not a number"),
        ("independent 5", "percentage"),
        ("independent 0,1", "ambiguous"),
        ("independent 0.1 0.2 --weights 1,000 2", "ambiguous"),
        ("independent --file missing.csv", "missing.csv: No such file"),
        ("independent 0.1 --file missing.csv", "not both"),
        ("independent 0.1 --column p", "given as arguments"),
        ("independent 0.1 --plot law.xyz", "'xyz' is not supported"),
        ("independent 0.1 --plot nowhere/law.png", "directory does not exist"),
        ("credit 0.1", "--rho"),
        ("credit 0.1 0.2 -n 5 --rho 0.3", "share one"),
        ("credit 0.1 --loading 0.3 --df-name 5", "need --rho"),
        ("credit 0.1 -n 99999999999 --rho 0.3", "limit"),
        ("nonsense", "invalid choice"),
    ],
)
def test_an_error_is_one_line_and_leaves_the_output_whole(run, tmp_path, monkeypatch, arguments, words):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "out.txt").write_text("precious")
    result = run(*arguments.split(), "-o", "out.txt", status=(1, 2))
    assert result.out == "" and result.err.count("\n") == 1 and words in result.err
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("out.txt", "precious")]


def test_a_failure_while_writing_leaves_every_file_whole(run, tmp_path, monkeypatch):
    def half_written(*_):
        yield "k"
        raise KeyboardInterrupt

    monkeypatch.setattr(output, "text", half_written)
    paths = [tmp_path / "law.png", tmp_path / "law.txt"]
    for path in paths:
        path.write_text("precious")
    assert "interrupted" in run("independent", "0.5", "--plot", paths[0], "-o", paths[1], status=130).err
    assert sorted(tmp_path.iterdir()) == paths and {path.read_text() for path in paths} == {"precious"}


def test_the_suffix_of_the_output_chooses_its_format(run, tmp_path):
    run("independent", "0.5", "-o", tmp_path / "law.CSV")
    assert (tmp_path / "law.CSV").read_text() == "k,pmf,at_least\n0,0.5,1.0\n1,0.5,0.5\n"


def test_the_input_is_never_overwritten(run, tmp_path):
    (path := tmp_path / "p.csv").write_text("0.5")
    assert "named twice" in run("independent", "--file", path, "-o", path, status=1).err
    assert path.read_text() == "0.5"


def test_progress_shows_on_a_terminal_only(monkeypatch):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    def until_shown(*_):
        for _ in range(600):
            if sys.stderr.getvalue() or not sys.stderr.isatty():
                break
            time.sleep(0.05)
        return []

    monkeypatch.setattr(output, "text", until_shown)
    for stream in (Terminal(), io.StringIO()):
        monkeypatch.setattr(sys, "stderr", stream)
        assert main(["independent", "0.5"]) == 0
        assert ("writing" in stream.getvalue()) == stream.isatty()
        assert not stream.getvalue().rstrip("\r").rpartition("\r")[2].strip()


def test_as_a_program():
    command = [sys.executable, "-m", "waring", "credit", "0.3", "-n", "50000", "--rho", "0.1"]
    script = os.path.join(os.path.dirname(sys.executable), "waring")
    assert subprocess.check_output([script, "--version"], text=True).strip() == f"waring {waring.__version__}"
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        assert b"P[N = k]" in process.stdout.readline()
        process.stdout.close()
        assert process.stderr.read() == b""


def test_remedies_are_worded_as_flags(run):
    moments = [repr(1 / (k + 1) + 1e-16) for k in range(1, 41)]
    message = run("moments", "1", *moments, status=1).err
    assert re.search(r"use -n \d+ or less", message) and "formula" not in message and "Decimal" not in message
    exact = [f"1/{k}" for k in range(1, 42)]
    assert "leave out --method and --precision" in run("moments", *exact, "--method", "first", status=1).err
    assert "'precision=1' is not a number" in run("independent", "precision=1", status=1).err
