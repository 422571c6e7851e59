"""The transform of all sectors' loss, and that with each sector left out, summed over points of the shared factors.

The sectors' tables stand one below the other in `table`, with complex numbers as in product.pxi. A point of the shared
factors has a position in each, and the book's transform there is the product of the rows at those positions. The
product without one sector is that of the sectors before it, times that of the sectors after it.

One tile of frequencies is done at a time, so that the tables stay in the cache.
"""

cdef struct Visit:  # of one point to one sector's table
    Tile factor  # the table's row there
    Tile before  # the point's weight, times the factors of the earlier sectors
    Stencil stencil


cdef inline void interpolate_tile(Tile* result, const Tile* table, const Stencil* stencil) noexcept nogil:
    cdef vec totals[2 * TILE_VECTORS]
    cdef const double* row
    cdef Py_ssize_t j, v
    for v in range(2 * TILE_VECTORS):
        totals[v] = splat(0)
    for j in range(ROWS):
        row = <const double*>(table + stencil.rows[j])
        for v in range(2 * TILE_VECTORS):
            totals[v] = multiply_add(splat(stencil.weights[j]), load(row + v * LANES), totals[v])
    for v in range(2 * TILE_VECTORS):
        store(<double*>result + v * LANES, totals[v])


cdef inline void spread_tile(Tile* table, const Tile* added, const Stencil* stencil) noexcept nogil:
    """The transpose of `interpolate_tile`."""
    cdef vec values[2 * TILE_VECTORS]
    cdef vec weight
    cdef double* row
    cdef Py_ssize_t j, v
    for v in range(2 * TILE_VECTORS):
        values[v] = load(<const double*>added + v * LANES)
    for j in range(ROWS):
        row, weight = <double*>(table + stencil.rows[j]), splat(stencil.weights[j])
        for v in range(2 * TILE_VECTORS):
            store(row + v * LANES, multiply_add(weight, values[v], load(row + v * LANES)))


cdef inline void fill_tile(Tile* tile, double value) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(TILE):
        tile.real[k], tile.imag[k] = value, 0


cdef inline void multiply_tiles(Tile* result, const Tile* first, const Tile* second) noexcept nogil:
    cdef Py_ssize_t v
    for v in range(TILE_VECTORS):
        set_vector(result, v, times(vector_of(first, v), vector_of(second, v)))


cdef inline void add_point(
    Tile* sums, const Tile* table, Visit* visits, Py_ssize_t sectors, double weight
) noexcept nogil:
    """For each sector, add weight · Π (the other sectors' rows) to `sums` at its stencil, which the caller sets."""
    cdef Tile after, others
    cdef Py_ssize_t s
    fill_tile(&visits[0].before, weight)
    for s in range(sectors):
        interpolate_tile(&visits[s].factor, table, &visits[s].stencil)
        if s > 0:
            multiply_tiles(&visits[s].before, &visits[s - 1].before, &visits[s - 1].factor)
    fill_tile(&after, 1)
    for s in range(sectors - 1, -1, -1):
        multiply_tiles(&others, &visits[s].before, &after)
        spread_tile(sums, &others, &visits[s].stencil)
        multiply_tiles(&after, &after, &visits[s].factor)


def sum_all_sectors(
    double[::1] sums, const double[:, ::1] table, const double[:, ::1] positions, const double[::1] weights
):
    """Set `sums` to the sum over the points of weight · Π (the sectors' rows). `positions` is [point, sector].

    The sum is compensated. A plain one would lose the many points whose weights are below its last bit.
    """
    cdef Py_ssize_t rows = table.shape[0], frequencies = table.shape[1] // 2, sectors = positions.shape[1]
    cdef Py_ssize_t t, start, width, row, point, s, k, work = 0
    scratch = new_scratch(rows * sizeof(Tile) // sizeof(double))
    cdef Tile* table_tiles = <Tile*>start_of(scratch)
    cdef Tile total, compensations, product, factor
    cdef Stencil stencil
    assume(sums.shape[0] == table.shape[1])
    assume(positions.shape[0] == weights.shape[0])
    with nogil:
        for t in range(pieces(frequencies, TILE)):
            start = t * TILE
            width = min(frequencies - start, <Py_ssize_t>TILE)
            for row in range(rows):
                read_tile(table_tiles + row, &table[row, 2 * start], width)
            fill_tile(&total, 0)
            fill_tile(&compensations, 0)
            for point in range(weights.shape[0]):
                fill_tile(&product, weights[point])
                for s in range(sectors):
                    place_stencil(&stencil, positions[point, s], rows)
                    interpolate_tile(&factor, table_tiles, &stencil)
                    multiply_tiles(&product, &product, &factor)
                for k in range(TILE):
                    add_compensated(&total.real[k], &compensations.real[k], product.real[k])
                    add_compensated(&total.imag[k], &compensations.imag[k], product.imag[k])
                pace(&work, sectors * TILE)
            write_tile(&sums[2 * start], &total, width)


def sum_other_sectors(
    double[:, ::1] sums, const double[:, ::1] table, const double[:, ::1] positions, const double[::1] weights
):
    """Set `sums` to the sum over the points of weight · Π (the other sectors' rows), put at each sector's position.

    `positions` is [point, sector].
    """
    cdef Py_ssize_t rows = table.shape[0], frequencies = table.shape[1] // 2, sectors = positions.shape[1]
    cdef Py_ssize_t t, start, width, row, point, s, work = 0
    scratch = new_scratch((2 * rows * sizeof(Tile) + sectors * sizeof(Visit)) // sizeof(double))
    cdef Tile* table_tiles = <Tile*>start_of(scratch)
    cdef Tile* sum_tiles = table_tiles + rows
    cdef Visit* visits = <Visit*>(sum_tiles + rows)
    assume(sums.shape[0] == rows)
    assume(sums.shape[1] == table.shape[1])
    assume(positions.shape[0] == weights.shape[0])
    assume(sectors > 0)
    with nogil:
        for t in range(pieces(frequencies, TILE)):
            start = t * TILE
            width = min(frequencies - start, <Py_ssize_t>TILE)
            memset(sum_tiles, 0, rows * sizeof(Tile))
            for row in range(rows):
                read_tile(table_tiles + row, &table[row, 2 * start], width)
            for point in range(weights.shape[0]):
                for s in range(sectors):
                    place_stencil(&visits[s].stencil, positions[point, s], rows)
                add_point(sum_tiles, table_tiles, visits, sectors, weights[point])
                pace(&work, sectors * TILE * 2)
            for row in range(rows):
                write_tile(&sums[row, 2 * start], sum_tiles + row, width)
