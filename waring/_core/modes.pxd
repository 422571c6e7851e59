# The processor's floating-point modes. Every bound assumes the default ones: round to nearest, subnormal numbers
# kept, and long double at its full width. Other code in the process may have changed them.

cdef extern from "<fenv.h>" nogil:
    """
    #include <float.h>
    static inline int has_default_modes(void) {
    #if defined(__x86_64__) && defined(__GNUC__)
        unsigned sse;
        unsigned short x87;
        __asm__ volatile("stmxcsr %0; fnstcw %1" : "=m"(sse), "=m"(x87));
        return (sse & 0xFFC0) == 0x1F80 && (x87 & 0x0F3F) == 0x033F;
    #else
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
