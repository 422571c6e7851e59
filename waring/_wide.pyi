from collections.abc import Iterable

from ._checks import Array

def ratios(values: Iterable[object]) -> tuple[list[int], list[int]] | None: ...
def capacity(bits: int) -> int: ...
def solve(
    numerators: list[int],
    denominators: list[int],
    exponents: list[int],
    bits: int,
    fraction_bits: int,
    complement: bool,
    out: Array,
) -> tuple[bool, bool, float]: ...
