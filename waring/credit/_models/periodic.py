"""Contagion over several periods, with exchangeable defaults and infections, through Waring's table.

The number of defaults is a Markov chain. Its transition matrix has two stages: direct defaults, and then infections.
In each stage the names are exchangeable, so the law of how many are hit follows from its moments.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._common import Array, Floats, Reals, arrays, batch, checks, limits
from ..._core import public
from ..._moments import law_from_balls
from ..._numbers import balls

_CONSTANT_UP_TO = 1e-300  # a correlation so small that Θ is taken as constant, since 1 / correlation may overflow
_SPARE_BITS = 160  # for a double's 53, and a wide margin for the rounding of the moments
_ROW_WORK = 1e9  # so large that each row is a block of its own


class _Beta(NamedTuple):
    """The beta law of a probability Θ. Its correlation is that of two events which share Θ."""

    mean: float
    correlation: float


def _fill_hit_laws(theta: _Beta, sources: int, names: int, out: Array) -> None:
    """Write the law of how many of the names are hit, if each source hits each of them with probability Θ.

    If `out` is square, its row m gets the law for m names. Any k given names all escape with probability
    E[(1 - Θ)^(sources k)], and these are the moments from which the laws follow.
    """
    is_constant = theta.correlation <= _CONSTANT_UP_TO
    is_all_or_none = theta.correlation == 1  # Θ is 0 or 1, so if one name escapes, all do
    bits = 2 * names + _SPARE_BITS  # Waring's formula cancels by up to 3^names
    if not is_constant:  # and the moments differ from a constant's only in the bits below the sum of the shapes
        _, shape_bits = math.frexp((1 - theta.correlation) / theta.correlation + sources * names)
        bits += shape_bits
    with balls.precision(bits) as flint:
        escape = 1 - flint.arb(theta.mean)
        shape_sum = (1 - flint.arb(theta.correlation)) / theta.correlation
        moments = [flint.arb(1)]
        for k in range(names):
            # The probability that one more name escapes, given that k have.
            if sources == 0 or (is_all_or_none and k > 0):
                next_escapes = 1
            elif is_constant or theta.mean in (0, 1):
                next_escapes = escape**sources
            elif is_all_or_none:
                next_escapes = escape
            else:
                # The ratio of two moments of the beta law of 1 - Θ, whose first shape is escape · shape_sum.
                misses = k * sources
                next_escapes = (escape * shape_sum + misses).rising(sources) / (shape_sum + misses).rising(sources)
            moments.append(moments[-1] * next_escapes)
    law_from_balls(moments, complement=True, out=out)


def _transitions_with_memory(direct_laws: Array, infection: _Beta, outside: int) -> Array:
    """[a, b] is the probability of going from a defaults to b in one period, if all defaults so far infect.

    direct_laws[m, k] is the probability that k of m survivors default directly.
    """
    n = len(direct_laws) - 1
    transitions = np.zeros((n + 1, n + 1))
    for defaulted in range(n + 1):  # earlier, or directly in this period
        infected_law = np.empty(n - defaulted + 1)
        _fill_hit_laws(infection, outside + defaulted, n - defaulted, infected_law)
        earlier = np.arange(defaulted + 1)
        transitions[: defaulted + 1, defaulted:] += direct_laws[n - earlier, defaulted - earlier, None] * infected_law
    return transitions


def _transitions_without_memory(direct_laws: Array, infection: _Beta, outside: int) -> Array:
    """The same matrix, if only the period's own direct defaults infect."""
    n = len(direct_laws) - 1
    transitions = np.zeros((n + 1, n + 1))
    for direct in range(n + 1):
        others = n - direct
        infected_laws = np.empty((others + 1, others + 1))
        _fill_hit_laws(infection, outside + direct, others, infected_laws)
        for earlier in range(others + 1):
            exposed = others - earlier
            infected_law = infected_laws[exposed, : exposed + 1]
            transitions[earlier, earlier + direct :] += direct_laws[n - earlier, direct] * infected_law
    return transitions


@public("waring.credit")
def periodic_contagion(
    n: int,
    p: Reals,
    q: Reals,
    periods: int,
    *,
    p_correlation: Reals = 0,
    q_correlation: Reals = 0,
    outside: int = 0,
    memory: bool = False,
) -> Floats:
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

    transitions_of = _transitions_with_memory if memory else _transitions_without_memory

    def kernel(p: Array, p_correlation: Array, q: Array, q_correlation: Array, out: Array) -> None:
        for row in range(len(out)):
            direct_laws = np.empty((n + 1, n + 1))
            _fill_hit_laws(_Beta(p[row], p_correlation[row]), sources=1, names=n, out=direct_laws)
            transitions = transitions_of(direct_laws, _Beta(q[row], q_correlation[row]), outside)
            law = np.zeros(n + 1)
            law[0] = 1
            for period in range(periods):
                law = law @ transitions
                out[row, period] = law

    return batch.map_rows(kernel, rows, (periods, n + 1), _ROW_WORK)
