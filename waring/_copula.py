"""The arguments of a copula, checked and lined up, and the route that each row takes."""

from typing import Any

import numpy as np

from . import _arrays, _batch, _checks, _composition, _factor, _limits, _quadrature, _thresholds
from ._checks import Array
from ._compiled import _binomial, _gaussian
from ._factor import Factor

NORMAL = Factor()


def factor(name: str, df: object) -> Factor:
    if df is None:
        return NORMAL
    degrees = _checks.scalar(name, df)
    if not degrees > 2:
        raise ValueError(
            f"{name} must be above 2, for the variance to exist, or None for the normal law, not {degrees}"
        )
    return Factor(degrees) if degrees < 1e17 else NORMAL


class Copula:
    """A batch of pools. In a block, p and the loadings each have one column, or one for each name."""

    def __init__(self, p: Any, rho: Any, loading: Any, n: object, weights: Any, tol: object) -> None:
        _checks.exactly_one("rho, the asset correlation,", rho, "loading, its square root", loading)
        self.tol = _checks.positive("tol", tol)
        p = _arrays.probabilities("p", p)
        if n is None:
            self.names = _arrays.row_of("p", p, "each name's default probability, unless n is given,").shape[-1]
        else:
            self.names, p = _checks.integer("n", n), p[..., None]
        self.by_rho = loading is None
        if self.by_rho:
            dependence = _arrays.within("rho", rho, 0, 1, "a correlation in [0, 1]", percent=True)[..., None]
        else:
            dependence = np.atleast_1d(_arrays.within("loading", loading, -1, 1, "in [-1, 1]", percent=True))
            if dependence.shape[-1] != 1:
                _arrays.row_of("loading", dependence, "one for each name", self.names)
        if n is None or weights is not None or dependence.shape[-1] > 1:
            _checks.limit("the number of unequal names", self.names, _limits.QUADRATIC_EVENTS)
        _checks.limit("the number of names", self.names, _limits.REPEATED_EVENTS)
        self.rows = _batch.broadcast(**{"p": (p, 1), "rho" if self.by_rho else "loading": (dependence, 1)})
        self._weights = weights
        self.losses = None if weights is None else _composition.Weights(_arrays.weights(weights, self.names))
        self.size = self.names + 1 if self.losses is None else self.losses.size
        _checks.limit("the sum of the weights", self.size - 1, _limits.REPEATED_EVENTS, "Use a coarser unit of loss.")
        if not (rounding := _gaussian.rounding(self.names, True)) < self.tol:
            raise _quadrature.unmet(self.tol, rounding, "double precision rounds that much")

    def laws(self, market: Factor, name: Factor, out: object = None, workers: object = 1) -> Array:
        def kernel(p: Array, dependence: Array, out: Array) -> None:
            if self.losses is None:
                self._fill(p, dependence, self.names, None, (market, name), out)
                return
            order = self.losses.order
            p, dependence = (x.take(order, axis=1) if x.shape[1] > 1 else x for x in (p, dependence))
            with self.losses.dense(out) as dense:
                self._fill(p, dependence, len(order), self.losses.reduced, (market, name), dense)

        work = 100 * (self.names + 1) * (self.size + 100)
        return _batch.map_rows(
            kernel, self.rows, (self.size,), work, out=out, workers=_checks.workers(workers), other_input=self._weights
        )

    def _fill(
        self, p: Array, dependence: Array, names: int, weights: Array | None, factors: tuple[Factor, Factor], out: Array
    ) -> None:
        if names == 0:
            out[:] = 1
            return
        if self.by_rho:
            loadings, own = np.sqrt(dependence), np.sqrt(1 - dependence)
        else:
            loadings, own = dependence, np.sqrt((1 - dependence) * (1 + dependence))
        if weights is None and own.shape[1] == 1:
            p = np.sort(p)  # safe names first, so that the law stays short for longer
        rows: Any = range(len(p))
        if factors == (NORMAL, NORMAL):
            rows = _gaussian.laws(p, NORMAL.ppf(p), loadings, own, weights, names, self.tol, out)
        for row in rows:
            with np.errstate(all="ignore"):
                out[row] = self._adaptive(p[row], dependence[row], loadings[row], own[row], names, weights, factors)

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
                _binomial.mixtures(np.tile(p.T, (len(shares), 1)), shares, laws)
                return laws
            p = np.ascontiguousarray(np.broadcast_to(p, (len(p), names)))
            _composition.reduced_laws(p, None, weights, laws)
            return np.asarray(shares @ laws)

        spent = _gaussian.rounding(names, equal)
        if spent < self.tol and not (loadings * p * (1 - p)).any():
            return np.asarray(mix(np.broadcast_to(p, (1, len(p))), np.ones((1, 1)))[0])
        if factors == (NORMAL, NORMAL):
            c = NORMAL.ppf(p)
        else:
            c, doubt = _thresholds.find(p, float(dependence[0]), *factors, min(self.tol, 1e-3) / (8 * names))
            spent += 2 * names * doubt
        return _factor.law(mix, c, loadings, own, factors, float(np.minimum(p, 1 - p).mean()) * names, self.tol, spent)
