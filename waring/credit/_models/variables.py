"""The random variables of the copulas, in the form that the compiled integrator takes."""

import functools
import importlib
import math
from typing import Any, NamedTuple

import numpy as np

from ..._common import Array
from ..._core.copula import KNEE, Kind

_TERMS = 38  # of the fit to Student's tail, which leave a relative error near 1e-15 at any degrees of freedom above 2


@functools.cache
def special() -> Any:
    return importlib.import_module("scipy.special")


class Variable(NamedTuple):
    """_core/copula/variables.pxi explains the fields."""

    kind: Kind
    shape: float = math.inf
    peak: float = 1 / math.sqrt(2 * math.pi)
    reach: float = 12
    fit: Array = np.empty(0)

    @property
    def deviation(self) -> float:
        """The standard deviation of a normal or a Student variable."""
        return 1 if self.kind == Kind.NORMAL else math.sqrt(self.shape / (self.shape - 2))

    def density(self, x: Array) -> Array:
        power = -x * x / 2 if self.kind == Kind.NORMAL else -(self.shape + 1) / 2 * np.log1p(x * x / self.shape)
        return self.peak * np.exp(power)

    def ppf(self, p: Array | float) -> Array:
        """Its quantiles. Student's are good only for a first guess."""
        return np.asarray(special().ndtri(p) if self.kind == Kind.NORMAL else special().stdtrit(self.shape, p))


NORMAL, GUMBEL = Variable(Kind.NORMAL), Variable(Kind.GUMBEL)


def bare_student(df: float) -> Variable:
    """Student's t without the fit, which only the compiled distribution function needs."""
    return Variable(Kind.STUDENT, df, float(special().poch(df / 2, 0.5)) / math.sqrt(math.pi * df))


@functools.lru_cache(maxsize=64)
def student(df: float) -> Variable:
    """Student's t, with its tail fitted out to where that is below 1e-33."""
    if df >= 1e17:
        return NORMAL
    reach = math.sqrt(df * math.expm1(152 / df))

    def ratio(t: Any) -> Any:
        share = (t + 1) / 2 * (reach / (reach + KNEE))
        x = KNEE * share / (1 - share)
        return special().stdtr(df, -x) * np.exp(df / 2 * np.log1p(x * x / df))

    series = np.polynomial.chebyshev.chebinterpolate(ratio, 4 * _TERMS)[:_TERMS]
    # The last terms may be only noise, which powers of t would magnify.
    powers = np.polynomial.chebyshev.cheb2poly(np.polynomial.chebyshev.chebtrim(series, 3e-16))
    return bare_student(df)._replace(reach=reach, fit=powers[::-1].copy())


def log_gamma(shape: float) -> Variable:
    """log(V / shape), for a gamma variable V. Its density is needed only roughly to scale: laws are normalized."""
    if shape > 1e4:
        return Variable(Kind.LOG_GAMMA, shape, math.sqrt(shape / (2 * math.pi)))
    return Variable(Kind.LOG_GAMMA, shape, math.exp(shape * (math.log(shape) - 1) - math.lgamma(shape)))
