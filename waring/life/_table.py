"""A life table, with its checks, and the yearly death probabilities that a life meets in it."""

import itertools
import math
from typing import Any

import numpy as np

from .._common import Array, Reals, arrays, checks, limits
from .._common.warn import warn

# Over this many years, ageing raises q by more than selection lowers it. Over a few years it need not.
_LONG_SELECT_PERIOD = 10


def _death_probabilities(name: str, value: Reals) -> Array:
    """Probabilities as doubles. NaN is let through: the caller knows where it is padding."""
    given = arrays.reals(name, value)
    arrays.probabilities(name, np.where(np.isnan(given), 0, given))
    return given.astype(float)


def _labels(table: Any) -> Array | None:
    """The index of a pandas table, if it holds numbers."""
    if not hasattr(table, "iloc"):
        return None
    labels = np.asarray(table.index)
    return labels if labels.dtype.kind in "iuf" else None


def _counts_from(labels: Array, start: float) -> bool:
    """Whether the labels are start, start + 1, and so on."""
    return np.array_equal(labels, start + np.arange(len(labels)))


def _wrong_index(name: str, labels: Array, first_age: int) -> str:
    skips = np.flatnonzero(np.diff(labels) > 1)
    if len(skips):  # without its index, such a table would be read at the wrong ages
        return (
            f"the index of {name} goes from {labels[skips[0]]} to {labels[skips[0] + 1]}, but {name} needs a row for "
            "each year of age. Interpolate the ages between, or pass only a run of rows that are one year apart."
        )
    return (
        f"the index of {name} starts at {labels[0]} and ends at {labels[-1]}, but its ages must be first_age = "
        f"{first_age} and each year after it. Pass the right first_age, or {name}.to_numpy() to ignore the index."
    )


def _check_index(name: str, table: Any, first_age: int) -> None:
    """A pandas table must be indexed by the ages from `first_age` on, or have the default index."""
    labels = _labels(table)
    if labels is None or _counts_from(labels, first_age):
        return
    if not _counts_from(labels, 0):
        raise ValueError(_wrong_index(name, labels, first_age))
    if table.index.name is not None:  # a default index has no name, so these may be ages
        warn(_wrong_index(name, labels, first_age))


def _ultimate_start(qx: Any, select: Any, first_age: int, select_period: int) -> int:
    """The age of qx[0], beside a select table. A pandas `qx` says so by its index."""
    labels = _labels(qx)
    if labels is None or _counts_from(labels, first_age):
        return first_age
    if _counts_from(labels, 0) and qx.index.name is None:  # the default index, or the ages from 0
        select_labels = _labels(select)
        if select_labels is not None and _counts_from(select_labels, first_age):
            raise ValueError(
                "select is indexed by age, but the index of qx has no name and starts at 0. If it holds ages, pass "
                f"qx.rename_axis('age'). If qx starts at the age {first_age}, pass qx.to_numpy()."
            )
        return first_age
    # Selected lives do not reach qx until the select period is over, so it may start that much later.
    start = math.floor(labels[0]) if math.isfinite(labels[0]) else first_age
    if not _counts_from(labels, start) or start > first_age + select_period or labels[-1] < first_age:
        raise ValueError(_wrong_index("qx", labels, first_age))
    return start


def _without_padding(column: Array) -> Array:
    """Cut a column after its first q of 1 that only zeros, ones and NaN follow."""
    may_be_padding = np.isin(column, (0, 1)) | np.isnan(column)
    only_padding_follows = np.logical_and.accumulate(may_be_padding[::-1])[::-1]
    ends = np.flatnonzero(only_padding_follows & (column == 1))
    return column[: ends[0] + 1] if len(ends) else column


def _check_durations(select: Any) -> None:
    """Where a pandas table's columns are headed by numbers, they must be one year apart, and in order."""
    if not hasattr(select, "iloc"):
        return
    try:
        durations = np.asarray(select.columns.get_level_values(-1), float)
    except TypeError, ValueError:  # the headings are words
        return
    for earlier, later in itertools.pairwise(durations):
        if later != earlier + 1:
            raise ValueError(
                f"select must have a column for each year since selection, in order, but its column {later:g} "
                f"follows {earlier:g}. Sort the columns by number, or pass select.to_numpy() to ignore their headings."
            )


def _checked_select(select: Reals, first_age: int) -> Array:
    table = _death_probabilities("select", select)
    if table.ndim != 2 or table.size == 0:
        raise ValueError(
            "select must have a row for each age at selection and a column for each year since, "
            f"but its shape is {table.shape}"
        )
    if getattr(getattr(select, "index", None), "nlevels", 1) > 1:
        raise ValueError("select has a row for each pair of age and duration; pass select.unstack()")
    _check_index("select", select, first_age)
    _check_durations(select)
    return table


class LifeTable:
    """Yearly death probabilities by age. An age is given to its methods as a `row`: the years past `first_age`."""

    def __init__(self, qx: Reals, first_age: int, select: Reals | None) -> None:
        self.first_age = checks.integer("first_age", first_age)
        checks.limit("first_age", self.first_age, limits.YEARS)
        column = _death_probabilities("qx", qx)
        if column.ndim == 2 and column.shape[1] == 1:
            column = column[:, 0]
        if column.ndim != 1 or not len(column):
            raise ValueError(f"qx must be one column of death probabilities, by age, but its shape is {column.shape}")
        self.select = None if select is None else _checked_select(select, self.first_age)
        if self.select is None:
            _check_index("qx", qx, self.first_age)
            select_period, start = 0, self.first_age
        else:
            select_period = self.select.shape[1]
            start = _ultimate_start(qx, select, self.first_age, select_period)
        if start > self.first_age:
            column = np.append(np.full(start - self.first_age, np.nan), column)
        elif start < self.first_age:
            column = column[self.first_age - start :]
        self.ultimate = _without_padding(column)
        self.last_age = self.first_age + len(self.ultimate) - 1
        self.is_closed = self.ultimate[-1] == 1
        gaps = select_period + np.flatnonzero(np.isnan(self.ultimate[select_period:]))
        if len(gaps):
            problem = "= nan, but it must be a probability, unless it follows a q of 1"
            raise checks.bad_value("qx", (self.first_age + int(gaps[0]) - start,), problem)
        if self.select is not None:
            self._check_fit(self.select)

    def _check_fit(self, select: Array) -> None:
        ages, period = select.shape
        if max(ages, period) > len(self.ultimate):
            raise ValueError(
                f"select does not fit qx: it has {ages} ages at selection and {period} years after "
                f"it, but qx has only {len(self.ultimate)} ages. Both must start at first_age = {self.first_age}. "
                "If qx starts later, put a NaN in front for each missing year."
            )
        # A printed table ends row i with the ultimate q that follows the select period. That column is not qx.
        is_above_select = self.ultimate[:ages] > select[:, -1]
        is_padded = np.isnan(self.ultimate[0])
        if period >= _LONG_SELECT_PERIOD and not is_padded and is_above_select.mean() > 0.5:
            warn(
                f"qx[i] is mostly above select[i, -1], the q of a life that is {period - 1} years older. So qx seems "
                f"to start at the age {self.first_age + period}, after the select period, but it is read as starting "
                f"at {self.first_age}. If so, pass it as an array with {period} NaN in front."
            )

    def rates_from(self, row: int) -> Array:
        """The q that a life now in this row meets in each year, for as far as the table goes."""
        if self.select is None:
            return self.ultimate[row:]
        select_rates = self.select[row]
        deaths = np.flatnonzero(select_rates == 1)
        years_in_table = len(self.ultimate) - row
        if len(deaths):
            rates = select_rates[: deaths[0] + 1]
        else:
            rates = np.append(select_rates, self.ultimate[row + len(select_rates) :])
        if np.isnan(rates[years_in_table:]).all():  # padding beyond the last age of an open table
            rates = rates[:years_in_table]
        gaps = np.flatnonzero(np.isnan(rates))
        if len(gaps):
            problem = f"= nan, but a life aged {self.first_age + row} needs it"
            raise checks.bad_value("select", (row, int(gaps[0])), problem)
        if self.is_closed and not (rates[:years_in_table] == 1).any():
            raise ValueError(
                f"select does not fit qx: a life selected at age {self.first_age + row} outlives the age "
                f"{self.last_age}, at which qx closes with a q of 1. Both must start at first_age = {self.first_age}."
            )
        return rates
