/* The operations of simd.h under AVX2 and FMA. */
#define FUSED 1

static inline vec splat(double x) { return _mm256_set1_pd(x); }
static inline vec larger(vec a, vec b) { return _mm256_max_pd(a, b); }
static inline vec smaller(vec a, vec b) { return _mm256_min_pd(a, b); }
static inline vec multiply_add(vec a, vec b, vec c) { return _mm256_fmadd_pd(a, b, c); }
static inline vec subtract_product(vec c, vec a, vec b) { return _mm256_fnmadd_pd(a, b, c); }

static inline double lane_sum(vec v) { return (v[0] + v[2]) + (v[1] + v[3]); }
static inline double lane_min(vec v) {
    __m128d half = _mm_min_pd(_mm256_castpd256_pd128(v), _mm256_extractf128_pd(v, 1));
    return half[0] < half[1] ? half[0] : half[1];
}

static inline unsigned below_mask(vec a, vec b) { return _mm256_movemask_pd(_mm256_cmp_pd(a, b, _CMP_LT_OQ)); }
static inline unsigned sign_mask(ivec v) { return _mm256_movemask_pd((__m256d)v); }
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

static inline __m256i first_lanes(int count) {
    return _mm256_cmpgt_epi64(_mm256_set1_epi64x(count), _mm256_setr_epi64x(0, 1, 2, 3));
}

static inline vec load_first(const double *p, int count) { return _mm256_maskload_pd(p, first_lanes(count)); }

/* A masked store is slow on AMD processors. */
static inline void store_first(double *p, int count, vec v) {
    if (count > 0) p[0] = v[0];
    if (count > 1) p[1] = v[1];
    if (count > 2) p[2] = v[2];
    if (count > 3) p[3] = v[3];
}

static inline void load_columns(const double *p, ptrdiff_t stride, vec *x) {
    for (int i = 0; i < 4; i += 2) {
        vec even = _mm256_loadu2_m128d(p + i + 2 * stride, p + i);
        vec odd = _mm256_loadu2_m128d(p + i + 3 * stride, p + i + stride);
        x[i] = _mm256_unpacklo_pd(even, odd);
        x[i + 1] = _mm256_unpackhi_pd(even, odd);
    }
}

static inline void store_columns(double *p, ptrdiff_t stride, const vec *x) {
    vec even_left = _mm256_unpacklo_pd(x[0], x[1]), odd_left = _mm256_unpackhi_pd(x[0], x[1]);
    vec even_right = _mm256_unpacklo_pd(x[2], x[3]), odd_right = _mm256_unpackhi_pd(x[2], x[3]);
    _mm256_storeu_pd(p, _mm256_permute2f128_pd(even_left, even_right, 0x20));
    _mm256_storeu_pd(p + stride, _mm256_permute2f128_pd(odd_left, odd_right, 0x20));
    _mm256_storeu_pd(p + 2 * stride, _mm256_permute2f128_pd(even_left, even_right, 0x31));
    _mm256_storeu_pd(p + 3 * stride, _mm256_permute2f128_pd(odd_left, odd_right, 0x31));
}
