"""Read a Pool's quotes, names, notionals and recoveries. An error about one element gives its name and its maturity."""

import contextlib
import math
from collections.abc import Hashable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from ..._common import Array, Reals, arrays, checks, containers
from ..._common.errors import located
from .._pricing.curves import recoveries
from .._pricing.premiums import premiums, warn_of_premium
from .amounts import MOST_NAMES
from .curves import Quotes
from .dates import Dates, check_rising, items_of, read_each, read_maturity
from .holdings import Holdings
from .recovery import RandomRecovery

MOST_MATURITIES = 400  # one for each quarter of the longest life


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


def read_maturities(maturities: Dates, today: np.datetime64) -> Array:
    dates = np.atleast_1d(read_each("maturities", maturities, lambda name, value: read_maturity(name, value, today)))
    check_rising("maturities", dates)
    checks.limit("the number of maturities", len(dates), MOST_MATURITIES, argument="maturities")
    return dates


def read_table(name: str, quotes: Reals | None, maturities: int) -> Array:
    """The quotes as [name, maturity]. One row is a quote for each name if there is one maturity, or else one name."""
    table = arrays.reals(name, quotes)
    shape = table.shape
    if table.ndim < 2:
        table = table.reshape(-1, 1) if maturities == 1 else table.reshape(1, -1)
    if table.ndim != 2 or table.shape[1] != maturities or not len(table):
        raise ValueError(
            f"{name} must have the shape (names, {maturities}), with a row for each name and a column for each "
            f"maturity, not {shape}"
        )
    checks.limit("the number of names", len(table), MOST_NAMES, argument=name)
    return table.astype(float)


def _is_reordered(labels: list[Hashable], others: list[Hashable]) -> bool:
    return labels != others and set(labels) == set(others)


def check_columns(name: str, quotes: object, maturities: Array, today: np.datetime64) -> None:
    """Columns are matched by position, so refuse a table whose own headings are the maturities in another order."""
    try:
        headings = [read_maturity(name, heading, today) for heading in getattr(quotes, "columns", ())]
    except (TypeError, ValueError):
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


def _index_of(table: object, rows: int) -> list[Hashable] | None:
    """The index of a pandas table or column, if it has that many rows."""
    if hasattr(table, "iloc") and hasattr(table, "index") and len(table.index) == rows:
        return table.index.tolist()
    return None


def read_names(names: Iterable[Hashable] | None, quotes: object, count: int) -> tuple[Hashable, ...]:
    """The given names; or else the index of a pandas table of quotes; or else 0, 1, ..."""
    index = _index_of(quotes, count)
    if names is None:
        labels = index or list(range(count))
    elif isinstance(names, str | bytes | set | frozenset) or not isinstance(names, Iterable):
        raise TypeError(f"names must be a sequence, with a label for each name, not {checks.brief(names)}")
    else:
        labels = _plain_labels(names)
    if len(labels) != count:
        raise ValueError(f"names has {len(labels)} labels, but there are quotes for {count} names")
    if index and _is_reordered(labels, index):
        raise checks.bad_value("names", (), "is in another order than the index of the quotes, but rows go by position")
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


def check_coupon_order(coupon: object, names: tuple[Hashable, ...]) -> None:
    index = _index_of(coupon, len(names))
    if index and _is_reordered(index, list(names)):
        raise checks.bad_value("coupon", (), "has the pool's names in another order, but rows go by position")


def _missing_quotes(name: str, table: Array) -> Array:
    missing = np.isnan(table)
    unquoted = np.asarray(missing.all(axis=1))
    if unquoted.any():
        raise checks.bad_value(name, checks.first_index(unquoted), "has no quote at any maturity")
    return missing


def _for_each_name(name: str, values: Array, count: int) -> Array:
    if values.shape not in ((), (count,)):
        raise ValueError(f"{name} must be a number, or one for each of the {count} names, not of shape {values.shape}")
    return np.full(count, values)


def spread_quotes(spreads: Array, labels: Labels) -> Quotes:
    with labels.in_errors():
        missing = _missing_quotes("spreads", spreads)
        coupons = premiums("spreads", np.where(missing, 0.0, spreads))
    return Quotes(coupons, upfronts=np.where(missing, np.nan, 0.0))


def upfront_quotes(upfronts: Array, coupon: Reals, labels: Labels) -> Quotes:
    coupons = arrays.reals("coupon", coupon).astype(float)
    if coupons.shape not in ((), upfronts.shape[:1], (len(upfronts), 1), upfronts.shape):
        raise ValueError(
            f"coupon must be a number, one for each of the {len(upfronts)} names, or one for each quote, "
            f"not of shape {coupons.shape}"
        )
    with labels.in_errors():
        missing = _missing_quotes("upfronts", upfronts)
        meaning = "a share of the notional; divide a percentage by 100"
        arrays.within("upfronts", np.where(missing, 0.0, upfronts), -1, 1, meaning)
        if coupons.shape == upfronts.shape:
            coupons = np.where(missing, 0.0, coupons)  # a missing quote needs no coupon
        premiums("coupon", coupons)
    if coupons.ndim == 1:
        coupons = coupons[:, None]
    return Quotes(np.broadcast_to(coupons, upfronts.shape), upfronts)


def warn_of_high_quotes(name: str, coupons: Array, labels: Labels) -> None:
    """Percentages that are taken for fractions may well give curves, so nothing else would show that slip."""
    high = coupons > 1
    if high.any():
        index = checks.first_index(high)
        warn_of_premium(f"{labels.place(index)}: {name}", float(coupons[index]))


def _shares(notionals: Reals | None, labels: Labels) -> Array:
    count = len(labels.names)
    if notionals is None:
        return np.full(count, 1 / count)
    given = arrays.reals("notionals", notionals)
    sizes = _for_each_name("notionals", given, count).astype(float)
    with labels.in_errors():
        arrays.within("notionals", given, math.ulp(0.0), arrays.LARGEST, "positive and finite")
    sizes /= sizes.max()  # so that the sum cannot overflow
    return sizes / sizes.sum()


def read_holdings(recovery: Reals | RandomRecovery, notionals: Reals | None, labels: Labels) -> Holdings:
    count = len(labels.names)
    shares = _shares(notionals, labels)
    if not isinstance(recovery, RandomRecovery):
        given = arrays.reals("recovery", recovery)
        rates = _for_each_name("recovery", given, count).astype(float)
        with labels.in_errors():
            recoveries("recovery", given)
        return Holdings(shares, rates[:, None], probabilities=np.ones((1, 1)))

    rates, probabilities = np.broadcast_arrays(np.atleast_2d(recovery.rates), recovery.probabilities)
    if len(rates) not in (1, count):
        raise ValueError(f"recovery has rows for {len(rates)} names, but there are quotes for {count}")
    order = np.argsort(rates, axis=1)
    rates = np.broadcast_to(np.take_along_axis(rates, order, axis=1), (count, rates.shape[1])).copy()
    holdings = Holdings(shares, rates, np.take_along_axis(probabilities, order, axis=1))
    with labels.in_errors():
        recoveries("the mean recovery", holdings.mean_recovery())
    return holdings


def check_indexes(table: Array, **columns: object) -> None:
    """Refuse pandas arguments whose rows do not line up."""
    if len(table) > 1:  # the index of a single name's quotes holds maturities
        containers.check_order(**columns)
