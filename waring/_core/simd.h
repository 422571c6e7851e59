/* The vector type and the few operations on it that Cython cannot spell.
 *
 * A vector has four lanes under AVX2, two under any other GCC or Clang target, and one elsewhere.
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

#if LANES > 1 && defined(__SSE2__)
#include <immintrin.h>
#endif

#if LANES == 4

static inline vec splat(double x) { return _mm256_set1_pd(x); }
static inline vec larger(vec a, vec b) { return _mm256_max_pd(a, b); }
static inline vec smaller(vec a, vec b) { return _mm256_min_pd(a, b); }
static inline vec multiply_add(vec a, vec b, vec c) { return _mm256_fmadd_pd(a, b, c); }
static inline vec subtract_product(vec c, vec a, vec b) { return _mm256_fnmadd_pd(a, b, c); }

static inline int all_below(vec a, vec b) { return _mm256_movemask_pd(_mm256_cmp_pd(a, b, _CMP_LT_OQ)) == 15; }
static inline vec if_below(vec a, vec b, vec yes, vec no) {
    return _mm256_blendv_pd(no, yes, _mm256_cmp_pd(a, b, _CMP_LT_OQ));
}

static inline vec opaque_one(void) {
    vec one = splat(1.0);
    __asm__("" : "+x"(one));
    return one;
}

static inline vec shift_in(vec v, double top) {
    return _mm256_permute4x64_pd(_mm256_blend_pd(v, splat(top), 1), 0x39);
}

static inline ivec shift_up(ivec v, ivec below) {
    return (ivec)_mm256_alignr_epi8((__m256i)v, _mm256_permute2x128_si256((__m256i)below, (__m256i)v, 0x21), 8);
}

static inline vec load_column(const double *p, ptrdiff_t stride) {
    return _mm256_setr_pd(p[0], p[stride], p[2 * stride], p[3 * stride]);
}

static inline void load_columns(const double *p, ptrdiff_t stride, vec *left, vec *right) {
    vec even = _mm256_insertf128_pd(_mm256_castpd128_pd256(_mm_loadu_pd(p)), _mm_loadu_pd(p + 2 * stride), 1);
    vec odd = _mm256_insertf128_pd(_mm256_castpd128_pd256(_mm_loadu_pd(p + stride)), _mm_loadu_pd(p + 3 * stride), 1);
    *left = _mm256_unpacklo_pd(even, odd);
    *right = _mm256_unpackhi_pd(even, odd);
}

static inline void store_columns(double *p, ptrdiff_t stride, vec left, vec right) {
    vec even = _mm256_unpacklo_pd(left, right), odd = _mm256_unpackhi_pd(left, right);
    _mm_storeu_pd(p, _mm256_castpd256_pd128(even));
    _mm_storeu_pd(p + stride, _mm256_castpd256_pd128(odd));
    _mm_storeu_pd(p + 2 * stride, _mm256_extractf128_pd(even, 1));
    _mm_storeu_pd(p + 3 * stride, _mm256_extractf128_pd(odd, 1));
}

#else

#if LANES == 2
static inline vec splat(double x) { return (vec){x, x}; }
static inline vec shift_in(vec v, double top) { return (vec){v[1], top}; }
static inline ivec shift_up(ivec v, ivec below) { return (ivec){below[1], v[0]}; }
static inline vec load_column(const double *p, ptrdiff_t stride) { return (vec){p[0], p[stride]}; }
#else
static inline vec splat(double x) { return x; }
static inline vec shift_in(vec v, double top) { return top; }
static inline ivec shift_up(ivec v, ivec below) { return below; }
static inline vec load_column(const double *p, ptrdiff_t stride) { return p[0]; }
#endif

#if LANES == 2 && defined(__SSE2__)
static inline vec larger(vec a, vec b) { return _mm_max_pd(a, b); }
static inline vec smaller(vec a, vec b) { return _mm_min_pd(a, b); }
#else
static inline vec larger(vec a, vec b) {
    for (int i = 0; i < LANES; i++) lane(a, i) = lane(a, i) > lane(b, i) ? lane(a, i) : lane(b, i);
    return a;
}
static inline vec smaller(vec a, vec b) {
    for (int i = 0; i < LANES; i++) lane(a, i) = lane(a, i) < lane(b, i) ? lane(a, i) : lane(b, i);
    return a;
}
#endif

static inline vec multiply_add(vec a, vec b, vec c) { return a * b + c; }
static inline vec subtract_product(vec c, vec a, vec b) { return c - a * b; }
static inline vec opaque_one(void) { return splat(1.0); }

static inline int all_below(vec a, vec b) {
    int below = 1;
    for (int i = 0; i < LANES; i++) below &= lane(a, i) < lane(b, i);
    return below;
}

static inline vec if_below(vec a, vec b, vec yes, vec no) {
#if LANES == 2
    ivec mask = (ivec)(a < b);
    return (vec)((mask & (ivec)yes) | (~mask & (ivec)no));
#else
    return a < b ? yes : no;
#endif
}

static inline void load_columns(const double *p, ptrdiff_t stride, vec *left, vec *right) {
    *left = load_column(p, stride);
    *right = load_column(p + 1, stride);
}

static inline void store_columns(double *p, ptrdiff_t stride, vec left, vec right) {
    for (int i = 0; i < LANES; i++) {
        p[i * stride] = lane(left, i);
        p[i * stride + 1] = lane(right, i);
    }
}

#endif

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

static inline double lane_sum(vec v) {
    double total = lane(v, 0);
    for (int i = 1; i < LANES; i++) total += lane(v, i);
    return total;
}

static inline void store_column(double *p, ptrdiff_t stride, vec v) {
    for (int i = 0; i < LANES; i++) p[i * stride] = lane(v, i);
}

#endif
