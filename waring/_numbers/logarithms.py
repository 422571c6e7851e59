"""Turn logarithms into the numbers themselves, with their errors."""

import itertools
import math
from typing import Any

import numpy as np

from .._common import Array
from .._common.interrupt import checkpoint
from . import balls, log2
from .row import EXACT, Numbers, Parts

# exp(x) is at most 1 for a moment, so it hardly enlarges the error of x. These bits more in x keep that from showing.
EXTRA_BITS = 2

_LOG_OVERFLOW = 10  # exp(x) counts as infinite for x above 2^this; it is past every double there
_MOST_INTEGER_BITS = 10_000  # of x, for which the precision is raised; exp(x) is negligible long before
_LOG_HOPELESS_ERROR = 1000  # an error in x is capped at 2^this, which is still a double
_EXP_ULPS = 4  # the error allowed for the C library's exponential


def _exponential(flint: Any, log: Parts, bits: int) -> Parts:
    """exp(log), with an error that covers both the evaluation and the error of `log`. It sets FLINT's precision."""
    numerator, denominator, exponent, error = log
    if denominator == 0:
        return Parts(0) if numerator < 0 else Parts.not_finite(numerator)
    size = log2.size(numerator, denominator, exponent)
    if numerator > 0 and size > _LOG_OVERFLOW:
        return Parts.not_finite(math.inf)
    # The bits of x before the point go into the exponent of exp(x), and leave the rest for its significand.
    flint.ctx.prec = bits + balls.GUARD_BITS + int(min(max(size, 0), _MOST_INTEGER_BITS))
    if error == EXACT:
        return balls.parts_of(balls.to_ball(flint, log).exp())
    value = balls.parts_of(balls.to_ball(flint, Parts(numerator, denominator, exponent)).exp())
    # |exp(x + e) - exp(x)| <= exp(x) |e| exp(|e|)
    log_upper = log2.add(value.log_size, value.error)
    moved = log_upper + error + 2.0 ** min(error, _LOG_HOPELESS_ERROR) / math.log(2)
    return value.with_error(log2.add(value.error, moved))


def exponentiate(logs: Numbers, uncertainty: float | None, bits: int, count: int) -> Numbers:
    """The first `count` numbers whose natural logarithms are `logs`; a logarithm of -inf gives an exact zero.

    `logs` has taken `uncertainty` as the relative error of each logarithm. Here it is made to cover the number too.
    """
    logs = logs.refined(bits + EXTRA_BITS, count)
    values = []
    with balls.precision(bits + balls.GUARD_BITS) as flint:
        for j, log in enumerate(itertools.islice(logs.parts(), count)):
            checkpoint()
            if uncertainty and j > 0:
                log = log.with_error(max(log.error, math.log2(uncertainty)))
            values.append(_exponential(flint, log, bits))
    numbers = Numbers.from_parts(values, rounded=logs.rounded)
    numbers.bits, numbers.types, numbers.scaling = bits, logs.types, logs.scaling
    numbers.evaluate = lambda bits, count: exponentiate(logs, uncertainty, bits, count)
    if logs.rounded:  # a relative error δ in x is a relative error |x| δ in exp(x)
        numbers.gain = np.nan_to_num(np.maximum(logs.log_sizes[:count], 0), posinf=0)
    return numbers


def exponentiate_floats(
    logs: Array, relative: float, floor: int | None, uncertainty: float | None
) -> tuple[Array, Array]:
    """Long double moments and their radii, for rows of logarithms x that are each within relative · |x| + 2^floor."""
    info = np.finfo(np.longdouble)
    with np.errstate(all="ignore"):
        values = np.exp(logs)
        sizes = np.abs(logs)
        if uncertainty:  # it is also the least relative error of the moment
            sizes = np.maximum(sizes, 1)
        log_errors = relative * sizes
        if floor is not None:
            log_errors += 2.0**floor
        radii = values * (np.expm1(np.minimum(log_errors, 1)) + _EXP_ULPS * info.eps) + info.tiny
        radii = np.where(log_errors > 1, np.exp(logs + log_errors) + info.tiny, radii)
    radii[logs == -np.inf] = 0
    values[:, 0] = np.where(logs[:, 0] == 0, 1, np.nan)  # NaN has the row refused; exp(1e-30) would round to 1
    return values, radii
