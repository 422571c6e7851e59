"""Laws of independent events. Start at solver.pyx.

composition.pxd  adds events to a law, a few at a time
convolution.pxi  adds two laws
tree.pxi         one long law from both: composition in the leaves, convolution above
weights.pxi      the law of a weighted count
gradient.pxi     the derivatives of an expectation
newton.pyx       Newton's identities, and the moments
"""

from ..dispatch import load_solver

load_solver(__name__)

from .newton import moments, newton_laws
from .solver import at_once, gradient, laws, tables, weighted

__all__ = ["at_once", "gradient", "laws", "moments", "newton_laws", "tables", "weighted"]
