"""A life table, with its checks, and the yearly death probabilities that a life meets in it."""

from typing import Any

import numpy as np

from .._common import Array, Reals, arrays, checks, limits


def _death_probabilities(name: str, value: Reals) -> Array:
    """Probabilities as doubles. NaN is let through: the caller knows where it is padding."""
    given = arrays.reals(name, value)
    arrays.probabilities(name, np.where(np.isnan(given), 0, given))
    return given.astype(float)


def _missing_ages(name: str, table: Any, first_age: int, most: int = 0) -> int:
    """How many years after `first_age` a pandas table indexed by age starts. Up to `most` are accepted.

    It is 0 for any other table, and for one with the default index.
    """
    labels = np.asarray(table.index) if hasattr(table, "iloc") else None
    if labels is None or labels.dtype.kind not in "iuf" or np.array_equal(labels, np.arange(len(labels))):
        return 0
    missing = labels[0] - first_age
    if missing not in range(most + 1) or (np.diff(labels) != 1).any():
        raise ValueError(
            f"the index of {name} starts at {labels[0]} and ends at {labels[-1]}, but its ages must be first_age = "
            f"{first_age} and each year after it. Pass the right first_age, or {name}.to_numpy() to ignore the index."
        )
    return int(missing)


def _without_padding(column: Array) -> Array:
    """Cut a column after its first q of 1 that only zeros, ones and NaN follow."""
    may_be_padding = np.isin(column, (0, 1)) | np.isnan(column)
    only_padding_follows = np.logical_and.accumulate(may_be_padding[::-1])[::-1]
    ends = np.flatnonzero(only_padding_follows & (column == 1))
    return column[: ends[0] + 1] if len(ends) else column


def _checked_select(select: Reals, first_age: int) -> Array:
    table = _death_probabilities("select", select)
    if table.ndim != 2 or table.size == 0:
        raise ValueError(
            "select must have a row for each age at selection and a column for each year since, "
            f"but its shape is {table.shape}"
        )
    if getattr(getattr(select, "index", None), "nlevels", 1) > 1:
        raise ValueError("select has a row for each pair of age and duration; pass select.unstack()")
    _missing_ages("select", select, first_age)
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
        # Selected lives do not reach qx until the select period is over, so it may start that much later.
        select_period = 0 if self.select is None else self.select.shape[1]
        missing = _missing_ages("qx", qx, self.first_age, most=select_period)
        self.ultimate = _without_padding(np.append(np.full(missing, np.nan), column))
        self.last_age = self.first_age + len(self.ultimate) - 1
        self.is_closed = self.ultimate[-1] == 1
        for row in np.flatnonzero(np.isnan(self.ultimate)).tolist():
            if row >= select_period:
                problem = "= nan, but it must be a probability, unless it follows a q of 1"
                raise checks.bad_value("qx", (row - missing,), problem)
        if self.select is not None and max(self.select.shape) > len(self.ultimate):
            raise ValueError(
                f"select does not fit qx: it has {len(self.select)} ages at selection and {select_period} years after "
                f"it, but qx has only {len(self.ultimate)} ages. Both must start at first_age = {self.first_age}."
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
        for year in np.flatnonzero(np.isnan(rates)).tolist():
            raise checks.bad_value("select", (row, year), f"= nan, but a life aged {self.first_age + row} needs it")
        if self.is_closed and not (rates[:years_in_table] == 1).any():
            raise ValueError(
                f"select does not fit qx: a life selected at age {self.first_age + row} outlives the age "
                f"{self.last_age}, at which qx closes with a q of 1. Both must start at first_age = {self.first_age}."
            )
        return rates
