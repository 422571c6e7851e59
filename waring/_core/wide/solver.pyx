"""Turn rational moments into a law of floats: divide to fixed point, run W′ exactly, and round the result."""

cimport numpy as cnp
from cpython.bytes cimport PyBytes_AS_STRING
from cpython.long cimport PyLong_AsLongLongAndOverflow, PyLong_CheckExact
from libc.math cimport fabs, fma, ldexp, ldexpl
from libc.stdint cimport int64_t, uint64_t
from libc.stdlib cimport calloc, free
from libc.string cimport memcpy

from waring._core.buffers cimport new_scratch, start_of
from waring._core.simd cimport LANES, difference, ivec, shift_up, splat_integer

from fractions import Fraction

from waring._common.interrupt import checkpoint

include "integers.pxi"
include "division.pxi"

cnp.import_array()

cdef bint has_slots = hasattr(Fraction, "_numerator") and hasattr(Fraction, "_denominator")

cdef enum:
    # An entry is "settled", and needs no more bits, once it is 2^70 times its error.
    SETTLED_BITS = 70

# (high + low) 2^exponent, good to about 100 bits.
cdef struct Scaled:
    double high
    double low
    int exponent

cdef struct Target:
    void* cells
    bint extended
    int fraction_bits
    bint settled
    bint negative
    double mass  # Σ |entry| over the law of all n events


cdef inline double times_power(double x, int exponent) noexcept nogil:
    """ldexp, without a call for the usual exponents."""
    cdef int64_t bits = <int64_t>(exponent + 1023) * (<int64_t>1 << 52) if -1023 < exponent < 1024 else 0
    cdef double power
    memcpy(&power, &bits, sizeof(double))
    return x * power if bits else ldexp(x, exponent)


cdef inline Scaled times_ratio(Scaled x, double numerator, double denominator) noexcept nogil:
    cdef double product = x.high * numerator
    cdef double rest = fma(x.high, numerator, -product) + x.low * numerator
    cdef double shift = 1
    x.high = product / denominator
    x.low = (fma(-x.high, denominator, product) + rest) / denominator
    if x.high > 2.0 ** 200:
        shift, x.exponent = 2.0 ** -200, x.exponent + 200
    elif x.high < 2.0 ** -200:
        shift, x.exponent = 2.0 ** 200, x.exponent - 200
    return Scaled(x.high * shift, x.low * shift, x.exponent)


cdef inline Scaled leading(const int64_t* digits, Py_ssize_t width) noexcept nogil:
    """An integer's value from its top three digits. The lower ones add up to barely half a unit."""
    cdef Py_ssize_t top = width - 1
    while top > 2 and digits[top] == 0:
        top -= 1
    cdef double upper = digits[top] * 2.0 ** DIGIT_BITS, middle = digits[top - 1]
    cdef double high = upper + middle
    cdef double low = (middle - (high - upper)) + digits[top - 2] * 2.0 ** -DIGIT_BITS
    upper = high + low
    return Scaled(upper, low - (upper - high), <int>(top - 1) * DIGIT_BITS)


cdef inline double write(Target* target, Py_ssize_t cell, Scaled x, Scaled choose, Py_ssize_t d) noexcept nogil:
    """Store C(k + d, k) W′(k, k + d). Moments within two units put W′ within 2^(d+1) units."""
    cdef double high = x.high * choose.high
    cdef double low = fma(x.high, choose.high, -high) + (x.high * choose.low + x.low * choose.high)
    cdef int exponent = x.exponent + choose.exponent - target.fraction_bits
    cdef int doubtful_bits = <int>d + 1 + SETTLED_BITS - x.exponent
    cdef long double extended
    cdef double entry = times_power(high + low, exponent) + 0.0  # + 0.0 turns -0.0 into 0.0
    if not (doubtful_bits <= 46 and fabs(x.high) >= 2.0 ** 46):
        target.settled &= times_power(fabs(x.high), -doubtful_bits) >= 1
    if target.extended:
        extended = ldexpl(<long double>high + low, exponent) + 0.0
        (<long double*>target.cells)[cell] = extended
        target.negative |= extended < 0
    else:
        (<double*>target.cells)[cell] = entry
        target.negative |= entry < 0
    return fabs(entry)


cdef void write_law(Integers row, Target* target, bint complement) noexcept nogil:
    cdef Py_ssize_t k, n = row.count - 1
    cdef Scaled choose = Scaled(1, 0, 0)
    for k in range(n + 1):
        if k > 0:
            choose = times_ratio(choose, n - k + 1, k)
        target.mass += write(
            target, n - k if complement else k, leading(row.digits + k * row.width, row.width), choose, n - k
        )


cdef void write_diagonal(Integers row, Target* target, bint complement, Py_ssize_t d) noexcept nogil:
    cdef Py_ssize_t k, n = row.count - 1
    cdef Scaled choose = Scaled(1, 0, 0)
    cdef double size = 0
    for k in range(n - d + 1):
        if k > 0:
            choose = times_ratio(choose, k + d, k)
        size = write(
            target, (k + d) * (n + 1) + (d if complement else k),
            leading(row.digits + k * row.width, row.width), choose, d,
        )
    target.mass += size


def ratios(values):
    """The numerators and denominators of a list or tuple that holds only int and Fraction; otherwise None."""
    cdef list numerators = [], denominators = []
    fraction = Fraction
    for value in values:
        if type(value) is fraction and has_slots:  # its properties take four times as long
            numerator, denominator = value._numerator, value._denominator
        elif type(value) is int or type(value) is fraction:
            numerator, denominator = value.as_integer_ratio()
        else:
            return None
        if not (type(numerator) is int and type(denominator) is int):  # a Fraction may hold NumPy's integers
            numerator, denominator = int(numerator), int(denominator)
        numerators.append(numerator)
        denominators.append(denominator)
    return numerators, denominators


def capacity(Py_ssize_t bits):
    """The bits that a request for `bits` really gets."""
    return Integers(0, bits).width * DIGIT_BITS


def solve(list numerators, list denominators, list exponents, Py_ssize_t bits, int fraction_bits,
          bint complement, cnp.ndarray out):
    """Write the law, or the lower triangle of the table, of μ_k = numerator / denominator · 2^exponent.

    `out` is C-contiguous, of doubles or long doubles; moments past the lists' end are zero. Return
    whether every entry is settled, whether any is negative, and Σ |P[N = k]|. Raise OverflowError or
    ZeroDivisionError if a moment does not fit.
    """
    cdef Py_ssize_t d, k, n = cnp.PyArray_DIM(out, 0) - 1
    cdef Integers row = Integers(n + 1, bits)
    cdef Target target = Target(
        cnp.PyArray_DATA(out), cnp.PyArray_TYPE(out) == cnp.NPY_LONGDOUBLE, fraction_bits, True, False, 0
    )
    for k in range(min(len(numerators), n + 1)):
        if bits > 4096:
            checkpoint()
        shift = exponents[k] + fraction_bits
        if -(1 << 30) < shift < 1 << 30 and divide(
            numerators[k], denominators[k], shift, row.digits + k * row.width, row.width
        ):
            row.tidy(k)
        else:
            row.store(k, to_fixed(numerators[k], denominators[k], shift, bits))
    if cnp.PyArray_NDIM(out) == 1:
        row.wprime()
        write_law(row, &target, complement)
    else:
        for d in range(n + 1):
            if d % 16 == 15 or bits > 4096:
                checkpoint()
            with nogil:
                if d > 0:
                    row.sweep(n - d + 1)
                write_diagonal(row, &target, complement, d)
    return target.settled, target.negative, target.mass


cdef to_fixed(numerator, denominator, shift, Py_ssize_t bits):
    """floor(numerator · 2^shift / denominator)."""
    if shift < 0:
        numerator >>= -shift
    elif numerator:
        if shift > bits and shift > bits + denominator.bit_length():
            raise OverflowError
        numerator <<= shift
    return numerator if denominator == 1 else numerator // denominator
