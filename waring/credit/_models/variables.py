"""The random variables of the copulas, in the form that the compiled integrator takes."""

import functools
import importlib
import math
from typing import Any, NamedTuple

import numpy as np

from ..._common import Array
from ..._core.copula import KNEE, Kind

STUDENT_TAIL_ERROR = 4e-15  # a tail probability t from the fit is within this times √t

_FIT_TERMS = 38  # these leave a relative error near 1e-15, at any degrees of freedom above 2
_FIT_NOISE = 3e-16  # a smaller Chebyshev coefficient is rounding error
_FIT_DEPTH = 76  # the fit reaches out to a tail of e^-76, or 1e-33, as the kernel's normal tail does
_NORMAL_FROM_DF = 1e17  # doubles cannot tell Student's t from the normal law here
_STIRLING_FROM_SHAPE = 1e4  # here the exact peak starts to cancel, and Stirling's formula is within 1e-5


@functools.cache
def special() -> Any:
    """The module scipy.special. It is imported on first use, to keep `import waring` quick."""
    return importlib.import_module("scipy.special")


class Variable(NamedTuple):
    """A common factor, or a name's own variable. _core/copula/variables.pxi computes with it.

    The defaults are those of the standard normal law.
    """

    kind: Kind
    shape: float = math.inf  # Student's degrees of freedom, or the gamma law's shape
    peak: float = 1 / math.sqrt(2 * math.pi)  # the density at 0
    reach: float = 12  # the kernel computes a normal or a Student tail up to here
    fit: Array = np.empty(0)  # the polynomial in Student's tail, from the highest power down

    @property
    def deviation(self) -> float:
        """The standard deviation of a normal or a Student variable."""
        if self.kind == Kind.NORMAL:
            return 1
        return math.sqrt(self.shape / (self.shape - 2))

    def density(self, x: Array) -> Array:
        """The density of a normal or a Student variable."""
        if self.kind == Kind.NORMAL:
            return self.peak * np.exp(-x * x / 2)
        return self.peak * np.exp(-(self.shape + 1) / 2 * np.log1p(x * x / self.shape))

    def ppf(self, p: Array | float) -> Array:
        """The quantiles of a normal or a Student variable. Student's are good only as a first guess."""
        if self.kind == Kind.NORMAL:
            return np.asarray(special().ndtri(p))
        return np.asarray(special().stdtrit(self.shape, p))


NORMAL = Variable(Kind.NORMAL)
GUMBEL = Variable(Kind.GUMBEL)


def student_without_fit(df: float) -> Variable:
    """Student's t, for its density and quantiles. Only the compiled distribution function needs the fit."""
    peak = float(special().poch(df / 2, 0.5)) / math.sqrt(math.pi * df)
    return Variable(Kind.STUDENT, shape=df, peak=peak)


@functools.lru_cache(maxsize=64)
def student(df: float) -> Variable:
    """Student's t, with the polynomial for which P[X > x] = (1 + x²/df)^(-df/2) fit(t).

    As x goes from 0 to `reach`, t goes from -1 to 1, in proportion to x / (x + KNEE).
    """
    if df >= _NORMAL_FROM_DF:
        return NORMAL
    reach = math.sqrt(df * math.expm1(2 * _FIT_DEPTH / df))

    def tail_over_power(t: Any) -> Any:
        fraction = (t + 1) / 2 * (reach / (reach + KNEE))  # x / (x + KNEE)
        x = KNEE * fraction / (1 - fraction)
        return special().stdtr(df, -x) * np.exp(df / 2 * np.log1p(x * x / df))

    chebyshev = np.polynomial.chebyshev
    # Four times as many points as terms average out SciPy's rounding.
    series = chebyshev.chebinterpolate(tail_over_power, 4 * _FIT_TERMS)[:_FIT_TERMS]
    # The last terms may be only noise, which the change to powers of t would magnify.
    powers = chebyshev.cheb2poly(chebyshev.chebtrim(series, _FIT_NOISE))
    return student_without_fit(df)._replace(reach=reach, fit=powers[::-1].copy())


def log_gamma(shape: float) -> Variable:
    """log(V / shape), for a gamma variable V. Its peak need only be roughly right, since laws are normalized."""
    if shape > _STIRLING_FROM_SHAPE:
        peak = math.sqrt(shape / (2 * math.pi))
    else:
        peak = math.exp(shape * (math.log(shape) - 1) - math.lgamma(shape))
    return Variable(Kind.LOG_GAMMA, shape=shape, peak=peak)
