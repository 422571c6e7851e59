"""Each loan's probability of default, given the factor."""

cdef double DENSITY_AT_ZERO = 0.3989422804014327  # 1 / √(2π)


cdef inline void store_some(double* place, int width, vec values) noexcept nogil:
    """Store the first `width` lanes. A masked store is slow on AMD's processors, so only a part vector uses one."""
    if width == LANES:
        store(place, values)
    else:
        store_first(place, width, values)


def fill_conditional(
    const double[::1] thresholds,
    const double[::1] slopes,
    const double[::1] z,
    double[::1, :] p,
    double[::1, :] q,
    double[::1, :] density,
):
    """Set p[i, j] = Φ(x), q[i, j] = Φ(-x) and density[i, j] = φ(x), where x = thresholds[i] + slopes[i] z[j].

    Beyond NORMAL_REACH, p and q are 0 and 1, and the density stays at its value there, which is 2e-32.
    """
    cdef Py_ssize_t i, j, v, loans = thresholds.shape[0]
    cdef int width
    cdef vec x, defaults, survives
    assume(p.shape[0] == loans)
    assume(p.shape[1] == z.shape[0])
    with nogil:
        for j in range(z.shape[0]):
            for v in range((loans + LANES - 1) // LANES):
                i = v * LANES
                width = <int>min(loans - i, <Py_ssize_t>LANES)
                x = load_first(&thresholds[i], width) + load_first(&slopes[i], width) * splat(z[j])
                normal_sides(x, NORMAL_REACH, &defaults, &survives)
                store_some(&p[i, j], width, defaults)
                store_some(&q[i, j], width, survives)
                store_some(&density[i, j], width, splat(DENSITY_AT_ZERO) * bell(clipped_size(x, NORMAL_REACH)))
