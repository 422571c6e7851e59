from collections.abc import Iterable

from ..._common import Array

class Summary:
    settled: bool
    negative: bool
    mass: float

def solve(
    numerators: list[int],
    denominators: list[int],
    exponents: list[int],
    out: Array,
    *,
    bits: int,
    fraction_bits: int,
    complement: bool,
) -> Summary: ...
def solve_packed(packed: bytes, offset: int, out: Array, *, fraction_bits: int, complement: bool) -> Summary: ...
def ratios(values: Iterable[object]) -> tuple[list[int], list[int]] | None: ...
def capacity(bits: int) -> int: ...

class Integers:
    count: int
    width: int
    def __init__(self, count: int, bits: int) -> None: ...
    def __getitem__(self, k: int) -> int: ...
    def __setitem__(self, k: int, value: int) -> None: ...
    def wprime(self) -> None: ...
