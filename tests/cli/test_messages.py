"""Whatever the input holds, standard error gets short lines of printable text."""

import pytest

TEXTS = ["a\x1b[2Jb", "a\nb", "a\rb\x07", "a\x9bb", "a\u202eb", "x" * 100_000, "x y" * 30_000, "\x1b" * 5000]


def is_safe(printed):
    lines = printed.removesuffix("\n").split("\n")
    return all(line.startswith("waring: ") and line.isprintable() and len(line) < 1100 for line in lines)


@pytest.mark.parametrize("text", TEXTS, ids=range(len(TEXTS)))
@pytest.mark.parametrize(
    "words", ["", "--", "--file=", "--column=", "--encoding=", "--delimiter=", "--format=", "--levels=", "-o=no/"]
)
def test_arguments(run, tmp_path, monkeypatch, words, text):
    monkeypatch.chdir(tmp_path)
    assert is_safe(run("independent", words + text, stdin=b"p\n0.5", status=(1, 2)).err)


@pytest.mark.parametrize("text", TEXTS, ids=range(len(TEXTS)))
@pytest.mark.parametrize("layout", ['"{} %"\n5', '"{}",q\n0.5,0.5', 'p\n0.5\n"{}"'])
def test_cells(run, layout, text):
    assert is_safe(run("independent", stdin=layout.format(text).encode(), status=(0, 1)).err)


def test_a_name_can_still_be_read(run):
    assert "prêt\\x1b.csv: No such file" in run("independent", "--file", "prêt\x1b.csv", status=1).err
