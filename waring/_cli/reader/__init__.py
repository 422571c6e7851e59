"""Read numbers from arguments, or from a table as people save it. Start at source.py; a file goes through:

decoding.py   bytes to text; or workbook.py, for an .xlsx file, with archive.py for its parts and formats.py
lines.py      text to numbered lines, and a sample of the first records
splitting.py  lines to cells, which grid.py holds in rows
header.py     which record is the header, and which delimiter is used; names.py compares the names in it
columns.py    the cells of one column, with checks on the rows; units.py finds the unit that the header gives them
numbers.py    cells such as "12,5 %" to plain numbers; amounts.py first takes off currencies and thousands separators
totals.py     whether a row is one of totals

arguments.py makes a column of arguments. cells.py tidies a cell, and tells what it looks like. Guesses are made from
the sample alone, so that their cost does not grow with the file.
"""

from .arguments import from_words
from .cells import MISSING
from .numbers import Column, to_exact, to_numbers
from .source import Source
from .units import UNITS

__all__ = ["MISSING", "UNITS", "Column", "Source", "from_words", "to_exact", "to_numbers"]
