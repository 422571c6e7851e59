"""Every example, docstring and snippet of the manual runs."""

import doctest
import importlib
import inspect
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import waring

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
EXPECTED = {
    "portfolios.py": "4096 laws",
    "sector_contributions.py": "With the matrix, the shortfall is 133",
    "default_counts.py": "any factor model with its two moments     9 to 20",
    "loss_distribution.py": "the textbook formula gives -1.8e+30",
    "lives.py": "19.720151        19.720151",
    "clayton.py": "61 digits",
    "index_tranches.py": "base correlation",
    "marshall_olkin.py": "a = 0.47, b = 0.38, c = 6.6",
    "dask_grid.py": "A worker refused",
    "from_numba.py": "8.43628910552",
}


def output_of(script, *arguments):
    return subprocess.run([sys.executable, script, *arguments], capture_output=True, text=True)


@pytest.mark.parametrize("script", sorted((ROOT / "examples").rglob("*.py")), ids=lambda path: path.name)
def test_example(script):
    result = output_of(script)
    assert result.returncode == 0 and EXPECTED[script.name] in result.stdout, result.stderr


def test_the_default_counts_example_reads_a_file_and_draws(tmp_path):
    path, script = tmp_path / "defaults.csv", ROOT / "examples" / "default_counts.py"
    path.write_text("Year;Firms;Failed\n1981;200;4\n1982;100;2\n")
    columns = ["--defaults", "failed", "--sizes", "firms"]
    assert "p   = 0.02000" in output_of(script, path, *columns, "--plot", tmp_path / "fit.svg").stdout
    assert "any factor model" in (tmp_path / "fit.svg").read_text()
    assert "Choose with --defaults and --sizes" in output_of(script, path).stderr
    path.write_text("year,obligors,defaults\n1981,200,0.02\n")
    assert "line 2" in output_of(script, path).stderr


def test_the_marshall_olkin_example_meets_the_quotes_that_no_correlation_can(monkeypatch, capsys, tmp_path):
    monkeypatch.syspath_prepend(ROOT / "examples")
    monkeypatch.setattr(sys, "argv", ["marshall_olkin.py", "--plot", str(tmp_path / "losses.svg")])
    importlib.import_module("marshall_olkin").main()
    misses = np.abs(np.loadtxt(capsys.readouterr().out.splitlines()[-4:], usecols=(1, 2)))  # in basis points
    assert misses[:3, 0].tolist() == [0, 0, 0] and misses[3, 0] < 3
    assert misses[:3, 1].max() > 560
    assert "every name defaults: 2.2%" in (tmp_path / "losses.svg").read_text("utf-8")


@pytest.mark.filterwarnings("ignore")  # a cluster's own housekeeping
def test_dask_gives_the_direct_result_and_whole_errors(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "examples")
    grid = importlib.import_module("dask_grid")
    p, stresses, risky = np.linspace(0.001, 0.01, 230), np.linspace(1, 3, 15), np.array([0.01, 0.2])
    with pytest.raises(waring.PrecisionError) as direct:
        grid.block_of_laws(risky[:, None, None], np.array([[[2.0]]]))
    with grid.local_cluster() as cluster, grid.Client(cluster):
        assert np.array_equal(grid.laws(p, stresses).compute(), grid.block_of_laws(p[:, None, None], stresses[:, None]))
        with pytest.raises(waring.PrecisionError) as remote:
            grid.laws(risky, np.array([2.0])).compute()
    assert (remote.value.args, vars(remote.value)) == (direct.value.args, vars(direct.value))


def public(owner, prefix):
    for name in getattr(owner, "__all__", None) or [name for name in vars(owner) if not name.startswith("_")]:
        value = getattr(owner, name)
        if inspect.ismodule(value) or inspect.isclass(value):
            yield from public(value, f"{prefix}.{name}")
        if callable(value) or isinstance(value, property):
            yield f"{prefix}.{name}", value


def check_session(text, name):
    """It starts with no names, so it must have its own imports."""
    test = doctest.DocTestParser().get_doctest(text, {}, name, None, 0)
    result = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE).run(test)
    assert result.attempted > 0 and result.failed == 0


@pytest.mark.parametrize(
    ("name", "value"), list(public(waring, "waring")), ids=lambda x: x if isinstance(x, str) else ""
)
def test_docstring(name, value):
    assert "Examples\n--------" in inspect.getdoc(value)
    check_session(inspect.getdoc(value), name)


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE)


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "pycon")], ids=lambda path: path.name)
def test_python_sessions(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    check_session("\n".join(blocks(page, "pycon")), page.name)


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "console")], ids=lambda path: path.name)
def test_shell_sessions(page, tmp_path):
    path = os.path.dirname(sys.executable) + os.pathsep + os.environ["PATH"]
    for command, expected in re.findall(
        r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", "".join(blocks(page, "console")), re.MULTILINE
    ):
        script = f"PATH={shlex.quote(path)}; ({command}) 2>&1"
        printed = subprocess.run(["sh", "-c", script], cwd=tmp_path, capture_output=True, text=True).stdout
        assert doctest.OutputChecker().check_output(
            expected, printed, doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
        ), printed


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.name)
def test_links_lead_somewhere_and_no_snippet_goes_untested(page):
    assert not blocks(page, "python") and not blocks(page, "cython")
    for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text("utf-8")):
        assert (page.parent / target).exists(), target


def test_the_api_reference_lists_every_public_name():
    listed = "".join(blocks(ROOT / "docs" / "api.md", "{eval-rst}")).split()
    members = {name for name, _ in public(waring, "waring") if any(part[0].isupper() for part in name.split(".")[:-1])}
    assert {name for name in listed if name.startswith("waring.")} == dict(public(waring, "waring")).keys() - members


def test_the_speeds_in_the_manual_are_those_of_the_results_file(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "bench")
    report = importlib.import_module("report")
    for page, content in report.pages(report.results.read(report.RESULTS)).items():
        assert page.read_text("utf-8") == content, "run python bench/report.py"
