"""Numbers that are given as arguments."""

import re

import numpy as np

from ..._common import checks
from .amounts import is_amount
from .cells import BREAK, is_number, is_one_or_two, tidy
from .grid import Grid
from .numbers import Column


def _parted(word: str, decimal: str | None) -> list[str]:
    """The numbers in one argument. 1,200,300 is a list of three, unless the decimal mark was given."""
    parts = re.split(r"\s*+;\s*+|,?\s++" if re.search(r"[;\s]", word) else ",", word)
    is_one = is_number(word) or (is_amount(word) and (decimal is not None or not all(map(is_number, parts))))
    return [word] if is_one else parts


def from_words(words: list[str], place: str, may_be_list: bool = True, *, decimal: str | None = None) -> Column:
    """The numbers in arguments. One argument may hold a list, which a comma parts only where nothing else does."""
    cells = tidy(words)
    if may_be_list:
        if decimal is None and len(cells) == 1 and is_one_or_two(cells[0]):
            raise ValueError(
                f"{checks.brief(cells[0])} is ambiguous: write one number with a point, or two with a space between; "
                "or name the decimal mark with --decimal"
            )
        cells = [cell for word in cells for cell in _parted(word.rstrip(",;"), decimal)]
    row = Grid.split("\0".join(cells).replace("\n", BREAK), np.arange(1))
    return Column(row.cells, place, np.arange(1, len(cells) + 1), decimal=decimal)
