"""Read numbers from arguments, or from a table as people save it. Start at source.py; a file goes through:

decoding.py   bytes to text; or workbook.py, for a sheet of an .xlsx file that archive.py has checked
lines.py      text to numbered lines, and a sample of the first ones
splitting.py  lines to cells, which grid.py holds in rows
header.py     which line is the header, and which delimiter is used; names.py compares the names in it
columns.py    the cells of one column, with checks on the rows
numbers.py    cells such as "12,5 %" to plain numbers; amounts.py first takes off currencies and thousands separators
totals.py     whether a column of amounts still holds a row of totals

arguments.py makes a column of arguments. kinds.py has what a workbook knows of a cell beyond its text.
cells.py tidies a cell, and tells what it looks like. Guesses are made from the sample alone, so that their cost does
not grow with the file. All other work is done on blocks of rows or cells.
"""

from .arguments import from_words
from .names import PD_NAMES
from .numbers import Column, to_exact, to_numbers
from .source import Source

__all__ = ["PD_NAMES", "Column", "Source", "from_words", "to_exact", "to_numbers"]
