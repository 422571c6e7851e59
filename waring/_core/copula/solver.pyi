import enum
from typing import Protocol

from ..._common import Array

KNEE: float

class Kind(enum.IntEnum):
    NORMAL = 0
    STUDENT = 1
    GUMBEL = 2
    LOG_GAMMA = 3

# What the kernels read of the classes in credit/_models.
class _Variable(Protocol):
    @property
    def kind(self) -> Kind: ...
    @property
    def shape(self) -> float: ...
    @property
    def peak(self) -> float: ...
    @property
    def reach(self) -> float: ...
    @property
    def fit(self) -> Array: ...

class _Names(Protocol):
    count: int
    weights: Array | None
    tol: float

class _OneFactor(Protocol):
    @property
    def factor(self) -> _Variable: ...
    @property
    def own(self) -> _Variable: ...
    @property
    def levels(self) -> Array: ...
    @property
    def slopes(self) -> Array: ...

def rounding(names: int, are_equal: bool) -> float: ...
def shifted_cdf(described: _Variable, x: Array, shifts: Array, weights: Array, out: Array) -> None: ...
def factor_laws(names: _Names, copula: _OneFactor, p: Array, tols: Array | None, out: Array) -> dict[int, float]: ...
def gaussian_gradients(
    thresholds: Array, rho: Array, weights: Array, values: Array, errors: Array
) -> tuple[Array, Array]: ...
