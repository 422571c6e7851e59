"""`exact_pmf`: the law as exact fractions."""

import math
from fractions import Fraction

from .._common import checks, limits
from .._common.errors import PrecisionError, described
from .._common.interrupt import checkpoint
from .._core import public
from .._core.wide import Integers
from .._numbers import EXACT, Numbers, binomials
from . import refusals
from .input import Input, Moments
from .input_error import Sensitivity
from .options import checked_options


def moments_needed(numbers: Numbers, n: int) -> int | None:
    """How many moments determine the law: up to the first exact zero, or all n + 1. None if they run out."""
    for j, (numerator, error) in enumerate(zip(numbers.numerators, numbers.errors, strict=True)):
        if numerator == 0 and error == EXACT:
            return j
    return n + 1 if len(numbers) > n else None


def signed_law(numbers: Numbers, n: int, kept: int) -> list[Fraction]:
    """P[N = k] for k < kept, from the first `kept` moments without their errors. An entry may be negative.

    The moments are put over a common denominator, so that W′ runs on integers.
    """
    import flint

    m = kept - 1  # the other moments count as zero, so at most m events occur
    moments = numbers.for_fewer_events(n, m).fractions()[:kept]
    common = flint.fmpz(1)
    for moment in moments:
        common = common.lcm(moment.denominator)
        checks.limit("the size in bits of the exact law", kept * (common.bit_length() + kept), limits.WIDE_BITS)
    numerator_bits = common.bit_length() + math.ceil(max(map(abs, moments))).bit_length()
    row = Integers(kept, numerator_bits + kept + 1)  # with a bit for each sweep, and the sign
    for j, moment in enumerate(moments):
        row[j] = int(common // moment.denominator * moment.numerator)
    row.wprime()
    law = []
    for k, choose in enumerate(binomials(m, kept)):
        checkpoint()
        ratio = flint.fmpq(flint.fmpz(row[k]) * choose, common)
        law.append(Fraction(int(ratio.p), int(ratio.q)))
    return law


def rational_law(given: Input, numbers: Numbers, kept: int) -> list[Fraction]:
    """`signed_law`, refused if any probability is negative."""
    law = signed_law(numbers, given.n, kept)
    for k, mass in enumerate(law):
        if mass < 0:
            raise refusals.negative(given, numbers, k)
    return law


@public("waring")
def exact_pmf(mu: Moments, *, complement: bool = False) -> list[Fraction]:
    """The law of N as exact fractions.

    Parameters
    ----------
    mu : sequence
        One row of exact moments: integers, rationals, text such as "1/3", or decimals of under 15 digits.
        Floats and other rounded numbers are refused; ``Fraction(x)`` declares one exact.
    complement : bool
        As in `pmf`.

    Returns
    -------
    list of Fraction
        P[N = k] for k = 0..n.

    Examples
    --------
    >>> import waring
    >>> waring.exact_pmf([1, "1/2", "1/3"])
    [Fraction(1, 3), Fraction(1, 3), Fraction(1, 3)]
    """
    if callable(mu):
        raise TypeError("mu must be a sequence of exact numbers; for a formula, use pmf or enclose")
    given = Input(mu, None, checked_options(complement=complement))
    if given.rows.shape:
        raise ValueError(f"mu must be one row of moments, not a batch of the shape {given.array.shape}")
    numbers = refusals.well_formed(given, 0)
    if numbers.rounded:
        j = next(j for j, error in enumerate(numbers.errors) if error > EXACT)
        problem = f"{given.shown(0, j, numbers)} is a rounded number, so it has no exact law"
        _, bound = Sensitivity(numbers, given.n).best_cut(0)
        error = PrecisionError(problem, bound)
        advice = "Fraction(x) declares a number exact as it stands."
        raise described(error, "mu", (j,), exact="moments", function="pmf or enclose", advice=advice)
    law = rational_law(given, numbers, given.n + 1)
    return law[::-1] if complement else law
