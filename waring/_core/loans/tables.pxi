"""Reading a table between its rows by Lagrange interpolation, and the transpose of that.

A position counts rows, and wraps around at the table's ends. Adding a mass at a position shares it among the nearest
eight rows, in a way that keeps the mass and its first seven moments.
At a whole position, only that row has a weight other than 0.
"""

cdef enum:
    ROWS = 8  # in the stencil

STENCIL = ROWS

# The denominators Π (j - m) of the Lagrange polynomials, over the rows m other than j, as reciprocals.
cdef double[ROWS] LAGRANGE_SCALES = [
    -1.0 / 5040, 1.0 / 720, -1.0 / 240, 1.0 / 144, -1.0 / 144, 1.0 / 240, -1.0 / 720, 1.0 / 5040
]

cdef struct Stencil:
    Py_ssize_t rows[ROWS]
    double weights[ROWS]


cdef inline void place_stencil(Stencil* stencil, double position, Py_ssize_t length) noexcept nogil:
    """Choose the rows around a position in a table of `length` rows, and their weights.

    Row j has the weight Π (x - m) / (j - m) over m ≠ j. `before` gathers the x - m for m < j, and `after` for m > j.
    """
    cdef double first = floor(position) - (ROWS // 2 - 1)
    cdef double x = position - first, before = 1, after = 1
    cdef Py_ssize_t j, row = <Py_ssize_t>first
    assume(fabs(position) < 1e18)
    assume(length > 0)
    if row < 0 or row >= length:
        row = (row % length + length) % length
    for j in range(ROWS):
        stencil.rows[j] = row
        stencil.weights[j] = LAGRANGE_SCALES[j] * before
        before *= x - j
        row += 1
        if row == length:
            row = 0
    for j in range(ROWS - 1, -1, -1):
        stencil.weights[j] *= after
        after *= x - j


def read_at(const double[:, ::1] table, const double[::1] positions, double[:, ::1] values):
    """Set values[i] to the table's row at positions[i]."""
    cdef Stencil stencil
    cdef const double* rows[ROWS]
    cdef vec weights[ROWS]
    cdef vec total
    cdef Py_ssize_t i, j, k, columns = table.shape[1], vectors = columns // LANES
    cdef double scalar_total
    cdef double* result
    assume(values.shape[0] == positions.shape[0])
    assume(values.shape[1] == columns)
    with nogil:
        for i in range(positions.shape[0]):
            place_stencil(&stencil, positions[i], table.shape[0])
            result = &values[i, 0]
            for j in range(ROWS):
                rows[j] = &table[stencil.rows[j], 0]
                weights[j] = splat(stencil.weights[j])
            for k in range(vectors):
                total = splat(0)
                for j in range(ROWS):
                    total = multiply_add(weights[j], load(rows[j] + k * LANES), total)
                store(result + k * LANES, total)
            for k in range(vectors * LANES, columns):
                scalar_total = 0
                for j in range(ROWS):
                    scalar_total += stencil.weights[j] * rows[j][k]
                result[k] = scalar_total


def add_at(double[:, ::1] table, const double[::1] positions, const double[:, ::1] values):
    """Add values[i] to the table at positions[i]."""
    cdef Stencil stencil
    cdef Py_ssize_t i, j, k, columns = table.shape[1], vectors = columns // LANES
    cdef const double* added
    cdef double* row
    cdef vec weight
    assume(values.shape[0] == positions.shape[0])
    assume(values.shape[1] == columns)
    with nogil:
        for i in range(positions.shape[0]):
            place_stencil(&stencil, positions[i], table.shape[0])
            added = &values[i, 0]
            for j in range(ROWS):
                row = &table[stencil.rows[j], 0]
                weight = splat(stencil.weights[j])
                for k in range(vectors):
                    store(row + k * LANES, multiply_add(weight, load(added + k * LANES), load(row + k * LANES)))
                for k in range(vectors * LANES, columns):
                    row[k] += stencil.weights[j] * added[k]


def add_at_compensated(
    double[:, ::1] table, double[:, ::1] compensations, const double[::1] positions, const double[:, ::1] values
):
    """As `add_at`, by Kahan's summation. `compensations` has the table's shape, and starts at 0."""
    cdef Stencil stencil
    cdef Py_ssize_t i, j, k, row, columns = table.shape[1]
    assume(values.shape[0] == positions.shape[0])
    assume(values.shape[1] == columns)
    assume(compensations.shape[0] == table.shape[0])
    assume(compensations.shape[1] == columns)
    with nogil:
        for i in range(positions.shape[0]):
            place_stencil(&stencil, positions[i], table.shape[0])
            for j in range(ROWS):
                row = stencil.rows[j]
                for k in range(columns):
                    add_compensated(&table[row, k], &compensations[row, k], stencil.weights[j] * values[i, k])
