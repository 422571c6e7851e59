"""Check a copula's arguments, and solve each row: by the compiled Gaussian rule, or else by adaptive quadrature."""

from typing import Any

import numpy as np

from .._common import Array, arrays, batch, checks, limits
from .._common.errors import PrecisionError
from .._core import mixture as kernels
from ..independent import _weights
from ..mixture import _quadrature
from . import _factor, _thresholds
from ._factor import NORMAL, Factor


class Pool:
    """A batch of pools. In a block, p and the loadings each have one column, or one for each name."""

    def __init__(self, p: Any, rho: Any, loading: Any, n: object, weights: Any, tol: object) -> None:
        checks.exactly_one("rho, the asset correlation,", rho, "loading, its square root", loading)
        self.tol = checks.positive("tol", tol)
        p = arrays.probabilities("p", p)
        if n is None:
            self.names = arrays.row_of("p", p, "each name's default probability, unless n is given,").shape[-1]
        else:
            self.names, p = checks.integer("n", n), p[..., None]
        self.by_rho = loading is None
        if self.by_rho:
            dependence = arrays.within("rho", rho, 0, 1, "a correlation in [0, 1]", percent=True)[..., None]
        else:
            dependence = np.atleast_1d(arrays.within("loading", loading, -1, 1, "in [-1, 1]", percent=True))
            if dependence.shape[-1] != 1:
                arrays.row_of("loading", dependence, "one for each name", self.names)
        if n is None or weights is not None or dependence.shape[-1] > 1:
            checks.limit("the number of unequal names", self.names, limits.QUADRATIC_EVENTS)
        checks.limit("the number of names", self.names, limits.REPEATED_EVENTS)
        self.rows = batch.broadcast(**{"p": (p, 1), "rho" if self.by_rho else "loading": (dependence, 1)})
        self._given_weights = weights
        self.losses = None if weights is None else _weights.Weights(arrays.weights(weights, self.names))
        self.size = self.names + 1 if self.losses is None else self.losses.size
        checks.limit("the sum of the weights", self.size - 1, limits.REPEATED_EVENTS, "Use a coarser unit of loss.")
        if not (rounding := kernels.rounding(self.names, True)) < self.tol:
            raise _quadrature.unmet(self.tol, rounding, "double precision rounds that much")

    def laws(self, market: Factor, name: Factor, out: object = None, workers: object = 1) -> Array:
        def kernel(p: Array, dependence: Array, out: Array) -> dict[int, Exception]:
            if self.losses is None:
                return self._fill(p, dependence, self.names, None, (market, name), out)
            order = self.losses.order
            p, dependence = (x.take(order, axis=1) if x.shape[1] > 1 else x for x in (p, dependence))
            with self.losses.dense(out) as dense:
                return self._fill(p, dependence, len(order), self.losses.reduced, (market, name), dense)

        work = 100 * (self.names + 1) * (self.size + 100)
        return batch.map_rows(
            kernel,
            self.rows,
            (self.size,),
            work,
            out=out,
            workers=checks.workers(workers),
            other_input=self._given_weights,
        )

    def _fill(
        self, p: Array, dependence: Array, names: int, weights: Array | None, factors: tuple[Factor, Factor], out: Array
    ) -> dict[int, Exception]:
        """Write the laws of a block, and return the errors of the rows that miss `tol`."""
        if names == 0:
            out[:] = 1
            return {}
        if self.by_rho:
            loadings, own = np.sqrt(dependence), np.sqrt(1 - dependence)
        else:
            loadings, own = dependence, np.sqrt((1 - dependence) * (1 + dependence))
        if weights is None and own.shape[1] == 1:
            p = np.sort(p)  # safe names first, so that the law stays short for longer
        rows: Any = range(len(p))
        if factors == (NORMAL, NORMAL):
            rows = kernels.gaussian_laws(p, NORMAL.ppf(p), loadings, own, weights, names, self.tol, out)
        errors: dict[int, Exception] = {}
        for row in rows:
            try:
                with np.errstate(all="ignore"):
                    out[row] = self._adaptive(p[row], dependence[row], loadings[row], own[row], names, weights, factors)
            except PrecisionError as error:
                errors[row] = error
        return errors

    def _adaptive(
        self,
        p: Array,
        dependence: Array,
        loadings: Array,
        own: Array,
        names: int,
        weights: Array | None,
        factors: tuple[Factor, Factor],
    ) -> Array:
        if (p == p[0]).all() and (loadings == loadings[0]).all():
            p, loadings, own = p[:1], loadings[:1], own[:1]
        equal = weights is None and len(p) == len(own) == 1
        size = 1 + (names if weights is None else int(weights.sum()))

        def mix(p: Array, shares: Array) -> Array:
            laws = np.empty((len(shares) if equal else len(p), size))
            if equal:
                kernels.mixtures(np.tile(p.T, (len(shares), 1)), shares, laws)
                return laws
            p = np.ascontiguousarray(np.broadcast_to(p, (len(p), names)))
            _weights.reduced_laws(p, None, weights, laws)
            return np.asarray(shares @ laws)

        spent = kernels.rounding(names, equal)
        if spent < self.tol and not (loadings * p * (1 - p)).any():
            return np.asarray(mix(np.broadcast_to(p, (1, len(p))), np.ones((1, 1)))[0])
        if factors == (NORMAL, NORMAL):
            c = NORMAL.ppf(p)
        else:
            c, doubt = _thresholds.find(p, float(dependence[0]), *factors, min(self.tol, 1e-3) / (8 * names))
            spent += 2 * names * doubt
        return _factor.law(mix, c, loadings, own, factors, float(np.minimum(p, 1 - p).mean()) * names, self.tol, spent)
