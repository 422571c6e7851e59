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
    LANES, lane, lane_numbers, load, load_column, opaque_one, prefetch, shift_in, splat, store, subtract_product,
    subtract_product_1, vec,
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
    SLACK = 64  # entries that `wprime_row` reads and writes past the end of its arrays
    # Diagonals of the First and symmetrical recursions that are done in one pass.
    DEPTH = 8
    X87_DEPTH = 2
    LARGEST_N = 640  # for vectors; past it, the weights C(n, j) 2^j overflow a double

cdef double INTEGERS[LARGEST_N + 2]  # for vectors to broadcast, which is free beside converting or counting
for _i in range(LARGEST_N + 2):
    INTEGERS[_i] = _i


cdef inline void times_ratio(long double* x, Py_ssize_t numerator, Py_ssize_t denominator) noexcept nogil:
    """Multiply x[0] + x[1] by a ratio of integers below 2^26, keeping half as many bits again as a long double."""
    # x[0] keeps half of a significand, so that its products with the integers are exact.
    cdef long double splitter = (<uint64_t>1 << (<int>LDBL_MANT_DIG + 1) // 2) + 1
    cdef long double high = x[0] * numerator, low = x[1] * numerator
    cdef long double quotient = (high + low) / denominator, spread = splitter * quotient
    x[0] = spread - (spread - quotient)
    x[1] = ((high - x[0] * denominator) + low) / denominator


cdef void binomials(real* row, Py_ssize_t n) noexcept nogil:
    """Set row[k] = C(n, k), each with one rounding."""
    cdef long double choose[2]
    cdef Py_ssize_t k
    choose[0], choose[1] = 1, 0
    row[0] = row[n] = 1
    for k in range(1, n // 2 + 1):
        times_ratio(choose, n - k + 1, k)
        row[k] = row[n - k] = <real>(choose[0] + choose[1])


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


cdef inline void finish_block(number* a, int size, number* edge, Py_ssize_t later, number one) noexcept nogil:
    """Take `size` columns to their end. edge[:later] is the history of the column after them, and becomes a[0]'s."""
    cdef int i, width = BLOCK if number is vec or number is double else X87_BLOCK
    cdef number c[BLOCK]
    cdef number beyond
    cdef Py_ssize_t d
    for i in range(width):
        c[i] = a[i] if i < size else one
    for d in range(later):
        beyond = edge[d]
        edge[d] = c[0]
        sweep_registers(c, width, width, beyond, one)
    for i in range(width):
        if i >= width - size:
            edge[later + i - (width - size)] = c[0]
            sweep_registers(c, width, width - 1 - i, one, one)
    for i in range(width):
        if i < size:
            a[i] = c[i]


cdef void wprime(number* a, number* edge, Py_ssize_t n, const Upcoming* upcoming) noexcept nogil:
    """Turn a[k] = μ_k into a[k] = W′(k, n). `edge` is scratch for n + 1 numbers.

    Blocks of columns are finished in registers, from the last block to the first. Only vectors use `upcoming`.
    """
    cdef int i, width = BLOCK if number is vec or number is double else X87_BLOCK
    cdef Py_ssize_t done = n % width + 1
    cdef number one
    if number is vec:
        one = opaque_one()
    else:
        one = 1
    finish_block(a + n + 1 - done, <int>done, edge, 0, one)
    while done <= n:
        if number is not vec and interrupted(done // width, n * width * (n > 2048)):
            return
        if number is vec:
            for i in range(BLOCK * LANES // 8 + 1):
                prefetch(upcoming.input + done * LANES + 8 * i)
                prefetch(upcoming.output + done * LANES + 8 * i)
        finish_block(a + n + 1 - done - width, width, edge, done, one)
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
    if n < 2 * BLOCK:  # too short to fill the lanes
        wprime(a, edge, n, NULL)
        return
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


# First (Theorem 2.1):      W(k, m) = (m W(k, m-1) - (k+1) W(k+1, m)) / (m-k), from W(k, k) = μ_k.
# Symmetrical (Remark 2.1): W(k, m) = (m W(k-1, m-1) - (m-k+1) W(k-1, m)) / k, from W(0, m) = ν_m.
# Both are a[t] <- (i a[t] - j a[t+1]) / d along a diagonal, read forward or backward. Error at most 4 n u κ.
#
# `literal` rounds each operation as it is written. Otherwise, on doubles, the subtraction is fused and the divisions
# of DEPTH diagonals are done at once, which takes about two operations a step in place of four.

cdef inline number integer(int value, const number* like) noexcept nogil:
    if number is vec:
        return splat(INTEGERS[value])
    else:
        return value


cdef inline number inverse_of(double divisor, const number* like) noexcept nogil:
    if number is vec:
        return splat(1 / divisor)
    else:
        return 1 / <number>divisor


cdef inline number combine(number i, number x, number j, number y, bint literal) noexcept nogil:
    """i x - j y."""
    if number is vec:
        return i * x - j * y if literal else subtract_product(i * x, j, y)
    elif number is double:
        return i * x - j * y if literal else subtract_product_1(i * x, j, y)
    else:
        return i * x - j * y


cdef inline void recur(number* a, int count, int step, int i, int j, number inverse, bint literal) noexcept nogil:
    """One diagonal: a[0] <- (i a[0] - j a[step]) inverse, and so on for `count` entries; i and j move by `step`."""
    cdef vec lefts, rights, entries
    cdef int lowest, t = 0
    if number is double:
        lowest = 0 if step > 0 else 1 - LANES
        lefts, rights = splat(i + lowest) + lane_numbers(), splat(j + lowest) + lane_numbers()
        while t + LANES <= count:
            entries = combine(lefts, load(a + lowest), rights, load(a + lowest + step), literal)
            store(a + lowest, entries * splat(inverse))
            lefts, rights = lefts + splat(step * LANES), rights + splat(step * LANES)
            t, lowest = t + LANES, lowest + step * LANES
    for t in range(t, count):
        a[t * step] = inverse * combine(
            integer(i + t * step, a), a[t * step], integer(j + t * step, a), a[(t + 1) * step], literal
        )


cdef inline number advance(
    number* x, number y, int stages, int step, int i, int j, const number* inverses, bint literal
) noexcept nogil:
    """Pass the next entry y down `stages` diagonals. x[g] is the entry before it on diagonal g."""
    cdef number left = integer(i, x), entry
    cdef int g
    for g in range(DEPTH):
        if g < stages:
            entry = combine(left, x[g], integer(j - g * step, x), y, literal)
            x[g] = y
            y = entry * inverses[g] if literal else entry
    return y


cdef inline void recur_deep(
    number* a, int depth, int count, int step, int i, int j, int d, number* starts, bint literal
) noexcept nogil:
    """`recur` for `depth` diagonals, with i and d moving by `step` for each. starts[g] is a[0] after diagonal g."""
    cdef number inverses[DEPTH]
    cdef number x[DEPTH]
    cdef number y
    cdef double divisor = 1
    cdef int g, t
    for g in range(depth):
        divisor = (1 if literal else divisor) * (d + g * step)
        inverses[g] = inverse_of(divisor, a)
    if number is double:  # one row is vectorized along each diagonal
        for g in range(depth):
            recur(a, count - g, step, i + g * step, j, inverses[g] if literal or g == depth - 1 else 1, literal)
            starts[g] = a[0] if literal or g == depth - 1 else a[0] * inverses[g]
        for g in range(1, 0 if literal else depth):
            a[(count - g) * step] *= inverses[g - 1]
    else:
        x[0] = a[0]
        for t in range(depth):
            y = advance(x, a[(t + 1) * step], t + 1, step, i + t * step, j + t * step, inverses, literal)
            starts[t] = y if literal else y * inverses[t]
            if t + 1 < depth:
                x[t + 1] = y
        a[0] = starts[depth - 1]
        for t in range(depth, count):
            y = advance(x, a[(t + 1) * step], depth, step, i + t * step, j + t * step, inverses, literal)
            a[(t + 1 - depth) * step] = y if literal else y * inverses[depth - 1]
        for g in range(1, depth):
            a[(count - g) * step] = x[g] if literal else x[g] * inverses[g - 1]


cdef inline int pass_over(number* a, int count, int step, int i, int j, int d, number* starts, bint deep,
                          bint literal) noexcept nogil:
    """Do the next diagonal, or the next few if `deep`. Return how many."""
    if number is vec or number is double:
        if deep and count >= DEPTH:
            if literal:
                recur_deep(a, DEPTH, count, step, i, j, d, starts, True)
            else:
                recur_deep(a, DEPTH, count, step, i, j, d, starts, False)
            return DEPTH
    elif deep and count >= X87_DEPTH:
        recur_deep(a, X87_DEPTH, count, step, i, j, d, starts, True)
        return X87_DEPTH
    recur(a, count, step, i, j, inverse_of(d, a), True)
    starts[0] = a[0]
    return 1


cdef void first(number* a, Py_ssize_t n, const Table* table, bint literal) noexcept nogil:
    """Turn a[k] = μ_k into a[k] = W(k, n), writing every W(k, m) on the way if there is a table."""
    cdef number starts[DEPTH]
    cdef int d = 0, passes = 0
    while d <= n and not interrupted(passes, n):
        if number is not vec:
            if table != NULL:
                record(table, a, d, n)
        d += pass_over(a, <int>n - d, 1, d + 1, 1, d + 1, starts, table == NULL, literal)
        passes += 1


cdef void symmetrical(number* a, Py_ssize_t n, const Table* table, bint literal) noexcept nogil:
    """Turn a[m] = ν_m into a[k] = W(k, n); κ is then that of ν. A table is `flipped` to count occurrences."""
    cdef number starts[DEPTH]
    cdef number last
    cdef int g, depth, k = 0, passes = 0, size = <int>n
    while k <= n and not interrupted(passes, n):
        if number is not vec:
            if table != NULL:
                record(table, a + k, k, n)
        # a[n] is W(k, n) on diagonal k, which leaves a[:k] free to keep these in.
        last = a[n]
        depth = pass_over(a + n, size - k, -1, size - k, size, -k - 1, starts, table == NULL, literal)
        a[k] = last
        for g in range(1, depth):
            a[k + g] = starts[g - 1]
        k, passes = k + depth, passes + 1
