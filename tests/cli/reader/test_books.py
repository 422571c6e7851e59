"""Loan books as text: records of several lines, units, labels, code pages, and formats that are not read."""

import io
import json
import shlex
import zipfile

import pytest

SECTORS = ["--sector-column", "sector", "--sector-correlation", 0.3]


@pytest.fixture
def report(run):
    """The JSON report, with what went to standard error as "err"."""

    def call(text, *flags, status=0):
        data = text if isinstance(text, bytes) else text.encode()
        printed = run("portfolio", "--rho", 0.2, "--format", "json", *flags, stdin=data, status=status)
        return json.loads(printed.out or "{}") | {"err": printed.err}

    return call


@pytest.mark.parametrize("end", ["\n", "\r\n"])
@pytest.mark.parametrize(
    "text",
    [
        'name;"PD\nlast year";PD;Limit;EAD;note\nA;0,01;0,5;5000;1000;\nB;0,01;0,2;9000;2000;',
        'name,"Model\nPD\nof 2025","PD\n(%)",EAD\nA,0.9,50,1000\nB,0.9,20,2000',
        '"Loans,\nPD, EAD"\n"Probability\nof default"\t"Exposure\nat default"\n0.5\t1000\n0.2\t2000',
        'name,PD,EAD,address\nA,0.5,1000,"1 Mill Lane\nFlat 2, Wing B, York, UK, Europe"\nB,0.2,2000,x',
        'name,PD,EAD\n"A ""one""\n\n,,\nLtd",0.5,1000\n"B\n",0.2,2000',
        '"Loans\nDec 31, 2024\nfinal"\n"PD\n(%)",EAD\n50,1000\n20,2000',
        'name,PD,EAD,terms\nA,50%,1000,"Rate\nfixed, 5%\n3%, if floating\nfloor;0.5;"\nB,20%,2000,x',
        '"Exposure\nat default",PD,2025,2026\n1000,0.5,1,2\n2000,0.2,3,4',
        'name;"VaR 99,9%\n1 Jahr";PD;EAD;note\nA;0,01;0,5;1000;\nB;0,01;0,2;2000;',
        'name,EAD,PD,"Stress\n0.99,0.999"\nA,1000,0.5,1\nB,2000,0.2,1',
        'name,note,PD,EAD\nA,"Zins 3,5%\nfest",0.5,1000\nB,"Marge 1,25%\n5 Jahre",0.2,2000',
        'name,address,PD,EAD\nA,"Flat 2, 14, High St\nLeeds, West Yorks, LS1",0.5,1000\nB,x,0.2,2000',
        'name,PD,EAD,address\nA,0.5,1000,"Unit 5\nRue de la Paix, 12, 75002, Paris"\nB,0.2,2000,x',
        'id,CCF,address,PD,EAD,note\n1,0.3,"1 Mill Lane,Bootham\nYork",0.5,1000,\n2,0.3,x,0.2,2000,',
        'name,PD,EAD\n5" pipes,0.5,1000\n8" pipes,0.2,2000',
        'name,PD,note,EAD,LGD\nA,0.5,"Limit 1,200,000\nDrawn $1,100,000.50",1000,1\nB,0.2,,2000,1',
        '"Loan book\nTotal exposure: 1,250,000",,\nname,"PD\n(%)",EAD\nA,50,1000\nB,20,2000',
    ],
)
def test_cells_of_several_lines(report, text, end):
    result = report(text.replace("\n", end))
    assert (result["exposure"], result["expected_loss"]) == (3000, pytest.approx(900))


@pytest.mark.parametrize(
    "text",
    [
        'name;PD;EAD\nAcme, "Big;0,5;1000\nPipes 5";0,2;2000',
        'name,PD,EAD\nA (5)",0.5,1000\nB (8)",0.2,2000',
        'name PD EAD\n"A 0.5 1000\nB" 0.2 2000',
        'name,PD,EAD\n"A\nB" Ltd,0.5,1000\nC,0.2,2000',
        '"Loans\nname,PD,EAD\nA,0.5,1000\nPipes 5",0.2,2000',
        'PD,EAD,"note\n0.5,1000,5"\n0.2,2000,x',
        'PD,EAD,"note\n50%,1000,x\n20%,2000,5"',
        '"Loan book, 2024\nname,PD,EAD\nPipes 12",50%,1000\nB,20%,2000',
        '"Loan book, 2024\nPD,EAD,name\n5e-1,1000,Pipes 12"\n2e-1,2000,B',
        '"Loan book, 2024\nPD,EAD,name\n5e-1,1000,12" Pipes Ltd\n2e-1,2000,B',
        'Bank,"Loans\n\nPD (%),EAD,name\n50,1000,A\n20,2000,Pipes 12"',
        'PD,EAD,"name\n50%,1000,Pipes 12"\n20%,2000,B',
        'PD,EAD,note\n0.5,1000,x\n0.2,2000,"y\n"\n"\n',
        'name;EAD;PD (bp);"note\nA;EUR 1,000,000;5;x\nB;EUR 1,000,000;2;12"\nC;EUR 1,000,000;2;',
    ],
)
def test_stray_quotation_marks_lose_no_row(report, text):
    assert report(text)["expected_loss"] == pytest.approx(900)


def test_a_quotation_mark_that_is_taken_for_a_stray_one_gets_a_warning(report):
    warning = "line 1: a quotation mark was taken for a stray one, and line 2 for the first row"
    assert warning in report('PD,EAD,"name\n50%,1000,Pipes 12"\n20%,2000,B')["err"]


@pytest.mark.parametrize(
    "text",
    [
        'PD,EAD,name\n5 %,$1,"A\n,$2,B"',
        'name,PD (%),EAD,cover\n"A,2.5,1000,NULL\nB,3,5000,n/a\nPipes 12",4,2500,40\nC,5,700,1',
        'name;PD;EAD\n";1%;USD 2,500,000\n";3%;USD 1,600,000\nC;2%;USD 2,800,000',
        'name, sector, PD (%), EAD\nA, ", 2.5, 2000\nB, ", 1.2, 800\nC, Gas, 3.1, 500',  # 2000 is no year
        'name, PD, EAD, note\n"A, 1%, 7000\nPipes 12", 1%, 4000, x',
        'EAD, PD (%), name, note\n7000, 12.5, A, "x\n5000, 1, Pipes 12", \n2000, 2, C, x',
    ],
)
def test_rows_that_stray_quotation_marks_join_are_refused(report, text):
    assert "line 2: a quotation mark" in report(text, status=1)["err"]


@pytest.mark.parametrize(
    "text",
    [
        'PD,EAD,"VaR\n99%,1y"\n0.5,1000,7\n0.2,2000,8',  # 99% is no row
        'name,"Limit\nDec 31,2025,0.5,EUR",PD,LGD,CCF,cap\nA,1,0.5,0.4,0.3,0.1\nB,1,0.2,0.4,0.3,0.1',
        'LGD,"Limit\n1,000",x,PD,id,EAD\n0.5,,3.5,0.02,1,2000\n0.5,,3.5,0.03,2,1000',  # its second line is as wide
    ],
)
def test_one_line_of_a_wrapped_header_is_not_taken_for_the_whole(run, text):
    assert "line 1: a quotation mark" in run("independent", "--column", "PD", stdin=text.encode(), status=1).err


@pytest.mark.parametrize(
    ("text", "column"),
    [
        ('"Loan book, 2024\np,name\n0.5,12" Pipes Ltd\n0.2,B', 1),
        ('"Loan book, 2024\nname,PD (%)\nPipes 12",0.5\nB,0.2', 2),  # only the header and its unit would be lost
        ('Bank,"Loans\n50%,Pipes 12"\n20%,B', 1),
        ('50%,A,"x\n20%,B 5"\n10%,C,y', 1),  # the hidden row is short
        ('"name,p\n"Acme, Inc",50%\nB,20%', 2),
        ('"Acme, Inc",50%,"x\nB,20%,5"\nC,10%,y', 2),
    ],
)
def test_a_stray_quotation_mark_hides_no_row_from_a_column_by_number(run, text, column):
    refusal = run("independent", "--column", column, stdin=text.encode(), status=1).err
    assert "line 1: a quotation mark is not closed" in refusal


def test_a_quoted_cell_that_could_hide_a_row_is_pointed_out(report):
    remark = "a quoted cell takes in the next line"
    assert f"line 3: {remark}" in report('name,EAD,PD (bp)\nA,350,100\n"Loan 2,200,150\nPipes 12",800,120')["err"]
    assert remark not in report('name,EAD,PD (bp)\n"A, Inc",350,100\n"Pipes\nLtd",800,120')["err"]


def test_a_heading_that_could_hide_a_row_is_pointed_out(report):
    assert "line 1: a quoted cell takes in the next line" in report('PD,EAD,"note\n0.05, 7000, 12"\n0.02,3000,x')["err"]


def test_a_harmless_quoted_cell_does_not_hide_the_next(report):
    text = 'name,EAD,PD (bp)\n"Acme,\nLondon",350,100\n"Loan 2,200,150\nPipes 12",800,120'
    assert "2 rows have such a cell, and the last is on line 4" in report(text)["err"]


@pytest.mark.parametrize(
    "text",
    [
        "name,PD,limit,EAD,comment\nA,0.05,50,000,25000.50,\nB,0.02,9000,2000.00,ok",
        "PD;name;branch;EAD;comment\n0.05;Smith; John;12;25000.50;\n0.02;Jones;14;2000.00;",
    ],
)
def test_a_row_that_has_pushed_out_its_empty_last_cell_gets_a_warning(report, text):
    assert "line 2: this row has more cells than the header" in report(text)["err"]


def test_rows_that_all_end_with_a_delimiter_get_no_warning(report):
    assert "more cells" not in report("name,PD,EAD\nA,0.5,1000,\nB,0.2,2000,")["err"]


def test_a_note_beside_the_table_of_a_sheet_that_was_saved_as_text(report):
    result = report("name,PD,EAD,,\nA,0.5,1000,,\nB,0.2,2000,,checked")
    assert result["expected_loss"] == pytest.approx(900)
    assert "line 3: a cell next to the table was taken for a note" in result["err"]
    assert "for a note" not in report("name,PD,EAD,,\nA,0.5,1000,,\nB,0.2,2000,,")["err"]


@pytest.mark.parametrize(
    "text",
    [
        "name,PD,EAD,,\nA,0,5,1000,\nB,0.2,2000,,",
        "name,PD,EAD\nA,0.5,1000,,7\nB,0.2,2000",
        "name,PD,EAD,comment,sector,,\nA,0.5,1,200,000,,Oil\nB,0.2,2000,,Gas,,",  # the empty comment looks like a gap
        "name,PD,EAD,comment,,\nA,0.5,1,200,,checked\nB,0.2,2000,,,",
    ],
)
def test_a_shifted_row_is_not_taken_for_one_with_a_note(report, text):
    assert "line 2: its count of cells" in report(text, status=1)["err"]


def test_a_quoted_heading_of_one_column_holds_no_row(run):
    assert "line 3" in run("independent", stdin=b'"p\n50%\n20%"\n10%', status=1).err
    assert run("independent", stdin=b'"p\n2025\n(%)"\n50\n25').out == run("independent", 0.5, 0.25).out


def test_a_part_of_a_heading_of_several_lines_is_no_name(run):
    refusal = run("independent", "--column", "p", stdin=b'name,"p\nlast year"\nA,0.5', status=1).err
    assert "no column named 'p'" in refusal


def test_a_lone_heading_of_several_lines(run):
    assert run("independent", stdin=b'"PD %\nof 2026"\n50\n25').out == run("independent", 0.5, 0.25).out


def test_lines_keep_their_numbers_below_a_cell_of_several(report):
    assert "line 5: 'x'" in report('name,PD,EAD\n"A\n\nLtd",0.5,1\nB,x,1', status=1)["err"]
    assert "line 2: '100\\n200'" in report('PD,EAD\n0.5,"100\n200"', status=1)["err"]
    assert "line 2: a quotation mark" in report('name,PD,EAD\n",0.5,1\n",0.2,2', status=1)["err"]


UNITS = {
    100: ["%", "per cent", "Percent", "in %", "pct", "p.c.", "Prozent", "pour cent", "per 100"],
    1000: ["‰", "per mille", "Promille", "per 1,000", "per thousand"],
    10_000: ["bp", "b.p.", "BPS", "basis points", "‱", "per 10 000"],
    100_000: ["per 100,000"],
}


@pytest.mark.parametrize(("divisor", "unit"), [(divisor, unit) for divisor in UNITS for unit in UNITS[divisor]])
@pytest.mark.parametrize(
    "header", ["EAD;LGD;PD ({})", ";;{}\nEAD;LGD;PD", "EUR;;[{}]\nEAD;LGD;PD", "EAD;LGD;PD\n€;-;{}"]
)
def test_the_usual_units(report, header, divisor, unit):
    result = report(f"{header.format(unit)}\n1000;0.4;0.5")
    assert result["expected_loss"] == pytest.approx(200 / divisor) and "warning" not in result["err"]


@pytest.mark.parametrize(
    ("header", "word"),
    [
        ("EAD;LGD;PD (TTC)", "(TTC)"),
        ("EAD;LGD;PD [ppm]", "[ppm]"),
        (";;PDs are in %\nEAD;LGD;PD", "PDs are in %"),
        (";;(ppm)\nEAD;LGD;PD", "(ppm)"),
        ("EAD;LGD;PD\nEUR;;[ppm]", "[ppm]"),
    ],
)
def test_another_word_in_the_place_of_a_unit(report, header, word):
    text = f"{header}\n1000;0.4;0.5"
    result = report(text)
    assert result["expected_loss"] == 200
    assert f"'{word}' was not taken for a unit, so 0.5 was read as 50%. Confirm that with --unit " in result["err"]
    for unit, loss in {"fraction": 200, "percent": 2, "%": 2, "permille": 0.2, "bp": 0.02}.items():
        result = report(text, "--unit", unit)
        assert result["expected_loss"] == pytest.approx(loss) and "warning" not in result["err"]


@pytest.mark.parametrize("row", ["A,,,EUR", "A,%,5,", ",-,-,"])
def test_a_loan_without_its_numbers_is_no_row_of_units(report, row):
    assert "error: standard input, line 2: " in report(f"name,PD,EAD,currency\n{row}\nB,0.5,10,EUR", status=1)["err"]


def test_the_flag_that_a_warning_names_ends_it(report):
    text = 'EAD (EUR m);"LGD\n(downturn)";PD (decimal)\n1000;0.4;0.5'
    warning = report(text)["err"]
    assert warning.count("warning") == 1
    flag = shlex.split(warning.partition("Confirm that with ")[2].partition(", or")[0])
    assert flag == ["--unit", "LGD (downturn)=fraction"] and "warning" not in report(text, *flag)["err"]


def test_a_percent_sign_after_a_number_is_in_doubt(report):
    result = report("EAD,LGD,PD 2026 %\n10,1,0.5", "--pd-column", "PD 2026 %")
    assert result["expected_loss"] == 5 and "'2026 %' was not taken for a unit" in result["err"]


def test_a_stated_unit(report, run):
    assert report("EAD,LGD %,PD\n10,0.4,0.5", "--unit", "lgd %=fraction")["expected_loss"] == 2
    assert report("EAD,PD\n10,50%\n10,50", "--unit", "percent")["expected_loss"] == 10
    assert "--unit was given for 'LDG'" in report("EAD,LGD,PD\n10,0.4,0.5", "--unit", "LDG=bp", status=1)["err"]
    assert "one of fraction, percent" in report("EAD,PD\n10,0.5", "--unit", "ppm", status=2)["err"]
    assert "as arguments" in run("independent", 5, "--unit", "percent", status=1).err
    assert run("independent", "--unit", "percent", stdin=b"50 25").out == run("independent", 0.5, 0.25).out


def with_sectors(*labels):
    return "EAD,LGD,PD,sector\n" + "".join(f"{100 + i},0.5,0.02,{label}\n" for i, label in enumerate(labels))


@pytest.mark.parametrize("flags", [["--borrower-column", "sector"], SECTORS])
@pytest.mark.parametrize("label", ["nan", "None", "<NA>", "-1"])
def test_a_label_that_may_be_missing_gets_one_warning(report, flags, label):
    warnings = report(f"PD,EAD,LGD,sector\n0.5,1000,1,A\n0.2,2000,1,{label}", *flags)["err"]
    assert warnings.count("warning") == 1 and f"line 3: '{label}' may stand for a missing value" in warnings


def test_spellings_of_one_sector(report):
    spelled = ["Café bars", "CAFÉ  BARS", " cafe\u0301\u00a0bars ", "Ｃafé bars\u200b", "Energy", "energy."]
    result, plain = report(with_sectors(*spelled), *SECTORS), report(with_sectors(*"aaaabb"), *SECTORS)
    assert result["expected_shortfall"] == plain["expected_shortfall"]
    assert [sector["name"] for sector in result["sectors"]] == ["Café bars", "Energy"]
    assert "(2 different)" in result["err"]


@pytest.mark.parametrize("label", ["#N/A", "#NV", "#REF!", "#NAME?"])
def test_an_error_value_is_no_sector(report, label):
    assert f"line 3: '{label}' is an error value" in report(with_sectors("a", label), *SECTORS, status=1)["err"]


def test_a_sector_that_may_be_missing(report):
    result = report(with_sectors("#1", "NA"), *SECTORS)
    assert len(result["sectors"]) == 2 and "line 3: 'NA' may stand for a missing value" in result["err"]


def test_sectors_that_differ_only_in_their_gaps(report):
    result = report(with_sectors("Real Estate", "1.12", "11.2", "real_estate"), *SECTORS)
    assert len(result["sectors"]) == 4 and result["err"].count("warning") == 1
    assert "line 5: 'real_estate' may be another spelling of 'Real Estate'" in result["err"]


def test_a_guessed_code_page_is_named_if_it_matters(report):
    text = "name;PD;EAD;LGD;note\nВолга;0,02;1000;0,4;да\n"
    assert "guessed to be cp1252, which gives 'Âîëãà'" in report(text.encode("cp1251"))["err"]
    result = report(text.encode("cp1251"), "--encoding", "cp1251")
    assert result["largest_contributors"][0]["name"] == "Волга" and "warning" not in result["err"]
    assert "warning" not in report(text.replace("Волга", "Volga").encode("cp1251"))["err"]
    assert "--encoding" in report("name,PD,EAD,LGD\nÉtoile,0.1,1,1\n".encode() + b"B\xe4r,0.1,1,1")["err"]


@pytest.mark.parametrize("zero", [" $ -   ", "$-", "- €", "CHF -"])
def test_the_accountants_zero(report, zero):
    other = zero.replace("-", "   2000")
    assert report(f"PD,EAD,LGD\n0.5,{zero},0.4\n0.2,{other},0.4")["expected_loss"] == pytest.approx(160)


def test_a_dash_alone_may_be_a_missing_amount(report):
    assert "line 2: '-' is not an amount" in report("PD,EAD\n0.5,-\n0.2,5", status=1)["err"]


def test_formats_that_are_not_read(report):
    with zipfile.ZipFile(ods := io.BytesIO(), "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
    loans = [{"PD": 0.1, "EAD": 5}]
    files = [(ods.getvalue(), ".ods"), ("<html><table>", "HTML"), ("[0.1, 0.2]\n", "JSON")]
    files += [(json.dumps(loans, indent=1), "JSON"), (json.dumps(loans[0]), "JSON")]
    for data, kind in files:
        assert f"{kind}, a format that is not read" in report(data, status=1)["err"]
    assert report("[Loans]\nPD,EAD [EUR]\n0.1,5")["loans"] == 1
