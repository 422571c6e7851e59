"""The two legs of a contract on a pool, from the law of its loss at each date."""

cimport numpy as cnp
from libc.math cimport fabs, sqrt

from .buffers cimport doubles, entry_of

cnp.import_array()

# A law whose sum is nearer to 1 than this is sure to pass the check in Python, which allows 1e-4.
cdef double SUM_SLACK = 0.9e-4
# Two laws that each err by 1e-4 can differ in their means by this much for each entry.
cdef double MEAN_SLACK = 2e-4

cdef struct Layer:
    double attach
    double detach
    double unit

cdef struct Expected:
    # The shares of the layer that are lost and left. Each is its own sum, so that it stays accurate when it is small.
    double lost
    double left
    # For the checks: the mean count, the sum of the law, and its lowest entry if that is negative.
    double mean
    double total
    double lowest


cdef Expected expected(const double* law, Py_ssize_t size, Layer layer) noexcept nogil:
    """Sum over one law, from its last entry, since the small terms are usually there."""
    cdef Expected sums = Expected(lost=0, left=0, mean=0, total=0, lowest=0)
    cdef double loss, width = layer.detach - layer.attach
    cdef Py_ssize_t k
    for k in range(size - 1, -1, -1):
        loss = layer.unit * k
        sums.mean += law[k] * k
        sums.total += law[k]
        sums.lowest = min(sums.lowest, law[k])
        if loss >= layer.detach:
            sums.lost += law[k]
        elif loss <= layer.attach:
            sums.left += law[k]
        else:
            sums.lost += law[k] * ((loss - layer.attach) / width)
            sums.left += law[k] * ((layer.detach - loss) / width)
    return sums


def legs(
    cnp.ndarray laws, cnp.ndarray years, cnp.ndarray factors, cnp.ndarray attach, cnp.ndarray detach, cnp.ndarray unit,
    cnp.ndarray out,
):
    """Write the protection and the annuity of each row's layer to out[row]. The laws are [row, date, count].

    factors[row] are the discount factors at `years`. A period's defaults fall in its middle.

    Return two things for the caller's checks. The first is true if no law has a negative entry, and all sum to 1.
    The second lists (row, date, the highest mean before it, its mean) wherever the mean count falls.
    """
    cdef Py_ssize_t row, t, dates = cnp.PyArray_DIM(laws, 1), size = cnp.PyArray_DIM(laws, 2)
    cdef const double* all_laws = <const double*>cnp.PyArray_DATA(laws)
    cdef Layer layer
    cdef Expected before, now
    cdef double start, period, start_factor, end_factor, new_loss, loss_value, highest_mean, protection, annuity
    cdef bint are_laws = True
    falls = []
    with nogil:
        for row in range(cnp.PyArray_DIM(laws, 0)):
            layer = Layer(attach=entry_of(attach, row), detach=entry_of(detach, row), unit=entry_of(unit, row))
            before = Expected(lost=0, left=1, mean=0, total=1, lowest=0)
            start, start_factor = 0, 1
            protection = annuity = highest_mean = 0
            for t in range(dates):
                now = expected(all_laws + (row * dates + t) * size, size, layer)
                if not (now.lowest >= 0 and fabs(now.total - 1) < SUM_SLACK):
                    are_laws = False
                if highest_mean - now.mean > MEAN_SLACK * size:
                    with gil:
                        falls.append((row, t, highest_mean, now.mean))
                    highest_mean = now.mean
                highest_mean = max(highest_mean, now.mean)

                # Subtract whichever pair is smaller, since that loses fewer digits.
                if now.lost < 0.5:
                    new_loss = now.lost - before.lost
                else:
                    new_loss = before.left - now.left
                period = entry_of(years, t) - start
                end_factor = doubles(factors, row)[t]
                loss_value = sqrt(start_factor) * sqrt(end_factor) * new_loss
                protection += loss_value
                annuity += period * (end_factor * now.left + loss_value / 2)
                before = now
                start, start_factor = entry_of(years, t), end_factor
            doubles(out, row)[0] = protection
            doubles(out, row)[1] = annuity
    return are_laws, falls
