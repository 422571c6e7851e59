"""The labels of a Pool's names and maturities. Arguments are matched by position, so labels serve only as a check."""

import contextlib
from collections.abc import Hashable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from ..._common import Array, checks
from ..._common.errors import located
from .dates import items_of, read_maturity


class Labels(NamedTuple):
    """The rows and the columns of the table of quotes."""

    names: tuple[Hashable, ...]
    maturities: Array

    def place(self, index: tuple[int, ...]) -> str:
        """Words for (row,) or (row, column)."""
        words = f"name {checks.brief(self.names[index[0]])}"
        if len(index) > 1:
            words += f", maturity {self.maturities[index[1]]}"
        return words

    @contextlib.contextmanager
    def in_errors(self) -> Iterator[None]:
        """Start the message of an error about an element [name] or [name, maturity] with its labels."""
        try:
            yield
        except ValueError as error:
            index = getattr(error, "index", ())
            if index:
                located(error, self.place(index), None, index)
            raise


def index_of(table: object) -> list[Hashable] | None:
    """The index of a pandas table or column."""
    if hasattr(table, "iloc") and hasattr(table, "index"):
        return table.index.tolist()
    return None


def _is_reordered(labels: list[Hashable], others: list[Hashable]) -> bool:
    return labels != others and set(labels) == set(others)


def check_rows(name: str, index: list[Hashable] | None, names: tuple[Hashable, ...]) -> None:
    """Refuse an argument whose index holds the names in another order."""
    if index and _is_reordered(index, list(names)):
        raise checks.bad_value(name, (), "has the pool's names in another order, but rows are matched by position")


def check_columns(name: str, quotes: object, maturities: Array, today: np.datetime64) -> None:
    """Columns are matched by position, so refuse a table whose own headings are the maturities in another order.

    One name's quotes may be a pandas Series, which has those headings as its index.
    """
    labels = getattr(quotes, "columns", index_of(quotes) or ())
    try:
        headings = [read_maturity(name, heading, today) for heading in labels]
    except TypeError, ValueError:
        return  # they are no maturities
    if _is_reordered(list(headings), list(maturities)):
        raise checks.bad_value(name, (), "has its columns in another order than maturities, but they go by position")


def _plain_labels(labels: Iterable[Hashable]) -> list[Hashable]:
    """Python's own strings and numbers, in place of those of NumPy or Arrow."""
    return [label.item() if isinstance(label, np.str_ | np.number | np.bool_) else label for label in items_of(labels)]


def _is_missing(label: object) -> bool:
    """None, NaN, or the NA of pandas, whose comparisons give neither true nor false."""
    try:
        return label is None or bool(label != label)
    except TypeError:
        return True


def read_names(names: Iterable[Hashable], count: int) -> tuple[Hashable, ...]:
    """`count` distinct labels."""
    if isinstance(names, str | bytes | set | frozenset) or not isinstance(names, Iterable):
        raise TypeError(f"names must be a sequence, with a label for each name, not {checks.brief(names)}")
    labels = _plain_labels(names)
    if len(labels) != count:
        raise ValueError(f"names has {len(labels)} labels, but there are quotes for {count} names")
    seen: set[Hashable] = set()
    for row, label in enumerate(labels):
        if _is_missing(label):
            raise checks.bad_value("names", (row,), "is missing")
        if label in seen:
            raise checks.bad_value("names", (row,), f"= {checks.brief(label)} appears twice, but names must differ")
        seen.add(label)
    return tuple(labels)


def row_of_name(name: Hashable, names: tuple[Hashable, ...], defaulted: tuple[Hashable, ...]) -> int:
    if not isinstance(name, Hashable):
        raise TypeError(f"name must be the label of one name, not {checks.brief(name)}")
    if name in names:
        return names.index(name)
    if name in defaulted:
        raise checks.bad_value("name", (), f"= {checks.brief(name)} has already defaulted")
    raise checks.bad_value("name", (), f"= {checks.brief(name)} is not among the pool's names, {checks.brief(names)}")
