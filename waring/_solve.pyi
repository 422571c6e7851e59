from typing import Any

from ._checks import Array

lanes: int

class Solver:
    def __init__(
        self,
        *,
        method: int,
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
        self, moments: Array, radii: Array | None, n: int, out: Array, start: int, may_tune: bool
    ) -> tuple[int, Any, float]: ...
    def at_once(self, mu: object, size: object, out: object) -> Array | None: ...

def misfit(moments: Array, radii: Array) -> int | None: ...
