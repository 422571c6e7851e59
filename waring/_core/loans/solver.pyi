from ..._common import Array

def book_means(loans: Array, count: int, z: Array, weights: Array | None, means: Array, p: Array | None) -> None: ...
def book_pass(
    loans: Array,
    count: int,
    z: Array,
    weights: Array,
    unit: float,
    finest: float,
    top: float,
    arena: int,
    faint: Array,
    cells: Array,
    notes: Array | None,
    shares: Array | None,
) -> None: ...
