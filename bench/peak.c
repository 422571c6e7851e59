/* Independent vector subtractions and nothing else: the rate that no difference table on the adders can pass. */
typedef double vec __attribute__((vector_size(8 * LANES)));

double subtract(long count, double step) {
    vec a[12], b = {0}, total = {0};
    b += step;
    for (int i = 0; i < 12; i++) a[i] = b * (double)i;
    for (long done = 0; done < count; done += 12 * LANES)
        for (int i = 0; i < 12; i++) a[i] -= b;
    for (int i = 0; i < 12; i++) total += a[i];
    return total[0];
}
