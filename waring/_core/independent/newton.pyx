"""Independent events in long double: their moments μ_k, and their law by Newton's identities."""

cimport numpy as cnp
from libc.float cimport DBL_EPSILON, LDBL_EPSILON, LDBL_MIN
from libc.math cimport INFINITY, fabsl, ldexpl, sqrtl

from waring._core.assume cimport assume
from waring._core.buffers cimport doubles, new_scratch, start_of
from waring._core.interrupt cimport pace

cnp.import_array()

cdef enum:
    DOUBLES_PER_LONG = 2  # a long double takes at most the memory of two doubles
    NEWTON_ARRAYS = 5  # of n + 1 long doubles, in the scratch of `newton_from_one_end`


def moments(cnp.ndarray p, cnp.ndarray out):
    """Write μ_k for each row: the probability that k events, drawn without replacement, all occur (Remark 1.2).

    Event m joins by m μ_k(m) = (m - k) μ_k(m-1) + k p_m μ_{k-1}(m-1), which takes five roundings.
    """
    cdef Py_ssize_t k, m, row, work = 0, n = cnp.PyArray_DIM(p, 1)
    cdef Py_ssize_t top  # the moments fall with k, and those past this one are negligible
    cdef cnp.ndarray scratch = new_scratch(DOUBLES_PER_LONG * (n + 1))
    cdef long double* mu = <long double*>start_of(scratch)
    cdef long double negligible = max(ldexpl(1, -1130), LDBL_MIN)  # 56 bits below the smallest double, 2^-1074
    cdef long double inverse_m, p_m
    cdef long double real_k  # k again, which saves converting it in the inner loop
    assume(cnp.PyArray_DIM(out, 1) == n + 1)
    with nogil:
        for row in range(cnp.PyArray_DIM(p, 0)):
            mu[0] = 1
            top = 0
            for m in range(1, n + 1):
                top += 1
                mu[top] = 0
                real_k = top
                inverse_m, p_m = 1 / <long double>m, doubles(p, row)[m - 1]
                for k in range(top, 0, -1):
                    mu[k] = ((m - real_k) * mu[k] + real_k * p_m * mu[k - 1]) * inverse_m
                    real_k -= 1
                while mu[top] < negligible:
                    top -= 1
                pace(&work, 2 * top)
            for k in range(n + 1):
                doubles(out, row)[k] = min(<double>mu[k], 1) if k <= top else 0


cdef inline long double next_power_sum(const long double* odds, long double* powers, Py_ssize_t n) noexcept nogil:
    """Multiply each of the powers by minus its odds, and return their sum. One that is about to underflow becomes 0."""
    cdef long double total = 0
    cdef Py_ssize_t i
    for i in range(n):
        powers[i] = -powers[i] * odds[i] if fabsl(powers[i]) > LDBL_MIN else 0
        total += powers[i]
    return total


cdef int newton_from_one_end(
    const double* p, Py_ssize_t n, double* law, double* errors, long double* scratch, bint from_top
) except -1 nogil:
    """Run Newton's identities from one end of the law. Where an entry's bound beats that in `errors`, keep both.

    With the signed power sums s_r = -Σ_i (-p_i / q_i)^r, these are White and Greville's formulas 7 to 9:

        P[0] = Π q_i,        k P[k] = Σ_{r=1..k} s_r P[k - r].

    `from_top` swaps p and q, and so counts down from P[n], as their formula 6 does. No p may be 0 or 1.

    The majorant H follows the same recursion with |s_r|. Entry k is within (2n + k (n + k + 5)) U H[k] of the truth,
    where U is the unit roundoff of a long double.
    """
    cdef long double* odds = scratch
    cdef long double* powers = odds + n
    cdef long double* power_sums = powers + n
    cdef long double* entries = power_sums + n + 1
    cdef long double* majorant = entries + n + 1
    cdef long double q, total, absolute_total, error
    cdef double second_order = 1.0001  # covers the products of rounding errors, which the bound leaves out
    cdef double hopeless = 1e-3  # an error far above any that is accepted
    cdef Py_ssize_t i, k, r, count, work = 0
    cdef bint has_underflowed = False
    entries[0] = 1
    for i in range(n):
        assume(0 < p[i] < 1)
        q = 1 - <long double>p[i]
        powers[i] = -1
        if from_top:
            odds[i] = q / p[i]
            entries[0] *= p[i]
        else:
            odds[i] = p[i] / q
            entries[0] *= q
        if entries[0] < sqrtl(LDBL_MIN):  # too near to underflow for the bound to hold
            return 0
    majorant[0] = entries[0]

    for k in range(n + 1):
        if has_underflowed:  # the majorant is log-concave, so the rest of it is smaller still
            entries[k] = majorant[k] = 0
        elif k > 0:
            power_sums[k] = next_power_sum(odds, powers, n)
            total = absolute_total = 0
            for r in range(1, k + 1):
                total += power_sums[r] * entries[k - r]
                absolute_total += fabsl(power_sums[r]) * majorant[k - r]
            entries[k] = total / k
            majorant[k] = absolute_total / k
            has_underflowed = majorant[k] < majorant[k - 1] and <double>majorant[k] == 0
            pace(&work, 4 * n)
        error = second_order * (2 * n + k * (n + k + 5)) * (LDBL_EPSILON / 2) * majorant[k]
        if not error < hopeless:
            break
        count = n - k if from_top else k
        if error < errors[count]:
            law[count] = max(<double>entries[k], 0)
            errors[count] = <double>error
    return 0


def newton_laws(cnp.ndarray p, cnp.ndarray out, cnp.ndarray bounds):
    """Write each row's law by the generating-function method, and to `bounds` a bound on its summed error."""
    cdef Py_ssize_t i, row, certain, uncertain, n = cnp.PyArray_DIM(p, 1)
    cdef cnp.ndarray long_scratch = new_scratch(NEWTON_ARRAYS * DOUBLES_PER_LONG * (n + 1))
    cdef cnp.ndarray double_scratch = new_scratch(2 * (n + 1))
    cdef long double* scratch = <long double*>start_of(long_scratch)
    cdef double* uncertain_p = start_of(double_scratch)
    cdef double* errors = uncertain_p + n + 1
    cdef double* law
    cdef double probability, bound
    assume(cnp.PyArray_DIM(out, 1) == n + 1)
    with nogil:
        for row in range(cnp.PyArray_DIM(p, 0)):
            # An event with p = 1 only shifts the law, and one with p = 0 does nothing.
            certain = uncertain = 0
            for i in range(n):
                probability = doubles(p, row)[i]
                if probability == 1:
                    certain += 1
                elif probability > 0:
                    uncertain_p[uncertain] = probability
                    uncertain += 1
            law = doubles(out, row)
            for i in range(n + 1):
                law[i], errors[i] = 0, INFINITY
            newton_from_one_end(uncertain_p, uncertain, law + certain, errors, scratch, from_top=False)
            newton_from_one_end(uncertain_p, uncertain, law + certain, errors, scratch, from_top=True)
            bound = DBL_EPSILON  # for rounding the entries to doubles
            for i in range(uncertain + 1):
                bound += errors[i]
            (<double*>cnp.PyArray_DATA(bounds))[row] = bound
