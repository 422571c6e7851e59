"""Awkward arrays give the same results as plain ones in every function, and are left as they were."""

import subprocess
import sys

import numpy as np
import pytest

import waring
from waring import credit, events, independent, life, mixture

pytestmark = pytest.mark.simd
P = np.array([0.5, 0.25, 0.125, 0.125, 5e-324]) * np.ones((6, 1))  # probabilities, and also a law
MU = np.array([1, 0.25, 0.0625, 5e-324, 0]) * np.ones((6, 1))
CALLS = {
    "pmf": (waring.pmf, MU),
    "table": (waring.table, MU),
    "enclose": (lambda mu: waring.enclose(mu)[1], MU),
    "moments": (waring.moments, P),
    "events": (lambda s: events.at_least(s, 1), MU),
    "independent": (independent.pmf, P),
    "weights": (lambda p: independent.pmf(p, weights=[1, 2, 3, 0, 2]), P),
    "newton": (lambda p: independent.pmf(p, method="newton"), P),
    "logpmf": (independent.logpmf, P),
    "their table": (independent.table, P),
    "at_least": (lambda p: independent.at_least(p, 2), P),
    "gradient": (lambda p: independent.gradient(p, np.arange(6) ** 2), P),
    "annuity": (lambda p: life.annuity(p[:, None], 2, interest=0.1), P),
    "mixture": (lambda p: mixture.pmf(7, p, p), P),
    "beta": (lambda p: mixture.beta(7, p[:, 0], p[:, 1]), P),
    "gaussian": (lambda p: credit.gaussian_copula(p, loading=p), P),
    "student": (lambda p: credit.student_copula(p, 0.2, df_name=5), P),
    "contagion": (lambda p: credit.contagion(7, p, p), P),
    "tranche": (lambda p: credit.tranche(p[:, None], [1], 0, 0.5, 0.2, rate=0).spread, P),
    "distribution": (lambda p: waring.Distribution(p).sf(1), P),
}


def unaligned(array):
    moved = np.ndarray(array.shape, float, bytearray(array.nbytes + 1), offset=1)
    moved[:] = array
    return moved


def read_only(array):
    return np.frombuffer(array.tobytes()).reshape(array.shape)


def strided(array):
    return np.repeat(array[::-1], 2, axis=1)[::-1, ::2]


@pytest.mark.parametrize("name", CALLS)
def test_layouts(name):
    call, plain = CALLS[name]
    expected = call(plain)
    for layout in (unaligned, read_only, strided, np.asfortranarray, np.ma.array, lambda array: array.astype(">f8")):
        awkward = layout(plain.copy())
        assert np.array_equal(call(awkward), expected) and np.array_equal(awkward, plain)
    assert call(plain[:0]).shape == (0, *expected.shape[1:])
    with pytest.raises(ValueError, match="is masked"):
        call(np.ma.masked_equal(plain, 0.25))


@pytest.mark.parametrize(
    ("call", "plain"),
    [(waring.pmf, MU), (independent.pmf, P), (lambda p, out=None: credit.gaussian_copula(p, 0.3, out=out), P)],
)
def test_out(call, plain):
    expected = call(plain)
    for layout in (unaligned, strided):
        out = layout(np.zeros_like(expected))
        assert call(plain, out=out) is out and np.array_equal(out, expected)
    with pytest.raises(ValueError, match="read-only"):
        call(plain, out=read_only(expected))
    memory = np.append(plain, expected)
    with pytest.raises(ValueError, match="overlaps the input"):
        call(memory[: plain.size].reshape(plain.shape), out=memory[1 : expected.size + 1].reshape(expected.shape))
    assert np.array_equal(memory, np.append(plain, expected))


def test_out_may_not_be_the_weights_or_the_correlations():
    memory = np.ones(3)
    with pytest.raises(ValueError, match="overlaps the input"):
        independent.pmf([0.5, 0.5], weights=memory[:2], out=memory)
    with pytest.raises(ValueError, match="overlaps the input"):
        credit.gaussian_copula([0.5, 0.5], memory[:1].reshape(()), out=memory)


def test_only_the_designed_names_are_public_and_heavy_imports_wait():
    assert [name for name in dir(waring) if not name.startswith("_") and name != "capi"] == waring.__all__
    script = (
        "import sys, waring; waring.independent.pmf([0.5]), waring.pmf([1, '1/2']), waring.credit; print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert "waring" in loaded and not {"scipy", "flint", "matplotlib", "dask"} & set(loaded)
