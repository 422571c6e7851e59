"""The Taylor series of log(q + p ψ), for loans whose losses are small beside a cell of the grid.

Let w = -s / Ω, where Ω is the grid's highest frequency. For a loss X on default, ψ = 1 + Σ a_k w^k with
a_k = E[(Ω X)^k] / k!. The derivative of log(q + p ψ) by w is Σ d_k w^(k-1).
Times q + p ψ, that must equal p ψ', and comparing the coefficients gives

    d_k = p (k a_k - Σ d_j a_(k-j)),    for j = 1, ..., k - 1.

Row k - 1 of `moments` has a_k for each loan. `p` is [loan, node], with the loans of one node side by side.
"""

cdef enum:
    TERMS = 12  # more let larger loans in, at a cost that grows as their square

TAYLOR_TERMS = TERMS


cdef inline void read_moments(vec* a, const double* first, Py_ssize_t loans, int width) noexcept nogil:
    """Load a_1, a_2, ... of `width` loans. The rows of `moments` are `loans` apart."""
    cdef Py_ssize_t k
    for k in range(TERMS):
        a[k] = load_first(first + k * loans, width)


cdef inline void log_derivative(vec* d, const vec* a, vec p) noexcept nogil:
    """Set d_1, d_2, ..., which like the a_k are stored from the index 0."""
    cdef Py_ssize_t j, k
    cdef vec total
    for k in range(TERMS):
        total = splat(k + 1) * a[k]
        for j in range(k):
            total = subtract_product(total, d[j], a[k - 1 - j])
        d[k] = p * total


def sum_over_loans(double[:, ::1] sums, const double[:, ::1] moments, const double[::1, :] p, const double[::1] counts):
    """Add Σ count · d_k over the loans to sums[node, k - 1]."""
    cdef vec a[TERMS]
    cdef vec d[TERMS]
    cdef vec totals[TERMS]
    cdef vec count
    cdef Py_ssize_t node, v, i, k, loans = p.shape[0]
    cdef int width
    assume(moments.shape[0] == TERMS)
    assume(moments.shape[1] == loans)
    assume(sums.shape[1] == TERMS)
    with nogil:
        for node in range(p.shape[1]):
            for k in range(TERMS):
                totals[k] = splat(0)
            for v in range(pieces(loans, LANES)):
                i = v * LANES
                width = <int>min(loans - i, <Py_ssize_t>LANES)
                read_moments(a, &moments[0, i], loans, width)
                log_derivative(d, a, load_first(&p[i, node], width))
                count = load_first(&counts[i], width)
                for k in range(TERMS):
                    totals[k] = multiply_add(count, d[k], totals[k])
            for k in range(TERMS):
                sums[node, k] += lane_sum(totals[k])


def sum_over_nodes(
    double[:, ::1] sums, const double[:, ::1] moments, const double[::1, :] p, const double[:, :, ::1] weights
):
    """Set sums[payoff, loan] = Σ weights[payoff, node, k - 1] · d_k over the nodes and the terms."""
    cdef vec a[TERMS]
    cdef vec d[TERMS]
    cdef vec total
    cdef Py_ssize_t node, v, i, k, payoff, loans = p.shape[0], payoffs = weights.shape[0]
    cdef int width
    scratch = new_scratch(payoffs * LANES)
    cdef double* totals = <double*>start_of(scratch)
    assume(moments.shape[0] == TERMS)
    assume(moments.shape[1] == loans)
    assume(sums.shape[0] == payoffs)
    assume(weights.shape[2] == TERMS)
    with nogil:
        for v in range(pieces(loans, LANES)):
            i = v * LANES
            width = <int>min(loans - i, <Py_ssize_t>LANES)
            read_moments(a, &moments[0, i], loans, width)
            memset(totals, 0, payoffs * LANES * sizeof(double))
            for node in range(p.shape[1]):
                log_derivative(d, a, load_first(&p[i, node], width))
                for payoff in range(payoffs):
                    total = splat(0)
                    for k in range(TERMS):
                        total = multiply_add(splat(weights[payoff, node, k]), d[k], total)
                    store(totals + payoff * LANES, load(totals + payoff * LANES) + total)
            for payoff in range(payoffs):
                store_first(&sums[payoff, i], width, load(totals + payoff * LANES))
