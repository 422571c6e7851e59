"""Oversized calls are refused at once, and memory does not grow with a batch."""

import os
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest

import waring
from waring import credit, independent, mixture

OVERSIZED = """
waring.pmf(lambda k: 1 / (k + 1), n=10**9)
waring.pmf(lambda k: 1 / (k + 1), n=10**6)
waring.logpmf(lambda k: 1e-9**k, n=10**6)
waring.enclose([1, 0.0], n=10**30)
waring.diagnose([1, 0.0], n=10**9)
waring.table([1.0, 1e-9, 1e-18], n=10**6)
waring.pmf([1, "1e-999999999"])
waring.pmf([1, "0." + "1" * 10**6])
waring.pmf([1, decimal.Decimal("1e-999999999")])
waring.exact_pmf([1, "1/" + "7" * 10**6])
waring.pmf(range(10**12))
waring.pmf(many(1.0, 10**12, 2))
waring.pmf(many(1.0, 10**12))
waring.enclose(many(1.0, 10**12, 2))
waring.diagnose(many(1.0, 10**12, 2))
waring.moments(many(1e-12, 10**12))
waring.Distribution(many(0.5, 10**12, 2))
waring.Distribution([1]).rvs(10**12)
independent.pmf([0.5, 0.5], weights=[2**62, 2**62])
independent.pmf([0.5, 0.5], weights=[1, 2**200])
independent.pmf([0.5] * 100, weights=[10**7] * 100)
independent.pmf(many(0.5, 10**12))
independent.pmf(many(0.5, 10**12, 2))
independent.pmf(many(0.5, 10**6), method="newton")
independent.table(many(0.5, 10**6))
independent.logpmf(many(0.5, 10**7))
independent.moments(many(0.5, 10**7))
independent.gradient(many(0.5, 10**7), many(0.5, 10**7 + 1))
events.z_coefficients(1, 10**9)
events.pmf(many(1.0, 10**6))
life.survival([1], 0, 10**30)
life.survival(np.zeros(2 * 10**6), np.arange(10**6), np.arange(10**6)[:, None])
life.annuity(many(0.5, 2, 10**8), 1, interest=0)
mixture.pmf(10**9, 0.5, 1)
mixture.beta(10**9, 1, 1)
mixture.beta(10**6, many(1.0, 10**6), 1)
mixture.integrate(10**9, None)
credit.gaussian_copula(0.5, 0.3, n=10**9)
credit.gaussian_copula(many(0.5, 10**6), 0.3)
credit.gaussian_copula([0.5, 0.5], 0.3, weights=[1, 2**62])
credit.student_copula(0.5, 0.3, n=10**9)
credit.contagion(10**9, 0.1, 0.1)
credit.loss_units(many(1.0, 10**8))
credit.tranche_loss(many(0.5, 10**12, 2), 0, 1, 1)
""".strip().splitlines()

CAPPED = """
import decimal, resource, sys
import flint, numpy as np, waring
from waring import credit, events, independent, life, mixture

def many(value, *shape):
    return np.broadcast_to(value, shape)

if sys.argv[1] == "cap":
    pages = int(open("/proc/self/statm").read().split()[0])
    resource.setrlimit(resource.RLIMIT_AS, (pages * resource.getpagesize() + 2**28, -1))
    resource.setrlimit(resource.RLIMIT_CPU, (60, 60))
for call in sys.argv[2:]:
    print(call, flush=True)
    try:
        eval(call)
    except waring.LimitError as error:
        assert "limit" in str(error)
    else:
        sys.exit("accepted")
"""


@pytest.mark.skipif(sys.platform != "linux", reason="the caps are Linux's")
def test_oversized_calls_are_refused_under_caps_on_memory_and_time():
    cap = "free" if "WARING_SANITIZE" in os.environ else "cap"  # a sanitizer reserves terabytes
    run = subprocess.run([sys.executable, "-c", CAPPED, cap, *OVERSIZED], capture_output=True, text=True)
    assert run.returncode == 0, run.stdout.splitlines()[-1] + "\n" + run.stderr
    assert run.stdout.splitlines() == OVERSIZED


def test_an_endless_file_is_refused(run):
    assert "limit" in run("independent", stdin=b"0\n" * 3_000_000, status=1).err
    if os.path.exists("/dev/zero"):
        assert "limit" in run("independent", "--file", "/dev/zero", status=1).err


@pytest.mark.parametrize(
    "call",
    [
        lambda p: waring.pmf(np.broadcast_to(np.float32(0.01) ** np.arange(31, dtype=np.float32), p.shape)),
        lambda p: independent.pmf(p[:, ::-1], weights=np.arange(31) % 3),
        lambda p: independent.at_least(p, 9),
        lambda p: credit.gaussian_copula(p, 0.1, tol=1e-3),
        lambda p: mixture.beta(30, p[:, 0], 2),
        lambda p: credit.tranche_loss(p, 0, p[:, 0], 0.01),
        lambda p: credit.kth_to_default(p[:, None], [1], 1, p[:, 0], rate=0).annuity.base,
    ],
)
def test_memory_beyond_the_output_does_not_grow_with_the_batch(call):
    extra = []
    for rows in (10, 20_000, 80_000):
        p = np.full((rows, 31), 1 / 31)
        tracemalloc.start()
        size = call(p).nbytes
        extra.append(tracemalloc.get_traced_memory()[1] - size)
        tracemalloc.stop()
    assert extra[2] < extra[1] + 100_000
