"""Contagion over several periods, with exchangeable defaults and infections, through Waring's table."""

import math
from typing import Any

import numpy as np

from ..._common import Array, arrays, batch, checks, limits
from ..._core import public
from ..._moments import law_from_balls
from ..._numbers import balls


def _mixed_binomials(mean: float, correlation: float, sources: int, size: int, out: Array) -> None:
    """Write the law, or the table, of how many of `size` names are hit, where Θ is beta with that mean.

    Each is hit with probability 1 - (1 - Θ)^sources, so k given ones escape with probability E[(1 - Θ)^(sources k)].
    """
    total = (1 - correlation) / correlation if correlation > 1e-300 else math.inf  # of the two shapes
    bits = 2 * size + 160 + (0 if total == math.inf else math.frexp(total + sources * size)[1])
    with balls.precision(bits) as flint:
        escape, moments = 1 - flint.arb(mean), [flint.arb(1)]
        shapes = (1 - flint.arb(correlation)) / correlation
        for k in range(size):
            if sources == 0 or (total == 0 and k > 0):
                step = 1
            elif total == math.inf or mean in (0, 1):
                step = escape**sources
            elif total == 0:
                step = escape
            else:
                step = (escape * shapes + k * sources).rising(sources) / (shapes + k * sources).rising(sources)
            moments.append(moments[-1] * step)
    law_from_balls(moments, complement=True, out=out)


def _transitions(
    n: int, direct: tuple[float, float], infection: tuple[float, float], outside: int, memory: bool
) -> Array:
    """[a, b] is the probability of going from a defaults to b in one period."""
    by_survivors, moves = np.empty((n + 1, n + 1)), np.zeros((n + 1, n + 1))
    _mixed_binomials(*direct, 1, n, by_survivors)
    for count in range(n + 1):
        left, before = n - count, np.arange(n - count + 1)
        if memory:  # `count` names have defaulted, earlier or directly
            _mixed_binomials(*infection, outside + count, left, infected := np.empty(left + 1))
            earlier = np.arange(count + 1)
            moves[: count + 1, count:] += by_survivors[n - earlier, count - earlier, None] * infected
        else:  # `count` names default directly
            _mixed_binomials(*infection, outside + count, left, table := np.empty((left + 1, left + 1)))
            for a, chance in zip(before, by_survivors[n - before, count], strict=True):
                moves[a, a + count :] += chance * table[left - a, : left - a + 1]
    return moves


@public("waring.credit")
def periodic_contagion(
    n: int,
    p: Any,
    q: Any,
    periods: int,
    *,
    p_correlation: Any = 0,
    q_correlation: Any = 0,
    outside: int = 0,
    memory: bool = False,
) -> Array:
    """The law of the number of defaults by the end of each period, when defaults are infectious.

    In each period, Θ and Θ′ are drawn anew from beta laws. Each survivor defaults directly with probability Θ.
    Then, with z sources of infection, each name still alive is infected with probability 1 - (1 - Θ′)^z.
    The errors of a law add up to less than 1e-12.

    Parameters
    ----------
    n : int
        The number of names.
    p, q : array_like
        The means of Θ and of Θ′.
    periods : int
        The number of periods.
    p_correlation, q_correlation : array_like
        The default correlations of Θ and of Θ′, in [0, 1]. 0 makes it a constant. All four broadcast.
    outside : int
        The number of outside sources of infection. Each period's direct defaults are sources too.
    memory : bool
        Whether all earlier defaults are sources too.

    Returns
    -------
    ndarray of shape (..., periods, n + 1)

    Examples
    --------
    >>> import waring
    >>> waring.credit.periodic_contagion(4, 0.1, 0.2, 2)[-1]
    array([0.43046721, 0.20679432, 0.21656969, 0.11445797, 0.03171081])
    """
    n, memory = checks.events(n, limits.CONTAGION_NAMES), checks.flag("memory", memory)
    periods, outside = checks.integer("periods", periods), checks.integer("outside", outside)
    checks.limit("periods", periods, limits.CONTAGION_PERIODS, argument="periods")
    checks.limit("outside", outside, limits.EVENTS, argument="outside")
    given = {"p": p, "p_correlation": p_correlation, "q": q, "q_correlation": q_correlation}
    rows = batch.broadcast(**{name: (arrays.probabilities(name, value), 0) for name, value in given.items()})

    def kernel(*blocks: Array) -> None:
        for p, p_correlation, q, q_correlation, laws in zip(*blocks, strict=True):
            moves = _transitions(n, (p, p_correlation), (q, q_correlation), outside, memory)
            law = np.eye(1, n + 1)[0]
            for t in range(periods):
                laws[t] = law = law @ moves

    return batch.map_rows(kernel, rows, (periods, n + 1), 1e9)
