"""The two legs of a contract on a pool, from the law of its loss at each date."""

cimport numpy as cnp
from libc.math cimport fabs, sqrt

from .buffers cimport doubles, entry_of

cnp.import_array()

cdef struct Layer:
    double attach
    double detach
    double unit

cdef struct Expected:
    double lost  # the share of the layer, summed from its own terms; so is the share that is left
    double left
    double mean  # of the count
    double total
    double lowest


cdef Expected expected(const double* law, Py_ssize_t size, Layer layer) noexcept nogil:
    cdef Expected sums = Expected(0, 0, 0, 0, 0)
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
    """Write the protection and the annuity of each row's layer. `factors` discount from each of the years.

    Return whether all laws plainly are laws; and (row, date, the highest mean before, the mean) wherever the mean
    falls by more than any law's tolerance explains.
    """
    cdef Py_ssize_t row, t, dates = cnp.PyArray_DIM(laws, 1), size = cnp.PyArray_DIM(laws, 2)
    cdef const double* law = <const double*>cnp.PyArray_DATA(laws)
    cdef Expected before, now
    cdef double end, middle, loss, period, highest, protection, annuity
    cdef bint are_laws = True
    falls = []
    with nogil:
        for row in range(cnp.PyArray_DIM(laws, 0)):
            before, end, highest, protection, annuity = Expected(0, 1, 0, 1, 0), 1, 0, 0, 0
            for t in range(dates):
                now = expected(
                    law + (row * dates + t) * size, size,
                    Layer(entry_of(attach, row), entry_of(detach, row), entry_of(unit, row)),
                )
                are_laws &= now.lowest >= 0 and fabs(now.total - 1) < 0.9e-4
                if highest - now.mean > 2e-4 * size:
                    with gil:
                        falls.append((row, t, highest, now.mean))
                    highest = now.mean
                middle, end = sqrt(end) * sqrt(doubles(factors, row)[t]), doubles(factors, row)[t]
                loss = middle * (now.lost - before.lost if now.lost < 0.5 else before.left - now.left)
                period = entry_of(years, t) - (entry_of(years, t - 1) if t > 0 else 0)
                protection += loss
                annuity += period * (end * now.left + loss / 2)
                before, highest = now, max(highest, now.mean)
            doubles(out, row)[0], doubles(out, row)[1] = protection, annuity
    return are_laws, falls
