"""Convert the sums S_j to the moments μ_j = S_j / C(n, j), so that the moments' solver can take them."""

import dataclasses
import functools
from typing import Any

import numpy as np

from .._common import Array, checks, limits
from .._moments import Input, bits_needed, checked_options, refusals
from .._numbers import Numbers, Parts, binomials, float_error

_VANISHING_BITS = 34_000  # any float over a binomial this long underflows
_KEPT_BITS = 128  # of a binomial, on its way to a long double: more than the 113 of the widest one
_LEAST_TOL_SHARE = 1e-6  # of `tol` is left to the solver in any case, so that its tolerance stays positive


@functools.lru_cache(maxsize=4)
def _binomials(n: int, count: int) -> list[int]:
    """C(n, j) for j < count, exactly. Raise if they would take too much memory."""
    advice = "For many rare events, pass waring.pmf the first few S_j / C(n, j), along with n."
    bits_each = min(n, count * n.bit_length())  # C(n, j) is at most 2^n, and at most n^j
    checks.limit("the size in bits of the binomials", count * bits_each, limits.WIDE_BITS // 4, advice)
    return binomials(n, count)


@functools.lru_cache(maxsize=8)
def _scaled_binomials(n: int) -> tuple[Array, Array]:
    """Long double significands and integer exponents, with C(n, j) = significands[j] · 2^exponents[j] for j = 0..n.

    A binomial of _VANISHING_BITS or more is replaced by the largest one that is shorter.
    """
    significand_parts, exponents = [], []
    binomial = 1
    for j in range(n // 2 + 1):
        bits = binomial.bit_length()
        if bits >= _VANISHING_BITS:
            break
        kept_bits = min(bits, _KEPT_BITS)
        significand_parts.append(Parts(binomial >> (bits - kept_bits), exponent=-kept_bits))
        exponents.append(bits)
        binomial = binomial * (n - j) // (j + 1)
    significands, _ = Numbers.from_parts(significand_parts).floats()

    counts = np.arange(n + 1)
    from_nearer_end = np.minimum(counts, n - counts)  # C(n, j) = C(n, n - j)
    places = np.minimum(from_nearer_end, len(exponents) - 1)
    return significands[places], np.array(exponents, np.intc)[places]


class SumsInput(Input):
    """Sums S_j, read as the moments that the events would have if they were shuffled into a random order."""

    sums = True

    def __init__(self, value: Any, *, n: object = None, uncertainty: object, tol: object = None) -> None:
        if callable(value):
            raise TypeError("s must be a sequence of the sums S_0, S_1, ..., not a function")
        super().__init__(value, n, checked_options(uncertainty=uncertainty, tol=tol), name="s")
        self._limit_count()

    def leave_room_for(self, rounding: float) -> None:
        """Lower `tol` by the rounding of what will be done with the law, and of storing the result."""
        self.later_rounding = rounding + float(np.finfo(self.dtype).eps) / 2
        self.tol = max(self.tol - self.later_rounding, self.tol * _LEAST_TOL_SHARE)
        self.options = dataclasses.replace(self.options, tol=self.tol)

    @property
    def has_radii(self) -> bool:
        return True

    def numbers(self, row: int) -> Numbers:
        """One row's moments S_j / C(n, j), each with its error."""
        return super().numbers(row).rescaled(multipliers=[1] * self.count, divisors=_binomials(self.n, self.count))

    def checked_sums(self, row: int) -> tuple[Numbers, int]:
        """One row's sums, and enough bits for any cancellation among them. Refuse impossible sums."""
        moments = refusals.well_formed(self, row)
        if error := refusals.contradicted(self, moments):
            raise error
        sums = super().numbers(row)  # as given, not divided by the binomials
        integer_bits = int(sums.log_sizes.max())
        fraction_bits = bits_needed.sure_bits(self.count, np.float64)
        return sums, integer_bits + fraction_bits

    def block(self, start: int, stop: int) -> tuple[Array, Array]:
        """The rows start:stop as long double moments S_j / C(n, j), and a bound on the error of each."""
        significands, exponents = _scaled_binomials(self.n)
        relative, floor = float_error(self.coarsest, self.options.uncertainty)
        info = np.finfo(np.longdouble)
        sums = self.rows.read(start, stop, np.longdouble)
        with np.errstate(all="ignore"):
            radii = np.abs(sums) * (relative + 2 * info.eps)  # with the rounding of the binomial and of the division
            if floor is not None:
                radii += np.ldexp(np.longdouble(1), floor)
            moments = np.ldexp(sums, -exponents) / significands
            underflow = 4 * info.tiny  # what either quotient may lose to it
            return moments, np.ldexp(radii, -exponents) / significands + underflow
