"""The law of a loan's loss on a row of cells, where it loses its exposure times a share X with a beta law.

The law is a quadrature rule, whose nodes are added to the cells as in tables.pxi. In t = log(X / (1 - X)) the density
is proportional to X^a (1 - X)^b, which is smooth whatever a and b are. The rule is the trapezoid rule in τ, where
t = center + width · sinh τ, so that a few nodes reach far into both tails.
"""

cdef double LONGEST_STEP = 0.1  # in τ; the mean share then errs by less than 1e-13 for a and b from 1e-3 to 1e6
cdef double NODE_SPACING = 2.5  # cells between nodes, at most; callers use no wave shorter than 4 cells
cdef double LAST_LOG_DENSITY = -40  # below the center's: the nodes end there
cdef double LAST_TAU = 60  # and there in any case

cdef struct Beta:
    double a
    double b
    double center
    double width
    double middle  # the share at the center

cdef struct Node:
    double share
    double rest  # 1 - share
    double stretch  # dt / dτ
    double log_density  # of t, less that at the center


cdef inline Beta beta_of(double a, double b) noexcept nogil:
    """The center is near the mode of t, and the width is about two standard deviations of its peak."""
    return Beta(a, b, log((a + 1) / (b + 1)), 2 * sqrt(1 / (a + 1) + 1 / (b + 1)), (a + 1) / (a + b + 2))


cdef inline Node node_at(const Beta* beta, double tau) noexcept nogil:
    cdef Node node
    cdef double growth = exp(tau)
    cdef double distance = beta.width * (growth - 1 / growth) / 2  # t - center
    cdef double decay = exp(-fabs(distance))
    cdef double near, far, total
    node.stretch = beta.width * (growth + 1 / growth) / 2
    # The odds X / (1 - X) are those at the center times e^distance. Each side is written so that nothing overflows.
    if distance < 0:
        near, far = beta.middle * decay, 1 - beta.middle
        total = near + far
        node.share, node.rest = near / total, far / total
        node.log_density = beta.a * distance - (beta.a + beta.b) * log1p(beta.middle * expm1(distance))
    else:
        near, far = (1 - beta.middle) * decay, beta.middle
        total = near + far
        node.share, node.rest = far / total, near / total
        node.log_density = -beta.b * distance - (beta.a + beta.b) * log1p((1 - beta.middle) * expm1(-distance))
    return node


cdef inline double last_tau(const Beta* beta, double direction) noexcept nogil:
    """How far the nodes go in one direction, which is 1 or -1."""
    cdef double tau = 0.5
    while tau < LAST_TAU and node_at(beta, direction * tau).log_density > LAST_LOG_DENSITY:
        tau += 0.5
    return tau


cdef inline double step_for(const Beta* beta, double exposure, double cap, double low, double high) noexcept nogil:
    """A step in τ that keeps the losses below `cap` within NODE_SPACING of each other, between `low` and `high`."""
    cdef double steepest = 0, tau = low
    cdef Node node
    if exposure < NODE_SPACING:
        return LONGEST_STEP
    while tau <= high:
        node = node_at(beta, tau)
        steepest = max(steepest, min(exposure * node.share, cap) * node.rest * node.stretch)
        tau += 0.25
    return min(LONGEST_STEP, NODE_SPACING / steepest)


def fill_beta_laws(
    double[:, ::1] laws,
    const double[::1] exposures,
    const double[::1] a,
    const double[::1] b,
    double damping,
    double cap,
):
    """Set laws[i] to the law of exposures[i] · Beta(a[i], b[i]), with each loss x weighted by exp(-damping · x).

    Amounts are in cells, and losses above `cap` are left out.
    """
    cdef Py_ssize_t i, j, k, first, last, work = 0, length = laws.shape[1]
    cdef double low, high, step, loss, weight, total
    cdef Beta beta
    cdef Node node
    cdef Stencil stencil
    assume(laws.shape[0] == exposures.shape[0])
    assume(cap <= length)
    with nogil:
        for i in range(exposures.shape[0]):
            beta = beta_of(a[i], b[i])
            low, high = -last_tau(&beta, -1), last_tau(&beta, 1)
            step = step_for(&beta, exposures[i], cap, low, high)
            first, last = <Py_ssize_t>floor(low / step), <Py_ssize_t>ceil(high / step)
            total = 0
            memset(&laws[i, 0], 0, length * sizeof(double))
            for j in range(first, last + 1):
                node = node_at(&beta, j * step)
                loss, weight = exposures[i] * node.share, exp(node.log_density) * node.stretch
                total += weight
                if loss <= cap:
                    weight *= exp(-damping * loss)
                    place_stencil(&stencil, loss, length)
                    for k in range(ROWS):
                        laws[i, stencil.rows[k]] += weight * stencil.weights[k]
                pace(&work, 64)
            weight = 1 / total
            for k in range(length):
                laws[i, k] *= weight
