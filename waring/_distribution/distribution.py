"""`Distribution`: a law, or a batch of them, under the names of scipy.stats."""

import functools
import math
import numbers
from collections.abc import Callable, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np

from .._common import Array, Reals, arrays, checks, containers, limits
from .._common.tails import TIE, allowance, both_tails, from_the_top, rounding_of
from .._core import public
from . import plot

# A seed, a generator, or None for NumPy's global state.
type RandomSource = int | np.random.Generator | np.random.RandomState | None

_NEAR_ONE = 0.75  # any value above 1/2 would do, so that a law has at most one such entry
_HIGHEST_ORDER = 10**9  # of a moment. A higher one gives the same, since every power of a count above 1 overflows.
_DRAWS_AT_ONCE = 2**18  # keeps the temporary arrays of `rvs` to a few megabytes


class _Tails(NamedTuple):
    """Both tails of each law, for k = 0..n+1 along the last axis."""

    below: Array  # P[N < k]
    at_least: Array  # P[N >= k]


class _Level(NamedTuple):
    """A quantile's level q, broadcast against the batch."""

    q: Array
    complement: Array  # 1 - q, taken before a fraction or a decimal is rounded
    rounding: Array  # by which q may be off, if it was given as a float


def _tie(law: Array) -> float:
    """The relative gap within which a tail ties with a level: TIE, or the error of the law's coarsest type if more."""
    types = set(map(type, law.flat)) if law.dtype == object else {law.dtype.type}
    return max([TIE, *(float(np.finfo(kind).eps) for kind in types if kind in containers.FLOAT_TYPES)])


def _uniforms(random_state: Any) -> Callable[[tuple[int, ...]], Array]:
    """Check `random_state`, and return the function that draws an array of a given shape from [0, 1)."""
    if random_state is None or random_state is np.random:
        return np.random.random_sample  # noqa: NPY002 - SciPy too draws on the global state
    if isinstance(random_state, numbers.Integral):
        random_state = np.random.RandomState(checks.integer("random_state", random_state))
    if not isinstance(random_state, np.random.Generator | np.random.RandomState):
        raise TypeError(
            f"random_state must be None, a seed, a Generator or a RandomState, not {checks.brief(random_state)}"
        )
    return random_state.random


def _log_of_tail(tail: Array, other: Array) -> Any:
    """log(tail). For a tail near 1, it comes from the other tail, 1 - tail. Adding 0.0 turns -0.0 into 0.0."""
    with np.errstate(divide="ignore"):
        return np.where(tail < 0.5, np.log(tail), np.log1p(-other) + 0.0)[()]


def _apply(func: Any, counts: Array) -> Any:
    """Call func on the counts as floats, since integer powers overflow in silence; or on integers if it must."""
    try:
        return func(counts.copy())
    except IndexError, TypeError:
        return func(counts.astype(np.int64))


@public("waring")
class Distribution:
    """The law of a count N on 0..n, whose methods follow `scipy.stats` wherever they share a name.

    Every argument broadcasts against the batch. The smaller tail is summed from its own end and the larger is
    1 minus it, so both keep the relative accuracy of the entries.

    Parameters
    ----------
    pmf : array_like of shape (..., n + 1)
        P[N = k] along the last axis, summing to 1 within 1e-4. It is copied, and is not renormalized.

    Examples
    --------
    >>> import waring
    >>> law = waring.Distribution([0.9, 0.06, 0.04])
    >>> law
    Distribution(n=2, mean=0.14, std=0.4477)
    """

    def __init__(self, pmf: Reals) -> None:
        given = containers.unrounded("pmf", pmf)
        array = arrays.laws("pmf", given)
        self._tie = _tie(given)
        self._law: Array = np.array(array, np.longdouble if array.dtype.type is np.longdouble else float, order="C")
        self._batch, self._n = array.shape[:-1], array.shape[-1] - 1

    def __reduce__(self) -> tuple[type, tuple[Array], dict[str, float]]:
        return type(self), (self._law,), {"_tie": self._tie}

    def __repr__(self) -> str:
        if not self._batch:
            return f"Distribution(n={self._n}, mean={self.mean():.4g}, std={self.std():.4g})"
        means = self.mean()
        spread = f", mean from {means.min():.4g} to {means.max():.4g}" if means.size else ""
        return f"Distribution(n={self._n}, batch={self._batch}{spread})"

    @functools.cached_property
    def _tails(self) -> _Tails:
        return _Tails(*both_tails(self._law))

    def _argument(self, name: str, value: Any) -> Array:
        """Check the argument of this name, and broadcast it against the batch, as floats."""
        array = arrays.reals(name, value)
        try:
            shape = np.broadcast_shapes(array.shape, self._batch)
        except ValueError:
            raise ValueError(
                f"{name} has the shape {array.shape}, which does not fit the batch {self._batch}"
            ) from None
        return np.broadcast_to(array.astype(np.promote_types(array.dtype, float)), shape)

    def _level(self, name: str, value: Any) -> _Level:
        """Read a level, which may lie outside [0, 1]."""
        given = containers.unrounded(name, value)
        q = arrays.reals(name, given)
        complement = np.asarray(1 - q.astype(np.promote_types(q.dtype, float)))
        if given.dtype == object:
            for place in np.flatnonzero((q > 0.5) & (q <= 1)).tolist():
                complement.flat[place] = float(1 - checks.exact(given.flat[place]))
        return _Level(self._argument(name, q), self._argument(name, complement), rounding_of(given))

    def _checked_level(self, name: str, value: Any) -> _Level:
        """Read a level, and raise unless it lies in [0, 1]."""
        given = containers.unrounded(name, value)
        arrays.probabilities(name, given)
        level = self._level(name, given)
        if (level.complement < 0).any():
            raise checks.bad_value(name, (), "is just above 1, but it must be a probability, in [0, 1]")
        return level

    def _at(self, table: Array, k: Array) -> Any:
        """Each law's table[k], for whole k that are clipped to the table. NaN stays NaN."""
        width = table.shape[-1]
        index = np.clip(np.nan_to_num(k), 0, width - 1).astype(np.intp)
        row_starts = np.arange(0, table.size, width).reshape(self._batch)
        return np.where(np.isnan(k), np.nan, table.take(row_starts + index))[()]

    def _search(self, table: Array, level: Array, *, side: Literal["left", "right"] = "left") -> Array:
        """The smallest k < n whose table[k + 1] reaches the level, or exceeds it if `side` is "right"; else n.

        `table` has n + 2 rising entries for each law. np.searchsorted takes no batch, so a batch is bisected here.
        """
        if not self._batch:
            return np.asarray(np.searchsorted(table[1:-1], level, side))
        passes = np.greater_equal if side == "left" else np.greater
        starts = np.arange(1, table.size, self._n + 2).reshape(self._batch)  # the flat index of each law's table[1]
        low, high = np.zeros(level.shape, np.intp), np.full(level.shape, self._n)
        for _ in range(self._n.bit_length()):
            middle = (low + high) // 2
            has_passed = passes(table.take(starts + middle), level)
            low = np.where(has_passed, low, np.minimum(middle + 1, high))
            high = np.where(has_passed, middle, high)
        return high

    def _first_with_sf_at_most(self, mass: Array) -> Array:
        """The smallest k with P[N > k] <= mass. Both sides are negated, so that the table rises."""
        return self._search(-self._tails.at_least, -mass)

    def _quantile(self, below: Array, above: Array, rounding: Array) -> Any:
        """The smallest k with cdf(k) >= below, where above = 1 - below, and both may be off by `rounding`.

        The smaller tail decides. As in SciPy, the result is -1 at 0, n at 1, and NaN outside.
        """
        tail = np.clip(np.minimum(below, above), 0, 1)
        slack = allowance(tail, self._tie, rounding)
        by_lower_tail = self._search(self._tails.below, tail - slack)
        by_upper_tail = self._first_with_sf_at_most(tail + slack)
        counts = np.where(below <= 0.5, by_lower_tail, by_upper_tail)
        return np.select([below == 0, above == 0, tail > 0], [-1.0, float(self._n), counts], np.nan)[()]

    @functools.cached_property
    def _logs(self) -> Array:
        """log P[N = k]. That of an entry near 1 comes from the sum of the others."""
        near_one = self._law > _NEAR_ONE
        with np.errstate(divide="ignore", invalid="ignore"):
            others = np.where(near_one, 0, self._law).sum(-1, keepdims=True)
            return np.where(near_one, np.log1p(-others) + 0.0, np.log(self._law))  # adding 0.0 turns -0.0 into 0.0

    def _central_moment(self, order: int) -> Array:
        """E[(N - E N)^order]. Counting from the mode first keeps a tiny mean from being lost in a large one."""
        deviations = np.arange(self._n + 1.0) - self._law.argmax(axis=-1)[..., None]
        deviations = deviations - (self._law * deviations).sum(axis=-1, keepdims=True)
        return (self._law * deviations**order).sum(axis=-1)

    def _sample_shape(self, size: int | Sequence[int] | None) -> tuple[int, ...]:
        """Check the argument `size` of `rvs`, and return it as a shape to whose last axes the batch broadcasts."""
        shape = self._batch
        if size is not None:
            shape = tuple(checks.integer("size", length) for length in np.atleast_1d(size).tolist())
        checks.limit("the size of the result", math.prod(shape), limits.RESULT // 10, "Draw them in several calls.")
        last_axes = zip(reversed(self._batch), reversed(shape), strict=False)
        if len(shape) < len(self._batch) or any(laws not in (1, draws) for laws, draws in last_axes):
            raise ValueError(f"size is {shape}, which does not fit the batch {self._batch}")
        return shape

    def pmf(self, k: Reals) -> Any:
        """P[N = k], which is 0 unless k is a whole number in 0..n.

        Examples
        --------
        >>> import waring
        >>> waring.Distribution([0.9, 0.06, 0.04]).pmf([1, 1.5, 3])
        array([0.06, 0.  , 0.  ])
        """
        k = self._argument("k", k)
        is_no_count = (k < 0) | (k > self._n) | (k > np.floor(k))  # NaN is none of these, and stays NaN
        return np.where(is_no_count, 0, self._at(self._law, k))[()]

    def cdf(self, k: Reals) -> Any:
        """P[N <= k].

        Examples
        --------
        >>> import waring
        >>> waring.Distribution([0.9, 0.06, 0.04]).cdf([-1, 1, 2])
        array([0.  , 0.96, 1.  ])
        """
        return self._at(self._tails.below, np.floor(self._argument("k", k)) + 1)

    def sf(self, k: Reals) -> Any:
        """P[N > k].

        Examples
        --------
        >>> import waring
        >>> print(f"{waring.Distribution(waring.independent.pmf([0.01] * 125)).sf(30):.6e}")
        8.436289e-34
        """
        return self._at(self._tails.at_least, np.floor(self._argument("k", k)) + 1)

    def logpmf(self, k: Reals) -> Any:
        """log P[N = k]. An entry that has underflowed gives -inf; `waring.logpmf` goes further.

        Examples
        --------
        >>> import waring
        >>> waring.Distribution([1, 1e-30]).logpmf([0, 1, 2]).tolist()
        [-1e-30, -69.0775..., -inf]
        """
        k = self._argument("k", k)
        return np.where(self.pmf(k) == 0, -np.inf, self._at(self._logs, k))[()]

    def logcdf(self, k: Reals) -> Any:
        """log P[N <= k], accurate where that probability is near 0 or near 1.

        Examples
        --------
        >>> import waring
        >>> print(waring.Distribution([1, 1e-30]).logcdf(0))
        -1e-30
        """
        return _log_of_tail(self.cdf(k), self.sf(k))

    def logsf(self, k: Reals) -> Any:
        """log P[N > k], accurate where that probability is near 0 or near 1.

        Examples
        --------
        >>> import waring
        >>> print(waring.Distribution([1e-30, 1]).logsf(0))
        -1e-30
        """
        return _log_of_tail(self.sf(k), self.cdf(k))

    def at_least(self, r: Reals) -> Any:
        """P[N >= r].

        Examples
        --------
        >>> import waring
        >>> waring.Distribution([0.9, 0.06, 0.04]).at_least([0, 1, 2])
        array([1.  , 0.1 , 0.04])
        """
        return self._at(self._tails.at_least, np.ceil(self._argument("r", r)))

    def ppf(self, q: Reals) -> Any:
        """The q-quantile, or value at risk: the smallest k with cdf(k) >= q.

        As in SciPy it is a float: -1 at q = 0, n at q = 1, and NaN outside [0, 1].

        A computed law is rounded, so a tie counts as reached if the smaller tail is within a relative 1e-9,
        or within the error of a coarser law's type. The rounding of a float q is allowed for too, up to 5% of
        that tail; a Fraction or a Decimal is exact.

        Examples
        --------
        >>> import waring
        >>> waring.Distribution([0.9, 0.06, 0.04]).ppf([0, 0.5, 0.95, 1])
        array([-1.,  0.,  1.,  2.])
        """
        level = self._level("q", q)
        return self._quantile(below=level.q, above=level.complement, rounding=level.rounding)

    def isf(self, q: Reals) -> Any:
        """The smallest k with sf(k) <= q, as a float. As in SciPy it is n at 0, -1 at 1, and NaN outside.

        Ties are as in `ppf`.

        Examples
        --------
        >>> import waring
        >>> print(waring.Distribution(waring.independent.pmf([0.01] * 125)).isf(1e-33))
        30.0
        """
        level = self._level("q", q)
        return self._quantile(below=level.complement, above=level.q, rounding=level.rounding)

    def median(self) -> Any:
        """The median, which is ``ppf(0.5)``.

        Examples
        --------
        >>> import waring
        >>> print(waring.Distribution(waring.independent.pmf([0.5] * 59)).median())
        29.0
        """
        return self.ppf(0.5)

    def interval(self, confidence: Reals) -> tuple[Any, Any]:
        """The quantiles that leave (1 - confidence) / 2 in each tail.

        Examples
        --------
        >>> import waring
        >>> print(*waring.Distribution(waring.independent.pmf([0.5] * 100)).interval(0.95))
        40.0 60.0
        """
        level = self._checked_level("confidence", confidence)
        tail, rounding = level.complement / 2, level.rounding / 2
        lower = self._quantile(below=tail, above=1 - tail, rounding=rounding)
        upper = self._quantile(below=1 - tail, above=tail, rounding=rounding)
        return lower, upper

    def support(self) -> tuple[Any, Any]:
        """0 and n, for each law. As in SciPy, an end is included even if its probability is 0.

        Examples
        --------
        >>> import waring
        >>> print(*waring.Distribution([0.9, 0.06, 0.04]).support())
        0 2
        """
        return np.full(self._batch, 0)[()], np.full(self._batch, self._n)[()]

    def expect(
        self,
        func: Callable[[Array], Reals] | Reals | None = None,
        lb: Reals | None = None,
        ub: Reals | None = None,
        conditional: bool = False,
    ) -> Any:
        """E[func(N)].

        Parameters
        ----------
        func : callable or array_like, optional
            Called with the array of counts 0..n, as floats, or as integers if it needs them;
            or its values there. By default, the count itself.
        lb, ub : array_like, optional
            Only counts from `lb` to `ub`, both included, contribute.
        conditional : bool
            Divide by the probability of those counts.

        Examples
        --------
        >>> import waring
        >>> print(f"{waring.Distribution([0.9, 0.06, 0.04]).expect(lambda k: 10 * k, lb=1, conditional=True):.1f}")
        14.0
        """
        k, law = np.arange(self._n + 1, dtype=self._law.dtype), self._law
        if callable(func):
            func = _apply(func, k)
        values = k if func is None else arrays.reals("func", func)
        if values.ndim:
            arrays.row_of("func", values, "a value for each count from 0 to n", self._n + 1)
        if lb is not None:
            lowest = self._argument("lb", arrays.within("lb", lb, -np.inf, np.inf, "a number"))
            law = np.where(k >= lowest[..., None], law, 0)
        if ub is not None:
            highest = self._argument("ub", arrays.within("ub", ub, -np.inf, np.inf, "a number"))
            law = np.where(k <= highest[..., None], law, 0)
        total = (law * np.where(law > 0, values, 0)).sum(axis=-1)  # an impossible count adds 0, even if infinite
        with np.errstate(invalid="ignore"):
            return total / law.sum(axis=-1) if checks.flag("conditional", conditional) else total

    def moment(self, order: int) -> Any:
        """E[N^order], the moment about zero.

        Examples
        --------
        >>> import waring
        >>> print(waring.Distribution([0.25, 0.5, 0.25]).moment(2))
        1.5
        """
        with np.errstate(over="ignore"):
            powers = np.arange(self._n + 1, dtype=np.longdouble) ** min(checks.integer("order", order), _HIGHEST_ORDER)
            return self.expect(powers).astype(self._law.dtype)

    def mean(self) -> Any:
        """E[N].

        Examples
        --------
        >>> import waring
        >>> waring.Distribution([[0.25, 0.5, 0.25], [0, 0, 1]]).mean()
        array([1., 2.])
        """
        return self._law @ np.arange(self._n + 1.0)

    def var(self) -> Any:
        """The variance, summed about the mean so that nothing cancels.

        Examples
        --------
        >>> import waring
        >>> print(waring.Distribution([0.25, 0.5, 0.25]).var())
        0.5
        """
        return self._central_moment(2)

    def std(self) -> Any:
        """The standard deviation.

        Examples
        --------
        >>> import waring
        >>> print(waring.Distribution([0.5, 0, 0.5]).std())
        1.0
        """
        return np.sqrt(self.var())

    def stats(self, moments: str = "mv") -> Any:
        """Those of the mean, variance, skewness and excess kurtosis whose letters "mvsk" are in `moments`.

        They come in that order, as a tuple unless there is one. With no variance, the last two are NaN.

        Examples
        --------
        >>> import waring
        >>> print(*waring.Distribution([0.25, 0.5, 0.25]).stats("mvsk"))
        1.0 0.5 0.0 -1.0
        """
        if not (isinstance(moments, str) and set(moments) <= set("mvsk")):
            raise checks.bad_value("moments", (), f"must be letters of 'mvsk', not {checks.brief(moments)}")
        variance = self.var()
        statistics: dict[str, Callable[[], Any]] = {
            "m": self.mean,
            "v": self.var,
            "s": lambda: self._central_moment(3) / variance / np.sqrt(variance),
            "k": lambda: self._central_moment(4) / variance / variance - 3,
        }
        with np.errstate(all="ignore"):
            values = tuple(statistic() for letter, statistic in statistics.items() if letter in moments)
        return values[0] if len(values) == 1 else values

    def entropy(self) -> Any:
        """The entropy in nats: -Σ P[N = k] log P[N = k].

        Examples
        --------
        >>> import waring
        >>> print(f"{waring.Distribution([0.5, 0, 0.5]).entropy():.6f}")
        0.693147
        """
        return 0.0 - (self._law * np.where(self._law > 0, self._logs, 0)).sum(axis=-1)  # 0.0 - x is never -0.0

    def expected_shortfall(self, level: Reals) -> Any:
        """The mean of N in the worst 1 - level of outcomes, also called conditional value at risk.

        The quantile itself counts in part, so that those outcomes have a probability of exactly 1 - level.

        Parameters
        ----------
        level : array_like
            In [0, 1]. At 0 this is the mean, and at 1 the largest count that can occur.

        Examples
        --------
        >>> import waring
        >>> print(f"{waring.Distribution([0.9, 0.06, 0.04]).expected_shortfall(0.95):.1f}")
        1.8
        """
        mass = self._checked_level("level", level).complement
        quantile = self._first_with_sf_at_most(mass)
        # E max(N - quantile, 0) is the sum of P[N >= k] over k > quantile. It is 0 where the mass is.
        excess = self._at(from_the_top(self._tails.at_least), quantile + 1)
        return (quantile + excess / np.where(mass > 0, mass, 1))[()]

    def rvs(self, size: int | Sequence[int] | None = None, random_state: RandomSource = None) -> Any:
        """Random counts.

        Parameters
        ----------
        size : int or tuple of int, optional
            The shape of the result, whose last axes must fit the batch. By default, one count for each law.
        random_state : None, int, numpy.random.Generator or numpy.random.RandomState
            As in SciPy: None draws on NumPy's global state, and an integer seeds a RandomState.

        Examples
        --------
        >>> import waring
        >>> waring.Distribution([0.25, 0.5, 0.25]).rvs(5, random_state=1)
        array([1, 1, 0, 1, 0])
        """
        shape = self._sample_shape(size)
        draw_uniforms = _uniforms(random_state)
        # A round draws from the whole batch. The axes before the batch's are flattened into one, of rounds.
        leading_axes = len(shape) - len(self._batch)
        rounds, round_shape = math.prod(shape[:leading_axes]), shape[leading_axes:]
        counts = np.empty((rounds, *round_shape), np.int64)
        rounds_at_once = max(_DRAWS_AT_ONCE // max(math.prod(round_shape), 1), 1)
        for start in range(0, rounds, rounds_at_once):
            block = counts[start : start + rounds_at_once]
            block[:] = self._search(self._tails.below, draw_uniforms(block.shape), side="right")
        return counts.reshape(shape) if shape else int(counts[0])

    def plot(self, ax: "plot.Axes | None" = None, *, log: bool = False, **style: object) -> "plot.Axes":  # noqa: UP037
        """Draw the law, or each law of a batch. Needs matplotlib, which the extra `plot` installs.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            By default, pyplot's current axes.
        log : bool
            Use a logarithmic scale, which shows the tails. A linear plot leaves out tails too low to see.
        **style
            Passed on to matplotlib, such as ``color`` or ``label``.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> from matplotlib.figure import Figure
        >>> import waring
        >>> waring.Distribution([0.9, 0.06, 0.04]).plot(Figure().subplots(), log=True).get_yscale()
        'log'
        """
        return plot.draw(self._law, ax, log=checks.flag("log", log), style=style)
