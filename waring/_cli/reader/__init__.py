"""Read numbers from arguments, or from a table as people save it. Start at source.py; a file goes through:

decoding.py  bytes to text
lines.py     text to lines, and lines to cells
header.py    which line is the header, and which delimiter is used
columns.py   the cells of one column, with checks on the rows
cells.py     a cell such as "12,5 %" to a plain number
"""

from .cells import Column, tidy
from .source import Source, to_exact, to_floats, to_numbers

__all__ = ["Column", "Source", "tidy", "to_exact", "to_floats", "to_numbers"]
