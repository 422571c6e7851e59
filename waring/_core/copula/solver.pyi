import enum

from ..._common import Array

KNEE: float

class Kind(enum.IntEnum):
    NORMAL = 0
    STUDENT = 1
    GUMBEL = 2
    LOG_GAMMA = 3

_Variable = tuple[Kind, float, float, float, Array]

def rounding(names: int, equal: bool) -> float: ...
def shifted_cdf(variable: _Variable, x: Array, shifts: Array, weights: Array, out: Array) -> None: ...
def factor_laws(
    factor: _Variable,
    own: _Variable,
    levels: Array,
    slopes: Array,
    p: Array,
    weights: Array | None,
    names: int,
    tol: float,
    tols: Array | None,
    out: Array,
) -> dict[int, float]: ...
def gaussian_gradients(
    thresholds: Array, rho: Array, weights: Array, values: Array, errors: Array, means: Array, tilts: Array
) -> None: ...
