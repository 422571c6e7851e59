# A kernel that takes `real` is written once, and Cython compiles it for each of these types.

ctypedef fused real:
    double
    long double
