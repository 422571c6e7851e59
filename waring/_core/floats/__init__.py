"""Laws from floating-point moments. Start at solver.pyx.

../../_kernels.pyx  the W′, First and symmetrical recursions
other_methods.pxi   the direct, additive and multiplicative methods
error_bound.pxi     the error bound of them all
batch.pxi           a fast path: the recursions with a row in each SIMD lane
band.pxi            a fast path: Waring's formula cut to the terms that count
plan.pxi            the tables and the check of a row that those two share
one_row.pxi         the general path: any method, type and number of moments
pointers.pxi        the way in for waring.capi
inverse.pyx         from a law back to its moments
"""

from ..dispatch import load_solver

load_solver(__name__)

from .inverse import moments
from .solver import Method, Solver, Status, best_cut, lanes, malformed_index

__all__ = ["Method", "Solver", "Status", "best_cut", "lanes", "malformed_index", "moments"]
