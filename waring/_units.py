"""The largest unit of which given losses are all whole multiples."""

from fractions import Fraction

import numpy as np

from . import _checks, _limits
from ._checks import Array


def _denominator(ratio: float, slack: float) -> int:
    """That of the first convergent of the continued fraction that is within `slack` of the ratio, relatively."""
    rest, previous, denominator = Fraction(ratio) % 1, 0, 1
    while rest and abs(ratio * denominator - round(ratio * denominator)) > slack * ratio * denominator:
        whole, rest = divmod(1 / rest, 1)
        previous, denominator = denominator, whole * denominator + previous
    return denominator


def common_unit(losses: Array) -> tuple[Array, float]:
    slack = max(1e-13, 4 * float(np.finfo(losses.dtype).eps)) if losses.dtype.kind == "f" else 1e-13
    sizes = losses.astype(float)
    if slack > 1e-13 and (sizes == np.rint(sizes)).all() and sizes.max(initial=0) * slack < 1:
        slack = 1e-13  # whole numbers that the coarse type holds exactly
    if not sizes.any():
        return np.zeros(len(sizes), np.int64), 1.0
    smallest, parts, i = int(np.argmin(np.where(sizes > 0, sizes, np.inf))), 1, int(np.argmax(sizes))
    with np.errstate(over="ignore"):
        ratios = sizes / sizes[smallest]
        while parts * ratios.sum() <= _limits.REPEATED_EVENTS * (1 + slack):
            weights = np.rint(parts * ratios)
            misfits = np.abs(parts * ratios - weights) > slack * (parts * ratios)
            if not misfits.any():
                return weights.astype(np.int64), float(sizes[smallest] / parts)
            i = int(np.argmax(misfits))
            parts *= max(_denominator(parts * ratios[i], slack), 2)
    shown = [f"{_checks.element('losses', [j])} = {losses[j]}" for j in (smallest, i)]
    raise ValueError(
        f"the losses have no common unit that keeps the sum of the weights within {_limits.REPEATED_EVENTS:,}: "
        f"see {shown[0]} beside {shown[1]}. Round them to a unit of your choice first, as in "
        "np.round(losses / unit) * unit."
    )
