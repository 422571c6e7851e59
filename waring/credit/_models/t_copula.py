"""The t copula. Given the scale S = √(χ² / df), it is the Gaussian copula with every threshold multiplied by S.

So its law is an average of Gaussian laws over S, which the trapezoid rule computes. Of `tol`, half goes to that rule,
a quarter to the Gaussian laws, and a 64th to each tail of S.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from ..._common import Array, Floats, Reals, arrays, checks
from ..._core import public
from .copula import LOOSEST_TOL, NO_CONVERGENCE, CopulaBatch, Dependence, Miss, Misses, Names, OneFactor, correlation
from .gaussian import gaussian_copula
from .variables import NORMAL, special, student_without_fit

_GAUSSIAN_FROM_DF = 1e18  # doubles cannot tell the two copulas apart here
_TYPICAL_NODES = 30  # only for the size of blocks
_FIRST_STEP = 0.9  # of the rule. Too long a step costs a halving, and too short a one costs needless nodes.
_MOST_FIRST_STEPS = 50  # over the range of S, however fine the law's features. Halving adds more where needed.
_MOST_NODES = 50_000  # past which the rule gives up
_BLOCK_ENTRIES = 1 << 18  # of the Gaussian laws that are held at once: two megabytes
_SMALLEST_TAIL = 1e-30  # a smaller probability is raised to this, far below any `tol`, to keep its quantile in range
_LEAST_THRESHOLD = 1e-3  # stands for a smaller one in the width of a feature, which is divided by it
_FEWEST_EXPECTED = 1e-9  # defaults, down to which the cut tails shrink, as in the integrator


class _Row(NamedTuple):
    p: Array
    thresholds: Array  # Student's quantiles of p
    rho: float


class _Nodes(NamedTuple):
    scales: Array
    weights: Array  # they add up to 1


def _student_quantiles(p: Array, df: float) -> Array:
    """SciPy's quantiles, improved by two of Newton's steps: some of its versions give only eight digits."""
    tails = np.maximum(np.minimum(p, 1 - p), _SMALLEST_TAIL)
    lower = special().stdtrit(df, tails)
    for _ in range(2):
        lower -= (special().stdtr(df, lower) - tails) / student_without_fit(df).density(lower)
    lower[(p == 0) | (p == 1)] = -np.inf
    return np.where(p > 0.5, -lower, lower)


class _ScaleRule:
    """The trapezoid rule over S, with even steps in u, where S = knee · log(1 + e^u).

    Above the knee such steps are even in S, and below it they are even in log S.
    """

    def __init__(self, df: float, feature_width: float, cut_mass: float) -> None:
        """The law changes when S moves by `feature_width`. The rule leaves out `cut_mass` in each tail of S."""
        lowest = math.sqrt(2 * special().gammaincinv(df / 2, cut_mass) / df)
        highest = math.sqrt(2 * special().gammainccinv(df / 2, cut_mass) / df)
        deviation = 0.7 / math.sqrt(df)  # of S, roughly: it tends to 1 / √(2 df)
        self._df = df
        # The first steps resolve both the law and the density of S, unless that would take too many.
        self._knee = max(min(feature_width, deviation), (highest - lowest) / _MOST_FIRST_STEPS)
        self._first_u = self._u_of(lowest)
        self._intervals = math.ceil((self._u_of(highest) - self._first_u) / _FIRST_STEP)

    def _u_of(self, scale: float) -> float:
        """The u at which S has this value."""
        return scale / self._knee + math.log(-math.expm1(-scale / self._knee))

    def first_nodes(self) -> _Nodes:
        return self._nodes_at(np.arange(self._intervals + 1.0))

    def midpoints(self, halvings: int) -> _Nodes:
        """The nodes that lie midway between all those of a rule whose step was halved so many times."""
        return self._nodes_at((np.arange(self._intervals << halvings) + 0.5) / 2**halvings)

    def _nodes_at(self, positions: Array) -> _Nodes:
        """The nodes at these multiples of the first step."""
        u = self._first_u + _FIRST_STEP * positions
        scales = self._knee * np.logaddexp(0, u)
        # Up to constants, z = log S² has the density exp(df (z - e^z + 1) / 2), and dz/du is expit(u) / S.
        z = 2 * np.log(scales)
        densities = np.exp(self._df / 2 * (z - np.expm1(z))) * special().expit(u) / scales
        return _Nodes(scales, densities / densities.sum())


def _add_gaussian_laws(names: Names, row: _Row, nodes: _Nodes, total: Array) -> Miss | None:
    """Add the Gaussian law at each node to `total`, times its weight. Stop if any misses its share of `tol`."""
    own_share = math.sqrt(1 - row.rho)
    # The weighted sum of the nodes' tolerances is a quarter of `tol`. Three quarters of that go to every node alike,
    # and the rest in inverse proportion to its weight, since a node of little weight needs little accuracy.
    relative_weights = np.maximum(nodes.weights * len(nodes.weights), 1e-300)  # to the mean weight, and never 0
    tols = min(names.tol, LOOSEST_TOL) / 4 * (0.75 + 0.25 / relative_weights)
    block_size = max(_BLOCK_ENTRIES // max(len(total), len(row.p)), 1)
    for start in range(0, len(nodes.scales), block_size):
        block = slice(start, start + block_size)
        levels = nodes.scales[block, None] * (row.thresholds / own_share)
        slopes = np.full((len(levels), 1), math.sqrt(row.rho) / own_share)
        laws = np.empty((len(levels), len(total)))
        copula = OneFactor(NORMAL, NORMAL, levels, slopes)
        misses = names.integrate(copula, np.tile(row.p, (len(laws), 1)), laws, tols=tols[block])
        if misses:
            return max(misses.values())
        total += nodes.weights[block] @ laws
    return None


def _fill_law(names: Names, row: _Row, df: float, out: Array) -> Miss | None:
    """Write one row's law, halving the rule's step until the law stands still. Return None if it meets `tol`."""
    tol = min(names.tol, LOOSEST_TOL)
    # The law changes when the thresholds move by the deviation of the names' mean latent variable. A threshold
    # near 0 hardly moves with S.
    deviation = math.sqrt(row.rho + (1 - row.rho) / names.count)
    feature_width = deviation / max(float(np.abs(row.thresholds).min()), _LEAST_THRESHOLD)
    # Where under one default, or one survival, is expected, the cut tails shrink in proportion, to keep the mean right.
    expected = np.minimum(row.p, 1 - row.p).mean() * names.count
    rule = _ScaleRule(df, feature_width, cut_mass=tol / 64 * min(max(expected, _FEWEST_EXPECTED), 1))

    nodes, node_count, halvings = rule.first_nodes(), 0, 0
    law = np.zeros(len(out))
    while True:
        from_new_nodes = np.zeros(len(out))
        miss = _add_gaussian_laws(names, row, nodes, from_new_nodes)
        if miss is not None:
            return Miss(6 * miss.error, miss.cause)  # since a node may get as little as 3/16 of `tol`
        # The finer rule is the mean of the old one and the midpoints' rule, so it moves by half their difference.
        change = float(np.abs(from_new_nodes - law).sum()) / 2
        law = from_new_nodes if node_count == 0 else (law + from_new_nodes) / 2
        node_count += len(nodes.scales)
        if change <= tol / 2 or node_count > _MOST_NODES:
            break
        nodes = rule.midpoints(halvings)
        halvings += 1
    out[:] = law
    return None if change <= tol / 2 else Miss(2 * change, NO_CONVERGENCE)


def _t_model(df: float, names: Names, p: Array, rho: Array, out: Array) -> Misses:
    """Given `df`, this is a `Model`."""
    thresholds = _student_quantiles(p, df)
    misses: Misses = {}
    for i in range(len(p)):
        miss = _fill_law(names, _Row(p[i], thresholds[i], rho.item(i)), df, out[i])
        if miss is not None:
            misses[i] = miss
    return misses


@public("waring.credit")
def t_copula(
    p: Reals,
    rho: Reals,
    df: float,
    *,
    n: int | None = None,
    weights: Reals | None = None,
    tol: float = 1e-8,
    workers: int = 1,
) -> Floats:
    """The law of defaults or losses in the t copula. The quadrature's error is an estimate.

    Name i defaults if (√rho Z + √(1 - rho) Z_i) / √(χ² / df) is below Student's quantile of p_i. One χ² variable
    scales every name, so defaults cluster even at rho = 0. For Hull and White's double t, see `student_copula`.

    Parameters
    ----------
    p, rho, n, weights, tol, workers
        As in `gaussian_copula`.
    df : float
        The degrees of freedom, 1 or more. Infinity gives the Gaussian copula.

    Returns
    -------
    ndarray of shape (..., names + 1), or (..., sum(weights) + 1)

    Raises
    ------
    PrecisionError
        If `tol` cannot be met.

    Examples
    --------
    >>> import numpy as np
    >>> import waring
    >>> np.round(waring.credit.t_copula([0.1, 0.2, 0.3], 0.3, df=4), 6)
    array([0.564837, 0.297098, 0.111292, 0.026772])
    """
    degrees = checks.scalar("df", df)
    if not degrees >= 1:
        raise checks.bad_value("df", (), f"must be at least 1, not {degrees}")
    if degrees > _GAUSSIAN_FROM_DF:
        return gaussian_copula(p, correlation(rho), n=n, weights=weights, tol=tol, workers=workers)
    # The names share S, so no rho makes them independent.
    dependence = Dependence("rho", correlation(rho)[..., None], independent_up_to=-math.inf)
    copulas = CopulaBatch(arrays.probabilities("p", p), dependence, n=n, weights=weights, tol=tol)
    return copulas.laws(functools.partial(_t_model, degrees), workers, cost=_TYPICAL_NODES)
