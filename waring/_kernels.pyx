"""The W′, First and symmetrical recursions, in place and without checks.

W(k, m) is the probability that k of the first m events occur, and W′(k, m) = W(k, m) / C(m, k).
Each recursion fills the triangle 0 <= k <= m <= n one diagonal m - k = d at a time, because the
entries of a diagonal do not depend on each other. docs/proofs/floats.md derives the bounds quoted here,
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

# The rows that a batch will touch next. The recursions fetch them bit by bit, while memory is otherwise idle.
cdef struct Upcoming:
    const double* input
    const double* output

cdef enum:
    # Columns of the W′ triangle held in registers: x86-64 has sixteen vector registers and eight for x87.
    BLOCK = 14
    X87_BLOCK = 6
    STRIPE = 8  # columns in each lane, when the lanes share one row
    SLACK = 64  # entries that `wprime_row` reads and writes past the end of its arrays
    # The same for the First and symmetrical recursions, which need more registers for their factors.
    FIRST_BLOCK = 10
    X87_FIRST_BLOCK = 4
    SHARED = 5  # diagonals of theirs that may share one division; the product of their numbers is exact
    LARGEST_N = 640  # for vectors; past it, the weights C(n, j) 2^j overflow a double

cdef double INTEGERS[LARGEST_N + 2]  # for vectors to broadcast, which is free beside converting or counting
cdef double INVERSES[LARGEST_N + 2]  # 1 / (d (d-1) ...), back to the last shared division
cdef double _product = 1
for _i in range(1, LARGEST_N + 2):
    _product = _i if _i % SHARED == 1 else _product * _i
    INTEGERS[_i], INVERSES[_i] = _i, 1 / _product


cdef inline void fetch_ahead(const Upcoming* upcoming, Py_ssize_t start, int width) noexcept nogil:
    """Fetch as much of the next rows as `width` columns hold."""
    cdef int i
    for i in range(width * LANES // 8 + 1):
        prefetch(upcoming.input + start * LANES + 8 * i)
        prefetch(upcoming.output + start * LANES + 8 * i)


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
    cdef Py_ssize_t unrolled = 0 if number is vec or number is double else later // 4  # x87 then swaps less
    for d in range(unrolled):
        for i in range(4):
            beyond, edge[4 * d + i] = edge[4 * d + i], c[0]
            sweep_registers(c, width, width, beyond, one)
    for d in range(4 * unrolled, later):
        beyond, edge[d] = edge[d], c[0]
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
    cdef int width = BLOCK if number is vec or number is double else X87_BLOCK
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
            fetch_ahead(upcoming, done, width)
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
# On diagonal d both read a[t] <- ((t + d) a[t] - (t + 1) a[t+1]) / d, where t counts the events that occur in the
# one, and those that fail in the other. Error at most 4 n u κ.
#
# `literal` rounds each operation as it is written. Otherwise the subtraction is fused and SHARED diagonals divide at
# once, which takes about two operations a step in place of four. That is for doubles with n <= LARGEST_N and no table.

cdef inline number integer(Py_ssize_t value, const number* like) noexcept nogil:
    if number is vec:
        return splat(INTEGERS[value])
    else:
        return INTEGERS[value]


cdef inline number combine(number i, number x, number j, number y, bint literal) noexcept nogil:
    """i x - j y."""
    if number is vec:
        return i * x - j * y if literal else subtract_product(i * x, j, y)
    elif number is double:
        return i * x - j * y if literal else subtract_product_1(i * x, j, y)
    else:
        return i * x - j * y


cdef inline void divide(number* a, Py_ssize_t count, Py_ssize_t d, bint literal) noexcept nogil:
    """The division of diagonal d, or all those that are due by then."""
    cdef number inverse
    cdef Py_ssize_t t
    if number is vec:
        inverse = splat(1 / INTEGERS[d] if literal else INVERSES[d])
    else:
        inverse = 1 / <number>d if literal else INVERSES[d]
    for t in range(count):
        a[t] *= inverse


cdef inline void settle(number* a, Py_ssize_t step, Py_ssize_t n) noexcept nogil:
    """Do the divisions that are still owed by the entries a[d · step], which ended on diagonal d."""
    cdef Py_ssize_t d
    for d in range(n + 1):
        if d % SHARED:
            divide(a + d * step, 1, d, False)


cdef inline void recur_registers(
    number* c, int width, int live, number beyond, Py_ssize_t t, Py_ssize_t d, bint literal
) noexcept nogil:
    """Take the first `live` of `width` columns, from column t on, to diagonal d."""
    cdef int i
    for i in range(width):
        if i < live:
            c[i] = combine(
                integer(t + d + i, c), c[i], integer(t + 1 + i, c), c[i + 1] if i + 1 < width else beyond, literal
            )
    if literal or d % SHARED == 0:
        divide(c, live, d, literal)


cdef inline void recur_in_blocks(
    number* a, number* edge, Py_ssize_t n, const Upcoming* upcoming, bint literal
) noexcept nogil:
    """All diagonals, a block of columns at a time as in `wprime`, for n <= LARGEST_N."""
    cdef int i, width = FIRST_BLOCK if number is vec else X87_FIRST_BLOCK
    cdef Py_ssize_t d, t = n + 1
    cdef number c[FIRST_BLOCK]
    cdef number beyond
    while t >= width:
        if number is vec:
            fetch_ahead(upcoming, n + 1 - t, width)
        t -= width
        for i in range(width):
            c[i] = a[t + i]
        for d in range(n + 1 - t - width):
            beyond, edge[d] = edge[d], c[0]
            recur_registers(c, width, width, beyond, t, d + 1, literal)
        for i in range(width):
            d = n + 1 - t - width + i
            edge[d] = c[0]
            recur_registers(c, width, width - 1 - i, c[0], t, d + 1, literal)
        for i in range(width):
            a[t + i] = c[i]
    for d in range(n if t > 0 else 0):  # the columns that are left over
        for i in range(min(t, n - d)):
            beyond = a[i + 1] if i + 1 < t else edge[d]
            a[i] = combine(integer(i + d + 1, a), a[i], integer(i + 1, a), beyond, literal)
        if literal or (d + 1) % SHARED == 0:
            divide(a, min(t, n - d), d + 1, literal)
    if not literal:
        settle(a + n, -1, n)


cdef inline void recur(real* a, int count, int i, int j, int step, int d, bint literal) noexcept nogil:
    """Diagonal d of one row: a[0] <- (i x - j y) / d, where x, y are a[0] and a[step] in the order of memory.

    And so on for `count` entries, with the index, i and j all moving by `step`.
    """
    cdef real inverse = 1 / <real>d if literal else INVERSES[d] if d % SHARED == 0 else 1
    cdef vec lefts, rights, entries
    cdef const real* x = a + min(step, 0)
    cdef int lowest, t = 0
    if real is double:
        lowest = 0 if step > 0 else 1 - LANES
        lefts, rights = splat(i + lowest) + lane_numbers(), splat(j + lowest) + lane_numbers()
        while t + LANES <= count:
            entries = combine(lefts, load(x + lowest), rights, load(x + lowest + 1), literal)
            store(a + lowest, entries * splat(inverse))
            lefts, rights = lefts + splat(step * LANES), rights + splat(step * LANES)
            t, lowest = t + LANES, lowest + step * LANES
    for t in range(t, count):
        lowest = t * step
        a[lowest] = inverse * combine(<real>(i + lowest), x[lowest], <real>(j + lowest), x[lowest + 1], literal)


cdef bint in_blocks(
    number* a, number* edge, Py_ssize_t n, const Table* table, const Upcoming* upcoming, bint literal
) noexcept nogil:
    """Run `recur_in_blocks` if that is the quicker way, and return whether it was. `edge` is n + 1 numbers, or NULL."""
    if number is vec:
        if literal:
            recur_in_blocks(a, edge, n, upcoming, True)
        else:
            recur_in_blocks(a, edge, n, upcoming, False)
        return True
    elif number is double:
        return False
    else:
        if edge == NULL or table != NULL or n > LARGEST_N:
            return False
        recur_in_blocks(a, edge, n, upcoming, True)
        return True


cdef void first(
    number* a, number* edge, Py_ssize_t n, const Table* table, const Upcoming* upcoming, bint literal
) noexcept nogil:
    """Turn a[k] = μ_k into a[k] = W(k, n), writing every W(k, m) on the way if there is a table."""
    cdef int d
    if in_blocks(a, edge, n, table, upcoming, literal):
        return
    if number is not vec:
        for d in range(n + 1):
            if interrupted(d, n):
                return
            if d > 0:
                recur(a, <int>n + 1 - d, d, 1, 1, d, literal)
            if table != NULL:
                record(table, a, d, n)
        if not literal:
            settle(a + n, -1, n)


cdef void symmetrical(
    number* a, number* edge, Py_ssize_t n, const Table* table, const Upcoming* upcoming, bint literal
) noexcept nogil:
    """Turn a[m] = ν_m into a[k] = W(k, n); κ is then that of ν. A table is `flipped` to count occurrences."""
    cdef number last
    cdef int k
    if in_blocks(a, edge, n, table, upcoming, literal):
        for k in range((n + 1) // 2):
            a[k], a[n - k] = a[n - k], a[k]
        return
    if number is not vec:
        # Diagonal k holds W(k, m) at a[m], which leaves a[:k] free to keep the finished W(k, n) in.
        for k in range(n + 1):
            if interrupted(k, n):
                return
            if table != NULL:
                record(table, a + k, k, n)
            last = a[n]
            recur(a + n, <int>n - k, <int>n, <int>n - k, -1, k + 1, literal)
            a[k] = last
        if not literal:
            settle(a, 1, n)
