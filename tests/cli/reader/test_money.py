"""Thousands separators, currencies, --decimal, and a delimiter at the end of each line."""

import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from waring._cli.reader import from_words
from waring._cli.reader.grid import BLOCK


def amounts(cells, decimal=None):
    return from_words(cells, "cell", may_be_list=False, decimal=decimal).amounts().tolist()


def mean(run, *flags, text=""):
    """Of the total weight."""
    printed = run("independent", *flags, "--format", "json", "--levels", "0.5", stdin=text.encode())
    return json.loads(printed.out)["mean"]


@pytest.mark.parametrize(
    "cell",
    [
        *["1,200,000.50", "1.200.000,50", "1 200 000,50", "1\u00a0200\u202f000.5", "1'200'000.50", "1’200’000,5"],
        *["12,00,000.50", "$1,200,000.50", "1.200.000,50 €", "CHF 1'200'000.50", "R$ 1200000,5", "kr. 1.200.000,50"],
    ],
)
def test_one_amount_in_many_forms(cell):
    assert amounts([cell]) == [1200000.5] and amounts([f"-{cell}"]) == [-1200000.5]


@pytest.mark.parametrize(
    ("other", "value"),
    [("3.5", 1200), ("1,000,000", 1200), ("3,5", 1.2), ("0,125", 1.2), ("1234,567", 1.2), ("1 000,500", 1.2)],
)
def test_another_cell_shows_the_mark(other, value):
    assert amounts(["1,200"] * (BLOCK + 1) + [other])[0] == amounts([other, "1,200"])[1] == value


@pytest.mark.parametrize("cells", [["1,200"], ["950", "$1.200"], ["1,200", "1.200"], ["1 000 000", "1,200"]])
def test_a_column_that_does_not_show_its_mark(cells):
    with pytest.raises(ValueError, match="ambiguous.*--decimal"):
        amounts(cells)
    assert amounts(cells, ".") != amounts(cells, ",")


@pytest.mark.parametrize(
    ("cells", "decimal", "words"),
    [
        (["1.5", "1,5"], None, "another one at cell 1"),
        (["1,200,000", "1.200.000"], None, "another one at cell 1"),
        (["1,200", "1,5"], ".", "does not fit --decimal point"),
        (["$5", "5 €"], None, "is not in \\$"),
        (["1", ""], None, "empty"),
        (["1", "1/0"], None, "divides by zero"),
        *[
            (["1", cell], None, "not an amount")
            for cell in ["1,20,0", "12 34", "1.2.2026", "1,200 000.5", "5 M$", "5 MIO", "$5%", "$", "(5)", "$5 $"]
        ],
    ],
)
def test_refusals(cells, decimal, words):
    with pytest.raises(ValueError, match=f"^cell 2: .*{words}"):
        amounts(cells, decimal)


@settings(derandomize=True, deadline=None)
@given(
    st.lists(st.integers(0, 10**11), min_size=1, max_size=4),
    st.integers(0, 4),
    st.sampled_from([",.", ".,", " ,", " .", "'."]),
    st.sampled_from(["{}", "${}", "{} €"]),
)
def test_a_formatted_column_is_read_rightly_or_is_called_ambiguous(units, places, marks, form):
    values = [unit / 10**places for unit in units]
    cells = [form.format(f"{value:,.{places}f}".translate(str.maketrans(",.", marks))) for value in values]
    assert amounts(cells, marks[1]) == values
    try:
        assert amounts(cells) == values
    except ValueError as error:
        assert "--decimal" in str(error)


@pytest.mark.parametrize(("mark", "expected"), [(".", 2000), ("point", 2000), (",", 2), ("comma", 2)])
def test_the_flag(run, mark, expected):
    flags, text = ["--column", "p", "--weights-column", "w"], "p;w\n1;2,000\n"
    refused = run("independent", *flags, stdin=text.encode(), status=1).err
    assert "line 2: '2,000' is ambiguous" in refused and "--decimal" in refused
    assert mean(run, *flags, "--decimal", mark, text=text) == expected
    assert mean(run, "1", "--weights", "2,000", "--decimal", mark) == expected


def test_probabilities_and_moments_have_no_thousands(run):
    assert run("moments", stdin=b"1,000\n0,500\n").out == run("moments", "1", "0.5").out
    assert mean(run, text="p\n1,000\n") == 1
    assert "does not fit --decimal point" in run("independent", "--decimal", ".", stdin=b"p\n1,000", status=1).err


def test_commas_in_an_argument_part_a_list_if_they_can(run):
    assert mean(run, "1", "1", "1", "--weights", "1,200,300") == 501
    assert mean(run, "1", "--weights", "$1,200,300") == mean(run, "1", "--weights", "1.200.300") == 1200300


@pytest.mark.parametrize(
    "text",
    [
        "w,p,id,\n1200,0.5,1,\n300,1,2,\n",
        "p,w,\n0.5,1200,\n1,300.0,\n",
        "id,w,p\nA,1200,0.5,\nB,300,1.0,\n",
        'p,w,\n0.5,"$1,200.00",\n1,$300.00,\n',
        "p;w\n0,5;1 200 €;\n1;300 €;\n",
        "p\tw\t\n0.5\t1'200\t\n1\t300\t\n",
        "|p|w|\n|0.5|1200|\n|1|300|\n",
    ],
)
def test_a_delimiter_at_the_end_of_each_line(run, text):
    assert mean(run, "--column", "p", "--weights-column", "w", text=text) == pytest.approx(900)


def test_an_amount_that_may_have_slid_into_place(run):
    text = b"p;w;limit\n0.5;$5;$9\n0.5;$9"
    assert "line 3" in run("independent", "--column", "p", "--weights-column", "w", stdin=text, status=1).err


def test_amounts_do_not_mislead_the_guess_of_the_delimiter(run):
    assert mean(run, "--column", 1, "--weights-column", 2, text="0,5;1 200,00\n0,5;2 000,00") == pytest.approx(1600)


@pytest.mark.parametrize("text", ["p,w\n0.5,1,200", "p,w,note\n0.5,$1,200.00,", "p,w,note,\n0.5,1,200,\n0.5,7,x"])
def test_thousands_that_were_split_for_want_of_quotes(run, text):
    refused = run("independent", "--column", "p", "--weights-column", "w", stdin=text.encode(), status=1)
    assert "line 2" in refused.err and "thousands separator" in refused.err
