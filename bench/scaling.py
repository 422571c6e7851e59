"""Time and peak memory of each public function, at a usual size and at ten times that. Linux only.

Memory is the rise in the peak resident size of a new process, the result included.
"""

import ctypes
import multiprocessing
import re
import time
import timeit
from fractions import Fraction
from math import comb
from pathlib import Path

import numpy as np
import scipy.stats

import waring
from waring import credit, events, independent, life, mixture

TIMES = np.arange(1, 21) / 4
MIXING = scipy.stats.beta(0.45, 8.55)


def rare(n):
    return (1 / n) ** np.arange(n + 1)


def uniform(n):
    return [Fraction(1, k + 1) for k in range(n + 1)]


def sums(n):
    return [Fraction(comb(n, k), k + 1) for k in range(n + 1)]


def some(n):
    return np.random.default_rng(0).uniform(0.01, 0.09, n)


def laws(n):
    return mixture.beta(n, TIMES / 10, 9)


def lives(n):
    return (1 - some(n)) ** np.arange(60)[:, None]


def formula(k):
    return (1 + 0.8 * k) ** -5.0


# name: the usual n, how the job grows with it, the input, and the call.
CASES = {
    "pmf, floats": (125, "n², less underflow", rare, waring.pmf),
    "pmf, Fractions": (1000, "n³", uniform, waring.pmf),
    "pmf, a formula": (125, "n³", int, lambda n: waring.pmf(formula, n)),
    "table": (125, "n²", rare, waring.table),
    "logpmf": (125, "n² log n", uniform, waring.logpmf),
    "enclose": (125, "n² log n", int, lambda n: waring.enclose(formula, n)),
    "diagnose": (125, "n²", rare, waring.diagnose),
    "exact_pmf": (125, "n³", uniform, waring.exact_pmf),
    "moments": (125, "n²", lambda n: laws(n)[0], waring.moments),
    "independent.pmf": (10**6, "n log n", some, independent.pmf),
    "with weights": (125, "n²", some, lambda p: independent.pmf(p, weights=np.arange(len(p)) % 5)),
    "with Newton's method": (
        125,
        "n², less underflow",
        lambda n: some(n) / n,
        lambda p: independent.pmf(p, method="newton"),
    ),
    "independent.logpmf": (10**4, "n^1.5 log n", some, independent.logpmf),
    "independent.table": (125, "n²", some, independent.table),
    "independent.moments": (125, "n²", some, independent.moments),
    "independent.exactly": (10**4, "n", some, lambda p: independent.exactly(p, 5)),
    "independent.at_least": (10**4, "n", some, lambda p: independent.at_least(p, 5)),
    "independent.gradient": (10**4, "n log² n", some, lambda p: independent.gradient(p, np.arange(len(p) + 1.0))),
    "events.pmf": (125, "n³", sums, events.pmf),
    "events.exactly": (125, "n³", sums, lambda s: events.exactly(s, 5)),
    "events.at_least": (125, "n³", sums, lambda s: events.at_least(s, 5)),
    "events.schuette_nesbitt": (125, "n³", sums, lambda s: events.schuette_nesbitt(s, np.arange(len(s)))),
    "events.rasor_myers": (125, "n³", sums, events.rasor_myers),
    "events.bonferroni": (125, "n²", sums, lambda s: events.bonferroni(s, 5, len(s) - 1)),
    "events.z_coefficients": (125, "n²", int, lambda n: events.z_coefficients(n // 2, n)),
    "life.survival": (10**4, "n", lambda n: np.arange(n) % 60, lambda ages: life.survival(some(120), ages, 10)),
    "life.annuity": (10, "n²", lives, lambda alive: life.annuity(alive, 5, interest=0.04)),
    "life.assurance": (10, "n²", lives, lambda alive: life.assurance(alive, 5, interest=0.04)),
    "mixture.pmf": (125, "n", int, lambda n: mixture.pmf(n, TIMES / 10, [0.05] * 20)),
    "mixture.beta": (10**5, "n", int, lambda n: mixture.beta(n, 0.45, 8.55)),
    "mixture.integrate": (125, "n", int, lambda n: mixture.integrate(n, MIXING)),
    "credit.gaussian_copula": (125, "n²", some, lambda p: credit.gaussian_copula(p, 0.3)),
    "with equal names": (125, "n", int, lambda n: credit.gaussian_copula(0.05, 0.3, n=n)),
    "credit.student_copula": (125, "n²", some, lambda p: credit.student_copula(p, 0.3, df_market=5, df_name=5)),
    "credit.contagion": (125, "n²", int, lambda n: credit.contagion(n, 0.02, 0.01)),
    "credit.Portfolio, a shortfall": (
        10**5,
        "n",
        lambda n: (some(n), np.random.default_rng(1).lognormal(0, 1.2, n)),
        lambda book: credit.Portfolio(*book, 0.2).expected_shortfall(0.999),
    ),
    "bounds.at_least, 3 moments": (10**4, "n", int, lambda n: waring.bounds.at_least([1, 0.05, 0.007], n, n // 4)),
    "credit.loss_units": (125, "n", lambda n: some(n).round(2), credit.loss_units),
    "credit.tranche_loss": (125, "n", laws, lambda pmf: credit.tranche_loss(pmf, 0.03, 0.07, 1 / pmf.shape[1])),
    "credit.tranche": (125, "n", laws, lambda pmf: credit.tranche(pmf, TIMES, 0.03, 0.07, 1 / pmf.shape[1], rate=0.05)),
    "credit.kth_to_default": (125, "n", laws, lambda pmf: credit.kth_to_default(pmf, TIMES, 2, 0.4, rate=0.05)),
    "Distribution, and a shortfall": (125, "n", laws, lambda pmf: waring.Distribution(pmf).expected_shortfall(0.99)),
}


def kilobytes(field):
    return int(re.search(rf"{field}:\s+(\d+)", Path("/proc/self/status").read_text())[1])


def measure(name, n):
    _, _, make, call = CASES[name]
    call(make(min(n, 600)))  # loads the code
    given = make(n)
    ctypes.CDLL(None).malloc_trim(0)
    Path("/proc/self/clear_refs").write_text("5")  # resets the peak
    before, start = kilobytes("VmRSS"), time.perf_counter()
    call(given)
    once, peak = time.perf_counter() - start, kilobytes("VmHWM") - before
    seconds = min(timeit.repeat(lambda: call(given), number=1, repeat=2 + int(0.3 / once)))
    return f"{1000 * seconds:.3g} | {peak / 1024:.1f}"


if __name__ == "__main__":
    print("| function | n | work | ms | MB | ms at 10n | MB at 10n |\n" + "|---" * 7 + "|")
    with multiprocessing.get_context("fork").Pool(1, maxtasksperchild=1) as pool:
        for name, (n, growth, *_) in CASES.items():
            print(f"| {name} | {n:,} | {growth} |", *(f"{pool.apply(measure, (name, size))} |" for size in (n, 10 * n)))
