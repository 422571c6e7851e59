/* The operations of simd.h in one or two lanes: SSE2, NEON, or plain C. */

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

static inline vec if_below(vec a, vec b, vec yes, vec no) {
#if LANES == 2
    ivec mask = (ivec)(a < b);
    return (vec)((mask & (ivec)yes) | (~mask & (ivec)no));
#else
    return a < b ? yes : no;
#endif
}

#if LANES == 2 && defined(__SSE2__)
static inline vec larger(vec a, vec b) { return _mm_max_pd(a, b); }
static inline vec smaller(vec a, vec b) { return _mm_min_pd(a, b); }
#else
static inline vec larger(vec a, vec b) { return if_below(b, a, a, b); }
static inline vec smaller(vec a, vec b) { return if_below(a, b, a, b); }
#endif

#if LANES == 2 && defined(__aarch64__)
#define FUSED 1
static inline vec multiply_add(vec a, vec b, vec c) { return vfmaq_f64(c, a, b); }
static inline vec subtract_product(vec c, vec a, vec b) { return vfmsq_f64(c, a, b); }
#else
#define FUSED 0
static inline vec multiply_add(vec a, vec b, vec c) { return a * b + c; }
static inline vec subtract_product(vec c, vec a, vec b) { return c - a * b; }
#endif

static inline vec opaque_one(void) { return splat(1.0); }
static inline double lane_sum(vec v) { return LANES == 1 ? lane(v, 0) : lane(v, 0) + lane(v, LANES - 1); }
static inline double lane_min(vec v) { return lane(v, 0) < lane(v, LANES - 1) ? lane(v, 0) : lane(v, LANES - 1); }

static inline unsigned below_mask(vec a, vec b) {
    unsigned mask = 0;
    for (int i = 0; i < LANES; i++) mask |= (lane(a, i) < lane(b, i)) << i;
    return mask;
}

static inline unsigned sign_mask(ivec v) {
    unsigned mask = 0;
    for (int i = 0; i < LANES; i++) mask |= (unsigned)(lane(v, i) >> 63) << i;
    return mask;
}

static inline vec load_first(const double *p, int count) {
    vec v = splat(0);
    for (int i = 0; i < LANES && i < count; i++) lane(v, i) = p[i];
    return v;
}

static inline void store_first(double *p, int count, vec v) {
    for (int i = 0; i < LANES && i < count; i++) p[i] = lane(v, i);
}

static inline void load_columns(const double *p, ptrdiff_t stride, vec *x) {
    for (int j = 0; j < 4; j++) x[j] = load_column(p + j, stride);
}

static inline void store_columns(double *p, ptrdiff_t stride, const vec *x) {
    for (int i = 0; i < LANES; i++)
        for (int j = 0; j < 4; j++) p[i * stride + j] = lane(x[j], i);
}
