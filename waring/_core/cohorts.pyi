from .._common import Array

def log_likelihood(
    defaults: Array, survivors: Array, centres: Array, a: float, b: float
) -> tuple[float, float, float, float]: ...
