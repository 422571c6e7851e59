"""The simplex method for a moment problem, in doubles. It only proposes a basis: waring.bounds proves it.

A basis is a set of nodes x_i that carry the weights w_i. Moving a mass t to another point x keeps every moment if each
w_i falls by t ℓ_i(x), where ℓ_i is Lagrange's polynomial. That changes the cost by t (c(x) - Σ c_i ℓ_i(x)).
So a pivot needs no matrix, and takes O(points · nodes) operations.
"""

cimport numpy as cnp
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs

from .assume cimport assume
from .buffers cimport new_scratch, start_of
from .interrupt cimport pace

cnp.import_array()

cdef enum:
    # Points are priced this many at a time: enough to vectorize, and few enough to stay in the first cache.
    CHUNK = 256
    # The limit stops a cycle that rounding has caused. A descent that it cuts short is resumed by the caller.
    PIVOTS_PER_NODE = 200
    # A gain counts only above this many epsilons per node, relative to the terms that it was summed from.
    # Each node adds two differences and two products to a term.
    ROUNDINGS_PER_NODE = 4
    NOWHERE = -1

cdef struct Program:
    Py_ssize_t point_count
    const double* x  # the points
    Py_ssize_t node_count
    Py_ssize_t* nodes  # indices into x
    double* weights  # of the nodes
    double* node_costs
    double* scales  # ℓ_i(x) = scales[i] Π_l (x - x_l) / (x - x_i), over all the nodes l


cdef void set_scales(Program program) noexcept nogil:
    """Set scales[i] = 1 / Π (x_i - x_l), over the other nodes l."""
    cdef Py_ssize_t i, other
    cdef double product
    for i in range(program.node_count):
        product = 1
        for other in range(program.node_count):
            if other != i:
                product *= program.x[program.nodes[i]] - program.x[program.nodes[other]]
        program.scales[i] = 1 / product


cdef bint has_negative_weight(Program program) noexcept nogil:
    """Whether the weights are not yet a law. A NaN counts as negative."""
    cdef Py_ssize_t i
    for i in range(program.node_count):
        if not program.weights[i] >= 0:
            return True
    return False


cdef Py_ssize_t steepest_point(Program program, const double* costs) noexcept nogil:
    """The point that lowers the cost most for the mass that it moves, or NOWHERE if no point lowers it.

    A unit of mass at x gains Σ c_i ℓ_i(x) - c(x), and moves the mass 1 + Σ |ℓ_i(x)|.
    If `costs` is NULL, every point but the nodes costs 0.
    """
    # With term_i = scales[i] / (x - x_i), each point of a chunk has:
    cdef double products[CHUNK]  # Π (x - x_i), so that ℓ_i(x) is this times term_i
    cdef double cost_sums[CHUNK]  # Σ c_i term_i
    cdef double term_sizes[CHUNK]  # Σ |term_i|
    cdef double cost_sizes[CHUNK]  # Σ |c_i term_i|
    cdef double relative_noise = ROUNDINGS_PER_NODE * program.node_count * DBL_EPSILON
    cdef double node, scale, cost, distance, term, gain, moved, best_ratio = 0
    cdef Py_ssize_t i, k, count, start = 0, best = NOWHERE
    while start < program.point_count:
        count = min(program.point_count - start, <Py_ssize_t>CHUNK)
        for k in range(count):
            products[k] = 1
            cost_sums[k] = 0
            term_sizes[k] = 0
            cost_sizes[k] = 0
        for i in range(program.node_count):
            node = program.x[program.nodes[i]]
            scale = program.scales[i]
            cost = program.node_costs[i]
            for k in range(count):
                distance = program.x[start + k] - node
                term = scale / distance
                products[k] *= distance
                cost_sums[k] += cost * term
                term_sizes[k] += fabs(term)
                cost_sizes[k] += fabs(cost * term)
        for k in range(count):
            gain = products[k] * cost_sums[k]  # NaN at a node, which fails the comparison below
            if costs != NULL:
                gain -= costs[start + k]
            if gain > relative_noise * fabs(products[k]) * cost_sizes[k]:
                moved = 1 + fabs(products[k]) * term_sizes[k]
                if gain > best_ratio * moved:
                    best = start + k
                    best_ratio = gain / moved
        start += count
    return best


cdef bint pivot(Program program, Py_ssize_t entering) noexcept nogil:
    """Move mass to the entering point until some weight reaches 0, from either side, and replace that node by it.

    Return False if no weight ever would. The scales are overwritten.
    """
    cdef Py_ssize_t i, leaving = NOWHERE
    cdef double product = 1, mass = INFINITY
    cdef double* weights = program.weights
    cdef double* rates = program.scales  # becomes ℓ_i(entering point), the rate at which weight i falls
    cdef bint nears_zero
    for i in range(program.node_count):
        product *= program.x[entering] - program.x[program.nodes[i]]
    for i in range(program.node_count):
        rates[i] *= product / (program.x[entering] - program.x[program.nodes[i]])
        if weights[i] < 0:
            nears_zero = rates[i] < 0
        else:
            nears_zero = rates[i] > 0
        if nears_zero and weights[i] / rates[i] < mass:
            leaving = i
            mass = weights[i] / rates[i]
    if leaving == NOWHERE:
        return False
    for i in range(program.node_count):
        if weights[i] < 0:
            weights[i] -= mass * rates[i]
        else:  # rounding must not make it negative
            weights[i] = max(weights[i] - mass * rates[i], 0)
    program.nodes[leaving] = entering
    weights[leaving] = mass
    return True


def exchange(cnp.ndarray x, cnp.ndarray costs, tuple nodes, list weights):
    """Pivot until no weight is negative, and then until no point gains more than rounding could explain.

    `x` and `costs` are contiguous doubles, and `nodes` are indices into them. Return the last nodes, sorted.
    """
    cdef Py_ssize_t i, entering, work = 0, node_count = len(nodes)
    cdef cnp.ndarray scratch = new_scratch(4 * node_count)  # for the four arrays of the Program
    cdef double* arrays = start_of(scratch)
    cdef const double* point_costs = <const double*>cnp.PyArray_DATA(costs)
    cdef Program program
    program.point_count = cnp.PyArray_SIZE(x)
    program.x = <const double*>cnp.PyArray_DATA(x)
    program.node_count = node_count
    program.nodes = <Py_ssize_t*>arrays
    program.weights = arrays + node_count
    program.node_costs = arrays + 2 * node_count
    program.scales = arrays + 3 * node_count
    assume(sizeof(Py_ssize_t) <= sizeof(double))
    assume(cnp.PyArray_IS_C_CONTIGUOUS(x) and cnp.PyArray_IS_C_CONTIGUOUS(costs))
    assume(cnp.PyArray_SIZE(costs) == program.point_count)
    for i in range(node_count):
        program.nodes[i] = nodes[i]
        program.weights[i] = weights[i]
        assume(program.nodes[i] >= 0 and program.nodes[i] < program.point_count)

    with nogil:
        for _ in range(PIVOTS_PER_NODE * node_count):
            set_scales(program)
            if has_negative_weight(program):
                # Until the weights are a law, the cost is the total size of the negative ones.
                for i in range(node_count):
                    program.node_costs[i] = -1 if program.weights[i] < 0 else 0
                entering = steepest_point(program, NULL)
            else:
                for i in range(node_count):
                    program.node_costs[i] = point_costs[program.nodes[i]]
                entering = steepest_point(program, point_costs)
            if entering == NOWHERE or not pivot(program, entering):
                break
            pace(&work, 2 * node_count * program.point_count)
    return tuple(sorted([program.nodes[i] for i in range(node_count)]))
