"""The names of columns: when two of them are the same."""

import re
from collections.abc import Callable, Sequence

from ..._common.labels import fold

_IGNORED = re.compile(r"\([^()]*+\)$|\[[^][]*+\]$|%$|[ _-]")

Test = Callable[[str], bool]  # of a header's cell


def label(cell: str) -> str:
    return fold(cell.lstrip("#"))


def _key(cell: str) -> str:
    return _IGNORED.sub("", label(cell))


def named(name: str) -> Test:
    """A test for this name, in any letter case."""
    folded = fold(name)
    return lambda cell: label(cell) == folded


def one_of(usual: Sequence[str]) -> Test:
    """A test for any of these names, whatever the case, spaces, underscores, hyphens, and unit at the end."""
    keys = set(map(_key, usual))
    return lambda cell: _key(cell) in keys


def position(name: str, width: int) -> int | None:
    """The place of a column or a sheet, if the name is a number from 1 to `width`."""
    return int(name) - 1 if name.isdecimal() and len(name) < 10 and 0 < int(name) <= width else None
