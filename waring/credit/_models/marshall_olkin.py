"""The exchangeable Marshall–Olkin model, through Waring's table. Start at `marshall_olkin`.

The number of defaults is a Markov chain in the time t = -log(1 - p). Let Λ be a little more than ψ(n), and let steps
come at the rate Λ / ψ(1). Then k given names all survive a step with the probability 1 - ψ(k) / Λ, and Waring's table
of those moments holds every move of the chain. So ψ is evaluated once, however many p there are.
docs/proofs/marshall-olkin.md bounds the error.
"""

import functools
import math
from typing import Any

import numpy as np

from ..._common import Array, Floats, Reals, arrays, batch, checks
from ..._common.errors import InvalidMomentsError, PrecisionError, described
from ..._core import public
from ..._core.uniformization import Chain
from ..._moments import bits_needed, wide
from ..._moments.input import Formula
from ..._numbers import Numbers, Parts, array_formula, balls, formula, log2

# The table takes n³ operations on bits, and the proof counts one rounding for each name.
MOST_NAMES = 2000

# Λ is ψ(n) times this ratio. Above 1, it keeps the last moment from being 0, which would take the most bits to settle.
# A larger one would add steps.
_RATE_NUMERATOR, _RATE_DENOMINATOR = 17, 16
_EXTRA_BITS = 24  # in ψ(k) / ψ(1), beyond those wanted in a moment; dividing by ψ(n) loses at most 16
_TINY_PSI_BITS = 1100  # more, to tell ψ(1) from 0 where it is as small as a double can be
_USUAL_STEPS = 100  # for the size of a block of rows only


def _no_model(problem: str, index: tuple[int, ...] = ()) -> InvalidMomentsError:
    advice = (
        "A sum of positive multiples of 1, k, log(1 + k / c), 1 - exp(-k / c) and powers k ** a with 0 < a < 1 always "
        "does. If psi is right on paper, look for constants that were rounded separately: for example, write "
        "(1 + k / c) ** a - 1 in place of (k + c) ** a - c ** a."
    )
    return described(InvalidMomentsError(f"psi defines no model: {problem}"), "psi", index, advice=advice)


def _is_surely_positive(parts: Parts) -> bool:
    """Whether the number is finite, positive, and more than four times its error."""
    return parts.is_finite and parts.numerator > 0 and parts.error < parts.log_size - 2


def _fixed_point(parts: Parts, fraction_bits: int) -> int:
    """floor(number · 2^fraction_bits)."""
    shift = parts.exponent + fraction_bits
    shifted = parts.numerator << shift if shift >= 0 else parts.numerator >> -shift
    return shifted // parts.denominator


class _Exponent:
    """The caller's ψ(0), ..., ψ(n), evaluated as finely as the work turns out to need."""

    def __init__(self, psi: Formula, n: int) -> None:
        source = array_formula.wrapped(psi)
        if isinstance(source, array_formula.ArrayFormula):
            raise ValueError(f"psi must return one number for each k, not an array of the shape {source.shape}")
        self.n = n
        bits = bits_needed.first_bits(n) + 2 * _EXTRA_BITS  # which leaves room for a ψ(1) that is well below 1
        values = formula.evaluate(source, bits, n + 1, name="psi", first=0, normalize=False)
        if not (values.rounded or _is_surely_positive(values.part(1))):
            values = values.refined(bits + _TINY_PSI_BITS)
        self._values = self._unless_rounded(values)
        if not _is_surely_positive(values.part(1)):
            raise _no_model(f"psi(1) must be positive and finite, but it is {self._shown(1)}", (1,))
        self._log_first = math.floor(values.part(1).log_size) - 1  # 2^this is below ψ(1)
        self._check_sizes()
        self._ratios: dict[int, list[Any]] = {}  # by the precision

    @staticmethod
    def _unless_rounded(values: Numbers) -> Numbers:
        if not values.rounded:
            return values
        problem = "psi returns rounded numbers, or mixes them in, and the model's rates need more digits than they have"
        advice = "Build any imprecise ball inside the formula, and return an exact constant as an int or a Fraction."
        raise described(PrecisionError(problem), "psi", formula_in_balls=True, advice=advice)

    def _shown(self, k: int) -> str:
        floats, _ = self._values.floats()
        return f"{floats[k]:.6g}"

    def _check_sizes(self) -> None:
        """Refuse a ψ(k) far outside [ψ(1), k ψ(1)], which could make huge integers. The table finds lesser faults."""
        values = self._refined(_EXTRA_BITS)
        log_sizes = list(map(log2.size, values.numerators, values.denominators, values.exponents, strict=True))
        for k in range(2, self.n + 1):
            log_ratio = log_sizes[k] - log_sizes[1]  # -inf for a value that is 0 or not finite
            if values.numerators[k] < 0 or log_ratio < -1 or log_ratio > math.log2(2 * k):
                shown = f"psi({k}) = {self._shown(k)} and psi(1) = {self._shown(1)}"
                raise _no_model(f"psi(k) must lie between psi(1) and k psi(1), but {shown}", (k,))

    def _refined(self, bits: int) -> Numbers:
        """Each ψ(k), within 2^-bits ψ(1)."""
        self._values = self._unless_rounded(self._values.refined(bits - self._log_first))
        return self._values

    def step_rate(self) -> float:
        """Λ / ψ(1), the mean number of steps in a unit of time, rounded to nearest."""
        bits = bits_needed.first_bits(0)
        values, fraction_bits = self._refined(bits), bits - self._log_first
        first, last = _fixed_point(values.part(1), fraction_bits), _fixed_point(values.part(self.n), fraction_bits)
        return (_RATE_NUMERATOR * last) / (_RATE_DENOMINATOR * first)

    def step_moments(self, bits: int, count: int) -> Numbers:
        """1 - ψ(k) / Λ for k < count, each within 2^-bits: the probability that k given names all survive a step."""
        fraction_bits = bits + _EXTRA_BITS - self._log_first
        scaled = [_fixed_point(parts, fraction_bits) for parts in self._refined(bits + _EXTRA_BITS).parts()]
        rate = _RATE_NUMERATOR * scaled[self.n]
        return Numbers(
            numerators=[rate - _RATE_DENOMINATOR * value for value in scaled[:count]],
            denominators=[rate] * count,
            exponents=[0] * count,
            errors=[float(-bits)] * count,
            rounded=False,
            evaluate=self.step_moments,
            bits=bits,
        )

    def ratios(self, flint: Any) -> list[Any]:
        """ψ(k) / ψ(1) as balls, at FLINT's present precision."""
        bits = flint.ctx.prec
        if bits not in self._ratios:
            values = [balls.to_ball(flint, parts) for parts in self._refined(bits).parts()]
            self._ratios[bits] = [value / values[1] for value in values]
        return self._ratios[bits]


def _moves(exponent: _Exponent) -> Array:
    """[m, j] is the probability that j of m living names default in one step. Refuse a ψ for which one is negative."""
    n = exponent.n
    moves = np.empty((n + 1, n + 1))
    moments = exponent.step_moments(bits_needed.first_bits(n), n + 1)
    if wide.raw_law(moments, n, n + 1, complement=True, out=moves).has_negative:
        is_negative_rate = moves < 0
        is_negative_rate[:, 0] = False  # staying has no rate; it is negative only where ψ falls, and then a rate is too
        alive, defaults = checks.first_index(is_negative_rate)
        rate = moves[alive, defaults] * exponent.step_rate()
        raise _no_model(f"with {alive} names alive, {defaults} would default at once at the negative rate {rate:.3g}")
    return moves


def _write_direct_law(exponent: _Exponent, p: float, out: Array) -> None:
    """Write one law from its own moments (1 - p)^(ψ(k) / ψ(1)), where the chain would take too many steps."""
    import flint

    n = exponent.n
    if p == 1:
        out[:n], out[n] = 0, 1
        return
    log_survival = functools.cache(lambda bits: flint.arb(-p).log1p())  # once for each precision

    def all_survive(k: Any) -> Any:
        return (log_survival(flint.ctx.prec) * exponent.ratios(flint)[int(k.unique_fmpz())]).exp()

    last_ratio = exponent.step_rate() * _RATE_DENOMINATOR / _RATE_NUMERATOR  # ψ(n) / ψ(1)
    log_last = math.log2(1 - p) * last_ratio
    first_bits = bits_needed.attempts(n, log_last, np.float64)[0]
    moments = formula.Evaluator(all_survive, "psi")(first_bits, n + 1)
    wide.raw_law(moments, n, n + 1, complement=True, out=out)
    np.maximum(out, 0, out=out)  # a rate may be negative by less than the smallest double


@public("waring.credit")
def marshall_olkin(p: Reals, psi: Formula, n: int) -> Floats:
    """The law of the number of defaults in the exchangeable Marshall–Olkin model, or Lévy-frailty copula.

    Any k of the n names all survive with the probability (1 - p)^(ψ(k) / ψ(1)). Names can default together, so senior
    tranches get a value that the Gaussian copula denies them. Each entry above 1e-300 is within a relative 1e-12.

    Parameters
    ----------
    p : array_like
        One name's probability of default. An array, such as one p for each date, gives a batch for little more time.
    psi : callable
        The Laplace exponent ψ of the common shocks, for k = 1..n; ψ(0) is 0. It is called as `waring.pmf` calls a
        formula, with k as a ``flint.arb``, so write it with operators and NumPy's functions, and not with ``math``.
        ψ(k) = k makes the names independent, the integer 1 makes them all default together, and sums of such terms and
        of ``np.log1p(k / c)`` lie between. A float that is combined with k counts as exact, so write
        ``(1 + k / c) ** a - 1``: the rounding of the last term in ``(k + c) ** a - c ** a`` would act as a shock that
        takes every name.
    n : int
        The number of names, at most 2000.

    Returns
    -------
    ndarray of shape (..., n + 1)
        P[N = k] for k = 0..n.

    Raises
    ------
    InvalidMomentsError
        If no model of n names has this ψ.
    PrecisionError
        If `psi` rounds its values to floats.

    Examples
    --------
    >>> import numpy as np
    >>> import waring
    >>> waring.credit.marshall_olkin(0.1, lambda k: np.log1p(k / 2), 4)
    array([0.75165675, 0.14587143, 0.0634902 , 0.0287783 , 0.01020332])
    """
    rows = batch.broadcast(p=(arrays.probabilities("p", p), 0))
    if not callable(psi):
        raise TypeError(f"psi must be a formula in k, such as lambda k: np.log1p(k / 2), not {checks.brief(psi)}")
    n = checks.events(n, MOST_NAMES)
    if n == 0:
        return np.ones((*rows[0].shape, 1))
    exponent = _Exponent(psi, n)
    chain, step_rate = Chain(_moves(exponent)), exponent.step_rate()

    def kernel(p: Array, laws: Array) -> None:
        with np.errstate(divide="ignore", under="ignore"):
            mean_steps = -np.log1p(-p) * step_rate
        for row in chain.write_laws(mean_steps, laws):
            _write_direct_law(exponent, float(p[row]), laws[row])

    return batch.map_rows(kernel, rows, (n + 1,), _USUAL_STEPS * n)
