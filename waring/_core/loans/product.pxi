"""Given the factor, loans are independent, so the transform of their total loss is the product Π (q + p ψ).

p is a loan's probability of default given the factor, q is 1 - p, and ψ is the transform of its loss on default.

Complex arrays come as doubles, with the real and the imaginary part of each frequency side by side. `transforms` has
the ψ, with a row for each loan. `products` has a row for each node of the factor. `p` and `q` are [loan, node], with
the loans of one node side by side.
"""

cdef enum:
    TILE_VECTORS = 4  # independent products, which hide the latency of a complex multiplication
    TILE = TILE_VECTORS * LANES  # the frequencies that are worked on together
    BATCH = 64  # the loans whose tiles are held at once: 16 KiB with AVX2, half of a first-level cache
    RESTART = 256  # a power by repeated multiplication starts afresh this often, so that rounding does not build up
    CHAINS = 8  # independent sequences of those multiplications

# Keeps a quotient finite where a loan's factor q + p ψ is 0. The numerator is then 0, too.
cdef double TINY_SQUARE = 1e-280

cdef struct Complex:
    vec real
    vec imag

cdef struct Tile:  # a run of frequencies, with the real parts apart from the imaginary ones
    double real[TILE]
    double imag[TILE]


cdef inline Py_ssize_t pieces(Py_ssize_t count, Py_ssize_t size) noexcept nogil:
    """How many pieces of `size` it takes to cover `count`."""
    return (count + size - 1) // size


cdef inline Complex times(Complex a, Complex b) noexcept nogil:
    cdef Complex product
    product.real = subtract_product(a.real * b.real, a.imag, b.imag)
    product.imag = multiply_add(a.real, b.imag, a.imag * b.real)
    return product


cdef inline Complex power(Complex base, int64_t exponent) noexcept nogil:
    """base^exponent, by repeated squaring."""
    cdef Complex result
    result.real, result.imag = splat(1), splat(0)
    while exponent > 0:
        if exponent % 2 == 1:
            result = times(result, base)
        base = times(base, base)
        exponent //= 2
    return result


cdef inline void read_tile(Tile* tile, const double* pairs, Py_ssize_t count) noexcept nogil:
    """Copy `count` complex numbers from (real, imaginary) pairs to the tile, and fill the rest of it with zeros."""
    cdef Py_ssize_t k
    assume(count <= TILE)
    if count < TILE:
        memset(tile, 0, sizeof(Tile))
    for k in range(count):
        tile.real[k] = pairs[2 * k]
        tile.imag[k] = pairs[2 * k + 1]


cdef inline void write_tile(double* pairs, const Tile* tile, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(count):
        pairs[2 * k] = tile.real[k]
        pairs[2 * k + 1] = tile.imag[k]


cdef inline Complex vector_of(const Tile* tile, Py_ssize_t v) noexcept nogil:
    cdef Complex value
    value.real, value.imag = load(tile.real + v * LANES), load(tile.imag + v * LANES)
    return value


cdef inline void set_vector(Tile* tile, Py_ssize_t v, Complex value) noexcept nogil:
    store(tile.real + v * LANES, value.real)
    store(tile.imag + v * LANES, value.imag)


cdef inline Complex loan_factor(Complex transform, double p, double q) noexcept nogil:
    """q + p ψ."""
    cdef Complex factor
    factor.real, factor.imag = multiply_add(splat(p), transform.real, splat(q)), splat(p) * transform.imag
    return factor


cdef inline vec squared_size(Complex value) noexcept nogil:
    return multiply_add(value.real, value.real, value.imag * value.imag)


cdef inline bint is_zero(const double* values, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(count):
        if values[k] != 0:
            return False
    return True


cdef inline bint is_negligible(const Tile* tile, double negligible) noexcept nogil:
    cdef Py_ssize_t v
    for v in range(TILE_VECTORS):
        if not all_below(squared_size(vector_of(tile, v)), splat(negligible * negligible)):
            return False
    return True


def fill_fixed_transforms(double[:, ::1] transforms, const double[::1] losses, double damping, double step):
    """Set transforms[loan, k] = exp(-s losses[loan]) at s = damping + k step √-1.

    Each entry is the one before it, turned by a fixed angle. It is worked out from the entry CHAINS places before it,
    so that neighbours do not wait for each other.
    """
    cdef Py_ssize_t loan, k, run, start, count = transforms.shape[1] // 2
    cdef double size, angle, cos_one, sin_one, cos_chains, sin_chains
    cdef double* row
    with nogil:
        for loan in range(losses.shape[0]):
            size, angle = exp(-damping * losses[loan]), -step * losses[loan]
            cos_one, sin_one = cos(angle), sin(angle)
            cos_chains, sin_chains = cos(CHAINS * angle), sin(CHAINS * angle)
            for run in range(pieces(count, RESTART)):
                start = run * RESTART
                row = &transforms[loan, 2 * start]
                row[0], row[1] = size * cos(start * angle), size * sin(start * angle)
                for k in range(1, min(count - start, <Py_ssize_t>CHAINS)):
                    rotate(row + 2 * k, row + 2 * (k - 1), cos_one, sin_one)
                for k in range(CHAINS, min(count - start, <Py_ssize_t>RESTART)):
                    rotate(row + 2 * k, row + 2 * (k - CHAINS), cos_chains, sin_chains)


cdef inline void rotate(double* result, const double* pair, double real, double imag) noexcept nogil:
    """Set the complex number at `result` to the one at `pair`, times real + i imag."""
    result[0], result[1] = pair[0] * real - pair[1] * imag, pair[0] * imag + pair[1] * real


cdef inline void multiply_tile(
    Tile* product, const Tile* transforms, const double* p, const double* q, const int64_t* counts, Py_ssize_t loans
) noexcept nogil:
    """Multiply one node's tile by (q + p ψ)^count for each loan."""
    cdef Complex running[TILE_VECTORS]
    cdef Complex factor
    cdef Py_ssize_t i, v
    for v in range(TILE_VECTORS):
        running[v] = vector_of(product, v)
    for i in range(loans):
        if counts[i] == 1 and p[i] > 0:
            for v in range(TILE_VECTORS):
                running[v] = times(running[v], loan_factor(vector_of(transforms + i, v), p[i], q[i]))
    for v in range(TILE_VECTORS):
        set_vector(product, v, running[v])
    # Groups of equal loans have a loop of their own, so that the one above keeps its products in registers.
    for i in range(loans):
        if counts[i] > 1 and p[i] > 0:
            for v in range(TILE_VECTORS):
                factor = power(loan_factor(vector_of(transforms + i, v), p[i], q[i]), counts[i])
                set_vector(product, v, times(vector_of(product, v), factor))


def multiply_in(
    double[:, ::1] products,
    const double[:, ::1] transforms,
    const double[::1, :] p,
    const double[::1, :] q,
    const int64_t[::1] counts,
    double negligible,
):
    """Multiply each node's row of `products` by (q + p ψ)^count for each loan.

    |q + p ψ| is at most 1, so a product never grows. A tile that has fallen below `negligible` is set to 0, and then
    skipped.
    """
    cdef Tile batch[BATCH]
    cdef Tile product
    cdef Py_ssize_t b, t, first, loans, start, width, node, i, work = 0, frequencies = products.shape[1] // 2
    cdef double* pairs
    assume(transforms.shape[1] == products.shape[1])
    assume(p.shape[1] == products.shape[0])
    with nogil:
        for b in range(pieces(transforms.shape[0], BATCH)):
            first = b * BATCH
            loans = min(transforms.shape[0] - first, <Py_ssize_t>BATCH)
            for t in range(pieces(frequencies, TILE)):
                start = t * TILE
                width = min(frequencies - start, <Py_ssize_t>TILE)
                for i in range(loans):
                    read_tile(batch + i, &transforms[first + i, 2 * start], width)
                for node in range(products.shape[0]):
                    pairs = &products[node, 2 * start]
                    if is_zero(pairs, 2 * width):
                        continue
                    read_tile(&product, pairs, width)
                    multiply_tile(&product, batch, &p[first, node], &q[first, node], &counts[first], loans)
                    if is_negligible(&product, negligible):
                        memset(&product, 0, sizeof(Tile))
                    write_tile(pairs, &product, width)
                pace(&work, loans * products.shape[0] * TILE // 4)


cdef inline void add_quotient(
    Tile* sums, const Tile* product, const Tile* transform, double p, double q
) noexcept nogil:
    """Add p · product / (q + p ψ) to `sums`. To divide by f, multiply by its conjugate and divide by |f|²."""
    cdef Complex factor, quotient, total
    cdef vec scale
    cdef Py_ssize_t v
    for v in range(TILE_VECTORS):
        factor = loan_factor(vector_of(transform, v), p, q)
        scale = splat(p) / (squared_size(factor) + splat(TINY_SQUARE))
        factor.imag = splat(0) - factor.imag
        quotient, total = times(vector_of(product, v), factor), vector_of(sums, v)
        total.real = multiply_add(scale, quotient.real, total.real)
        total.imag = multiply_add(scale, quotient.imag, total.imag)
        set_vector(sums, v, total)


def divide_out(
    double[:, ::1] sums,
    const double[:, ::1] products,
    const double[:, ::1] transforms,
    const double[::1, :] p,
    const double[::1, :] q,
):
    """Set sums[i] = Σ p · products[node] / (q + p ψ) over the nodes, for each loan i.

    That is the transform of the other loans' loss, in the outcomes where loan i defaults.
    """
    cdef Tile batch[BATCH]
    cdef Tile totals[BATCH]
    cdef Tile product
    cdef Py_ssize_t b, t, first, loans, start, width, node, i, work = 0, frequencies = products.shape[1] // 2
    assume(transforms.shape[1] == products.shape[1])
    assume(sums.shape[1] == products.shape[1])
    assume(p.shape[1] == products.shape[0])
    assume(sums.shape[0] == transforms.shape[0])
    with nogil:
        for b in range(pieces(transforms.shape[0], BATCH)):
            first = b * BATCH
            loans = min(transforms.shape[0] - first, <Py_ssize_t>BATCH)
            for t in range(pieces(frequencies, TILE)):
                start = t * TILE
                width = min(frequencies - start, <Py_ssize_t>TILE)
                memset(totals, 0, loans * sizeof(Tile))
                for i in range(loans):
                    read_tile(batch + i, &transforms[first + i, 2 * start], width)
                for node in range(products.shape[0]):
                    if is_zero(&products[node, 2 * start], 2 * width):
                        continue
                    read_tile(&product, &products[node, 2 * start], width)
                    for i in range(loans):
                        if p[first + i, node] > 0:
                            add_quotient(totals + i, &product, batch + i, p[first + i, node], q[first + i, node])
                for i in range(loans):
                    write_tile(&sums[first + i, 2 * start], totals + i, width)
                pace(&work, loans * products.shape[0] * TILE // 2)
