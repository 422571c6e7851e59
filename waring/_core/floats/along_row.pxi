"""The recursions on a single row of doubles, whose columns share the SIMD lanes. They agree with blocked.pxi's."""

cdef enum:
    STRIPE = 8  # adjacent columns in each lane: enough registers to keep the adders busy
    SLACK = 64  # entries that `wprime_in_stripes` may touch past the end of a row: a block, in the widest vectors
    STRIPES_FROM = 2 * BLOCK  # events; a shorter row would leave most of the lanes idle


cdef inline void advance_stripes(vec* stripes, double* edge) noexcept nogil:
    """Go to the next diagonal. edge[0] is the column after the block before, and the block's first column after."""
    cdef vec beyond = shift_in(stripes[0], edge[0])
    cdef int i
    edge[0] = lane(stripes[0], 0)
    for i in range(STRIPE):
        subtract_right(stripes, i, STRIPE, stripes + i + 1 if i + 1 < STRIPE else &beyond)


cdef void wprime_in_stripes(double* a, double* edge, Py_ssize_t n) noexcept nogil:
    """W′ in blocks, from right to left. Lane j of stripes[i] holds column STRIPE·j + i of a block.

    edge[d] is the entry on diagonal d of the column after the block.
    """
    assume(STRIPE * LANES <= SLACK)
    cdef Py_ssize_t i, j, k, d, width = STRIPE * LANES, start = (n // width + 1) * width
    cdef vec stripes[STRIPE]
    cdef vec finished[STRIPE]
    for k in range(n + 1, start):
        a[k] = 0
    for d in range(n + 1):
        edge[d] = 0
    while start > 0:
        if n > POLL_FROM and interrupted(start // width, n * LANES):
            return
        start -= width
        for i in range(STRIPE):
            stripes[i] = load_column(a + start + i, STRIPE)
        for d in range(n + 1 - start - width):
            advance_stripes(stripes, edge + d)
        # From the last to the first, each column reaches m = n on diagonal n - k, and is put aside there.
        for j in range(min(LANES - 1, (n - start) // STRIPE), -1, -1):
            for i in range(STRIPE - 1, -1, -1):
                k = start + STRIPE * j + i
                finished[i] = stripes[i]
                if k <= n:
                    advance_stripes(stripes, edge + n - k)
            for i in range(STRIPE):
                a[start + STRIPE * j + i] = (<double*>(finished + i))[j]


cdef void scaled_first(double* a, Py_ssize_t n) noexcept nogil:
    """SCALED_FIRST, one diagonal at a time. The compiler puts adjacent columns into the lanes."""
    assume(n <= LARGEST_N)
    cdef Py_ssize_t d, k
    for k in range(n + 1):
        a[k] *= FACTORIALS[k]
    for d in range(1, n + 1):
        for k in range(n - d + 1):
            a[k] = scaled_step(a[k], a + k + 1, FACTORIAL_RATIOS[k + d])


cdef void plain_recursion(Method method, real* a, Py_ssize_t n, const Table* table) noexcept nogil:
    """Run one of the loops of _kernels.pyx on a[k] = μ_k."""
    if method == WPRIME:
        wprime(a, <int>n, table)
    elif method == FIRST:
        first(a, <int>n, table)
    else:  # μ is the ν of the opposite events, whose law is ours read backwards
        symmetrical(a, <int>n, table)
        reverse(a, n + 1)


cdef void recur_along_row(Method method, Form form, double* a, double* edge, Py_ssize_t n) noexcept nogil:
    """Turn a[k] = μ_k into a[k] = X(k, n). `a` and `edge` each have room for n + 1 + SLACK doubles."""
    if form == PLAIN_FIRST:
        plain_recursion(method, a, n, NULL)
    elif form == SCALED_FIRST:
        scaled_first(a, n)
    elif n < STRIPES_FROM:
        run_blocks(PLAIN_WPRIME, a, <double*>NULL, a, edge, n, NULL)
    else:
        wprime_in_stripes(a, edge, n)


cdef inline void reverse(number* a, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(count // 2):
        a[k], a[count - 1 - k] = a[count - 1 - k], a[k]
