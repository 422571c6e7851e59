"""Laws from floating-point moments. Start at ../../_kernels.pyx for the mathematics, and at paths.pxi for the flow.

The ways in:
    solver.pyx          for NumPy arrays; it includes all the .pxi files
    pointers.pxi        for waring.capi
    job.pxi             what either asks for, and what becomes of a row
    paths.pxi           sends each row down one of the next five paths
The paths:
    lanes.pxi           the recursions on doubles, with a row in each SIMD lane
    short_rows.pxi      the same for W′ on a few events, compiled for each n
    band.pxi            Waring's formula on doubles, cut to the terms that count
    long_doubles.pxi    the recursions on long doubles
    one_row.pxi         the general path: any method, type and number of moments
The methods:
    ../../_kernels.pyx  the W′, First and symmetrical recursions, as the paper writes them
    blocked.pxi         the same with columns in registers, and First as one fused operation
    along_row.pxi       the same with the columns of one row in the lanes
    other_methods.pxi   the direct, additive and multiplicative methods
What they share:
    error_bound.pxi     the error bound, and the choice of moments to keep
    scan.pxi            the check, the bound and the scaling of a row of doubles, in one pass
    transpose.pxi       the same for a row in each lane, and the way back
    plan.pxi            the tables for n events
    coefficients.pxi    binomials and factorials
    table.pxi           where the laws of the first m events are written
    workspace.pxi       scratch memory
    opaque.pxi          keeps the compiler from rewrites that cost speed

inverse.pyx goes from a law back to its moments.
"""

from ..dispatch import load_solver

load_solver(__name__)

from .inverse import moments
from .solver import Method, Solver, Status, best_cut, lanes, malformed_index

__all__ = ["Method", "Solver", "Status", "best_cut", "lanes", "malformed_index", "moments"]
