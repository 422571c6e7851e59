# The floating-point types that a kernel is written once for.

ctypedef fused real:
    double
    long double
