"""The recursions of ../../_kernels.pyx, with a block of columns of the triangle held in registers.

A column needs only the column to its right. So the blocks are finished one by one, from right to left, and each leaves
the entries of its first column in `edge` for the next. An entry then costs one operation and no memory.

The symmetrical recursion has no form of its own here: it is First, with the result read backwards.
"""

# A `vec` holds the same entry of several rows, one row in each lane.
ctypedef fused number:
    double
    long double
    vec

# What the entry X(k, m) of the triangle is. Pass a form as a constant, so that each is compiled by itself.
cdef enum Form:
    # W′(k, m), with the subtractions of `wprime`, bit for bit.
    PLAIN_WPRIME
    # W(k, m), with the operations of `first`, bit for bit.
    PLAIN_FIRST
    # k! (m-k)! W(k, m), for which First reads X(k, m) = m X(k, m-1) - X(k+1, m): one fused operation, and no division.
    # To stay in range, it is divided by the power of two that makes F_m of m!. The error is at most (2n + 4) u κ.
    SCALED_FIRST

# The columns in a block. x86-64 has sixteen vector registers and eight for long doubles; a step needs the others.
# AVX-512 has more, but a block of 28 is hardly faster there.
cdef enum:
    BLOCK = 14
    X87_BLOCK = 7
    PLAIN_FIRST_BLOCK = 10
    X87_PLAIN_FIRST_BLOCK = 4

# With fewer columns than this, each step waits for the one before, and an adder answers sooner than a multiplier.
cdef enum:
    BUSY_COLUMNS = 8

# Adjacent columns of the triangle. Only the rightmost block may be below the full width.
cdef struct Block:
    Py_ssize_t start
    int size
    Py_ssize_t finished  # columns to its right

# The rows that a batch will touch next. The fast paths fetch them bit by bit, while memory is otherwise idle.
cdef struct Upcoming:
    const double* input
    const double* output


cdef inline Form form_for(Method method, bint check) noexcept nogil:
    """With check=False, the caller has asked for the recursion as the paper writes it."""
    if method == WPRIME:
        return PLAIN_WPRIME
    return SCALED_FIRST if check else PLAIN_FIRST


cdef void law_factors(Form form, real* factors, Py_ssize_t n) noexcept nogil:
    """Set factors[k] = W(k, n) / X(k, n), for k = 0..n."""
    cdef Py_ssize_t k
    if form == PLAIN_FIRST:
        for k in range(n + 1):
            factors[k] = 1
        return
    binomials(factors, n)
    if form == SCALED_FIRST:
        for k in range(n + 1):
            factors[k] /= factorial_of(n, factors)


cdef inline number as_number(double value, const number* like) noexcept nogil:
    if number is vec:
        return splat(value)
    else:
        return value


cdef inline number factorial_of(Py_ssize_t m, const number* like) noexcept nogil:
    """F_m, in the type of `like`."""
    if number is vec or number is double:
        return as_number(FACTORIALS[m], like)
    else:
        return LONG_FACTORIALS[m]


cdef inline int block_width(Form form, const number* like) noexcept nogil:
    if number is vec or number is double:
        return PLAIN_FIRST_BLOCK if form == PLAIN_FIRST else BLOCK
    else:
        return X87_PLAIN_FIRST_BLOCK if form == PLAIN_FIRST else X87_BLOCK


cdef inline void subtract_right(number* columns, int i, int live, const number* right) noexcept nogil:
    """A step of W′ in column i, which is one of `live` columns that take a step together.

    Vectors do every second as x - 1·y, which rounds the same and runs on the idle multipliers.
    """
    if number is vec and live >= BUSY_COLUMNS and i % 2 == 0:
        columns[i] = subtract_product(columns[i], opaque_one(), right[0])
    else:
        columns[i] -= right[0]


cdef inline void prepare_x87_stack(Form form, long double* columns, int i, int live) noexcept nogil:
    """After column i has taken its step, choose the column to have on top of the x87 stack. No value changes.

    An operation needs one operand on top, and each exchange takes time. In W′ an odd column is an operand of two steps
    in a row, so a full block brings only those to the top. Elsewhere that would run out of registers.
    """
    if form != PLAIN_WPRIME or live < X87_BLOCK:
        columns[i] = opaque_long_double(columns[i])
    elif i % 2 == 1:
        columns[i] = opaque_long_double(columns[i])
        if i + 2 < X87_BLOCK:
            columns[i + 2] = opaque_long_double(columns[i + 2])


cdef inline number scaled_step(number entry, const number* right, double ratio) noexcept nogil:
    """X(k, m) of SCALED_FIRST, from entry = X(k, m-1), right[0] = X(k+1, m) and ratio = F_m / F_{m-1}."""
    if number is vec:
        return multiply_add(entry, splat(ratio), -right[0])
    elif number is double:
        return subtract_product_1(-right[0], -entry, ratio)
    else:
        return entry * ratio - right[0]


cdef inline void advance(
    Form form, number* columns, int live, const number* beyond, Py_ssize_t start, Py_ssize_t d
) noexcept nogil:
    """Take the first `live` columns of a block to diagonal d. Its first column is `start`, and `beyond` follows it."""
    cdef int i, width = block_width(form, columns)
    cdef const double* m  # m[i] is column i's, or for SCALED_FIRST its ratio of factorials
    cdef const number* right
    cdef number inverse
    if form == SCALED_FIRST:
        m = opaque_pointer(FACTORIAL_RATIOS + start + d)
    elif form == PLAIN_FIRST:
        m = opaque_pointer(INTEGERS + start + d)
        inverse = as_number(1, columns) / as_number(INTEGERS[d], columns)
    for i in range(width):  # a constant count, so that the loop unrolls
        if i < live:
            right = beyond
            if i + 1 < width:
                right = columns + i + 1
            if form == PLAIN_WPRIME:
                subtract_right(columns, i, live, right)
            elif form == SCALED_FIRST:
                columns[i] = scaled_step(columns[i], right, m[i])
            else:
                columns[i] = inverse * (
                    as_number(m[i], columns) * columns[i] - as_number(INTEGERS[start + i + 1], columns) * right[0]
                )
            if number is not vec and number is not double:
                prepare_x87_stack(form, columns, i, live)


cdef inline void end_columns(Form form, number* columns, number* edge, Block block) noexcept nogil:
    """Let the block's last column reach m = n, then the one before it, and so on down to the first."""
    cdef Py_ssize_t d
    cdef int ended
    unroll_next_loop()
    for ended in range(block_width(form, columns) - 1, -1, -1):
        if ended < block.size:
            d = block.finished + block.size - 1 - ended
            if block.start > 0:
                edge[block.start + d] = columns[0]
            advance(form, columns, ended, columns, block.start, d + 1)


cdef inline void finish_block(
    Form form, const number* mu, const number* factors, number* out, number* edge, Block block
) noexcept nogil:
    """Take a block's columns from m = k to m = n.

    edge[m] holds X(k, m) for the column k after the block. That becomes the block's first column, unless it is k = 0.
    """
    cdef int i, width = block_width(form, mu)
    cdef number columns[BLOCK]
    cdef Py_ssize_t d, k, start = block.start
    for i in range(width):
        k = start + i if i < block.size else start  # a register that is not needed repeats the first
        columns[i] = mu[k] * factorial_of(k, mu) if form == SCALED_FIRST else mu[k]
    for d in range(block.finished):  # every column goes on
        if start > 0 or number is vec:  # for vectors, the test would cost more than the store
            edge[start + d] = columns[0]
        advance(form, columns, width, edge + start + width + d, start, d + 1)
    end_columns(form, columns, edge, block)
    for i in range(width):
        if i < block.size:
            out[start + i] = columns[i] if factors == NULL else columns[i] * factors[start + i]


cdef inline void run_blocks(
    Form form, const number* mu, const number* factors, number* out, number* edge, Py_ssize_t n,
    const Upcoming* upcoming,
) noexcept nogil:
    """Set out[k] = X(k, n) factors[k], where NULL is no factor. `out` may be `mu`; `edge` is room for n + 1 numbers."""
    assume(form == PLAIN_WPRIME or n <= LONG_LARGEST_N)
    cdef int width = block_width(form, mu), rightmost = n % width + 1
    cdef int size
    if number is vec or number is double:
        finish_block(form, mu, factors, out, edge, Block(start=n + 1 - rightmost, size=rightmost, finished=0))
    else:  # with a size that is not a constant, long doubles would not stay in their registers
        for size in range(1, X87_BLOCK + 1):
            if size == rightmost and size <= width:
                finish_block(form, mu, factors, out, edge, Block(start=n + 1 - size, size=size, finished=0))
    cdef Py_ssize_t finished = rightmost
    while finished <= n:
        if number is vec:
            fetch(upcoming, finished * LANES, width * LANES)
        elif n > POLL_FROM and interrupted(finished // width, n * width):
            return
        finish_block(form, mu, factors, out, edge, Block(start=n + 1 - finished - width, size=width, finished=finished))
        finished += width


cdef inline void fetch(const Upcoming* upcoming, Py_ssize_t start, int count) noexcept nogil:
    """Ask for `count` doubles of the upcoming rows, from `start` on."""
    cdef const double* moments = opaque_pointer(upcoming.input + start)  # or each address takes a register of its own
    cdef const double* laws = opaque_pointer(upcoming.output + start)
    cdef int i
    for i in range((count + CACHE_LINE - 1) // CACHE_LINE):
        prefetch(moments + i * CACHE_LINE)
        prefetch(laws + i * CACHE_LINE)


cdef void recur_in_lanes(Form form, vec* a, Py_ssize_t n, const Upcoming* upcoming) noexcept nogil:
    """Turn a[k] = μ_k into a[k] = X(k, n), in every lane. `a` has room for n + 1 more vectors."""
    if form == PLAIN_WPRIME:
        run_blocks(PLAIN_WPRIME, a, <vec*>NULL, a, a + n + 1, n, upcoming)
    elif form == SCALED_FIRST:
        run_blocks(SCALED_FIRST, a, <vec*>NULL, a, a + n + 1, n, upcoming)
    else:
        run_blocks(PLAIN_FIRST, a, <vec*>NULL, a, a + n + 1, n, upcoming)


cdef void recur_in_long_doubles(
    Form form, const long double* mu, const long double* factors, long double* law, long double* edge, Py_ssize_t n
) noexcept nogil:
    """Write the law, given the `law_factors`. Storing a long double is slow, so each entry is stored only once."""
    if form == PLAIN_WPRIME:
        run_blocks(PLAIN_WPRIME, mu, factors, law, edge, n, NULL)
    elif form == SCALED_FIRST:
        run_blocks(SCALED_FIRST, mu, factors, law, edge, n, NULL)
    else:
        run_blocks(PLAIN_FIRST, mu, <long double*>NULL, law, edge, n, NULL)
