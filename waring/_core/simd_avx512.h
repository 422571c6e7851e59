/* The operations of simd.h under AVX-512 F, DQ and VL. */
#define FUSED 1

static inline vec splat(double x) { return _mm512_set1_pd(x); }
static inline vec larger(vec a, vec b) { return _mm512_max_pd(a, b); }
static inline vec smaller(vec a, vec b) { return _mm512_min_pd(a, b); }
static inline vec multiply_add(vec a, vec b, vec c) { return _mm512_fmadd_pd(a, b, c); }
static inline vec subtract_product(vec c, vec a, vec b) { return _mm512_fnmadd_pd(a, b, c); }
static inline vec opaque_one(void) { return splat(1.0); }
static inline double lane_sum(vec v) { return _mm512_reduce_add_pd(v); }
static inline double lane_min(vec v) { return _mm512_reduce_min_pd(v); }

static inline unsigned below_mask(vec a, vec b) { return _mm512_cmp_pd_mask(a, b, _CMP_LT_OQ); }
static inline unsigned sign_mask(ivec v) { return _mm512_movepi64_mask((__m512i)v); }
static inline vec if_below(vec a, vec b, vec yes, vec no) { return _mm512_mask_blend_pd(below_mask(a, b), no, yes); }

static inline vec shift_in(vec v, double top) { return (vec)_mm512_alignr_epi64((__m512i)splat(top), (__m512i)v, 1); }
static inline ivec shift_up(ivec v, ivec below) { return (ivec)_mm512_alignr_epi64((__m512i)v, (__m512i)below, 7); }

static inline vec load_first(const double *p, int count) { return _mm512_maskz_loadu_pd((1 << count) - 1, p); }
static inline void store_first(double *p, int count, vec v) { _mm512_mask_storeu_pd(p, (1 << count) - 1, v); }

static inline vec load_column(const double *p, ptrdiff_t s) {
    return _mm512_setr_pd(p[0], p[s], p[2 * s], p[3 * s], p[4 * s], p[5 * s], p[6 * s], p[7 * s]);
}

/* Four columns move as four vectors that each hold two half rows: rows 0 and 2, 1 and 3, 4 and 6, 5 and 7. */
static inline vec load_halves(const double *low, const double *high) {
    return _mm512_insertf64x4(_mm512_castpd256_pd512(_mm256_loadu_pd(low)), _mm256_loadu_pd(high), 1);
}

static inline void store_halves(double *low, double *high, vec v) {
    _mm256_storeu_pd(low, _mm512_castpd512_pd256(v));
    _mm256_storeu_pd(high, _mm512_extractf64x4_pd(v, 1));
}

static inline void load_columns(const double *p, ptrdiff_t s, vec *x) {
    vec a = load_halves(p, p + 2 * s), b = load_halves(p + s, p + 3 * s);
    vec c = load_halves(p + 4 * s, p + 6 * s), d = load_halves(p + 5 * s, p + 7 * s);
    vec even = _mm512_unpacklo_pd(a, b), odd = _mm512_unpackhi_pd(a, b);
    vec later_even = _mm512_unpacklo_pd(c, d), later_odd = _mm512_unpackhi_pd(c, d);
    x[0] = _mm512_shuffle_f64x2(even, later_even, 0x88);
    x[1] = _mm512_shuffle_f64x2(odd, later_odd, 0x88);
    x[2] = _mm512_shuffle_f64x2(even, later_even, 0xDD);
    x[3] = _mm512_shuffle_f64x2(odd, later_odd, 0xDD);
}

static inline void store_columns(double *p, ptrdiff_t s, const vec *x) {
    __m512i first = _mm512_setr_epi64(0, 1, 8, 9, 2, 3, 10, 11), second = _mm512_setr_epi64(4, 5, 12, 13, 6, 7, 14, 15);
    vec even_left = _mm512_unpacklo_pd(x[0], x[1]), odd_left = _mm512_unpackhi_pd(x[0], x[1]);
    vec even_right = _mm512_unpacklo_pd(x[2], x[3]), odd_right = _mm512_unpackhi_pd(x[2], x[3]);
    store_halves(p, p + 2 * s, _mm512_permutex2var_pd(even_left, first, even_right));
    store_halves(p + s, p + 3 * s, _mm512_permutex2var_pd(odd_left, first, odd_right));
    store_halves(p + 4 * s, p + 6 * s, _mm512_permutex2var_pd(even_left, second, even_right));
    store_halves(p + 5 * s, p + 7 * s, _mm512_permutex2var_pd(odd_left, second, odd_right));
}
