"""`Portfolio`: the public class. It checks its arguments, and keeps each level's answers."""

import functools
import threading
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..._common import Array, Floats, Reals, arrays, checks, containers, tails
from ..._common.errors import PrecisionError, described
from ..._core import in_default_modes, public
from ..._distribution import Distribution
from . import arguments, model, plot
from .estimate import Target
from .law import whole_law
from .level import COARSEST_TOL, Level
from .resolution import Estimator

if TYPE_CHECKING:  # so public signatures quote this name, or `inspect.signature` would fail on them
    from matplotlib.axes import Axes

_LOWEST_LEVEL, _HIGHEST_LEVEL = 0.001, 0.999999
_FINEST_TOL = 1e-8
_PLOTTED_BEYOND = 1.3  # the picture ends at this multiple of the largest shortfall


class _Solver(NamedTuple):
    estimator: Estimator
    allocation: model.Allocation


def _target(level: Array) -> Target:
    """The tail 1 - level, and how near to it a probability must come to count as a tie. `level` has no axes."""
    smaller_side = min(float(level), 1 - float(level))
    allowance = tails.allowance(smaller_side, tails.TIE, tails.rounding_of(level))
    return Target(float(1 - checks.exact(level[()])), float(allowance))


@public("waring.credit")
class Portfolio:
    """A loan book in the Gaussian factor model, with value at risk, expected shortfall and each loan's share of it.

    Borrower i defaults if √rho_i Z + √(1 - rho_i) Z_i <= Φ⁻¹(p_i), where Z is the factor of its sector. No default is
    simulated. Each answer is refined until its estimated error is within `tol`, and is the same in every run.

    Parameters
    ----------
    p : array_like of shape (loans,), or a number
        The probabilities of default.
    losses : array_like of shape (loans,)
        Any amounts of 0 or more. A default loses this amount times a share with the mean `lgd`. So give the
        exposures together with `lgd`, or else each exposure times its loss given default.
    rho : array_like of shape (loans,), or a number
        The asset correlations, from 0 to 0.9999.
    lgd : array_like of shape (loans,), or a number
        The mean loss given default, as a share of `losses`.
    lgd_std : array_like of shape (loans,), or a number
        The standard deviation of that share. Unless it is 0, the share has a beta law and is independent of all else.
        It must be below √(lgd (1 - lgd)).
    borrowers : array_like of shape (loans,), optional
        A label for each loan, as an integer or text. A borrower's loans default together, so they must agree in `p`,
        `rho` and sector. They all lose the same share. Its mean and deviation average the loans', weighted by `losses`.
        By default, each loan has a borrower of its own. Labels are compared exactly, and two that differ only in
        letter case, spaces or type, such as 7 and "7", draw a warning.
    sectors : array_like of shape (loans,), optional
        A label for each loan, as an integer or text. Each sector has a factor of its own.
    sector_correlation : float, DataFrame or array_like of shape (sectors, sectors), optional
        The correlations of the sectors' factors, which `sectors` needs. One number, in [0, 1], holds for every pair.
        A matrix is a pandas DataFrame whose index and columns are the sectors; a polars or Arrow table whose columns
        are the sectors, with its rows in the same order; or a plain array that integer `sectors` index from 0. It may
        be singular, hold negative entries and have unused sectors. The loans may use up to 50 of its sectors.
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

    Two loans to one borrower default together.

    >>> book = waring.credit.Portfolio([0.02, 0.02, 0.01], [100, 100, 50], 0.2, borrowers=["Acme", "Acme", "Birch"])
    >>> print(book.value_at_risk(0.99), round(book.expected_shortfall(0.99), 1))
    200.0 203.0
    """

    def __init__(
        self,
        p: Reals,
        losses: Reals,
        rho: Reals,
        *,
        lgd: Reals = 1,
        lgd_std: Reals = 0,
        borrowers: ArrayLike | None = None,
        sectors: ArrayLike | None = None,
        sector_correlation: Reals | None = None,
        tol: float = 1e-3,
        workers: int = 1,
    ) -> None:
        given = arguments.checked(
            p=p,
            losses=losses,
            rho=rho,
            lgd=lgd,
            lgd_std=lgd_std,
            borrowers=borrowers,
            sectors=sectors,
            sector_correlation=sector_correlation,
        )
        # A new book is set up in the same way as one that comes from a pickle.
        self.__setstate__({**given._asdict(), "tol": checks.positive("tol", tol), "workers": workers})
        if self._tol < _FINEST_TOL:
            problem = f"tol = {tol:g} is out of reach: double precision rounds a tail's mean that much"
            raise described(PrecisionError(problem, _FINEST_TOL), "tol", tol=_FINEST_TOL)

    def __getstate__(self) -> dict[str, Any]:
        return self._state

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._state = state
        count = len(state["p"])
        missing_in_old_pickles = {"lgd": np.ones(count), "lgd_std": np.zeros(count), "borrowers": np.arange(count)}
        fields = missing_in_old_pickles | state
        self._given = arguments.Arguments(*(fields[name] for name in arguments.Arguments._fields))
        self._tol, self._workers = min(state["tol"], COARSEST_TOL), checks.workers(state["workers"])
        self._levels: dict[Target, Level] = {}
        self._lock = threading.RLock()

    def __repr__(self) -> str:
        return f"Portfolio({len(self._given.p)} loans, expected_loss={self.expected_loss:.6g})"

    @functools.cached_property
    def _solver(self) -> _Solver | None:
        """None if the book cannot lose."""
        built = model.build(self._given, self._tol, self._workers)
        if built is None:
            return None
        book, allocation = built
        return _Solver(Estimator(book), allocation)

    def _at_levels(self, level: Reals, answer: Callable[[Level], float | Array], shape: tuple[int, ...] = ()) -> Any:
        """The answer at each level, in money. One answer has the given shape."""
        given = containers.unrounded("level", level)
        meaning = f"from {_LOWEST_LEVEL} to {_HIGHEST_LEVEL}, such as 0.99"
        arrays.within("level", given, _LOWEST_LEVEL, _HIGHEST_LEVEL, meaning, percent=True)
        results = checks.output(None, given.shape + shape, np.float64)
        results[...] = 0
        with self._lock:
            if self._solver is not None:
                estimator = self._solver.estimator
                for index in np.ndindex(given.shape):
                    target = _target(given[(*index, ...)])  # the ... keeps it an array of its own type
                    found = self._levels.setdefault(target, Level(estimator, target, self._tol))
                    results[index] = estimator.model.money * answer(found)
        return results[()]

    def _by_loan(self, level: Level) -> Array:
        """Each loan's contribution, from those of the groups of equal borrowers."""
        assert self._solver is not None
        rows, groups, shares = self._solver.allocation
        contributions = np.zeros(len(self._given.p))
        contributions[rows] = level.contributions()[groups] * shares
        return contributions

    @property
    @in_default_modes
    def expected_loss(self) -> float:
        """The mean loss: the sum over the loans of p times the mean loss on default.

        Examples
        --------
        >>> import waring
        >>> waring.credit.Portfolio([0.25, 0.5], [100, 30], 0.2).expected_loss
        40.0
        """
        return float((self._given.p * self._given.losses * self._given.lgd).sum())

    def value_at_risk(self, level: Reals) -> Any:
        """The value at risk (VaR): the least loss x with P[loss <= x] >= level.

        The level lies from 0.001 to 0.999999, and may be an array. The expected loss is not subtracted.

        Examples
        --------
        >>> import waring
        >>> waring.credit.Portfolio([0.25, 0.5], [100, 30], 0).value_at_risk([0.3, 0.5, 0.99])
        array([  0.,  30., 130.])
        """
        return self._at_levels(level, Level.value_at_risk)

    def expected_shortfall(self, level: Reals) -> Any:
        """The mean loss in the worst 1 - level of outcomes, also called conditional value at risk (CVaR).

        A loss equal to the value at risk counts in part, so that those outcomes have a probability of 1 - level.

        Examples
        --------
        >>> import waring
        >>> print(round(waring.credit.Portfolio([0.25, 0.5], [100, 30], 0).expected_shortfall(0.75), 6))
        115.0
        """
        return self._at_levels(level, Level.shortfall)

    def contributions(self, level: Reals) -> Floats:
        """Each loan's share of the expected shortfall: its own mean loss in the worst 1 - level of outcomes.

        This is the Euler allocation, so the shares add up to the shortfall. Outcomes whose loss equals the value at
        risk all count in the same proportion, and losses that differ by much less than `tol` may be taken as equal.
        A borrower's contribution is shared among its loans in proportion to `losses` times `lgd`.

        Returns
        -------
        ndarray of shape (..., loans)

        Examples
        --------
        >>> import waring
        >>> waring.credit.Portfolio([0.25, 0.5], [100, 30], 0).contributions(0.75)
        array([100.,  15.])
        """
        return self._at_levels(level, self._by_loan, self._given.p.shape)

    @functools.cached_property
    @in_default_modes
    def _whole_law(self) -> tuple[Distribution, float]:
        """`distribution` and `unit`."""
        with self._lock:
            if self._solver is None:
                return Distribution([1.0]), 1.0
            book = self._solver.estimator.model
            shortfall = Level(self._solver.estimator, _target(np.asarray(0.99)), COARSEST_TOL).shortfall()
        law = whole_law(book, shortfall)
        return Distribution(law.probabilities), law.unit * book.money

    @property
    def distribution(self) -> Distribution:
        """The law of the loss, counted in whole multiples of `unit` and not in money.

        It is exact if the losses are fixed and share a unit that is not too fine. Otherwise it is blurred over a
        grid of at most about 65,000 cells. Its quantiles are then good to a few units, and a count of 0 takes in small
        losses. `tol` does not apply to it. With a matrix of sector correlations it may rest on quasi-random points,
        and its probabilities are then good to a few percent.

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

    def plot(self, ax: "Axes | None" = None, *, levels: Reals = (0.99, 0.999), log: bool = False) -> "Axes":  # noqa: UP037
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
        quantiles = dict(zip(np.ravel(np.asarray(levels)).tolist(), amounts.tolist(), strict=True))
        end = _PLOTTED_BEYOND * np.max(self.expected_shortfall(levels)) if quantiles else np.inf
        return plot.draw(self.distribution, self.unit, self.expected_loss, quantiles, end=end, ax=ax, log=log)
