"""`Portfolio`: its arguments and its answers."""

import functools
import threading
from typing import Any

import numpy as np

from ..._common import Array, arrays, checks, containers, limits
from ..._common.errors import PrecisionError, described
from ..._core import in_default_modes, public
from ..._distribution import Distribution
from .._models.loss_units import common_unit
from . import plot
from .loans import BLUR, Loans, TooFine, smoothed_from_zero
from .refine import Level, Model, allowance_at

_LEVELS = 0.001, 0.999999
_MOST_RHO = 0.9999
_FINEST_TOL = 1e-8
_DISTRIBUTION_CELLS = 1 << 16


def _for_each_loan(name: str, array: Array, count: int) -> Array:
    if array.ndim and array.shape != (count,):
        raise ValueError(
            f"{name} must be a number, or one for each of the {count} loans, but its shape is {array.shape}"
        )
    return np.broadcast_to(array, count).astype(float)


def _sector_codes(sectors: Any, count: int) -> Array:
    labels = containers.unrounded("sectors", sectors)
    if labels.shape != (count,):
        raise ValueError(f"sectors must hold a label for each of the {count} loans, but its shape is {labels.shape}")
    codes: dict[Any, int] = {}
    for i, label in enumerate(items := labels.tolist()):
        if label not in codes:
            is_whole = isinstance(label, float | np.floating) and float(label).is_integer()
            if not (is_whole or isinstance(label, int | np.integer | str | bytes)) or label == "":
                raise checks.bad_value(
                    "sectors", (i,), f"= {checks.brief(label)}, but a sector is an integer or a name"
                )
            codes[label] = len(codes)
    return np.array(list(map(codes.__getitem__, items)), np.intp)


def _shared_unit(losses: Array, tol: float) -> tuple[Array, float]:
    """The losses as whole numbers of a unit, if they are that or very nearly; or else as they are, with a unit of 0."""
    for slack in (1e-13, tol / 8):
        try:
            weights, unit = common_unit(losses, slack)
        except ValueError:
            continue
        # Any losses are nearly whole numbers of some tiny unit.
        if slack == 1e-13 or weights[weights > 0].min() <= 100:
            return weights.astype(float), unit
    return losses, 0.0


@public("waring.credit")
class Portfolio:
    """A loan book in the Gaussian factor model, with value at risk, expected shortfall and each loan's share of it.

    Loan i defaults if √rho_i Z + √(1 - rho_i) Z_i <= Φ⁻¹(p_i), where Z is the factor of its sector. Nothing is
    simulated. The loss is put on a grid, which is refined for each level until the answer stands still.

    Parameters
    ----------
    p : array_like of shape (loans,), or a number
        The probabilities of default.
    losses : array_like of shape (loans,)
        What each loan loses on default: its exposure times its loss given default. Any amounts of 0 or more.
    rho : array_like of shape (loans,), or a number
        The asset correlations, from 0 to 0.9999.
    sectors : array_like of shape (loans,), optional
        A label for each loan, as an integer or text. Each sector has a factor of its own.
    sector_correlation : float, optional
        The correlation of any two sectors' factors, in [0, 1]. `sectors` needs it.
    tol : float
        The relative error of value at risk and of shortfall. The errors of the contributions add up to at most `tol`
        times the shortfall. These errors are estimated. A `tol` that cannot be met raises `waring.PrecisionError`.
    workers : int
        Threads; -1 means one for each core. The results do not depend on it.

    Examples
    --------
    >>> import waring
    >>> book = waring.credit.Portfolio([0.01, 0.02, 0.05], [300, 170, 80], rho=0.2)
    >>> print(book.value_at_risk(0.99), round(book.expected_shortfall(0.99), 1))
    250.0 320.6
    """

    def __init__(
        self,
        p: Any,
        losses: Any,
        rho: Any,
        *,
        sectors: Any = None,
        sector_correlation: float | None = None,
        tol: float = 1e-3,
        workers: int = 1,
    ) -> None:
        amounts = arrays.within("losses", losses, 0, 1e300, "an amount of 0 or more").astype(float)
        if amounts.ndim != 1:
            raise ValueError(f"losses must be one row, with a loss for each loan, but its shape is {amounts.shape}")
        checks.limit("the number of loans", count := len(amounts), limits.LOANS, argument="losses")
        if (sectors is None) != (sector_correlation is None):
            raise ValueError("sectors and sector_correlation, the correlation of their factors, must be given together")
        if np.ndim(sector_correlation):  # type: ignore[arg-type]
            raise TypeError("sector_correlation must be one number for every pair of sectors, not a row or a matrix")
        together = 1 if sectors is None else checks.scalar("sector_correlation", sector_correlation)
        correlations = arrays.within("rho", rho, 0, _MOST_RHO, f"a correlation from 0 to {_MOST_RHO}", percent=True)
        self.__setstate__(
            {
                "p": _for_each_loan("p", arrays.probabilities("p", p), count),
                "losses": amounts,
                "rho": _for_each_loan("rho", correlations, count),
                "sectors": np.zeros(count, np.intp) if sectors is None else _sector_codes(sectors, count),
                "sector_correlation": float(arrays.probabilities("sector_correlation", together)),
                "tol": checks.positive("tol", tol),
                "workers": workers,
            }
        )
        containers.check_order(p=p, losses=losses, rho=rho, sectors=sectors)
        checks.limit(
            "the number of sectors", int(self._given["sectors"].max(initial=0)) + 1, limits.SECTORS, argument="sectors"
        )
        if self._given["tol"] < _FINEST_TOL:
            problem = f"tol = {tol:g} is out of reach: double precision rounds a tail's mean that much"
            raise described(PrecisionError(problem, _FINEST_TOL), "tol", tol=_FINEST_TOL)

    def __getstate__(self) -> dict[str, Any]:
        return self._given

    def __setstate__(self, given: dict[str, Any]) -> None:
        self._given, self._workers = given, checks.workers(given["workers"])
        self._levels: dict[tuple[float, float], Level] = {}
        self._lock = threading.RLock()

    def __repr__(self) -> str:
        return f"Portfolio({len(self._given['p'])} loans, expected_loss={self.expected_loss:.6g})"

    @functools.cached_property
    def _scaled(self) -> tuple[Model, float]:
        """The model, and the amount that its loss of 1 stands for."""
        p, rho, correlation = (self._given[name] for name in ("p", "rho", "sector_correlation"))
        losses, unit = _shared_unit(self._given["losses"] * (p > 0), min(self._given["tol"], 0.01))
        total = 2.0 ** int(np.frexp(losses.sum())[1])
        losses, codes = losses / total, self._given["sectors"] * (correlation < 1)
        places = [np.flatnonzero((losses > 0) & (codes == code)) for code in np.unique(codes[losses > 0])]
        sectors = [Loans(chosen, p, losses, rho, self._workers) for chosen in places]
        return Model(p, losses, rho, sectors, correlation, 1 / total if unit else 0), total * (unit or 1)

    def _level(self, level: Array) -> Level:
        key = float(1 - checks.exact(level[()])), allowance_at(level)
        if key not in self._levels:
            self._levels[key] = Level(self._scaled[0], *key, min(self._given["tol"], 0.01))
        return self._levels[key]

    def _at(self, level: Any, answer: Any, shape: tuple[int, ...] = ()) -> Any:
        given = containers.unrounded("level", level)
        arrays.within("level", given, *_LEVELS, "from {} to {}, such as 0.99".format(*_LEVELS), percent=True)
        results = checks.output(None, given.shape + shape, np.float64)
        with self._lock:
            model, scale = self._scaled
            for index in np.ndindex(given.shape):
                results[index] = scale * answer(self._level(given[(*index, ...)])) if model.sectors else 0
        return results[()]

    @property
    @in_default_modes
    def expected_loss(self) -> float:
        """The mean loss: the sum over the loans of p times the loss on default.

        Examples
        --------
        >>> import waring
        >>> waring.credit.Portfolio([0.25, 0.5], [100, 30], 0.2).expected_loss
        40.0
        """
        return float((self._given["p"] * self._given["losses"]).sum())

    def value_at_risk(self, level: Any) -> Any:
        """The value at risk (VaR): the least loss x with P[loss <= x] >= level.

        The level lies from 0.001 to 0.999999, and may be an array. The expected loss is not subtracted.

        Examples
        --------
        >>> import waring
        >>> waring.credit.Portfolio([0.25, 0.5], [100, 30], 0).value_at_risk([0.3, 0.5, 0.99])
        array([  0.,  30., 130.])
        """
        return self._at(level, lambda found: found.value_at_risk)

    def expected_shortfall(self, level: Any) -> Any:
        """The mean loss in the worst 1 - level of outcomes, also called conditional value at risk (CVaR).

        A loss equal to the value at risk counts in part, so that those outcomes have a probability of 1 - level.

        Examples
        --------
        >>> import waring
        >>> print(round(waring.credit.Portfolio([0.25, 0.5], [100, 30], 0).expected_shortfall(0.75), 6))
        115.0
        """
        return self._at(level, lambda found: found.shortfall)

    def contributions(self, level: Any) -> Array:
        """Each loan's share of the expected shortfall: its own mean loss in the worst 1 - level of outcomes.

        This is the Euler allocation, so the shares add up to the shortfall. Outcomes whose loss equals the value at
        risk all count by the same part, and losses that differ by much less than `tol` may be taken as equal.

        Returns
        -------
        ndarray of shape (..., loans)

        Examples
        --------
        >>> import waring
        >>> waring.credit.Portfolio([0.25, 0.5], [100, 30], 0).contributions(0.75)
        array([100.,  15.])
        """
        return self._at(level, Level.contributions, self._given["p"].shape)

    @functools.cached_property
    @in_default_modes
    def _whole_law(self) -> tuple[Distribution, float]:
        model, scale = self._scaled
        if not model.sectors:
            return Distribution([1.0]), 1.0
        with self._lock:
            level = self._level(np.asarray(0.99))
        total = float(model.losses.sum())
        unit, top = level.unit, max(2 * level.shortfall, 1.2 * model.mean_at(6.2))
        while True:
            grid = model.grid(max(unit, min(top, total) / _DISTRIBUTION_CELLS), min(top, total), 1e-13)
            grid = grid._replace(top=grid.top + 4 * BLUR * grid.unit * (grid.unit > model.finest))
            try:
                part = model.law(grid)
            except TooFine:
                unit = 2 * grid.unit
                continue
            if top >= total or part.law.sum() > 1 - 1e-9:
                break
            top *= 2
        law = smoothed_from_zero(part.law) if part.has_gaps else part.law
        return Distribution(law / law.sum()), grid.unit * scale

    @property
    def distribution(self) -> Distribution:
        """The law of the loss, counted in whole multiples of `unit` and not in money.

        It is exact if the losses share a unit that is not too fine. Otherwise its grid is that of the level 0.99, with
        at most about 65,000 cells. Its quantiles are then good to a few units, and a count of 0 takes in small losses.

        Examples
        --------
        >>> import waring
        >>> book = waring.credit.Portfolio([0.25, 0.5], [100, 30], 0)
        >>> print(round(book.distribution.mean() * book.unit, 6))
        40.0
        """
        return self._whole_law[0]

    @property
    def unit(self) -> float:
        """The amount that a count of 1 in `distribution` stands for.

        Examples
        --------
        >>> import waring
        >>> waring.credit.Portfolio([0.25, 0.5], [100, 30], 0).unit
        10.0
        """
        return self._whole_law[1]

    def plot(self, ax: Any = None, *, levels: Any = (0.99, 0.999), log: bool = False) -> Any:
        """Draw the loss distribution, with the expected loss and the value at risk marked. Needs matplotlib.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            By default, pyplot's current axes.
        levels : array_like
            The levels of the values at risk. The picture ends a little beyond the largest expected shortfall.
        log : bool
            Use a logarithmic scale, which shows the tail.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> from matplotlib.figure import Figure
        >>> import waring
        >>> book = waring.credit.Portfolio([0.01, 0.02, 0.05], [300, 170, 80], rho=0.2)
        >>> book.plot(Figure().subplots(), levels=0.99).get_legend_handles_labels()[1]
        ['expected loss', 'value at risk, 0.99: 250']
        """
        amounts = np.ravel(self.value_at_risk(levels))
        quantiles = dict(zip(np.ravel(levels).tolist(), amounts.tolist(), strict=True))
        end = 1.3 * np.max(self.expected_shortfall(levels)) if quantiles else np.inf
        return plot.draw(self.distribution, self.unit, self.expected_loss, quantiles, end, ax, log)
