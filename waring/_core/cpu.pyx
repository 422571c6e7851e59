"""What the processor supports, and the floating-point modes that it is in."""

from contextvars import copy_context

import numpy as np

from .modes cimport fenv_t, fesetenv, has_default_modes, switch_to_default

cdef extern from *:
    """
    enum { BASELINE_LEVEL, AVX2_LEVEL, AVX512_LEVEL };

    #if defined(__x86_64__) && defined(__GNUC__)
    static int cpu_level(void) {
        __builtin_cpu_init();
        if (!(__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))) return BASELINE_LEVEL;
        if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq")
            && __builtin_cpu_supports("avx512vl")) return AVX512_LEVEL;
        return AVX2_LEVEL;
    }
    #elif defined(_M_X64)  /* MSVC has no vector type for simd.h, so AVX-512 would gain nothing */
    #include <intrin.h>
    static int cpu_level(void) {
        const int fma_osxsave_avx = 1 << 12 | 1 << 27 | 1 << 28;  /* in ECX of CPUID leaf 1 */
        const int avx2 = 1 << 5;  /* in EBX of leaf 7 */
        const unsigned xmm_ymm = 1 << 1 | 1 << 2;  /* in XCR0: the operating system saves these registers */
        int registers[4];  /* EAX, EBX, ECX, EDX */
        __cpuid(registers, 1);
        if ((registers[2] & fma_osxsave_avx) != fma_osxsave_avx) return BASELINE_LEVEL;
        if ((_xgetbv(0) & xmm_ymm) != xmm_ymm) return BASELINE_LEVEL;
        __cpuidex(registers, 7, 0);
        return (registers[1] & avx2) ? AVX2_LEVEL : BASELINE_LEVEL;
    }
    #else
    static int cpu_level(void) { return BASELINE_LEVEL; }
    #endif
    """
    enum: AVX2_LEVEL
    enum: AVX512_LEVEL
    int cpu_level()


def supported_sets():
    """The instruction sets that this processor can run, the fastest last."""
    sets = ["baseline"]
    if cpu_level() >= AVX2_LEVEL:
        sets.append("avx2")
    if cpu_level() >= AVX512_LEVEL:
        sets.append("avx512")
    return sets


cdef call_keeping_errstate(function, tuple arguments, dict keywords):
    """Call the function. If it raises, put NumPy's error settings back as they were.

    `np.errstate` does not always do so: Ctrl-C can stop its `__exit__` at the first line.
    """
    before = copy_context()  # the settings are a context variable, and this is much quicker than np.geterr()
    try:
        return function(*arguments, **keywords)
    except BaseException:
        np.seterr(**before.run(np.geterr))
        raise


def call_in_default_modes(function, tuple arguments, dict keywords):
    """Call the function in the default floating-point modes, and then restore the caller's."""
    cdef fenv_t saved
    if has_default_modes():
        return call_keeping_errstate(function, arguments, keywords)
    try:
        if not switch_to_default(&saved):
            raise FloatingPointError(
                "other code in this process has changed the rounding mode or switched on flush-to-zero, and waring "
                "cannot undo that here. Restore the default modes, or call waring from another process."
            )
        return call_keeping_errstate(function, arguments, keywords)
    finally:
        fesetenv(&saved)
