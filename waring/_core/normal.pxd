# The standard normal distribution function Φ, and the exponential that it needs, on vectors.
# Errors are relative, in units of u = 2^-53. tools/normal_coefficients.py computes the coefficients.

from waring._core.assume cimport assume
from waring._core.simd cimport from_bits, if_below, larger, multiply_add, smaller, splat, to_bits, vec

cdef enum:
    NORMAL_REACH = 12  # `upper_tail` holds up to here, where it is 2e-33


cdef inline vec split_power(vec y, vec* excess) noexcept nogil:
    """Split 2^y into 2^k (1 + excess), where k is the integer nearest to y. Return 2^k, and set `excess`.

    For |y| < 1000 the product is within 4u. With r = y - k, the excess 2^r - 1 comes from the polynomial that
    interpolates 2^r at 11 Chebyshev points.
    """
    # Adding this rounds y to an integer, and leaves that integer's biased exponent in the low bits.
    cdef vec shifter = splat(1.5 * 2.0 ** 52 + 1023)
    cdef vec shifted = y + shifter
    cdef vec r = y - (shifted - shifter)
    cdef vec power = splat(7.072585949269223e-09)
    power = multiply_add(power, r, splat(1.0208690299958306e-07))
    power = multiply_add(power, r, splat(1.321544258792169e-06))
    power = multiply_add(power, r, splat(1.5252657260200837e-05))
    power = multiply_add(power, r, splat(0.0001540353044173605))
    power = multiply_add(power, r, splat(0.0013333558230164974))
    power = multiply_add(power, r, splat(0.009618129107606888))
    power = multiply_add(power, r, splat(0.05550410866444772))
    power = multiply_add(power, r, splat(0.24022650695910097))
    power = multiply_add(power, r, splat(0.69314718055995))
    excess[0] = power * r
    return from_bits(to_bits(shifted) << 52)  # move those bits up, past the significand


cdef inline vec power_of_two(vec y) noexcept nogil:
    """2^y for |y| < 1000, within 4u."""
    cdef vec excess
    cdef vec whole = split_power(y, &excess)
    return multiply_add(whole, excess, whole)


cdef inline vec bell(vec x) noexcept nogil:
    """exp(-x²/2) for |x| < 37, within (4 + 2x²) u."""
    return power_of_two(x * x * splat(-0.7213475204444817))  # -1 / (2 log 2)


cdef inline vec upper_tail(vec x) noexcept nogil:
    """Φ(-x) for 0 <= x <= NORMAL_REACH, within (12 + 2x²) u.

    The ratio of two polynomials, top / bottom, interpolates Φ(-x) exp(x²/2) at 18 Chebyshev points in x / (x + 3).
    """
    cdef vec top = splat(4.288018708505425e-06)
    top = multiply_add(top, x, splat(0.00011029983409234243))
    top = multiply_add(top, x, splat(0.0013550320975003738))
    top = multiply_add(top, x, splat(0.010291070960998978))
    top = multiply_add(top, x, splat(0.05264917098588872))
    top = multiply_add(top, x, splat(0.18589400654041308))
    top = multiply_add(top, x, splat(0.44484821943052066))
    top = multiply_add(top, x, splat(0.6683752279399185))
    top = multiply_add(top, x, splat(0.5))
    cdef vec bottom = splat(1.0748468843912821e-05)
    bottom = multiply_add(bottom, x, splat(0.00027648069164525985))
    bottom = multiply_add(bottom, x, splat(0.0034073098429265314))
    bottom = multiply_add(bottom, x, splat(0.02607238124078763))
    bottom = multiply_add(bottom, x, splat(0.13534674372296224))
    bottom = multiply_add(bottom, x, splat(0.49121344736206124))
    bottom = multiply_add(bottom, x, splat(1.2403156553831454))
    bottom = multiply_add(bottom, x, splat(2.0928887616213006))
    bottom = multiply_add(bottom, x, splat(2.1346350166827035))
    bottom = multiply_add(bottom, x, splat(1.0))
    return bell(x) * (top / bottom)


cdef inline vec clipped_size(vec x, double most) noexcept nogil:
    """min(|x|, most)."""
    return smaller(larger(x, splat(0) - x), splat(most))


cdef inline void mirror(vec x, vec size, vec tail, double certain, vec* p, vec* q) noexcept nogil:
    """Set p = P[X <= x] and q = P[X > x] for a symmetric X, given tail = P[X > size] at size = min(|x|, certain).

    The tail counts as 0 where |x| reaches `certain`.
    """
    tail = if_below(size, splat(certain), tail, splat(0))
    p[0] = if_below(x, splat(0), tail, splat(1) - tail)
    q[0] = if_below(x, splat(0), splat(1) - tail, tail)


cdef inline void normal_sides(vec x, double certain, vec* p, vec* q) noexcept nogil:
    """Set p = Φ(x) and q = Φ(-x). They are 0 and 1 where |x| reaches `certain`, which is at most NORMAL_REACH."""
    cdef vec size = clipped_size(x, certain)
    assume(certain <= NORMAL_REACH)
    mirror(x, size, upper_tail(size), certain, p, q)
