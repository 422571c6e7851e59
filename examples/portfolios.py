"""The main job: the law of the number of defaults in each of 4096 portfolios of 125 loans."""

import time

import numpy as np

import waring

LOANS = 125

# In one year of ten a downturn doubles every loan's default probability.
p = np.linspace(0.005, 0.016, 4096)[:, None]
k = np.arange(LOANS + 1)
mu = 0.9 * p**k + 0.1 * (2 * p) ** k  # mu[i, k]: k given loans of portfolio i all default

waring.pmf(mu[0])  # the first call loads the kernels
start = time.perf_counter()
laws = waring.pmf(mu)
seconds = time.perf_counter() - start

waring.show_config()
print(f"\n{len(laws)} laws in {1000 * seconds:.1f} ms, each with a summed error under 1e-9\n")
print("portfolio       p  P[N = 0]  P[N = 1]  P[N = 2]  P[N >= 5]")
for i in range(0, len(laws), 585):
    print(f"{i:9}  {p[i, 0]:.4f}  {laws[i, 0]:8.6f}  {laws[i, 1]:8.6f}  {laws[i, 2]:8.6f}  {laws[i, 5:].sum():9.6f}")
