"""The names' probabilities of default given the factor.

In a vector of nodes, x rises by the same amount from lane to lane for every threshold. So one table of Taylor series
serves all names, nodes and dates, and Φ costs one short polynomial:

    Φ(x + r) = Φ(x) + Σ (-1)^(d-1) He[d-1](x) φ(x) r^d / d!,  for d = 1, 2, ...,  where He are Hermite's polynomials.
"""

cdef enum:
    ROWS_PER_UNIT = 8  # of x; so |r| <= 1/16
    TOGETHER = 4  # polynomials that are evaluated side by side, to hide each one's latency; it divides BATCH
    TAYLOR_TERMS = 9  # leave at most max |He[8] φ| / (16^9 9!), which is 1.7e-15

cdef double CERTAIN = 9  # Φ is within 1.2e-19 of 0 or 1 from here on

# Row i is the series at x = (lowest + i) / ROWS_PER_UNIT in the first lane. It takes r in units of rows.
cdef struct Table:
    vec* rows
    double lowest
    double highest
    # Scratch for each threshold in doubt: where its row starts, and its r.
    double* starts
    double* rests


cdef Table new_table(const Pool* pool, const Rule* rule, Memory memory) except *:
    cdef Table table
    table.lowest = floor(-(CERTAIN + (LANES - 1) * rule.rise) * ROWS_PER_UNIT)
    table.highest = CERTAIN * ROWS_PER_UNIT
    cdef Py_ssize_t i, rows = <Py_ssize_t>(table.highest - table.lowest) + 1
    table.rows = memory.vectors(rows * TAYLOR_TERMS)
    table.starts = memory.doubles(pool.names * pool.outcomes + BATCH)
    table.rests = memory.doubles(pool.names * pool.outcomes + BATCH)
    cdef vec x, above, derivative, previous
    cdef vec* row
    cdef double factor
    cdef int d
    for i in range(rows):
        row = table.rows + i * TAYLOR_TERMS
        x = splat((table.lowest + i) / ROWS_PER_UNIT) + lane_numbers() * splat(rule.rise)
        normal_sides(x, NORMAL_REACH, row, &above)
        # Each derivative of φ follows from the two before it, by Hermite's recursion.
        derivative = if_below(x, splat(-NORMAL_REACH), splat(0), density(x))
        previous, factor = splat(0), 1
        for d in range(1, TAYLOR_TERMS):
            factor /= d * ROWS_PER_UNIT
            row[d] = derivative * splat(factor)
            derivative, previous = splat(1 - d) * previous - x * derivative, derivative
    return table


cdef void find_rows(Table* table, const double* turns, Py_ssize_t count, double first, double rise) noexcept nogil:
    """Find each threshold's row and its r at the node `first`."""
    cdef vec rounder = splat(1.5 * 2.0 ** 52)  # adding it rounds to a whole number
    cdef vec position, nearest
    cdef Py_ssize_t i
    for i in range(count // LANES):
        position = (splat(first) - load(turns + i * LANES)) * splat(rise * ROWS_PER_UNIT)
        position = smaller(larger(position, splat(table.lowest)), splat(table.highest))
        nearest = (position + rounder) - rounder
        store(table.starts + i * LANES, (nearest - splat(table.lowest)) * splat(TAYLOR_TERMS))
        store(table.rests + i * LANES, position - nearest)


cdef vec find_chances(
    const Pool* pool, const Rule* rule, Table* table, const Doubt* doubt, int64_t first, vec* chances
) noexcept nogil:
    """Set chances[name in doubt, outcome] to the probability of that outcome or a lower one, at a vector of nodes.

    Return the mean total of those names. `chances` is padded to a BATCH.
    """
    cdef Py_ssize_t batch, place, batches = (doubt.count * pool.outcomes + BATCH - 1) // BATCH
    cdef const vec* rows[TOGETHER]
    cdef vec values[TOGETHER]
    cdef vec rests[TOGETHER]
    cdef vec means[TOGETHER]
    cdef int i, d
    find_rows(table, doubt.turns, batches * BATCH, <double>first, rule.rise)
    for i in range(TOGETHER):
        means[i] = splat(0)
    for batch in range(batches * (BATCH // TOGETHER)):
        place = batch * TOGETHER
        for i in range(TOGETHER):
            rows[i] = table.rows + <Py_ssize_t>table.starts[place + i]
            rests[i], values[i] = splat(table.rests[place + i]), rows[i][TAYLOR_TERMS - 1]
        for d in reversed(range(TAYLOR_TERMS - 1)):
            for i in range(TOGETHER):
                values[i] = multiply_add(values[i], rests[i], rows[i][d])
        for i in range(TOGETHER):
            chances[place + i] = values[i]
            means[i] = multiply_add(values[i], splat(doubt.increments[place + i]), means[i])
    for i in range(1, TOGETHER):
        means[0] += means[i]
    return means[0]
