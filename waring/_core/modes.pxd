# The processor's floating-point modes. Every bound assumes the default ones: round to nearest, subnormal numbers
# kept, and long double at its full width. Other code in the process may have changed them.

cdef extern from "<fenv.h>" nogil:
    """
    #include <float.h>
    static inline int has_default_modes(void) {
    #if defined(__x86_64__) && defined(__GNUC__)
        /* The bits of each control register that are modes, and their defaults: every exception masked, rounding
           to nearest, and for SSE no flush-to-zero, for x87 a 64-bit significand. */
        const unsigned sse_modes = 0xFFC0, sse_default = 0x1F80, x87_modes = 0x0F3F, x87_default = 0x033F;
        unsigned sse;
        unsigned short x87;
        __asm__ volatile("stmxcsr %0; fnstcw %1" : "=m"(sse), "=m"(x87));
        return (sse & sse_modes) == sse_default && (x87 & x87_modes) == x87_default;
    #else
        /* Half of the smallest normal number is subnormal, so flush-to-zero loses it. */
        volatile double smallest = DBL_MIN, half = smallest / 2;
        return fegetround() == FE_TONEAREST && half * 2 == smallest;
    #endif
    }
    """
    ctypedef struct fenv_t:
        pass
    const fenv_t* FE_DFL_ENV
    int fegetenv(fenv_t* modes)
    int fesetenv(const fenv_t* modes)
    bint has_default_modes()


cdef inline bint switch_to_default(fenv_t* saved) noexcept nogil:
    """Save the modes and set the default ones. Return whether that worked. `fesetenv(saved)` undoes it."""
    fegetenv(saved)
    return fesetenv(FE_DFL_ENV) == 0 and has_default_modes()
