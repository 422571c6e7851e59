import numpy as np
import pytest
import slow_credit

import waring
from waring import credit

CORRELATED = {"p_correlation": 0.2, "q_correlation": 0.25}


@pytest.mark.parametrize(
    ("options", "law"),
    [
        ({}, [0.43046721, 0.20679432192, 0.21656968704, 0.114457971456, 0.031710809584]),
        (CORRELATED, [0.5309162496, 0.158704273981, 0.134746134626, 0.103027448807, 0.0726058929848]),
        (
            {**CORRELATED, "outside": 1, "memory": True},
            [0.15399059834, 0.189719110593, 0.198629281363, 0.203823160352, 0.253837849352],
        ),
    ],
)
def test_known_values(options, law):
    np.testing.assert_allclose(credit.periodic_contagion(4, 0.1, 0.2, 2, **options)[1], law, rtol=0, atol=1e-11)


def test_against_the_definition_in_fractions():
    rng = np.random.default_rng(0)
    for n in [0, 1, *rng.integers(2, 8, 25).tolist()]:
        p, q, first, second = rng.choice([0, 1, 2.0**-40, 0.125, 0.375, 0.75], 4).tolist()
        options = {"p_correlation": first, "q_correlation": second, "outside": n % 3, "memory": rng.random() < 0.5}
        truth = slow_credit.periodic_contagion(n, p, q, 3, **options)
        assert np.abs(credit.periodic_contagion(n, p, q, 3, **options) - truth).sum(axis=1).max() < 1e-14


def test_an_index_against_laws_of_positive_terms():
    assert np.abs(credit.periodic_contagion(125, 0.02, 0.05, 1)[0] - credit.contagion(125, 0.02, 0.05)).sum() < 1e-13
    # One outside source and no direct default: the infections are a beta mixture.
    laws = credit.periodic_contagion(125, 0, 0.05, 2, q_correlation=0.1, outside=1)
    first = waring.mixture.beta(125, 0.45, 8.55)
    second = sum(
        mass * np.append(np.zeros(k), waring.mixture.beta(125 - k, 0.45, 8.55)) for k, mass in enumerate(first)
    )
    assert np.abs(laws - [first, second]).sum(axis=1).max() < 1e-12


@pytest.mark.parametrize("memory", [False, True])
def test_an_index_against_simulation(memory):
    rng, size = np.random.default_rng(1), 200_000
    laws = credit.periodic_contagion(
        125, 0.01, 0.005, 4, p_correlation=0.05, q_correlation=0.2, outside=2, memory=memory
    )
    defaults = np.zeros(size, int)
    for law in laws:
        direct = rng.binomial(125 - defaults, rng.beta(0.19, 18.81, size))
        sources = 2 + direct + (defaults if memory else 0)
        infection = 1 - (1 - rng.beta(0.02, 3.98, size)) ** sources
        defaults += direct + rng.binomial(125 - defaults - direct, infection)
        assert np.abs(np.bincount(defaults, minlength=126).cumsum() / size - law.cumsum()).max() < 2 / size**0.5
        assert abs(law.sum() - 1) < 1e-13


def test_batches_and_bad_input():
    assert credit.periodic_contagion(3, [0.1, 0.2], 0.1, 5).shape == (2, 5, 4)
    assert credit.periodic_contagion(3, 0.1, 1e-6, 1, q_correlation=1e-200, outside=10**6)[0, 0] == pytest.approx(
        0.729 * np.exp(-3), rel=1e-5, abs=0
    )
    with pytest.raises(ValueError, match="q_correlation = 20"):
        credit.periodic_contagion(3, 0.1, 0.1, 5, q_correlation=20)
    with pytest.raises(waring.LimitError):
        credit.periodic_contagion(10**5, 0.1, 0.1, 5)
