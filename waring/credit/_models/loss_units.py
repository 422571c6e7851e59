"""The largest unit of which given losses are all whole multiples."""

from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from ..._common import Array, Reals, arrays, checks, limits
from ..._core import public

_DOUBLE_SLACK = 1e-13  # the relative error allowed in a loss: some hundreds of roundings in the caller's arithmetic


def _denominator(ratio: float, slack: float) -> int:
    """The denominator of the first convergent of the ratio's continued fraction that is within a relative `slack`."""
    remainder = Fraction(ratio) % 1
    previous, denominator = 0, 1
    while remainder and abs(ratio * denominator - round(ratio * denominator)) > slack * ratio * denominator:
        quotient, remainder = divmod(1 / remainder, 1)
        previous, denominator = denominator, quotient * denominator + previous
    return denominator


def _slack_for(losses: Array) -> float:
    """The relative error to allow in these losses. A type coarser than double gets four of its roundings."""
    if losses.dtype.kind != "f":
        return _DOUBLE_SLACK
    slack = max(_DOUBLE_SLACK, 4 * float(np.finfo(losses.dtype).eps))
    # Whole numbers that are small enough for their type have not been rounded at all.
    doubles = losses.astype(float)
    are_exact = (doubles == np.rint(doubles)).all() and doubles.max(initial=0) * slack < 1
    return _DOUBLE_SLACK if are_exact else slack


def common_unit(losses: Array, slack: float) -> tuple[Array, float]:
    """Return whole weights and the largest unit for which weights * unit equals `losses`, to a relative `slack`.

    The unit is the smallest positive loss, cut into equal parts. While some loss is not a whole number of them, each
    part is cut again, by the denominator that this loss needs. If the weights grow too large, raise ValueError.
    """
    doubles = losses.astype(float)
    if not doubles.any():
        return np.zeros(len(doubles), np.int64), 1.0
    smallest = int(np.argmin(np.where(doubles > 0, doubles, np.inf)))
    culprit = int(np.argmax(doubles))  # the loss to name in the error
    parts = 1
    with np.errstate(over="ignore"):
        ratios = doubles / doubles[smallest]
        while parts * ratios.sum() <= limits.REPEATED_EVENTS * (1 + slack):
            in_units = parts * ratios
            weights = np.rint(in_units)
            is_fractional = np.abs(in_units - weights) > slack * in_units
            if not is_fractional.any():
                return weights.astype(np.int64), float(doubles[smallest] / parts)
            culprit = int(np.argmax(is_fractional))
            parts *= max(_denominator(in_units[culprit], slack), 2)  # at least 2, so that the loop ends

    def shown(i: int) -> str:
        return f"{checks.element('losses', [i])} = {losses[i]}"

    raise ValueError(
        f"the losses have no common unit that keeps the sum of the weights within {limits.REPEATED_EVENTS:,}: "
        f"see {shown(smallest)} beside {shown(culprit)}. Round them to a unit of your choice first, as in "
        "np.round(losses / unit) * unit, or use Portfolio, which takes any losses."
    )


@public("waring.credit")
def loss_units(losses: Reals) -> tuple[NDArray[np.int64], float]:
    """Express each name's loss on default as a whole number of one unit, the largest that serves.

    Parameters
    ----------
    losses : array_like of shape (names,)
        For each name, its notional times 1 - recovery. As shares of the pool, they give the `unit` that
        `tranche` takes.

    Returns
    -------
    weights : ndarray of int
    unit : float
        weights * unit equals `losses` to a relative 1e-13, or to the rounding of a coarser type.

    Raises
    ------
    ValueError
        If no unit keeps the sum of the weights within a million. Losses are never rounded for you.

    Examples
    --------
    >>> import waring
    >>> weights, unit = waring.credit.loss_units([0.3, 0.4])
    >>> weights, round(unit, 12)
    (array([3, 4]), 0.1)
    """
    array = arrays.within("losses", losses, 0, arrays.LARGEST, "finite, and 0 or more")
    if array.ndim != 1:
        raise ValueError(f"losses must be one row, with a loss for each name, but its shape is {array.shape}")
    checks.limit("the number of names", len(array), limits.REPEATED_EVENTS)
    return common_unit(array, _slack_for(array))
