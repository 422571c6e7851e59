from ..._common import Floats

def integrate_means(
    thresholds: Floats, sizes: Floats, cap: float, loading: float, own: float, crowd: int, tol: float
) -> tuple[Floats, Floats]: ...
def integrate_derivatives(
    thresholds: Floats,
    sizes: Floats,
    shares: Floats,
    jumps: Floats,
    cap: float,
    loading: float,
    own: float,
    crowd: int,
    tol: float,
) -> tuple[Floats, Floats, Floats, Floats, Floats]: ...
