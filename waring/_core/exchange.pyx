"""The simplex method for a moment problem, in doubles. It only proposes a basis: waring.bounds proves it.

A basis is a set of nodes x_i that carry the weights w_i. Moving a mass t to another point x keeps every moment if each
w_i falls by t ℓ_i(x), where ℓ_i is Lagrange's polynomial. That changes the cost by t (c(x) - Σ c_i ℓ_i(x)).
So a pivot needs no matrix, and takes O(points · nodes) operations.
"""

cimport numpy as cnp
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs

from .buffers cimport new_scratch, start_of
from .interrupt cimport pace

cnp.import_array()

cdef enum:
    CHUNK = 256  # points that are priced together

cdef struct Program:
    Py_ssize_t points
    const double* x
    Py_ssize_t size  # of the basis
    Py_ssize_t* nodes  # indices into x
    double* weights
    double* costs  # at the nodes
    double* scales  # ℓ_i(x) = scales[i] Π_l (x - x_l) / (x - x_i)


cdef void set_scales(Program b) noexcept nogil:
    cdef Py_ssize_t i, other
    cdef double product
    for i in range(b.size):
        product = 1
        for other in range(b.size):
            if other != i:
                product *= b.x[b.nodes[i]] - b.x[b.nodes[other]]
        b.scales[i] = 1 / product


cdef Py_ssize_t steepest(Program b, const double* costs) noexcept nogil:
    """The point that lowers the cost most for the mass that it displaces, or -1. NULL is a cost of 0 everywhere."""
    cdef double products[CHUNK]
    cdef double sums[CHUNK]
    cdef double sizes[CHUNK]
    cdef double noises[CHUNK]
    cdef double node, scale, cost, term, gain, best_score = 0
    cdef Py_ssize_t i, k, count, start = 0, best = -1
    while start < b.points:
        count = min(b.points - start, <Py_ssize_t>CHUNK)
        for k in range(count):
            products[k], sums[k], sizes[k], noises[k] = 1, 0, 0, 0
        for i in range(b.size):
            node, scale, cost = b.x[b.nodes[i]], b.scales[i], b.costs[i]
            for k in range(count):
                term = scale / (b.x[start + k] - node)
                products[k] *= b.x[start + k] - node
                sums[k] += cost * term
                sizes[k] += fabs(term)
                noises[k] += fabs(cost * term)
        for k in range(count):  # at a node all this is NaN
            gain = products[k] * sums[k] - (0 if costs == NULL else costs[start + k])
            if gain > 4 * b.size * DBL_EPSILON * fabs(products[k]) * noises[k]:
                if gain > best_score * (1 + fabs(products[k]) * sizes[k]):
                    best, best_score = start + k, gain / (1 + fabs(products[k]) * sizes[k])
        start += count
    return best


cdef bint pivot(Program b, Py_ssize_t entering) noexcept nogil:
    """Move mass to the entering point until some weight reaches 0, from either side. The scales are used up."""
    cdef Py_ssize_t i, leaving = -1
    cdef double weight, product = 1, mass = INFINITY
    cdef double* rates = b.scales
    for i in range(b.size):
        product *= b.x[entering] - b.x[b.nodes[i]]
    for i in range(b.size):
        rates[i] *= product / (b.x[entering] - b.x[b.nodes[i]])
        if (rates[i] < 0 if b.weights[i] < 0 else rates[i] > 0) and b.weights[i] / rates[i] < mass:
            leaving, mass = i, b.weights[i] / rates[i]
    if leaving < 0:
        return False
    for i in range(b.size):
        weight = b.weights[i] - mass * rates[i]
        b.weights[i] = weight if b.weights[i] < 0 else max(weight, 0)
    b.nodes[leaving], b.weights[leaving] = entering, mass
    return True


def exchange(cnp.ndarray x, cnp.ndarray costs, tuple nodes, list weights):
    """Pivot until no weight is negative, and then until no point gains more than rounding hides.

    `x` and `costs` are contiguous doubles, and `nodes` are indices into them. Return the last nodes, sorted.
    """
    cdef Py_ssize_t i, entering, work = 0, size = len(nodes)
    cdef cnp.ndarray scratch = new_scratch(4 * size)
    cdef double* room = start_of(scratch)
    cdef const double* all_costs = <const double*>cnp.PyArray_DATA(costs)
    cdef Program b = Program(
        cnp.PyArray_SIZE(x), <const double*>cnp.PyArray_DATA(x), size, <Py_ssize_t*>room, room + size,
        room + 2 * size, room + 3 * size,
    )
    cdef bint is_law
    for i in range(size):
        b.nodes[i], b.weights[i] = nodes[i], weights[i]
    with nogil:
        for _ in range(200 * size):
            is_law = True
            for i in range(size):
                is_law &= b.weights[i] >= 0
            for i in range(size):
                b.costs[i] = all_costs[b.nodes[i]] if is_law else -1 if b.weights[i] < 0 else 0
            set_scales(b)
            entering = steepest(b, all_costs if is_law else NULL)
            if entering < 0 or not pivot(b, entering):
                break
            pace(&work, 2 * size * b.points)
    return tuple(sorted([b.nodes[i] for i in range(size)]))
