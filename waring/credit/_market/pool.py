"""Pool: the public face of this folder. Its methods read their arguments, and call the files beside it."""

from collections.abc import Hashable, Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._common import Array, Floats, Reals, arrays, batch, checks
from ..._common.errors import located
from ..._core import public
from .._pricing.implied import tranche_upfronts
from .._pricing.premiums import premiums, warn_of_high_coupons, warn_of_high_spreads
from . import arguments, calibration
from .base_correlation import BaseCorrelation
from .baskets import basket_price
from .contract import Contract, Price
from .curves import Curves, Nodes, NoHazardRate, bootstrap
from .dates import Date, Dates, days_from, read_date, read_date_or_tenor, read_each, read_maturity
from .discount import DiscountCurve, Discounting, read_discount
from .holdings import Holdings
from .labels import Labels, check_columns, check_rows, index_of, row_of_name
from .recovery import RandomRecovery
from .risk import Risk, tranche_risk
from .tranches import GaussianModel, Model, Tranches, Valuation, tranche_price


class _State(NamedTuple):
    """All that a Pool is."""

    names: tuple[Hashable, ...]
    defaulted: tuple[Hashable, ...]
    nodes: Nodes
    hazards: Array  # [name, maturity]
    is_quoted: Array  # [name, maturity]
    holdings: Holdings


@public("waring.credit")
class Pool:
    """Names with their credit curves, notionals and recoveries, and the market's prices of contracts on them.

    Dates, day counts and curves follow the ISDA standard model. A pool never changes: `matched_to_index` and
    `after_default` return new ones.

    Parameters
    ----------
    today : date
        The trade date. A date is ISO text such as "2025-02-10", a `datetime.date`, or a NumPy or pandas date.
    maturities : sequence of dates or tenors
        Those of the quotes, rising. A tenor such as "5Y" or "6M" stands for the standard swap's maturity.
    spreads : array_like of shape (names, maturities), optional
        Par spreads: 0.005 is 50 basis points. NaN is a missing quote, whose node is skipped for that name.
        With one maturity, a row has a spread for each name. A spread may be up to 10, but one above 1 draws a warning.
    upfronts : array_like of shape (names, maturities), optional
        In place of `spreads`: clean upfronts, as shares of the notional.
    coupon : array_like, optional
        That of the `upfronts`: a number, one for each name, or one for each quote.
    recovery : array_like or RandomRecovery
        From 0 to below 1: a number, or one for each name.
    discount : DiscountCurve or float
        A number is a flat, continuously compounded rate.
    notionals : array_like of shape (names,), optional
        Any positive amounts. By default they are equal.
    names : sequence, optional
        A distinct label for each name. By default they are the index of a pandas table of quotes, or 0, 1, ...

    Raises
    ------
    ValueError
        If a quote needs a negative hazard rate, or fits none. The message gives the name and the maturity.

    Examples
    --------
    >>> import numpy as np
    >>> from waring import credit
    >>> spreads = np.linspace(0.003, 0.009, 125)[:, None] * [0.7, 1]
    >>> pool = credit.Pool("2025-02-10", ["3Y", "5Y"], spreads, recovery=0.4, discount=0.04)
    >>> np.round(pool.tranche([0, 0.03], [0.03, 0.07], "5Y", 0.01, 0.3).upfront, 4)
    array([0.4385, 0.1307])
    """

    __slots__ = ("__weakref__", "_curves", "_holdings", "_state")  # so that pool.recovery = 0.3 raises

    def __init__(
        self,
        today: Date,
        maturities: Dates,
        spreads: Reals | None = None,
        *,
        upfronts: Reals | None = None,
        coupon: Reals | None = None,
        recovery: Reals | RandomRecovery,
        discount: DiscountCurve | float,
        notionals: Reals | None = None,
        names: Iterable[Hashable] | None = None,
    ) -> None:
        trade_date = read_date("today", today)
        curve = read_discount(discount, trade_date)
        dates = arguments.read_maturities(maturities, trade_date)
        checks.exactly_one("spreads", spreads, "upfronts", upfronts)
        if (coupon is None) != (upfronts is None):
            raise ValueError("give coupon with upfronts, and not with spreads: a par spread is its own coupon")
        kind, given = ("spreads", spreads) if upfronts is None else ("upfronts", upfronts)
        table = arguments.read_table(kind, given, len(dates))
        check_columns(kind, given, dates, trade_date)
        by_name = {kind: given, "coupon": coupon, "recovery": recovery, "notionals": notionals}
        labels = Labels(arguments.names_of_rows(names, given, len(table), by_name), dates)
        holdings = arguments.read_holdings(recovery, notionals, labels)
        if coupon is None:
            quotes = arguments.spread_quotes(table, labels)
        else:
            quotes = arguments.upfront_quotes(table, coupon, labels)

        nodes = Nodes(Discounting(curve), dates)
        try:
            hazards = bootstrap(nodes, quotes, losses=1 - holdings.mean_recovery())
        except NoHazardRate as fault:
            index = (fault.row, fault.column)
            error = checks.bad_value(kind, index, f"= {table[index]:g} {fault}")
            raise located(error, labels.place(index), kind, index) from None
        arguments.warn_of_high_quotes("the spread" if coupon is None else "coupon", quotes.coupons, labels)
        self._set(
            _State(
                labels.names, defaulted=(), nodes=nodes, hazards=hazards, is_quoted=~np.isnan(table), holdings=holdings
            )
        )

    def _set(self, state: _State) -> None:
        self._state = state
        self._holdings = state.holdings
        losses = 1 - state.holdings.mean_recovery()
        self._curves = Curves(state.nodes, state.hazards, state.is_quoted, losses)

    @staticmethod
    def _from_state(state: _State) -> Pool:
        pool = object.__new__(Pool)
        pool._set(state)
        return pool

    def __getstate__(self) -> dict[str, object]:
        """Plain data and public classes only, so that a pickle outlives any change to the private files."""
        nodes = self._state.nodes
        return self._state._asdict() | {
            "nodes": {"discount": nodes.discounting.curve, "maturities": nodes.maturities},
            "holdings": self._holdings.arguments(),
        }

    def __setstate__(self, fields: dict[str, Any]) -> None:
        nodes = Nodes(Discounting(fields["nodes"]["discount"]), fields["nodes"]["maturities"])
        self._set(_State(**fields)._replace(nodes=nodes, holdings=Holdings(**fields["holdings"])))

    def __repr__(self) -> str:
        return f"<Pool of {len(self.names)} names on {self._today}, quoted up to {self._state.nodes.maturities[-1]}>"

    @property
    def _today(self) -> np.datetime64:
        return self._state.nodes.discounting.today

    def _contract(self, maturity: Date) -> Contract:
        return Contract(self._state.nodes.discounting, read_maturity("maturity", maturity, self._today))

    @property
    def names(self) -> tuple[Hashable, ...]:
        """The labels of the names that have not defaulted, in the order of every result's axis of names.

        Examples
        --------
        >>> from waring import credit
        >>> credit.Pool("2025-01-15", "5Y", [0.01, 0.02], recovery=0.4, discount=0.04, names=["A", "B"]).names
        ('A', 'B')
        """
        return self._state.names

    @property
    def maturities(self) -> NDArray[np.datetime64]:
        """The maturities of the quotes, as dates.

        Examples
        --------
        >>> from waring import credit
        >>> print(credit.Pool("2025-01-15", ["6M", "5Y"], [[0.01, 0.02]], recovery=0.4, discount=0.04).maturities)
        ['2025-06-20' '2029-12-20']
        """
        return self._state.nodes.maturities.copy()

    @property
    def spreads(self) -> Floats:
        """The par spreads of the pool's curves, as [name, maturity]. A missing quote is filled in from its curve.

        Examples
        --------
        >>> from waring import credit
        >>> pool = credit.Pool("2025-01-15", "5Y", upfronts=[0.32], coupon=0.05, recovery=0.4, discount=0.04)
        >>> pool.spreads.round(4)
        array([[0.1854]])
        """
        return self._curves.par_spreads()

    def survival(self, dates: Dates) -> Floats:
        """The probability that each name survives to the end of each date.

        Parameters
        ----------
        dates : date, tenor, or a sequence of them
            Today or later.

        Returns
        -------
        ndarray of shape (len(dates), names), or (names,) for one date

        Examples
        --------
        >>> from waring import credit
        >>> pool = credit.Pool("2025-01-15", "5Y", upfronts=[0.32], coupon=0.05, recovery=0.4, discount=0.04)
        >>> pool.survival(["2025-01-15", "5Y"]).round(7)
        array([[1.       ],
               [0.2149118]])
        """
        today = self._today
        given = read_each("dates", dates, lambda name, value: read_date_or_tenor(name, value, today))
        past = np.asarray(given < today)
        if past.any():
            index = checks.first_index(past)
            raise checks.bad_value("dates", index, f"is {given[index]}, which is before today, {today}")
        checks.size("the result", given.size * len(self.names))
        log_survival = self._curves.log_survival(days_from(today, given.ravel()))
        return np.exp(log_survival).reshape(*given.shape, len(self.names))

    def cds(self, maturity: Date, coupon: Reals) -> Price:
        """Price a default swap on each name.

        Parameters
        ----------
        maturity : date or tenor
        coupon : array_like
            The yearly premium: 0.01 is 100 basis points. It broadcasts against the axis of names, which is the last.

        Returns
        -------
        Price
            With an entry for each name.

        Examples
        --------
        >>> from waring import credit
        >>> pool = credit.Pool("2025-01-15", "5Y", [0.005, 0.01], recovery=0.4, discount=0.04)
        >>> print(f"{pool.cds('5Y', 0.01).upfront[0]:.10f}")
        -0.0221378040
        """
        contract = self._contract(maturity)
        coupons = premiums("coupon", coupon).astype(float)
        legs = self._curves.legs(contract)
        batch.broadcast(coupon=(coupons, 0), names=(legs.annuity, 0))  # for its message
        check_rows("coupon", index_of(coupon), self.names)
        warn_of_high_coupons(coupons, legs.protection, legs.annuity)
        return contract.price(legs.protection, legs.annuity, coupons)

    def index(self, maturity: Date, coupon: Reals) -> Price:
        """Price the index: the names' swaps, weighted by their notionals.

        Parameters
        ----------
        maturity : date or tenor
        coupon : array_like

        Returns
        -------
        Price
            For the notional that is left after any defaults.

        Examples
        --------
        >>> from waring import credit
        >>> pool = credit.Pool("2025-01-15", "5Y", [0.005, 0.015], recovery=0.4, discount=0.04)
        >>> print(f"{1e4 * pool.index('5Y', 0.01).spread:.2f} bp")
        99.01 bp
        """
        contract = self._contract(maturity)
        coupons = premiums("coupon", coupon).astype(float)
        price = calibration.index_price(self._curves, self._holdings.weights(), contract, coupons)
        warn_of_high_coupons(coupons, price.protection, price.annuity)
        return price

    def matched_to_index(
        self, maturity: Date, coupon: float, *, upfront: float | None = None, spread: float | None = None
    ) -> Pool:
        """Raise every survival curve to one power, so that `index` meets its quote.

        An index trades at a basis to the swaps on its names, and its tranches are priced against the index.

        Parameters
        ----------
        maturity : date or tenor
        coupon : float
            The index's coupon.
        upfront : float, optional
            Its clean upfront.
        spread : float, optional
            In place of `upfront`: its quoted spread. That stands for the upfront of one name with this flat par
            spread and the pool's mean recovery.

        Returns
        -------
        Pool

        Examples
        --------
        >>> from waring import credit
        >>> pool = credit.Pool("2025-01-15", "5Y", [0.005, 0.015], recovery=0.4, discount=0.04)
        >>> print(f"{pool.matched_to_index('5Y', 0.01, spread=0.005).index('5Y', 0.01).upfront:.10f}")
        -0.0221378040
        """
        checks.exactly_one("upfront", upfront, "spread", spread)
        end = read_maturity("maturity", maturity, self._today)
        contract = Contract(self._state.nodes.discounting, end)
        premium = premiums("coupon", checks.scalar("coupon", coupon))
        warn_of_high_spreads("coupon", premium)
        if spread is None:
            quote = float(tranche_upfronts(checks.scalar("upfront", upfront)))
        else:
            quoted_spread = premiums("spread", checks.scalar("spread", spread))
            warn_of_high_spreads("spread", quoted_spread)
            quote = calibration.upfront_of_spread(self._holdings, contract, end, float(premium), float(quoted_spread))
        power = calibration.index_power(self._curves, self._holdings.weights(), contract, float(premium), quote)
        return self._from_state(self._state._replace(hazards=power * self._state.hazards))

    def after_default(self, name: Hashable, recovery: float | None = None) -> Pool:
        """The pool once a name has defaulted and been settled.

        The name leaves `names`. `attach`, `detach` and `k` still refer to the original pool, and prices are for the
        notional that is left.

        Parameters
        ----------
        name : label
            One of `names`.
        recovery : float, optional
            What was recovered, from 0 to 1. By default it is the name's mean recovery.

        Returns
        -------
        Pool

        Examples
        --------
        >>> from waring import credit
        >>> pool = credit.Pool("2025-01-15", "5Y", [0.2, 0.01], recovery=0.4, discount=0.04, names=["A", "B"])
        >>> pool.after_default("A", recovery=0.125).names
        ('B',)
        """
        state = self._state
        row = row_of_name(name, state.names, state.defaulted)
        if len(state.names) == 1:
            raise checks.bad_value("name", (), f"= {checks.brief(name)} is the last one, so no pool would be left")
        if recovery is None:
            recovery = self._holdings.mean_recovery()[row]
        rate = arrays.within("recovery", checks.scalar("recovery", recovery), 0, 1, "a share, in [0, 1]", percent=True)
        return self._from_state(
            state._replace(
                names=state.names[:row] + state.names[row + 1 :],
                defaulted=(*state.defaulted, state.names[row]),
                hazards=np.delete(state.hazards, row, axis=0),
                is_quoted=np.delete(state.is_quoted, row, axis=0),
                holdings=self._holdings.after_default(row, float(rate)),
            )
        )

    def tranche(self, attach: Reals, detach: Reals, maturity: Date, coupon: Reals, model: Model) -> Price:
        """Price tranches. Losses wear the pool away from the bottom, and recoveries from the top.

        Parameters
        ----------
        attach, detach : array_like
            Shares of the original pool: 0.03 is 3%.
        maturity : date or tenor
        coupon : array_like
            The yearly premium. It, `attach` and `detach` broadcast.
        model : float, BaseCorrelation or function
            A number is the correlation of the Gaussian copula. Any other model serves through a function
            ``(p, weights) -> laws``. It gets the default probabilities as [date, name], and each name's loss in
            whole units, or None if all lose the same. It returns the law of the units lost by each date.
            It may be called a second time, with the amounts recovered as weights.

        Returns
        -------
        Price
            For the tranche's notional that is left. In the Gaussian copula the upfront is within 1e-8 if the
            losses share a unit, and otherwise within 1e-5.

        Warns
        -----
        UserWarning
            If base correlations make a protection leg negative.

        Examples
        --------
        >>> from waring import credit
        >>> pool = credit.Pool("2025-01-15", "5Y", [0.006] * 100, recovery=0.4, discount=0.04)
        >>> print(f"{pool.tranche(0.03, 0.07, '5Y', 0.01, 0.3).upfront:.4f}")
        0.1331
        >>> def clayton(p, weights):
        ...     return credit.clayton_copula(p, 0.2, weights=weights)
        >>> print(f"{pool.tranche(0.03, 0.07, '5Y', 0.01, clayton).upfront:.4f}")
        0.1347
        """
        tranches = Tranches(self._holdings, attach, detach, coupon)
        valuation = Valuation(self._holdings, self._curves, self._contract(maturity), tranches)
        return tranche_price(valuation, tranches, model)

    def kth_to_default(self, k: Reals, maturity: Date, coupon: Reals, model: Model) -> Price:
        """Price baskets, which pay 1 - recovery of the k-th name to default, and then end.

        The names must have equal notionals, since the basket's one notional covers each in full.

        Parameters
        ----------
        k : array_like of whole numbers
            From 1 to the number of names. It counts past defaults too.
        maturity : date or tenor
        coupon : array_like
            It broadcasts against `k`.
        model : float or function
            As in `tranche`. Unequal recoveries need the Gaussian copula, with a correlation below 1.

        Returns
        -------
        Price
            With unequal recoveries, the order of the defaults is integrated over time, to an estimated 1e-8.

        Examples
        --------
        >>> from waring import credit
        >>> pool = credit.Pool("2025-01-15", "5Y", [0.006] * 10, recovery=0.4, discount=0.04)
        >>> (1e4 * pool.kth_to_default([1, 2], "5Y", 0.01, 0.3).spread).round(1)
        array([437.9, 138.9])
        """
        contract = self._contract(maturity)
        return basket_price(self._holdings, self._curves, contract, len(self._state.defaulted), k, coupon, model)

    def base_correlation(self, points: Reals, maturity: Date, coupon: Reals, upfront: Reals) -> BaseCorrelation:
        """Find the base correlations that reproduce the quotes of adjacent tranches.

        Parameters
        ----------
        points : array_like
            0, K_1, K_2, ...: the shares of the original pool that bound the tranches. Tranches that past defaults
            have wiped out may be left out.
        maturity : date or tenor
        coupon, upfront : array_like of shape (len(points) - 1,)
            Each tranche's quote. One that is quoted as a spread has that coupon, and an upfront of 0.
            A number serves all. The quote of a tranche that is wiped out, or that ends at 1, implies nothing.
            It is not used, and may be NaN.

        Returns
        -------
        BaseCorrelation
            It gives back each upfront within the tolerance of `tranche`.

        Raises
        ------
        ValueError
            If no correlation gives a quote. The message has the range that can be reached.

        Examples
        --------
        >>> from waring import credit
        >>> pool = credit.Pool("2025-01-15", "5Y", [0.005] * 125, recovery=0.4, discount=0.04)
        >>> pool.base_correlation([0, 0.03, 0.07, 0.15, 1], "5Y", 0.01, [0.29, 0.05, -0.007, -0.038]).rho.round(3)
        array([0.474, 0.562, 0.67 ])
        """
        contract = self._contract(maturity)
        return calibration.base_correlation(self._holdings, self._curves, contract, points, coupon, upfront)

    def risk(self, attach: Reals, detach: Reals, maturity: Date, coupon: Reals, model: GaussianModel) -> Risk:
        """Price tranches, with every CS01, every jump to default, and the sensitivity to correlation.

        They come from a backward pass through the calculation, not from bumps. Where the losses share no unit, a jump
        to default is within 1e-4, or the call raises PrecisionError. The other errors are only estimated.
        Base correlations stay fixed at their points of the original pool.

        Parameters
        ----------
        attach, detach, maturity, coupon
            As in `tranche`.
        model : float or BaseCorrelation

        Returns
        -------
        Risk

        Examples
        --------
        The tranche from 0 to 100% gains 60% of one name in 100 on a default, and sheds that name's swap:

        >>> from waring import credit
        >>> pool = credit.Pool("2025-01-15", "5Y", [0.01] * 100, recovery=0.4, discount=0.04)
        >>> print(f"{pool.risk(0, 1, '5Y', 0.01, 0.3).jump_to_default[0]:.5f}")
        0.00600
        """
        if callable(model):
            raise TypeError("risk needs the Gaussian copula: model must be a correlation or a BaseCorrelation")
        tranches = Tranches(self._holdings, attach, detach, coupon)
        checks.size("cs01", tranches.notionals.size * self._state.hazards.size)
        valuation = Valuation(self._holdings, self._curves, self._contract(maturity), tranches)
        return tranche_risk(valuation, self._curves, tranches, model)
