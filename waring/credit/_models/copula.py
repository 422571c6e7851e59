"""What every copula shares: its arguments, its batch, the two ends of its dependence, and the compiled integrator.

A copula's public function makes a `CopulaBatch` of its arguments, and calls `laws` with its own `Model`. That is a
function which fills a block of rows, usually by writing the copula as a `OneFactor` and calling `Names.integrate`.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._common import Array, Reals, arrays, batch, checks, limits
from ..._core import copula as kernels
from ..._core.mixture import mixtures
from ...independent import _weights
from ...mixture import _quadrature
from .variables import Variable

LOOSEST_TOL = 1e-3  # A larger `tol` is taken as this, as in the integrator: the bounds on tails hold for small masses.
NO_CONVERGENCE = "the quadrature does not converge that far"
_ROUNDING_MARGIN = 1.1  # a miss within this factor of the allowance for rounding is blamed on rounding
_TYPICAL_NODES = 100  # of the integral over the factor
_PROBABILITY_WORK = 100  # a guess at the simple operations for one conditional default probability


class Miss(NamedTuple):
    """Why a law is not within `tol`."""

    error: float
    cause: str  # in words that end the message of the refusal


Misses = dict[int, Miss]  # by row, for the rows that miss `tol`


def correlation(rho: Reals | None) -> Array:
    """Check the argument `rho`."""
    if rho is None:
        raise TypeError("rho must be a correlation in [0, 1], not None")
    return arrays.within("rho", rho, 0, 1, "a correlation in [0, 1]", percent=True)


@dataclass(slots=True)
class Dependence:
    """The checked argument that ties the names together, such as `rho`."""

    name: str
    values: Array  # its last axis has one entry for all names, or one for each
    independent_up_to: float = 0  # in absolute value
    comonotone_from: float = 1


@dataclass(slots=True)
class OneFactor:
    """A block of copulas in the integrator's form: name i defaults if X_i <= levels[row, i] - slopes[row, i] Z.

    The common factor Z and the names' own variables X_i are all independent. Each of the two arrays is C-contiguous,
    and has one column for all names, or one for each.
    """

    factor: Variable
    own: Variable
    levels: Array
    slopes: Array


@dataclass(slots=True)
class Names:
    """The names as the kernels see them, and the ways to compute their laws.

    Each method takes a block `p` of default probabilities, with one column for all names or one for each. It writes a
    law to each row of `out`.
    """

    count: int
    weights: Array | None  # as `Weights.reduced`
    tol: float

    def integrate(self, copula: OneFactor, p: Array, out: Array, tols: Array | None = None) -> Misses:
        """Integrate over the copula's factor. `tols` gives each row a tolerance of its own."""
        errors = kernels.factor_laws(self, copula, p, tols, out)
        return {row: self._miss(error) for row, error in errors.items()}

    def _miss(self, error: float) -> Miss:
        """Tell the cause of an integral's error from its size."""
        if error < _ROUNDING_MARGIN * kernels.rounding(self.count, are_equal=False):
            return Miss(error, _quadrature.ROUNDING)
        return Miss(error, NO_CONVERGENCE)

    def independent(self, p: Array, out: Array) -> None:
        """The names default independently."""
        if self.weights is None and p.shape[1] == 1:  # the binomial law, as a mixture of one
            mixtures(p, np.ones_like(p), out)
        else:
            each_p = np.broadcast_to(p, (len(p), self.count)).copy()
            _weights.reduced_laws(each_p, None, self.weights, out)

    def comonotone(self, p: Array, out: Array) -> None:
        """One uniform variable decides all, so the names default in the order of their probabilities.

        Exactly the k riskiest names default with probability p_(k) - p_(k+1), where p_(1) is the largest.
        """
        rows = np.arange(len(p))[:, None]
        riskiest_first = np.argsort(-p, axis=1)
        if p.shape[1] == 1:  # all default together
            losses = np.array([out.shape[1] - 1])
        elif self.weights is None:
            losses = np.arange(1, self.count + 1)
        else:
            losses = self.weights[riskiest_first].cumsum(axis=1)
        masses = p[rows, riskiest_first]  # so far p_(k)
        out[:] = 0
        out[:, 0] = 1 - masses[:, 0]
        masses[:, :-1] -= masses[:, 1:]  # and now p_(k) - p_(k+1)
        out[rows, losses] = masses


# model(names, p, dependence, out) writes the laws of a block of rows, and returns those that miss `names.tol`.
Model = Callable[[Names, Array, Array, Array], Misses]


class CopulaBatch:
    """The arguments of one call to a copula, checked against each other and against the limits.

    `p` has already passed `arrays.probabilities`. The keywords are not yet checked; `gaussian_copula` explains them.

    Attributes
    ----------
    p : ndarray
        With a last axis of one entry for all names, or one for each.
    name_count : int
    weights : ndarray of int64, or None
    size : int
        The number of entries of a law.
    """

    def __init__(self, p: Array, dependence: Dependence, *, n: object, weights: Reals | None, tol: object) -> None:
        self.tol = checks.positive("tol", tol)
        if n is None:
            self.name_count = arrays.row_of("p", p, "each name's default probability, unless n is given,").shape[-1]
        else:
            self.name_count = checks.integer("n", n)
            p = p[..., None]
        self.p, self.dependence = p, dependence

        if dependence.values.shape[-1] != 1:
            arrays.row_of(dependence.name, dependence.values, "one for each name", self.name_count)
        if n is None or weights is not None or dependence.values.shape[-1] > 1:
            checks.limit("the number of unequal names", self.name_count, limits.QUADRATIC_EVENTS)
        checks.limit("the number of names", self.name_count, limits.REPEATED_EVENTS)
        self._rows = batch.broadcast(**{"p": (p, 1), dependence.name: (dependence.values, 1)})

        self._given_weights = weights
        self.weights = None if weights is None else arrays.weights(weights, self.name_count)
        self._reduction = None if self.weights is None else _weights.Weights(self.weights)
        self.size = self.name_count + 1 if self._reduction is None else self._reduction.size
        checks.limit("the sum of the weights", self.size - 1, limits.REPEATED_EVENTS, "Use a coarser unit of loss.")

        least_rounding = kernels.rounding(self.name_count, are_equal=True)
        if not least_rounding < self.tol:
            raise _quadrature.unmet(self.tol, least_rounding, _quadrature.ROUNDING)

    @property
    def work(self) -> int:
        """Roughly the simple operations for one Gaussian law. It only sets the size of blocks."""
        return _TYPICAL_NODES * (self.name_count + 1) * (self.size + _PROBABILITY_WORK)

    def laws(self, model: Model, workers: object, *, out: object = None, cost: float = 1) -> Array:
        """The law of every row. `cost` is the model's work, as a multiple of the Gaussian copula's."""

        def kernel(p: Array, dependence: Array, out: Array) -> dict[int, Exception]:
            reduction = self._reduction
            if reduction is None:
                return self._fill_block(model, Names(self.name_count, None, self.tol), p, dependence, out)
            if p.shape[1] > 1:
                p = p.take(reduction.order, axis=1)
            if dependence.shape[1] > 1:
                dependence = dependence.take(reduction.order, axis=1)
            names = Names(len(reduction.order), reduction.reduced, self.tol)
            with reduction.reduced_output(out) as reduced_out:
                return self._fill_block(model, names, p, dependence, reduced_out)

        return batch.map_rows(
            kernel,
            self._rows,
            (self.size,),
            cost * self.work,
            out=out,
            workers=checks.workers(workers),
            other_input=self._given_weights,
        )

    def _fill_block(self, model: Model, names: Names, p: Array, dependence: Array, out: Array) -> dict[int, Exception]:
        """Write the laws of a block, and return an exception for each row that misses `tol`."""
        if names.count == 0:
            out[:] = 1
            return {}
        if names.weights is None and dependence.shape[1] == 1:
            p = np.sort(p)  # safe names first, so that the law stays short for longer
        # On small arrays this is quicker than min() and max().
        weakest, strongest = dependence.item(dependence.argmin()), dependence.item(dependence.argmax())
        with np.errstate(all="ignore"):
            if weakest > self.dependence.independent_up_to and strongest < self.dependence.comonotone_from:
                misses = model(names, p, dependence, out)
            else:
                misses = self._fill_with_ends(model, names, p, dependence, out)
        return {row: _quadrature.unmet(self.tol, miss.error, miss.cause) for row, miss in misses.items()}

    def _fill_with_ends(self, model: Model, names: Names, p: Array, dependence: Array, out: Array) -> Misses:
        """Fill a block in which some rows may be independent or comonotone. Only the others need the model."""
        is_independent = (np.abs(dependence) <= self.dependence.independent_up_to).all(axis=1)
        if not kernels.rounding(names.count, are_equal=p.shape[1] == 1) < names.tol:
            is_independent = np.zeros(len(p), bool)  # leave it to the model to refuse them
        is_comonotone = (dependence >= self.dependence.comonotone_from).all(axis=1)
        for chosen, fill in [(is_independent, names.independent), (is_comonotone, names.comonotone)]:
            if chosen.any():
                laws = np.empty_like(out[chosen])
                fill(p[chosen], laws)
                out[chosen] = laws

        others = np.flatnonzero(~(is_independent | is_comonotone))
        if others.size == 0:
            return {}
        laws = np.empty_like(out[others])
        misses = model(names, p[others], dependence[others], laws)
        out[others] = laws
        return {int(others[row]): miss for row, miss in misses.items()}
