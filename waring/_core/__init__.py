"""The compiled code, in seven families. Each checks little, and returns a status where Python would raise.

floats/       laws from floating-point moments: drives the recursions in ../_kernels.pyx, and bounds their error
wide/         laws from exact moments: W′ on wide integers
independent/  laws of independent events
mixture/      mixtures of binomial laws
copula/       the one-factor copulas, and the Gaussian one's derivatives
tranches/     a pool's loss up to a detachment point, and its derivatives
loans/        the loss of a loan book

A family's solver.pyx includes the .pxi files beside it, and is built once for each instruction set;
dispatch.py chooses among the builds, by asking cpu.pyx. The smaller modules are built once:

legs.pyx             the legs of a tranche or a basket
swaps.pyx            single-name default swaps, and their hazard rates
uniformization.pyx   the Markov chain of the Marshall–Olkin model
cohorts.pyx          the likelihood of yearly default counts
exchange.pyx         the pivots in floats of waring.bounds
midpoints.pyx        takes FLINT's balls apart, for wide/
flint_precision.pyx  sets FLINT's precision for a block of code, and puts it back

All share simd.h and the .pxd files here.
entry.py sets the floating-point modes that the bounds assume, for each public call.
"""

from . import dispatch  # first, since it explains a checkout that is not compiled
from .entry import in_default_modes, public

__all__ = ["dispatch", "in_default_modes", "public"]
