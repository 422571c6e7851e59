"""The law of a Markov chain of defaults at any time, by uniformization: Σ_s Poisson(s; mean) · (the law after s steps).

Every term is positive, so each entry keeps its relative accuracy. docs/proofs/marshall-olkin.md counts the roundings,
and depends on the order of the additions in `Chain.add_step`.
"""

cimport cython
cimport numpy as cnp
from libc.math cimport exp, sqrt

from waring._core.assume cimport assume
from waring._core.buffers cimport doubles, entry_of, is_plain
from waring._core.interrupt cimport pace

import numpy as np

cnp.import_array()

cdef enum:
    # The proof allows about 12 roundings for each step. With this many, and 2000 names, they stay below 1e-12.
    MOST_STEPS = 560
    # A Poisson law's tail is still above TRUNCATION this many standard deviations from its mean.
    FEWEST_DEVIATIONS = 7

# The steps that are left out weigh at most TRUNCATION times the smallest entry, or times SMALLEST if that is larger.
cdef double TRUNCATION = 2.0 ** -50, SMALLEST = 1e-300
# Every probability is held times this, and a product of two times its square. So those that matter stay clear of the
# subnormal numbers, which are inexact and, on many processors, very slow.
cdef double SCALE = 2.0 ** 500


cdef inline void add_multiple(double* total, double factor, const double* x, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(count):
        total[i] += factor * x[i]


cdef inline void multiply(double* x, double factor, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(count):
        x[i] *= factor


cdef inline bint is_negligible(double mass, const double* law, Py_ssize_t count) noexcept nogil:
    """Whether adding `mass` to any entry of the law would hardly change it. Both are held times SCALE²."""
    cdef double needed = mass / TRUNCATION
    cdef Py_ssize_t k
    if needed <= SMALLEST * SCALE * SCALE:
        return True
    for k in range(count - 1, -1, -1):  # from the end, where the smallest entries usually are
        if law[k] < needed:
            return False
    return True


@cython.final
cdef class Chain:
    """The number of defaults among n names, which starts at 0. The law after each step is worked out once, if needed.

    moves[m, j] is the probability that j of m living names default in one step. The chain takes that array over.
    """

    cdef Py_ssize_t n
    cdef cnp.ndarray moves  # times SCALE
    cdef cnp.ndarray lengths  # of each row of `moves`, without the zeros at its end
    cdef cnp.ndarray after  # after[s] is the law after s steps, times SCALE
    cdef Py_ssize_t known  # the last s for which that has been worked out
    cdef Py_ssize_t work  # since the last look for Ctrl-C

    def __init__(self, cnp.ndarray moves):
        assume(is_plain(moves) and cnp.PyArray_DIM(moves, 0) == cnp.PyArray_DIM(moves, 1))
        self.n = len(moves) - 1
        self.moves = moves
        self.lengths = np.empty(self.n + 1, np.intp)
        self.after = np.zeros((MOST_STEPS + 1, self.n + 1))
        doubles(self.after, 0)[0] = SCALE
        cdef Py_ssize_t* lengths = <Py_ssize_t*>cnp.PyArray_DATA(self.lengths)
        cdef Py_ssize_t alive
        for alive in range(self.n + 1):
            lengths[alive] = alive + 1
            while lengths[alive] > 0 and doubles(moves, alive)[lengths[alive] - 1] == 0:
                lengths[alive] -= 1
            multiply(doubles(moves, alive), SCALE, lengths[alive])

    cdef int add_step(self) except -1:
        """Work out the law after one more step. Each entry gets its longest jump first, and its own term last."""
        assume(self.known < MOST_STEPS)
        cdef const Py_ssize_t* lengths = <const Py_ssize_t*>cnp.PyArray_DATA(self.lengths)
        cdef const double* before = doubles(self.after, self.known)
        cdef double* after = doubles(self.after, self.known + 1)
        cdef Py_ssize_t defaults, alive
        pace(&self.work, self.n * self.n // 2)
        for defaults in range(self.n + 1):
            alive = self.n - defaults
            if before[defaults] > 0:
                add_multiple(after + defaults, before[defaults], doubles(self.moves, alive), lengths[alive])
        multiply(after, 1 / SCALE, self.n + 1)
        self.known += 1
        return 0

    cdef bint write_law(self, double mean, double* law) except -1:
        """Write the law after a Poisson number of steps with this mean. Return False if MOST_STEPS are too few."""
        cdef Py_ssize_t s, k, count = self.n + 1
        if not mean + FEWEST_DEVIATIONS * sqrt(mean) < MOST_STEPS:
            return False
        cdef double weight = exp(-mean) * SCALE  # of s steps
        cdef double tail
        for k in range(count):
            law[k] = 0
        for s in range(MOST_STEPS + 1):
            if s > self.known:
                self.add_step()
            add_multiple(law, weight, doubles(self.after, s), count)
            pace(&self.work, count)
            weight = weight * mean / (s + 1)
            if s + 1 > mean:
                # The later weights fall at least as fast as a geometric series with the ratio mean / (s + 2).
                tail = weight * (s + 2) / (s + 2 - mean)
                if is_negligible(tail * SCALE, law, count):
                    multiply(law, 1 / (SCALE * SCALE), count)
                    return True
        return False

    def write_laws(self, cnp.ndarray means, cnp.ndarray laws):
        """Write a law for each mean number of steps. Return the rows that take too many steps, and are not written."""
        assume(is_plain(means) and is_plain(laws))
        assume(cnp.PyArray_DIM(laws, 0) == cnp.PyArray_DIM(means, 0) and cnp.PyArray_DIM(laws, 1) == self.n + 1)
        cdef Py_ssize_t row
        too_long = []
        for row in range(len(means)):
            if not self.write_law(entry_of(means, row), doubles(laws, row)):
                too_long.append(row)
        return too_long
