"""What every copula shares: its arguments, its batch, the two ends of its dependence, and the compiled integrator."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._common import Array, arrays, batch, checks, limits
from ..._core import copula as kernels
from ..._core.mixture import mixtures
from ...independent import _weights
from ...mixture import _quadrature
from .variables import Variable

Misses = dict[int, float]  # the error of each row that misses `tol`


def correlation(rho: Any) -> Array:
    if rho is None:
        raise TypeError("rho must be a correlation in [0, 1], not None")
    return arrays.within("rho", rho, 0, 1, "a correlation in [0, 1]", percent=True)


@dataclass
class Names:
    """The names as the kernels see them. An array over them has one column for all, or one for each."""

    count: int
    weights: Array | None
    tol: float

    def integrate(
        self,
        factor: Variable,
        own: Variable,
        levels: Array,
        slopes: Array,
        p: Array,
        out: Array,
        tols: Array | None = None,
    ) -> Misses:
        """The laws when, given the factor z, a name defaults if its own variable is at most level - slope · z."""
        if p.shape != levels.shape:  # one probability for names whose loadings differ
            p = np.broadcast_to(p, levels.shape)
        levels, slopes, p = map(np.ascontiguousarray, (levels, slopes, p))
        return kernels.factor_laws(factor, own, levels, slopes, p, self.weights, self.count, self.tol, tols, out)

    def independent(self, p: Array, out: Array) -> None:
        if self.weights is None and p.shape[1] == 1:
            mixtures(p, np.ones_like(p), out)
        else:
            _weights.reduced_laws(np.broadcast_to(p, (len(p), self.count)).copy(), None, self.weights, out)

    def comonotone(self, p: Array, out: Array) -> None:
        """One uniform variable decides all: the names default in the order of their probabilities."""
        out[:] = 0
        order, rows = np.argsort(-p, axis=1), np.arange(len(p))[:, None]
        if p.shape[1] == 1:
            losses = np.array([out.shape[1] - 1])
        else:
            losses = np.arange(1, self.count + 1) if self.weights is None else self.weights[order].cumsum(axis=1)
        falling = p[rows, order]
        out[:, 0] = 1 - falling[:, 0]
        falling[:, :-1] -= falling[:, 1:]
        out[rows, losses] = falling


Model = Callable[[Names, Array, Array, Array], Misses]  # (names, p, dependence, out), for a block of rows


class Pool:
    """A batch of pools. `dependence` is the one named argument that ties the names together, with a last axis."""

    def __init__(self, p: Any, n: object, weights: Any, tol: object, **dependence: Array) -> None:
        self.tol = checks.positive("tol", tol)
        ((name, ties),) = dependence.items()
        p = arrays.probabilities("p", p)
        if n is None:
            self.names = arrays.row_of("p", p, "each name's default probability, unless n is given,").shape[-1]
        else:
            self.names, p = checks.integer("n", n), p[..., None]
        if ties.shape[-1] != 1:
            arrays.row_of(name, ties, "one for each name", self.names)
        if n is None or weights is not None or ties.shape[-1] > 1:
            checks.limit("the number of unequal names", self.names, limits.QUADRATIC_EVENTS)
        checks.limit("the number of names", self.names, limits.REPEATED_EVENTS)
        self.arguments = {"p": p, name: ties}
        self.rows = batch.broadcast(**{"p": (p, 1), name: (ties, 1)})
        self._given_weights = weights
        self.losses = None if weights is None else _weights.Weights(arrays.weights(weights, self.names))
        self.size = self.names + 1 if self.losses is None else self.losses.size
        checks.limit("the sum of the weights", self.size - 1, limits.REPEATED_EVENTS, "Use a coarser unit of loss.")
        if not (rounding := kernels.rounding(self.names, True)) < self.tol:
            raise _quadrature.unmet(self.tol, rounding, "double precision rounds that much")

    def laws(
        self, model: Model, workers: object, *, out: object = None, ends: tuple[float, float] = (0, 1), cost: float = 1
    ) -> Array:
        """Up to ends[0] the dependence makes the names independent, and from ends[1] on comonotone.

        `cost` is the model's work beside that of the Gaussian copula.
        """

        def kernel(p: Array, dependence: Array, out: Array) -> dict[int, Exception]:
            if self.losses is None:
                return self._fill(model, ends, Names(self.names, None, self.tol), p, dependence, out)
            order = self.losses.order
            p, dependence = (x.take(order, axis=1) if x.shape[1] > 1 else x for x in (p, dependence))
            with self.losses.dense(out) as dense:
                return self._fill(model, ends, Names(len(order), self.losses.reduced, self.tol), p, dependence, dense)

        return batch.map_rows(
            kernel,
            self.rows,
            (self.size,),
            100 * cost * (self.names + 1) * (self.size + 100),
            out=out,
            workers=checks.workers(workers),
            other_input=self._given_weights,
        )

    def _fill(
        self, model: Model, ends: tuple[float, float], names: Names, p: Array, dependence: Array, out: Array
    ) -> dict[int, Exception]:
        """Write the laws of a block, and return the errors of the rows that miss `tol`."""
        if names.count == 0:
            out[:] = 1
            return {}
        if names.weights is None and dependence.shape[1] == 1:
            p = np.sort(p)  # safe names first, so that the law stays short for longer
        with np.errstate(all="ignore"):
            if ends[0] < dependence.item(dependence.argmin()) and dependence.item(dependence.argmax()) < ends[1]:
                misses = model(names, p, dependence, out)
            else:
                misses = _with_ends(model, ends, names, p, dependence, out)
        floor = 1.1 * kernels.rounding(names.count, False)
        causes = "the quadrature does not converge that far", "double precision rounds that much"
        return {row: _quadrature.unmet(self.tol, error, causes[bool(error < floor)]) for row, error in misses.items()}


def _with_ends(
    model: Model, ends: tuple[float, float], names: Names, p: Array, dependence: Array, out: Array
) -> Misses:
    """A block in which some rows need no integral."""
    is_free = (np.abs(dependence) <= ends[0]).all(axis=1) & (kernels.rounding(names.count, p.shape[1] == 1) < names.tol)
    is_tied = (dependence >= ends[1]).all(axis=1)
    for chosen, fill in (is_free, names.independent), (is_tied, names.comonotone):
        if chosen.any():
            fill(p[chosen], laws := np.empty_like(out[chosen]))
            out[chosen] = laws
    if not (rest := np.flatnonzero(~(is_free | is_tied))).size:
        return {}
    misses = model(names, p[rest], dependence[rest], laws := np.empty_like(out[rest]))
    out[rest] = laws
    return {int(rest[row]): error for row, error in misses.items()}
