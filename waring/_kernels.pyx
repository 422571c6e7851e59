"""The W′, First and symmetrical recursions, in place and without checks.

W(k, m) is the probability that k of the first m events occur, and W′(k, m) = W(k, m) / C(m, k).
Each recursion fills the triangle 0 <= k <= m <= n one diagonal m - k = d at a time, because the
entries of a diagonal do not depend on each other. docs/bounds.md derives the bounds quoted here,
in which u is the unit roundoff and κ = Σ C(n, j) 2^j μ_j. _core/floats/error_bound.pxi computes them.

The theorems are those of Cousin, Dorobantu and Rullière (2011).
This file is compiled as a part of _core/floats/solver.pyx.
"""

from libc.float cimport LDBL_MANT_DIG
from libc.stdint cimport uint64_t

from waring._core.interrupt cimport interrupted
from waring._core.real cimport real
from waring._core.simd cimport (
    LANES, lane, lane_numbers, load, load_column, opaque_one, prefetch, shift_in, splat, store, subtract_product, vec,
)

# A `vec` holds the same entry of several rows, one row in each lane.
ctypedef fused number:
    double
    long double
    vec

# Where a recursion writes the laws of the first m events, for every m.
cdef struct Table:
    void* cells  # (n+1) x (n+1), of long doubles if `extended`, else of doubles
    bint extended
    bint flipped  # count the events that fail

# The rows that a batch will touch next. `wprime` fetches them bit by bit, while memory is otherwise idle.
cdef struct Upcoming:
    const double* input
    const double* output

cdef enum:
    # Columns of the W′ triangle held in registers: x86-64 has sixteen vector registers and eight for x87.
    BLOCK = 14
    X87_BLOCK = 6
    STRIPE = 8  # columns in each lane, when the lanes share one row
    SLACK = 32  # entries that `wprime_row` reads and writes past the end of its arrays


cdef void binomials(real* row, Py_ssize_t n) noexcept nogil:
    """Set row[k] = C(n, k), each with one rounding."""
    # `high` keeps half of a significand, so that its products with the integers are exact.
    cdef long double splitter = (<uint64_t>1 << (<int>LDBL_MANT_DIG + 1) // 2) + 1
    cdef long double high = 1, low = 0, quotient, spread
    cdef Py_ssize_t k
    row[0] = row[n] = 1
    for k in range(1, n // 2 + 1):
        high *= n - k + 1
        low *= n - k + 1
        quotient = (high + low) / k
        spread = splitter * quotient
        quotient = spread - (spread - quotient)
        low = ((high - quotient * k) + low) / k
        high = quotient
        row[k] = row[n - k] = <real>(high + low)


cdef inline void put(Table table, Py_ssize_t d, Py_ssize_t k, Py_ssize_t n, real entry) noexcept nogil:
    """Store W(k, k + d) in row k + d and column k of the table; in column d if it is flipped."""
    cdef Py_ssize_t cell = d * (n + 1 + table.flipped) + k * (n + 2 - table.flipped)
    if table.extended:
        (<long double*>table.cells)[cell] = entry
    else:
        (<double*>table.cells)[cell] = <double>entry


cdef void record(const Table* table, const real* diagonal, Py_ssize_t d, Py_ssize_t n) noexcept nogil:
    """Write diagonal[k] = W(k, k + d) to the table, for k = 0..n-d."""
    cdef Table target = table[0]
    cdef Py_ssize_t k
    for k in range(n - d + 1):
        put(target, d, k, n, diagonal[k])


cdef void record_scaled(
    const Table* table, const real* diagonal, real* state, Py_ssize_t d, Py_ssize_t n
) noexcept nogil:
    """`record` from diagonal[k] = W′(k, k + d). Call for d = 0..n in turn, with the same n + 1 numbers."""
    cdef Table target = table[0]
    cdef real entry, choose = 1 if d == 0 else 0
    cdef Py_ssize_t k
    for k in range(n - d + 1):
        if d > 0:
            choose += state[k]
        state[k] = choose
        entry = choose * diagonal[k] if diagonal[k] != 0 else 0  # C(k + d, k) may have overflowed
        put(target, d, k, n, entry)


# W′ (Theorem 2.4): W′(k, k) = μ_k and W′(k, m) = W′(k, m-1) - W′(k+1, m). Error at most (n + 2) u κ.
# The three drivers below do the same subtractions in different orders, and agree bit for bit.

cdef inline void sweep(number* a, Py_ssize_t count, number beyond) noexcept nogil:
    """Move `count` columns on by one diagonal; `beyond` is the column after them."""
    cdef Py_ssize_t k
    for k in range(count - 1):
        a[k] -= a[k + 1]
    a[count - 1] -= beyond


cdef inline void sweep_registers(number* c, int width, int live, number beyond, number one) noexcept nogil:
    """`sweep` the first `live` of `width` columns, in a shape that the compiler unrolls."""
    cdef int i
    cdef number right
    for i in range(width):
        if i < live:
            right = c[i + 1] if i + 1 < width else beyond
            # x - 1·y rounds as x - y does, and runs on the multipliers while the adders are busy.
            if number is vec and i % 3 == 0:
                c[i] = subtract_product(c[i], one, right)
            else:
                c[i] -= right


cdef void wprime(number* a, number* edge, Py_ssize_t n, const Upcoming* upcoming) noexcept nogil:
    """Turn a[k] = μ_k into a[k] = W′(k, n). `edge` is scratch for n + 1 numbers.

    Blocks of columns are finished in registers, from the last block to the first. A block needs only
    the history of the column after it, which it reads from `edge` and replaces with its own.
    Only vectors use `upcoming`.
    """
    cdef int width = BLOCK if number is vec or number is double else X87_BLOCK
    cdef Py_ssize_t d, done = (n + 1) % width, start = n + 1 - done
    cdef number c[BLOCK]
    cdef number beyond, one
    cdef int i
    if number is vec:
        one = opaque_one()
    else:
        one = 1
    for d in range(done):
        edge[d] = a[start]
        if d < done - 1:
            sweep(a + start, done - 1 - d, a[n - d])
    while start > 0:
        if number is not vec and interrupted(done // width, n * width * (n > 2048)):
            return
        start -= width
        if number is vec:
            for i in range(BLOCK * LANES // 8 + 1):
                prefetch(upcoming.input + (n + 1 - width - start) * LANES + 8 * i)
                prefetch(upcoming.output + (n + 1 - width - start) * LANES + 8 * i)
        for i in range(width):
            c[i] = a[start + i]
        for d in range(done):
            beyond = edge[d]
            edge[d] = c[0]
            sweep_registers(c, width, width, beyond, one)
        for i in range(width):
            edge[done + i] = c[0]
            sweep_registers(c, width, width - 1 - i, one, one)
        for i in range(width):
            a[start + i] = c[i]
        done += width


cdef inline void sweep_stripes(vec* c, double* edge, vec one) noexcept nogil:
    cdef vec beyond = shift_in(c[0], edge[0])
    edge[0] = lane(c[0], 0)
    sweep_registers(c, STRIPE, STRIPE, beyond, one)


cdef void wprime_row(double* a, double* edge, Py_ssize_t n) noexcept nogil:
    """`wprime` for one row of doubles: lane j of register i holds column STRIPE·j + i of a block."""
    cdef Py_ssize_t column, d, width = STRIPE * LANES, start = (n // width + 1) * width
    cdef vec c[STRIPE]
    cdef vec finished[STRIPE]
    cdef vec one = opaque_one()
    cdef Py_ssize_t i, j
    for d in range(n + 1, start):
        a[d] = 0
    for d in range(n + 1):
        edge[d] = 0
    while start > 0 and not interrupted(start // width, n * (n > 2048) * LANES):
        start -= width
        for i in range(STRIPE):
            c[i] = load_column(a + start + i, STRIPE)
        for d in range(n + 1 - start - width):
            sweep_stripes(c, edge + d, one)
        for j in range(min(LANES - 1, (n - start) // STRIPE), -1, -1):
            column = start + STRIPE * j
            for i in range(STRIPE):
                finished[STRIPE - 1 - i] = c[STRIPE - 1 - i]
                if column + STRIPE - 1 - i <= n:
                    sweep_stripes(c, edge + n - (column + STRIPE - 1 - i), one)
            for i in range(STRIPE):
                a[column + i] = (<double*>(finished + i))[j]


cdef void wprime_table(real* a, real* scratch, Py_ssize_t n, const Table* table) noexcept nogil:
    """Write every W(k, m) from a[k] = μ_k, with scratch for n + 1 numbers. Error at most (2n + 1) u κ."""
    cdef Py_ssize_t d
    for d in range(n + 1):
        if interrupted(d, n):
            return
        if d > 0:
            sweep(a, n - d + 1, a[n - d + 1])
        record_scaled(table, a, scratch, d, n)


cdef inline void set_inverse(number* x, int d) noexcept nogil:
    if number is vec:
        x[0] = splat(1.0 / d)
    else:
        x[0] = 1 / <number>d


cdef inline void set_to(number* x, int value) noexcept nogil:
    if number is vec:
        x[0] = splat(value)
    else:
        x[0] = value


cdef inline void recur(number* a, int count, int step, int i, int j, int d) noexcept nogil:
    """a[0] <- (i a[0] - j a[step]) / d, and so on for `count` entries, with i and j moving by `step` too.

    There are four roundings on the way from either operand.
    """
    cdef number left, right, inverse
    cdef vec lefts, rights
    cdef int lowest, k = 0
    set_inverse(&inverse, d)
    if number is double:
        lowest = 0 if step > 0 else 1 - LANES
        lefts, rights = splat(i + lowest) + lane_numbers(), splat(j + lowest) + lane_numbers()
        while k + LANES <= count:
            store(a + lowest, (lefts * load(a + lowest) - rights * load(a + lowest + step)) * splat(inverse))
            lefts, rights = lefts + splat(step * LANES), rights + splat(step * LANES)
            k, lowest = k + LANES, lowest + step * LANES
    for k in range(k, count):
        set_to(&left, i + k * step)
        set_to(&right, j + k * step)
        a[k * step] = (left * a[k * step] - right * a[(k + 1) * step]) * inverse


cdef inline number recur_twice(number* a, int count, int step, int i, int j, int d) noexcept nogil:
    """`recur`, then again with i + step, d + step and one entry fewer, in one pass. Return the a[0] between."""
    cdef number left, right, move, inverse, second, start, before, after, x = a[step], y
    cdef int k
    set_to(&left, i)
    set_to(&right, j)
    set_to(&move, step)
    set_inverse(&inverse, d)
    set_inverse(&second, d + step)
    start = before = (left * a[0] - right * x) * inverse
    for k in range(1, count):
        y = a[(k + 1) * step]
        if number is vec:
            left += move
            after = (left * x - (right + move) * y) * inverse
            a[(k - 1) * step] = (left * before - right * after) * second
            right += move
        else:  # x87 has too few registers to count in
            after = ((i + k * step) * x - (j + k * step) * y) * inverse
            a[(k - 1) * step] = ((i + k * step) * before - (j + (k - 1) * step) * after) * second
        x, before = y, after
    a[(count - 1) * step] = before
    return start


cdef void first(number* a, Py_ssize_t n, const Table* table) noexcept nogil:
    """Turn a[k] = μ_k into a[k] = W(k, n), writing every W(k, m) on the way if there is a table.

    Theorem 2.1: W(k, m) = (m W(k, m-1) - (k+1) W(k+1, m)) / (m-k). Error at most 4 n u κ.
    """
    cdef int d = 0
    # One row of doubles is vectorized along a diagonal; the other types gain more from two at once.
    while number is not double and table == NULL and d + 2 <= n:
        if interrupted(d // 2, n):
            return
        recur_twice(a, <int>n - d, 1, d + 1, 1, d + 1)
        d += 2
    for d in range(d, <int>n + 1):
        if interrupted(d, n):
            return
        if number is not vec:
            if table != NULL:
                record(table, a, d, n)
        recur(a, <int>n - d, 1, d + 1, 1, d + 1)


cdef void symmetrical(number* a, Py_ssize_t n, const Table* table) noexcept nogil:
    """Turn a[m] = ν_m = W(0, m) into a[k] = W(k, n). A table is `flipped` to count occurrences.

    Remark 2.1: W(k, m) = (m W(k-1, m-1) - (m-k+1) W(k-1, m)) / k. Error at most 4 n u κ, with κ from ν.
    """
    cdef number last
    cdef int k = 0, size = <int>n
    while number is not double and table == NULL and k + 2 <= n:
        if interrupted(k // 2, n):
            return
        last = a[n]
        a[k + 1] = recur_twice(a + n, size - k, -1, size - k, size, -k - 1)
        a[k] = last
        k += 2
    for k in range(k, size + 1):
        if interrupted(k, n):
            return
        if number is not vec:
            if table != NULL:
                record(table, a + k, k, n)
        last = a[n]
        recur(a + n, size - k, -1, size - k, size, -k - 1)
        a[k] = last
