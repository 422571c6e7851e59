/* The vector type and the few operations on it that Cython cannot spell. simd.pxd says what each one does.
 *
 * A vector has eight lanes under AVX-512, four under AVX2, two under any other GCC or Clang target, and one elsewhere.
 * Vectors need only the alignment of their elements, and may alias them.
 */
#ifndef WARING_SIMD_H
#define WARING_SIMD_H

#include <math.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#if !defined(__GNUC__) || defined(WARING_ONE_LANE)
#define LANES 1
#elif defined(__AVX512F__)
#define LANES 8
#elif defined(__AVX2__)
#define LANES 4
#else
#define LANES 2
#endif

#if LANES > 1
typedef double vec __attribute__((vector_size(8 * LANES), aligned(8), may_alias));
typedef uint64_t ivec __attribute__((vector_size(8 * LANES), aligned(8), may_alias));
#define lane(v, i) ((v)[i])
#define prefetch(address) __builtin_prefetch(address)
#else
typedef double vec;
typedef uint64_t ivec;
#define lane(v, i) (v)
#define prefetch(address) ((void)0)
#endif

/* setup.py puts this before the loop that follows `unroll_next_loop`. The sanitizer build does not inline, so the
 * counts of its loops are not constants. */
#if defined(__GNUC__) && !defined(WARING_CHECK_ASSUMPTIONS)
#define WARING_UNROLL _Pragma("GCC unroll 32")
#else
#define WARING_UNROLL
#endif

#if LANES > 2
#include <immintrin.h>
#elif LANES > 1 && defined(__SSE2__)
#include <emmintrin.h> /* SSE2 alone, which is much quicker to compile */
#elif LANES > 1 && defined(__aarch64__)
#include <arm_neon.h>
#endif

#if LANES == 8
#include "simd_avx512.h"
#elif LANES == 4
#include "simd_avx2.h"
#else
#include "simd_portable.h"
#endif

static inline int all_below(vec a, vec b) { return below_mask(a, b) == (1u << LANES) - 1; }
static inline double subtract_product_1(double c, double a, double b) { return FUSED ? fma(-a, b, c) : c - a * b; }

static inline ivec to_bits(vec v) {
    ivec bits;
    memcpy(&bits, &v, sizeof v);
    return bits;
}

static inline vec from_bits(ivec bits) {
    vec v;
    memcpy(&v, &bits, sizeof v);
    return v;
}

static inline ivec splat_integer(uint64_t x) {
    ivec v = {0};
    return v + x;
}

/* The empty assembly stops the compiler from regrouping a run of these into more operations than registers. */
static inline ivec difference(ivec a, ivec b) {
    a -= b;
#if LANES > 1 && defined(__SSE2__)
    __asm__("" : "+x"(a));
#elif LANES > 1 && defined(__aarch64__)
    __asm__("" : "+w"(a));
#endif
    return a;
}

/* Hidden from the compiler, which would turn a short run of stores into a much slower block fill. */
static inline vec opaque_zero(void) { return from_bits(difference(splat_integer(0), splat_integer(0))); }

static inline vec lane_numbers(void) {
    vec v = splat(0);
    for (int i = 0; i < LANES; i++) lane(v, i) = i;
    return v;
}

static inline void store_column(double *p, ptrdiff_t stride, vec v) {
    for (int i = 0; i < LANES; i++) p[i * stride] = lane(v, i);
}

#endif
