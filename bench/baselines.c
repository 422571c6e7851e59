/* What bench_floats.py measures the kernels against: the paper's loops, and the most that the processor can do.
 * It is compiled with the kernels' own flags and instruction set. */
#include "simd.h"

/* W′ on each row in turn, in the paper's order. `choose` holds C(n, k). Nothing is checked. */
void wprime(const double *mu, double *law, int rows, int n, const double *choose) {
    for (int row = 0; row < rows; row++, mu += n + 1, law += n + 1) {
        for (int m = 0; m <= n; m++) {
            law[m] = mu[m];
            for (int k = m - 1; k >= 0; k--) law[k] -= law[k + 1];
        }
        for (int k = 0; k <= n; k++) law[k] *= choose[k];
    }
}

void long_wprime(const long double *mu, long double *law, int rows, int n, const long double *choose) {
    for (int row = 0; row < rows; row++, mu += n + 1, law += n + 1) {
        for (int m = 0; m <= n; m++) {
            law[m] = mu[m];
            for (int k = m - 1; k >= 0; k--) law[k] -= law[k + 1];
        }
        for (int k = 0; k <= n; k++) law[k] *= choose[k];
    }
}

/* First, likewise. The symmetrical recursion is the same loop with other names. */
void first(const double *mu, double *law, int rows, int n) {
    for (int row = 0; row < rows; row++, mu += n + 1, law += n + 1) {
        for (int m = 0; m <= n; m++) {
            law[m] = mu[m];
            for (int k = m - 1; k >= 0; k--) law[k] = (m * law[k] - (k + 1) * law[k + 1]) / (m - k);
        }
    }
}

/* Each of the rest keeps the arithmetic units busy for `steps` steps, with chains of operations that wait for nothing
 * but themselves and touch no memory. It returns how many operations on single numbers that was. */
enum { CHAINS = 14, LONG_CHAINS = 6 }; /* as many as the registers hold */
static volatile double start = 1, sink;

/* The first `fused` chains run on the multipliers, and the others on the adders. */
static inline double run_chains(int steps, int fused) {
    vec chains[CHAINS], x = splat(start);
    for (int i = 0; i < CHAINS; i++) chains[i] = splat(start);
    for (int step = 0; step < steps; step++) {
#pragma GCC unroll 14
        for (int i = 0; i < CHAINS; i++) {
            if (i < fused)
                chains[i] = subtract_product(chains[i], x, x);
            else
                chains[i] -= x;
        }
    }
    for (int i = 0; i < CHAINS; i++) sink = lane_sum(chains[i]);
    return (double)steps * CHAINS * LANES;
}

double peak_fused(int steps) { return run_chains(steps, CHAINS); }

/* A subtraction can also run on the multipliers, as x - 1·y. */
double peak_subtractions(int steps) { return run_chains(steps, FUSED ? CHAINS / 2 : 0); }

/* With `multiply`, an operation is a product and a subtraction. */
static inline double run_long_chains(int steps, int multiply) {
    long double chains[LONG_CHAINS], x = start;
    for (int i = 0; i < LONG_CHAINS; i++) chains[i] = start;
    for (int step = 0; step < steps; step++) {
#pragma GCC unroll 6
        for (int i = 0; i < LONG_CHAINS; i++) chains[i] = (multiply ? chains[i] * x : chains[i]) - x;
    }
    for (int i = 0; i < LONG_CHAINS; i++) sink = chains[i];
    return (double)steps * LONG_CHAINS;
}

double peak_long_subtractions(int steps) { return run_long_chains(steps, 0); }
double peak_long_products(int steps) { return run_long_chains(steps, 1); }
