"""The largest unit of which given losses are all whole multiples."""

from fractions import Fraction
from typing import Any

import numpy as np

from ..._common import Array, arrays, checks, limits
from ..._core import public


def _denominator(ratio: float, slack: float) -> int:
    """The denominator of the first convergent of the ratio's continued fraction that is within a relative `slack`."""
    rest, previous, denominator = Fraction(ratio) % 1, 0, 1
    while rest and abs(ratio * denominator - round(ratio * denominator)) > slack * ratio * denominator:
        whole, rest = divmod(1 / rest, 1)
        previous, denominator = denominator, whole * denominator + previous
    return denominator


def _rounding_of(losses: Array) -> float:
    slack = max(1e-13, 4 * float(np.finfo(losses.dtype).eps)) if losses.dtype.kind == "f" else 1e-13
    sizes = losses.astype(float)
    are_exact = (sizes == np.rint(sizes)).all() and sizes.max(initial=0) * slack < 1
    return 1e-13 if are_exact else slack


def common_unit(losses: Array, slack: float) -> tuple[Array, float]:
    """`loss_units`, to a relative `slack`."""
    sizes = losses.astype(float)
    if not sizes.any():
        return np.zeros(len(sizes), np.int64), 1.0
    smallest, parts, i = int(np.argmin(np.where(sizes > 0, sizes, np.inf))), 1, int(np.argmax(sizes))
    with np.errstate(over="ignore"):
        ratios = sizes / sizes[smallest]
        while parts * ratios.sum() <= limits.REPEATED_EVENTS * (1 + slack):
            weights = np.rint(parts * ratios)
            misfits = np.abs(parts * ratios - weights) > slack * (parts * ratios)
            if not misfits.any():
                return weights.astype(np.int64), float(sizes[smallest] / parts)
            i = int(np.argmax(misfits))
            parts *= max(_denominator(parts * ratios[i], slack), 2)
    shown = [f"{checks.element('losses', [j])} = {losses[j]}" for j in (smallest, i)]
    raise ValueError(
        f"the losses have no common unit that keeps the sum of the weights within {limits.REPEATED_EVENTS:,}: "
        f"see {shown[0]} beside {shown[1]}. Round them to a unit of your choice first, as in "
        "np.round(losses / unit) * unit, or use Portfolio, which takes any losses."
    )


@public("waring.credit")
def loss_units(losses: Any) -> tuple[Array, float]:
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
    return common_unit(array, _rounding_of(array))
