"""What the processor supports, and the floating-point modes that it is in."""

from .modes cimport fenv_t, fesetenv, has_default_modes, switch_to_default

cdef extern from *:
    """
    #if defined(__x86_64__) && defined(__GNUC__)
    static int cpu_level(void) {
        __builtin_cpu_init();
        if (!(__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))) return 0;
        return 1 + (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq")
                    && __builtin_cpu_supports("avx512vl"));
    }
    #elif defined(_M_X64)  /* MSVC has no vector type for simd.h, so AVX-512 would gain nothing */
    #include <intrin.h>
    static int cpu_level(void) {
        const int fma_osxsave_avx = 1 << 12 | 1 << 27 | 1 << 28;
        int info[4];
        __cpuid(info, 1);
        if ((info[2] & fma_osxsave_avx) != fma_osxsave_avx || (_xgetbv(0) & 6) != 6) return 0;
        __cpuidex(info, 7, 0);
        return info[1] >> 5 & 1;
    }
    #else
    static int cpu_level(void) { return 0; }
    #endif
    """
    int cpu_level()


def supported_sets():
    """The instruction sets that this processor can run, the fastest last."""
    return ["baseline", "avx2", "avx512"][:cpu_level() + 1]


def call_in_default_modes(function, tuple arguments, dict keywords):
    """Call the function in the default floating-point modes, and then restore the caller's."""
    cdef fenv_t saved
    if has_default_modes():
        return function(*arguments, **keywords)
    try:
        if not switch_to_default(&saved):
            raise FloatingPointError(
                "other code in this process has changed the rounding mode or switched on flush-to-zero, and waring "
                "cannot undo that here. Restore the default modes, or call waring from another process."
            )
        return function(*arguments, **keywords)
    finally:
        fesetenv(&saved)
