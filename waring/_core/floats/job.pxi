"""What a caller asks for, and what becomes of a row."""

# Moment j > 0 is within relative·|μ_j| + floor + radius[j] of the truth. `radius` may be NULL.
cdef struct Errors:
    long double relative
    long double floor
    const long double* radius

# A beta-binomial law with mean p = a/(a+b) and spread 1/(a+b). A spread of 0 is the binomial law.
cdef struct Reference:
    long double mean
    long double spread

cdef struct Job:
    Py_ssize_t n
    Py_ssize_t count  # moments in a row, at most n + 1
    Method method
    bint any_method  # the caller named no method and no precision
    bint complement
    bint table
    bint try_double  # the arithmetics that may be used, in this order
    bint try_extended
    bint extended_output  # the result is of long doubles
    bint check
    double tol
    Errors errors
    double scaled_floor  # errors.floor · 2^SHIFT
    bint fit  # fit a reference law to each row, in place of `reference`
    Reference reference

cdef struct Outcome:
    Status status
    double bound  # on the summed error; for a refusal, the smallest that any attempt reached
    Py_ssize_t index  # of the malformed moment, or of the most negative probability
    double value  # that probability
