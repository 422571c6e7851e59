"""Where a recursion writes the laws of the first m events, for every m."""

cdef struct Table:
    void* cells  # (n+1) x (n+1), of long doubles if `extended`, else of doubles
    bint extended
    bint flipped  # count the events that fail
    void* binomials  # scratch for n + 1 numbers of the recursion's type

# A line through the cells of a table: its entry k is the cell start + k·step.
cdef struct Line:
    Py_ssize_t start
    Py_ssize_t step


cdef inline Line diagonal_of(const Table* table, Py_ssize_t d, Py_ssize_t n) noexcept nogil:
    """W(k, k + d) belongs in row k + d. Its column is k, or d if the table is flipped."""
    if table.flipped:
        return Line(start=d * (n + 1) + d, step=n + 1)
    return Line(start=d * (n + 1), step=n + 2)


cdef inline Line row_of(const Table* table, Py_ssize_t m, Py_ssize_t n) noexcept nogil:
    """W(k, m) belongs in row m. Its column is k, or m - k if the table is flipped."""
    if table.flipped:
        return Line(start=m * (n + 1) + m, step=-1)
    return Line(start=m * (n + 1), step=1)


cdef inline void put(Table table, Py_ssize_t cell, real entry) noexcept nogil:
    if table.extended:
        (<long double*>table.cells)[cell] = entry
    else:
        (<double*>table.cells)[cell] = <double>entry


cdef void record(const Table* table, const real* diagonal, Py_ssize_t d, Py_ssize_t n) noexcept nogil:
    """Write diagonal[k] = W(k, k + d) to the table, if there is one, for k = 0..n-d."""
    if table == NULL:
        return
    cdef Table target = table[0]  # a copy, which the compiler need not read again after each store
    cdef Line line = diagonal_of(table, d, n)
    cdef Py_ssize_t k
    for k in range(n - d + 1):
        put(target, line.start + k * line.step, diagonal[k])


cdef void record_times_binomials(const Table* table, const real* diagonal, Py_ssize_t d, Py_ssize_t n) noexcept nogil:
    """`record` from diagonal[k] = W′(k, k + d). Call it for d = 0..n in turn.

    C(k + d, k) is the running sum of the binomials of the diagonal before. That costs a table n more roundings.
    """
    if table == NULL:
        return
    cdef Table target = table[0]
    cdef Line line = diagonal_of(table, d, n)
    cdef real* before = <real*>table.binomials
    cdef real entry, choose = 1 if d == 0 else 0
    cdef Py_ssize_t k
    for k in range(n - d + 1):
        if d > 0:
            choose += before[k]
        before[k] = choose
        entry = choose * diagonal[k] if diagonal[k] != 0 else 0  # the binomial may have overflowed
        put(target, line.start + k * line.step, entry)
