"""Take FLINT's balls apart into integers, through the public methods of python-flint. No arithmetic is done here."""

from libc.math cimport INFINITY

from waring._common.interrupt import checkpoint

cdef enum:
    BALLS_PER_POLL = 64  # between looks for Ctrl-C, as a formula may spend all its time in compiled code

cdef object int_bit_length = int.bit_length

# Exponents and accuracies below this, and their sums, are exact as doubles. A ball with a larger one is declined.
cdef double LARGEST_BITS = 2.0 ** 50


def extend(row, values, Py_ssize_t count, arb, Py_ssize_t bits, dict others):
    """Append numbers from the iterator `values` to `row`, a `Numbers`, until that holds `count` of them.

    A ball, of the type `arb`, gets its radius as its error, rounded up to a power of two. If it is not finite, or that
    error is above 2^-bits, stop there and return the ball. Otherwise return None.
    A value that is no ball is put in `others` under its index, and the row gets a zero in its place.
    """
    cdef list numerators = row.numerators, denominators = row.denominators
    cdef list exponents = row.exponents, errors = row.errors
    cdef double accuracy, size, log_radius
    cdef bint is_narrow
    cdef Py_ssize_t k
    rel_accuracy_bits, mid, man_exp = arb.rel_accuracy_bits, arb.mid, arb.man_exp
    for k in range(len(numerators), count):
        if k % BALLS_PER_POLL == 0:
            checkpoint()
        value = next(values)
        if not isinstance(value, arb):
            others[k] = value
            numerators.append(0)
            denominators.append(1)
            exponents.append(0)
            errors.append(-INFINITY)
            continue
        accuracy = rel_accuracy_bits(value)
        is_narrow = 0 < accuracy < LARGEST_BITS  # it has a radius, which is well below its midpoint
        if not (is_narrow or (value.is_exact() and value.is_finite())):
            return value

        significand, exponent = man_exp(mid(value))
        significand, exponent = int(significand), int(exponent)
        if not is_narrow:
            log_radius = -INFINITY
        elif -LARGEST_BITS < exponent < LARGEST_BITS:
            # With 2^(size - 1) <= |midpoint| < 2^size, FLINT's accuracy puts the radius below 2^log_radius.
            size = <double>exponent + <Py_ssize_t>int_bit_length(significand)
            log_radius = size - accuracy - 1
        else:
            return value
        if log_radius > -bits:
            return value
        numerators.append(significand)
        denominators.append(1)
        exponents.append(exponent)
        errors.append(log_radius)
    return None
