"""Read a Pool's quotes, notionals and recoveries. An error about one element gives its name and its maturity."""

import math
from collections.abc import Hashable, Iterable, Mapping

import numpy as np

from ..._common import Array, Reals, arrays, checks
from ..._common.labels import check_order
from .._pricing.curves import recoveries
from .._pricing.premiums import premiums, warn_of_premium
from .amounts import MOST_NAMES
from .curves import Quotes
from .dates import Dates, check_rising, read_each, read_maturity
from .holdings import Holdings
from .labels import Labels, check_rows, index_of, read_names
from .recovery import RandomRecovery

MOST_MATURITIES = 400  # one for each quarter of the longest life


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


def names_of_rows(
    names: Iterable[Hashable] | None, quotes: object, count: int, by_name: Mapping[str, object]
) -> tuple[Hashable, ...]:
    """The given names; or else the index of a pandas table of quotes; or else 0, 1, ...

    `by_name` holds the arguments that have a row for each name. Any that are of pandas must line up.
    """
    index = index_of(quotes)
    if index and len(index) != count:  # one name's quotes, with the maturities as their index
        return (0,) if names is None else read_names(names, count)
    check_order(names=names, **by_name)
    if names is None:
        names = index
    if names is None:
        return tuple(range(count))
    labels = read_names(names, count)
    for argument, value in by_name.items():
        check_rows(argument, value._index if isinstance(value, RandomRecovery) else index_of(value), labels)
    return labels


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
