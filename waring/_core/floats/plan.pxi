"""What the fast paths work out once for a whole batch: the tables for n events, and the terms of the bound."""

cdef enum:
    PADDED = LARGEST_N + CACHE_LINE + 2 * SLACK  # doubles in one row of a fast path's scratch: whole cache lines
    TABLE_ROWS = 6  # the arrays of a `Tables`
    TABLE_PADDING = 8  # zeros after each, so that a vector of any width may be loaded from its last entry
    # The band divides the j-th falling product and the j-th factorial by BASE^j. That keeps both within 2^±370 for
    # n <= LARGEST_N, and is exact.
    BASE = 256
    MOST_CACHED_TABLES = 1000  # more than waring.capi needs; about 32 kB each at most

# Past LARGEST_N, the tables stop short of this weight. It leaves room below 1.8e308 for sums of them.
cdef double LARGEST_WEIGHT = 1e290

# Each array runs over j = 0..last, and has zeros after that.
cdef struct Tables:
    Py_ssize_t last  # n, unless n > LARGEST_N
    double* choose  # C(n, j)
    double* first_factors  # the `law_factors` of SCALED_FIRST, if n <= LARGEST_N
    double* weight  # w_j = C(n, j) 2^j, but 0 for μ_0, which has no error
    double* weight_sum  # w_0 + ... + w_j
    double* falling  # n (n-1) ... (n-j+1) / BASE^j
    double* falling_rest  # its rounding error

cdef struct Plan:
    Py_ssize_t n
    Tables tables
    Method method
    Form form
    const double* factors  # its `law_factors`
    bint complement  # the law is written backwards
    bint check
    double tol
    double rounding  # the method's, as a multiple of κ
    double relative  # a moment is within relative·μ + floor
    double scaled_floor  # floor · 2^SHIFT
    double floors  # what the floors of all n moments and underflow add to the bound, if nothing is scaled

cdef double ONES[PADDED]
for _i in range(PADDED):
    ONES[_i] = 1


cdef inline Py_ssize_t tables_size(Py_ssize_t n) noexcept nogil:
    """The doubles that the tables for n events take."""
    cdef Py_ssize_t lines = (min(n, LARGEST_N) + TABLE_PADDING) // CACHE_LINE + 2  # one is for the offset
    return TABLE_ROWS * lines * CACHE_LINE


cdef Tables make_tables(Py_ssize_t n, double* memory) noexcept nogil:
    """Fill `tables_size(n)` doubles with the tables for n events."""
    cdef Py_ssize_t j, row = tables_size(n) // TABLE_ROWS
    cdef Py_ssize_t offset = CACHE_LINE - 1  # `scan` loads vectors from j = 1 on, which is quicker if they are aligned
    cdef Tables tables = Tables(
        last=0, choose=memory, first_factors=memory + row, weight=memory + 2 * row + offset,
        weight_sum=memory + 3 * row, falling=memory + 4 * row + offset, falling_rest=memory + 5 * row,
    )
    cdef Pair choose = Pair(high=1, low=0), falling = Pair(high=1, low=0)
    cdef double weight, power_of_two = 1
    memset(memory, 0, tables_size(n) * sizeof(double))
    tables.choose[0] = tables.weight_sum[0] = tables.falling[0] = 1
    for j in range(1, min(n, LARGEST_N) + 1):
        choose, falling = times_ratio(choose, n - j + 1, j), times_ratio(falling, n - j + 1, BASE)
        power_of_two *= 2
        weight = <double>value_of(choose) * power_of_two
        if n > LARGEST_N and not weight < LARGEST_WEIGHT:
            break
        tables.last = j
        tables.choose[j] = <double>value_of(choose)
        tables.weight[j], tables.weight_sum[j] = weight, tables.weight_sum[j - 1] + weight
        tables.falling[j], tables.falling_rest[j] = <double>value_of(falling), rest_of(falling)
    if n <= LARGEST_N:
        law_factors(SCALED_FIRST, tables.first_factors, n)
    return tables


@cython.final
@cython.internal
cdef class OwnedTables:
    """The tables for n events, which last as long as this object."""

    cdef Tables tables
    cdef cnp.ndarray memory

    def __cinit__(self, Py_ssize_t n):
        self.memory = new_scratch(tables_size(n))
        self.tables = make_tables(n, start_of(self.memory))


cdef dict cached_tables = {}


cdef OwnedTables tables_for(Py_ssize_t n):
    cdef OwnedTables owner = cached_tables.get(n)
    if owner is None:
        if len(cached_tables) > MOST_CACHED_TABLES:
            cached_tables.clear()
        owner = cached_tables[n] = OwnedTables(n)
    return owner


cdef inline Plan plan_for(const Job* job, Tables tables) noexcept nogil:
    """The plan for arithmetic in doubles if the job allows that, and otherwise in long doubles."""
    cdef Rounding rounding
    if job.try_double:
        rounding = method_rounding(job, <double*>NULL)
    else:
        rounding = method_rounding(job, <long double*>NULL)
    cdef long double rate = rounding.fixed + rounding.per_event * job.n, weights = tables.weight_sum[tables.last]
    # Each moment is off by the floor, and its underflow is counted as the rounding of `tiny`.
    cdef long double floors = max(job.errors.floor * weights + rate * (rounding.tiny * weights), DBL_MIN)
    cdef Form form = form_for(job.method, job.check)
    cdef const double* factors = ONES
    if form == PLAIN_WPRIME:
        factors = tables.choose
    elif form == SCALED_FIRST:
        factors = tables.first_factors
    return Plan(
        n=job.n, tables=tables, method=job.method, form=form, factors=factors, complement=job.complement,
        check=job.check, tol=job.tol, rounding=<double>rate, relative=<double>job.errors.relative,
        scaled_floor=job.scaled_floor, floors=<double>floors,
    )
