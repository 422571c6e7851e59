import enum

from ..._common import Array

lanes: int

Method = enum.IntEnum("Method", "WPRIME FIRST SYMMETRICAL DIRECT ADDITIVE MULTIPLICATIVE")
Status = enum.IntEnum("Status", "DONE MALFORMED IMPOSSIBLE COARSE_INPUT COARSE_ARITHMETIC NO_MEMORY")

class Solver:
    for_float32: Solver
    for_long_double: Solver
    def __init__(
        self,
        *,
        method: int,
        any_method: bool,
        complement: bool,
        table: bool,
        try_double: bool,
        try_extended: bool,
        check: bool,
        tol: float,
        relative: float,
        floor_exponent: int | None,
        reference: tuple[float, float] | None,
    ) -> None: ...
    def run(
        self, moments: Array, radii: Array | None, n: int, out: Array, start: int
    ) -> tuple[int, int, float, int, float]: ...
    def work(self, n: int) -> float: ...
    def at_once(self, mu: object, events: object, out: object) -> Array | None: ...

def malformed_index(moments: Array, radii: Array) -> int | None: ...
def best_cut(sizes: Array, errors: Array, n: int, tol: float) -> tuple[int, float]: ...
