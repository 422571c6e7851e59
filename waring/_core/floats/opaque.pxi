"""Functions that return their argument, but hide it from the compiler. Each stops a rewrite that slows a kernel."""

cdef extern from * nogil:
    """
    #include <float.h>

    static inline const double *opaque_pointer(const double *p) {
    #ifdef __GNUC__
        __asm__("" : "+r"(p));
    #endif
        return p;
    }

    static inline long double opaque_long_double(long double x) {
    #if defined(__GNUC__) && defined(__x86_64__) && LDBL_MANT_DIG == 64
        __asm__("" : "+t"(x));
    #endif
        return x;
    }
    """
    # What it points to is loaded afresh. Otherwise it is carried over from an earlier step, with no register to spare.
    const double* opaque_pointer(const double* p)
    # It is on top of the x87 stack here. Otherwise it is put off until it is used, and its operands overflow the stack.
    long double opaque_long_double(long double x)


cdef inline vec opaque_vector(vec x) noexcept nogil:
    """It is in a register here.

    Otherwise a vector that was loaded is loaded again for each use, and a running sum is put off until it is read, so
    that its terms overflow the registers.
    """
    return from_bits(difference(to_bits(x), splat_integer(0)))
