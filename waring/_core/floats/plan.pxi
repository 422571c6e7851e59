"""What the fast paths share: the tables for n events, and one scan that checks a row and sums its bound.

Subnormal numbers are very slow to multiply on Intel processors. So these paths work on moments times 2^SHIFT, and get
there and back by integer operations on the bits.
"""

cdef enum:
    SHIFT = 512
    ALL_LANES = (1 << LANES) - 1
    PADDED = LARGEST_N + 1 + 2 * SLACK  # doubles in one row of scratch

# For j <= `longest`, which is n unless the weights overflow. Each row has zeros after that.
cdef struct Tables:
    Py_ssize_t longest
    const double* choose  # C(n, j)
    const double* weight  # w_j = C(n, j) 2^j, but 0 for μ_0, which has no error
    const double* weight_sum  # w_0 + ... + w_j
    const double* falling  # n (n-1) ... (n-j+1) / 256^j
    const double* falling_rest  # its rounding error

cdef struct Plan:
    Py_ssize_t n
    Tables tables
    Method method
    const double* factors  # that turn the method's result into the law: C(n, k) for W′, and otherwise ones
    bint reverse  # the result is written backwards
    bint check
    double tol
    double rounding  # the method's, as a multiple of κ
    double relative  # a moment is within relative·μ + floor
    double scaled_floor  # floor · 2^SHIFT

# What `scan` finds in a row.
cdef struct Scan:
    Py_ssize_t length  # of its positive part
    double condition  # κ; infinity unless the moments fall from 1 and stay at or above 0
    double input_error  # the bound, if nothing were rounded
    int64_t fall  # the least by which the bits fall from one positive moment to the next

cdef dict cached_tables = {}
cdef double ONES[PADDED]
for _i in range(PADDED):
    ONES[_i] = 1


cdef cnp.ndarray make_tables(Py_ssize_t n):
    cdef Py_ssize_t j, longest = 0
    cdef long double choose[2]
    cdef long double falling[2]
    cdef cnp.npy_intp shape[2]
    shape[0], shape[1] = 5, min(n, LARGEST_N) + 1 + 8
    cdef cnp.ndarray rows = cnp.PyArray_ZEROS(2, shape, cnp.NPY_DOUBLE, 0)
    cdef double weight = 1, total = 0, power = 1
    choose[0], choose[1], falling[0], falling[1] = 1, 0, 1, 0
    for j in range(min(n, LARGEST_N) + 1):
        if j > 0:
            times_ratio(choose, n - j + 1, j)
            times_ratio(falling, n - j + 1, 256)
            power *= 2
        weight = <double>(choose[0] + choose[1]) * power
        if n > LARGEST_N and not weight < 1e290:
            break
        total += weight
        doubles(rows, 0)[j], doubles(rows, 1)[j], doubles(rows, 2)[j] = weight / power, weight, total
        doubles(rows, 3)[j] = <double>(falling[0] + falling[1])
        doubles(rows, 4)[j] = <double>((falling[0] - doubles(rows, 3)[j]) + falling[1])
        longest = j
    doubles(rows, 1)[0] = 0
    doubles(rows, 4)[shape[1] - 1] = longest  # in the padding, where it multiplies only zeros
    return rows


cdef cnp.ndarray prepare(Plan* plan, Py_ssize_t n):
    """Set the plan's n and its tables. Return the array that holds them, which the caller must keep."""
    cdef cnp.ndarray rows = cached_tables.get(n)
    if rows is None:
        if len(cached_tables) > 1000:
            cached_tables.clear()
        prepare_band()
        rows = cached_tables[n] = make_tables(n)
    plan.n = n
    plan.tables = Tables(
        <Py_ssize_t>doubles(rows, 4)[cnp.PyArray_DIM(rows, 1) - 1],
        doubles(rows, 0), doubles(rows, 1), doubles(rows, 2), doubles(rows, 3), doubles(rows, 4),
    )
    return rows


cdef inline void set_method(Plan* plan, Method method, bint complement) noexcept nogil:
    cdef Rounding rounding = method_rounding(method, False, plan.tables.choose)
    plan.method, plan.reverse = method, complement != (method == SYMMETRICAL)
    plan.factors = plan.tables.choose if method == WPRIME else <const double*>ONES
    plan.rounding = <double>(rounding.fixed + rounding.per_event * plan.n)


cdef inline vec scale_up(vec x) noexcept nogil:
    """x 2^SHIFT for x in [0, 1]. Adding to the exponent gives a subnormal x a leading 1, which is taken off again."""
    cdef vec y = from_bits(to_bits(x) + splat_integer(<uint64_t>SHIFT << 52))
    return smaller(y, multiply_add(y, splat(2), splat(-2.0 ** (SHIFT - 1022))))


cdef inline vec scale_down(vec y) noexcept nogil:
    """y 2^-SHIFT for finite y >= 0, rounded to nearest."""
    y = larger(y, multiply_add(y, splat(0.5), splat(2.0 ** (SHIFT - 1023))))
    return from_bits(to_bits(y) - splat_integer(<uint64_t>SHIFT << 52))


cdef inline ivec faults_in(vec moments, vec previous) noexcept nogil:
    """Negative, as an integer, where a moment is negative, NaN or above the one before."""
    return (to_bits(previous) - to_bits(moments)) | to_bits(moments)


cdef inline vec cleared(vec entries, vec* negative) noexcept nogil:
    """The entries with the negative ones set to 0. Those are added to `negative`, which any NaN spoils too."""
    negative[0] += smaller(splat(0), entries)
    return larger(entries, splat(0))


cdef inline Scan scan(
    const Plan* plan, const double* mu, Py_ssize_t count, const double* factors, double* scaled
) noexcept nogil:
    """Check `count` moments, and set scaled[j] = μ_j 2^SHIFT factors[j] for the positive ones; NULL is no factor."""
    cdef Scan row = Scan(1, INFINITY, INFINITY, 0)
    cdef Py_ssize_t j = 1, last = min(count - 1, plan.tables.longest)
    while row.length + 7 <= last and mu[row.length + 7] > 0:
        row.length += 8
    while row.length <= last and mu[row.length] > 0:
        row.length += 1
    if mu[0] != 1 or last < row.length < count:
        return row

    cdef vec x, y, falls, before = splat(2.0 ** SHIFT), sums = splat(0), least = splat(1e300)
    cdef ivec faults = splat_integer(0)
    cdef int part
    scaled[0] = 2.0 ** SHIFT
    while j < row.length:
        part = <int>min(row.length - j, LANES)
        if part == LANES:
            x = load(mu + j)
            faults |= faults_in(x, load(mu + j - 1))
        else:
            x = load_first(mu + j, part)
            faults |= faults_in(x, load_first(mu + j - 1, part))
        y = scale_up(x)
        sums = multiply_add(load(plan.tables.weight + j), y, sums)
        if factors != NULL:
            falls = from_bits(shift_up(to_bits(y), to_bits(before)) - to_bits(y))
            least = smaller(least, falls if part == LANES else if_below(splat(0), x, falls, least))
        store(scaled + j, y if factors == NULL else y * load(factors + j))
        before, j = y, j + LANES
    cdef uint64_t rest = 0
    for j in range(row.length, count):
        rest |= bits_of(mu[j])
    if sign_mask(faults) or rest:
        return row

    cdef double excess = lane_sum(sums) * 2.0 ** -SHIFT
    cdef double floors = plan.scaled_floor * plan.tables.weight_sum[min(row.length, last)]
    row.condition, row.fall = 1 + excess, bits_of(lane_min(least))
    row.input_error = plan.relative * excess + max(floors, 2.0 ** (SHIFT - 900)) * 2.0 ** -SHIFT
    if row.length == count <= plan.n:  # the missing moments cost at most twice the last one given
        row.input_error += 2 * max(plan.tables.weight[last], 1) * mu[last] * (1 + plan.relative)
        row.input_error += 2 * floors * 2.0 ** -SHIFT
    return row
