from .._common import Array

def legs(
    laws: Array, years: Array, factors: Array, attach: Array, detach: Array, unit: Array, out: Array
) -> tuple[bool, list[tuple[int, int, float, float]]]: ...
