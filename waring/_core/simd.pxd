# The vector type, for Cython. simd.h defines it for each instruction set.

from libc.stdint cimport uint64_t
from libc.string cimport memcpy


cdef extern from "simd.h" nogil:
    enum: LANES  # doubles in a vector: 1, 2, 4 or 8
    enum: FUSED  # whether `multiply_add` rounds once; otherwise it rounds twice

    # Cython takes this for a scalar and emits +, - and *, which C applies to each lane. It holds doubles;
    # "float" only keeps it apart from double in fused types. Never mix it with a scalar: use `splat`.
    ctypedef float vec
    ctypedef unsigned long long ivec  # likewise a vector of 64-bit integers

    double lane(vec v, int i)
    double lane_sum(vec v)
    double lane_min(vec v)
    vec lane_numbers()  # 0, 1, ...
    vec splat(double x)  # x in every lane
    vec larger(vec a, vec b)  # b where they are equal or either is NaN; `smaller` likewise
    vec smaller(vec a, vec b)
    bint all_below(vec a, vec b)  # whether a < b in every lane
    unsigned below_mask(vec a, vec b)  # bit i is set if a < b in lane i
    unsigned sign_mask(ivec v)  # bit i is the top bit of lane i
    vec if_below(vec a, vec b, vec yes, vec no)  # in each lane, `yes` if a < b, and otherwise `no`
    vec multiply_add(vec a, vec b, vec c)  # a·b + c
    vec subtract_product(vec c, vec a, vec b)  # c - a·b
    double subtract_product_1(double c, double a, double b)  # the same, with the same rounding, on one number
    vec opaque_one()  # 1, hidden from the compiler so that x - 1·y runs on the multipliers, not on the adders
    vec opaque_zero()  # 0, hidden from the compiler so that a few stores of it do not become a slow block fill
    vec shift_in(vec v, double top)  # each lane takes the next one's value, and the last takes `top`
    void prefetch(const void* address)
    void unroll_next_loop()  # for a loop whose count is a constant of at most 32, once all is inlined

    # Lane i is p[i * stride]; the plural forms move four adjacent columns.
    vec load_column(const double* p, Py_ssize_t stride)
    void store_column(double* p, Py_ssize_t stride, vec v)
    void load_columns(const double* p, Py_ssize_t stride, vec* columns)
    void store_columns(double* p, Py_ssize_t stride, const vec* columns)

    # Only the first `count` lanes touch memory, for count <= LANES. The others load as 0.
    vec load_first(const double* p, int count)
    void store_first(double* p, int count, vec v)

    # The same bits as another type, with no conversion.
    ivec to_bits(vec v)
    vec from_bits(ivec bits)

    ivec splat_integer(unsigned long long x)
    ivec shift_up(ivec v, ivec below)  # each lane takes the previous one's value, the first from `below`
    ivec difference(ivec a, ivec b)  # a - b, which the compiler may not regroup with its neighbours


cdef inline vec load(const double* p) noexcept nogil:
    return (<const vec*>p)[0]


cdef inline void store(double* p, vec v) noexcept nogil:
    (<vec*>p)[0] = v


cdef inline uint64_t bits_of(double x) noexcept nogil:
    cdef uint64_t bits
    memcpy(&bits, &x, sizeof(double))
    return bits
