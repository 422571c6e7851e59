"""Turn rational moments into a law of floats: divide to fixed point, run W′ exactly, and round the result."""

cimport cython
cimport numpy as cnp
from cpython.bytes cimport PyBytes_AS_STRING
from cpython.long cimport PyLong_AsLongLongAndOverflow, PyLong_CheckExact
from libc.math cimport fabs, fma, ldexp, ldexpl
from libc.stdint cimport int64_t, uint64_t
from libc.stdlib cimport calloc, free
from libc.string cimport memcpy

from waring._core.assume cimport assume
from waring._core.buffers cimport new_scratch, start_of
from waring._core.simd cimport LANES, difference, ivec, shift_up, splat_integer

from fractions import Fraction

from waring._common.interrupt import checkpoint

include "integers.pxi"
include "division.pxi"
include "rounding.pxi"

cnp.import_array()

cdef enum:
    # Ctrl-C is looked for after this many diagonals of a table, and at every step on integers of more than LONG_BITS.
    DIAGONALS_PER_POLL = 16
    LONG_BITS = 4096
    # A longer shift is left to Python's ints, so that no position in `divide` can overflow.
    LONGEST_SHIFT = 1 << 30

cdef bint fraction_has_slots = hasattr(Fraction, "_numerator") and hasattr(Fraction, "_denominator")


cdef class Summary:
    """What `solve` saw of the entries that it wrote."""

    cdef readonly bint settled  # whether every entry is far above its error, so that more bits would change nothing
    cdef readonly bint negative  # whether any entry is
    cdef readonly double mass  # Σ |P[N = k]|


def solve(
    list numerators, list denominators, list exponents, cnp.ndarray out, *, Py_ssize_t bits, int fraction_bits,
    bint complement,
):
    """Write the law, or the lower triangle of the table, of μ_k = numerators[k] / denominators[k] · 2^exponents[k].

    `out` is C-contiguous, of doubles or long doubles. Moments past the lists' end are zero. The integers have `bits`
    bits, with `fraction_bits` of them after the point. Return a `Summary`. Raise OverflowError if a moment does not
    fit, and ZeroDivisionError if it is not finite.
    """
    cdef Integers row = Integers(cnp.PyArray_DIM(out, 0), bits)
    cdef Py_ssize_t k
    for k in range(min(len(numerators), row.count)):
        if bits > LONG_BITS:
            checkpoint()
        store_ratio(row, k, numerators[k], denominators[k], exponents[k] + fraction_bits, bits)
    return solve_row(row, out, fraction_bits, complement)


def solve_packed(bytes packed, int offset, cnp.ndarray out, *, int fraction_bits, bint complement):
    """`solve` for moments in fixed point: `packed` holds each (μ_k + offset) · 2^fraction_bits, in little-endian bytes.

    The bits of each must be a `capacity`.
    """
    cdef Py_ssize_t k, count = cnp.PyArray_DIM(out, 0), size = len(packed) // count
    cdef Integers row = Integers(count, 8 * size)
    cdef Py_ssize_t units_digit = fraction_bits // DIGIT_BITS
    if len(packed) != count * row.width * DIGIT_BYTES or units_digit >= row.width:
        raise ValueError("the packed moments do not have the layout of the wide integers")
    cdef const unsigned char* source = <const unsigned char*>PyBytes_AS_STRING(packed)
    for k in range(count):
        row.store_bytes(k, source + k * size)
        row.digits_of(k)[units_digit] -= offset * (<int64_t>1 << fraction_bits % DIGIT_BITS)
        row.carry_in(k)
    return solve_row(row, out, fraction_bits, complement)


cdef Summary solve_row(Integers row, cnp.ndarray out, int fraction_bits, bint complement):
    """Run W′ on a row of moments, and write the law or the table."""
    assume(cnp.PyArray_ISCARRAY(out))
    assume(cnp.PyArray_TYPE(out) == cnp.NPY_DOUBLE or cnp.PyArray_TYPE(out) == cnp.NPY_LONGDOUBLE)
    assume(cnp.PyArray_NDIM(out) == 1 or cnp.PyArray_DIM(out, 1) == row.count)
    cdef Target target = Target(
        cells=cnp.PyArray_DATA(out), long_doubles=cnp.PyArray_TYPE(out) == cnp.NPY_LONGDOUBLE, complement=complement,
        fraction_bits=fraction_bits, settled=True, negative=False, mass=0,
    )
    if cnp.PyArray_NDIM(out) == 1:
        row.wprime()
        write_law(row, &target)
    else:
        sweep_table(row, &target)
    cdef Summary summary = Summary.__new__(Summary)
    summary.settled, summary.negative, summary.mass = target.settled, target.negative, target.mass
    return summary


cdef int store_ratio(Integers row, Py_ssize_t k, numerator, denominator, shift, Py_ssize_t bits) except -1:
    """Set integer k to numerator · 2^shift / denominator, within one unit."""
    cdef int overflow = 0
    cdef long long small_shift = PyLong_AsLongLongAndOverflow(shift, &overflow)
    cdef bint is_short_shift = overflow == 0 and -LONGEST_SHIFT < small_shift < LONGEST_SHIFT
    if is_short_shift and divide(numerator, denominator, small_shift, row.digits_of(k), row.width):
        row.carry_in(k)
        return 0
    if shift < 0:
        numerator >>= -shift
    elif numerator:
        if shift > bits and shift > bits + denominator.bit_length():
            raise OverflowError  # before a huge shift fills the memory
        numerator <<= shift
    return row.store(k, numerator if denominator == 1 else numerator // denominator)


cdef int sweep_table(Integers row, Target* target) except -1:
    """Write the whole table, one diagonal after each sweep."""
    cdef Py_ssize_t d, n = row.count - 1
    for d in range(n + 1):
        if row.width * DIGIT_BITS > LONG_BITS or (d + 1) % DIAGONALS_PER_POLL == 0:
            checkpoint()
        with nogil:
            if d > 0:
                row.sweep(n - d + 1)
            write_diagonal(row, target, d)
    return 0


def ratios(values):
    """The numerators and denominators of a list or tuple that holds only int and Fraction; otherwise None."""
    cdef list numerators = [], denominators = []
    fraction = Fraction
    for value in values:
        if type(value) is fraction and fraction_has_slots:  # its properties take four times as long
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
    """The bits that the integers really have, when `bits` are asked for."""
    return width_for(bits) * DIGIT_BITS
