"""The law of a loan's loss on a row of cells, where it loses its exposure times a share X of the law Beta(a, b).

The beta law is replaced by the nodes and weights of a quadrature rule. Each weight is shared among the cells around
its node's loss, as in tables.pxi. (In this file a node is a value of X, and not of the factor.)

In t = log(X / (1 - X)) the density is proportional to X^a (1 - X)^b, which is smooth whatever a and b are. The rule is
the trapezoid rule in τ, where t = center + width · sinh τ, so that a few nodes reach far into both tails.
"""

cdef double LONGEST_STEP = 0.1  # in τ; the mean share then errs by less than 1e-13 for a and b from 1e-3 to 1e6
cdef double NODE_SPACING = 2.5  # cells between nodes, at most; callers use no wave shorter than 4 cells
cdef double LAST_LOG_DENSITY = -40  # the nodes end where the log density is this far below the center's
cdef double LAST_TAU = 60  # or else at this |τ|

cdef struct Beta:
    double a
    double b
    double center  # in t
    double width  # likewise
    double middle  # X at the center

cdef struct Node:
    double share  # X
    double rest  # 1 - X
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
    cdef double lost, kept, total  # in the proportion of X to 1 - X
    node.stretch = beta.width * (growth + 1 / growth) / 2
    # The odds X / (1 - X) are those at the center times e^distance. Each side is written so that nothing overflows.
    if distance < 0:
        lost, kept = beta.middle * decay, 1 - beta.middle
        node.log_density = beta.a * distance - (beta.a + beta.b) * log1p(beta.middle * expm1(distance))
    else:
        lost, kept = beta.middle, (1 - beta.middle) * decay
        node.log_density = -beta.b * distance - (beta.a + beta.b) * log1p((1 - beta.middle) * expm1(-distance))
    total = lost + kept
    node.share, node.rest = lost / total, kept / total
    return node


cdef inline double last_tau(const Beta* beta, double direction) noexcept nogil:
    """How far the nodes go in one direction, which is 1 or -1."""
    cdef double tau = 0.5
    while tau < LAST_TAU and node_at(beta, direction * tau).log_density > LAST_LOG_DENSITY:
        tau += 0.5
    return tau


cdef inline double step_for(const Beta* beta, double exposure, double cap, double low, double high) noexcept nogil:
    """A step in τ, from `low` to `high`, at which neighbouring losses below `cap` differ by at most NODE_SPACING.

    The loss is exposure · X, and its slope in τ is exposure · X (1 - X) · dt / dτ.
    """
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

    Amounts are in cells, and losses above `cap` are left out. The sums are compensated, because a skewed law puts
    most of its nodes on the same few cells, and every default of an equal loan repeats their rounding error.
    """
    cdef Py_ssize_t i, j, k, row, first, last, work = 0, length = laws.shape[1]
    cdef double low, high, step, loss, weight, total, total_compensation, scale
    cdef cnp.ndarray scratch = new_scratch(length)
    cdef double* compensations = start_of(scratch)  # one for each cell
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
            total = total_compensation = 0
            memset(&laws[i, 0], 0, length * sizeof(double))
            memset(compensations, 0, length * sizeof(double))
            for j in range(first, last + 1):
                node = node_at(&beta, j * step)
                loss, weight = exposures[i] * node.share, exp(node.log_density) * node.stretch
                add_compensated(&total, &total_compensation, weight)
                if loss <= cap:
                    weight *= exp(-damping * loss)
                    place_stencil(&stencil, loss, length)
                    for k in range(ROWS):
                        row = stencil.rows[k]
                        add_compensated(&laws[i, row], &compensations[row], weight * stencil.weights[k])
                pace(&work, 64)
            scale = 1 / total
            for k in range(length):
                laws[i, k] *= scale
