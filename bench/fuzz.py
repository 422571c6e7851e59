"""Fuzz the readers of numbers and of files. Needs atheris.

    python bench/fuzz.py -max_total_time=300 -timeout=10

A reader may refuse with a ValueError. Anything else that it raises is a finding, and so is a wrong reading.
"""

import sys
from fractions import Fraction

import atheris

with atheris.instrument_imports(include=["waring"]):
    import waring
    from waring._cli.reader.arguments import from_words
    from waring._cli.reader.cells import is_number
    from waring._cli.reader.columns import Sheet, find_table
    from waring._cli.reader.decoding import decode
    from waring._cli.reader.lines import Lines

PIECES = [
    "0.5",
    "0,25",
    "1",
    "p",
    "name",
    ",",
    ";",
    "\t",
    " ",
    "  ",
    "\n",
    "\r\n",
    '"',
    "%",
    "/",
    "-",
    "e",
    "#",
    "sep=",
    "é",
    "−",
    "Total",
    "Row\\Column",
    ":",
]


def read_number(text):
    """Both readers agree with Fraction wherever all three take the text."""
    try:
        law, plain = waring.pmf([1, text]), from_words([text], "", may_be_list=False).numbers()[0]
    except ValueError:
        return
    exact = Fraction("".join(text.split())) if float(plain.partition("/")[0]) else 0
    assert not exact or Fraction(plain) == exact
    assert abs(law[1] - exact) <= 1e-9


def read_file(data, column, is_stream):
    """No line that holds nothing but a number is passed over, unless it is a year or the column's name."""
    try:
        text = decode(data, "file", None, column)
        cells = Sheet(find_table(Lines(text, "file"), column, None, is_stream), "file").column(column)
        cells.floats()
    except ValueError:
        return
    lines = text.replace("\r\n", "\n").replace("\r", "\n").split("\n")
    for number, line in enumerate(lines, 1):
        if number >= cells.positions[0] and is_number(line) and '"' not in text:
            assert number in cells.positions, (text, column)


def one_input(data):
    mode, body = data[0] if data else 0, data[1:]
    if mode & 8:
        body = "".join(PIECES[byte % len(PIECES)] for byte in body).encode()
    if mode & 3 == 3:
        read_number(body.decode(errors="replace"))
    else:
        read_file(body, [None, "p", "2"][mode & 3], bool(mode & 4))


if __name__ == "__main__":
    atheris.Setup(sys.argv, one_input)
    atheris.Fuzz()
