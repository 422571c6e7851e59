"""The compiled code, in four families. Each checks little, and returns a status where Python would raise.

floats/       laws from floating-point moments: drives the recursions in ../_kernels.pyx, and bounds their error
wide/         laws from exact moments: W′ on wide integers
independent/  laws of independent events
mixture/      binomial mixtures and the Gaussian copula

A family's solver.pyx includes the .pxi files beside it, and is built once for each instruction set;
dispatch.py chooses among the builds, by asking cpu.pyx. All share simd.h and the .pxd files here.
"""

from .dispatch import show_config

__all__ = ["show_config"]
