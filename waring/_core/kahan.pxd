# Kahan's summation, whose rounding error does not grow with the number of terms.

cdef inline void add_compensated(double* total, double* compensation, double term) noexcept nogil:
    """Add a term to the total. `compensation` starts at 0, and holds what rounding has added in excess."""
    cdef double corrected = term - compensation[0], previous = total[0]
    total[0] = previous + corrected
    compensation[0] = (total[0] - previous) - corrected
