"""The t and Clayton copulas, and what they share with the double t."""

import mpmath
import numpy as np
import pytest
import slow_credit
from truth import composed

import waring
from waring import credit
from waring._core.copula import shifted_cdf
from waring.credit._models.variables import student

INDEX = np.exp(np.random.default_rng(0).normal(-3.3, 0.9, 125)).clip(max=0.6)
MODELS = {
    "t": lambda p, **more: credit.t_copula(p, 0.3, 4, **more),
    "Clayton": lambda p, **more: credit.clayton_copula(p, 0.5, **more),
    "double t": lambda p, **more: credit.student_copula(p, 0.3, df_market=4, df_name=6, **more),
}


def distance(a, b):
    return np.abs(a - b).sum(axis=-1).max()


@pytest.mark.simd
def test_known_values():
    p = [0.1, 0.2, 0.3]
    assert distance(MODELS["t"](p, tol=1e-12), slow_credit.t_copula(np.array(p), 0.3, 4)) < 1e-12
    expected = {
        "t": [0.56483715766, 0.29709809946, 0.11129232809, 0.02677241479],
        "Clayton": [0.58459615369, 0.26744968802, 0.11131216291, 0.03664199539],
    }
    for name, law in expected.items():
        np.testing.assert_allclose(MODELS[name](p, tol=1e-12), law, rtol=0, atol=1e-11)


@pytest.mark.parametrize(("df", "quantiles"), [(50, [152, 260]), (10, [239, 596])])
def test_the_portfolio_of_mcneil_frey_and_embrechts(df, quantiles):
    assert waring.Distribution(credit.t_copula(0.005, 0.038, df, n=10_000)).ppf([0.95, 0.99]).tolist() == quantiles


@pytest.mark.parametrize(("rho", "df"), [(0, 3), (0.3, 1), (0.6, 30), (0.99999, 5)])
def test_t_against_its_twin(rho, df):
    p, weights = np.array([1e-4, 0.02, 0.021, 0.5, 0.9]), np.array([3, 1, 2, 0, 1])
    truth = slow_credit.t_copula(p, rho, df, weights)
    for tol in (1e-4, 1e-10):
        assert distance(credit.t_copula(p, rho, df, weights=weights, tol=tol), truth) < tol


def test_t_for_an_index():
    assert distance(credit.t_copula(INDEX[:40], 0.2, 6), slow_credit.t_copula(INDEX[:40], 0.2, 6, step=0.04)) < 1e-8


def test_t_tends_to_the_gaussian():
    gaussian = credit.gaussian_copula(INDEX, [0, 0.3, 1])
    for df in (1e12, 1e17, np.inf):
        assert distance(credit.t_copula(INDEX, [0, 0.3, 1], df), gaussian) < 1e-8


@pytest.mark.parametrize("theta", [1e-20, 1e-7, 0.02, 0.5, 4, 300, 1e9, 1e17])
def test_clayton_against_its_twin(theta):
    p, weights = [1e-9, 0.02, 0.02, 0.3, 0.999, 1, 0], [3, 1, 2, 1, 4, 1, 2]
    truth = slow_credit.clayton(p, theta, weights)
    for tol in (1e-4, 1e-12):
        assert distance(credit.clayton_copula(p, theta, weights=weights, tol=tol), truth) < tol


@pytest.mark.parametrize("theta", [0.01, 0.3, 20])
@pytest.mark.simd
def test_clayton_agrees_with_warings_formula(theta):
    truth = waring.pmf(lambda k: (1 + np.expm1(-theta * np.log(0.04 + 0 * k)) * k) ** (-1 / (theta + 0 * k)), n=125)
    assert distance(credit.clayton_copula(0.04, theta, n=125), truth) < 1e-10
    assert distance(credit.clayton_copula([0.04] * 125, theta), truth) < 1e-10


def test_the_ends_of_theta():
    laws = credit.clayton_copula([0.25, 0.5], [0, 1, np.inf])
    assert laws[0].tolist() == composed([0.25, 0.5]) and laws[2].tolist() == [0.5, 0.25, 0.25]
    assert laws[1, 2] == pytest.approx(0.2, abs=1e-10)


@pytest.mark.parametrize("name", MODELS)
def test_a_row_does_not_depend_on_its_batch(name):
    p = INDEX[:20] * np.linspace(0, 1, 200)[:, None]
    laws = MODELS[name](p, workers=2)
    assert np.array_equal(laws[77], MODELS[name](p[77])) and np.array_equal(laws, MODELS[name](p))
    np.testing.assert_allclose(laws @ np.arange(21), p.sum(axis=1), rtol=0, atol=2e-7)
    assert MODELS[name]([]).tolist() == [1] and MODELS[name](p[:0]).shape == (0, 21)


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.simd
def test_many_equal_names_and_a_rare_default_keep_their_mean(name):
    assert MODELS[name](0.03, n=5000) @ np.arange(5001) == pytest.approx(150, abs=5000 * 1e-8)
    assert MODELS[name](1e-8, n=10) @ np.arange(11) == pytest.approx(1e-7, rel=1e-5, abs=0)


@pytest.mark.parametrize("df", [2.0001, 2.5, 5, 30, 400])
@pytest.mark.simd
def test_the_vectorized_student_tail(df):
    x, tails = -np.geomspace(0.01, 0.999 * student(df).reach, 60), np.empty(60)
    shifted_cdf(student(df), x, np.zeros(1), np.ones(1), tails)
    with mpmath.workdps(40):
        truth = np.array([mpmath.betainc(df / 2, 0.5, 0, df / (df + mpmath.mpf(t) ** 2), True) / 2 for t in x], float)
    assert (np.abs(tails - truth) <= np.minimum(4e-15 * np.sqrt(truth), 1e-13 * truth)).all()


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda: credit.t_copula([0.1], 0.3, 0.5), ValueError, "df must be at least 1"),
        (lambda: credit.t_copula([0.1], 0.3, np.nan), ValueError, "df must be at least 1"),
        (lambda: credit.t_copula([0.1], None, 4), TypeError, "rho must be"),
        (lambda: credit.t_copula(INDEX, 0.3, 4, tol=1e-13), waring.PrecisionError, "out of reach"),
        (lambda: credit.clayton_copula([0.1], -1), ValueError, "theta = -1"),
        (lambda: credit.clayton_copula(INDEX, 1, tol=6e-14), waring.PrecisionError, "rounds that much"),
        (lambda: credit.student_copula(0.1, 0.6, n=1000, df_name=30, tol=1e-12), waring.PrecisionError, "thresholds"),
    ],
)
def test_bad_input(call, error, words):
    with pytest.raises(error, match=words):
        call()


@pytest.mark.parametrize(
    ("p", "rho", "options"),
    [
        (1e-12, 0.3, {"df_market": 4}),
        (1e-8, 0.48, {"df_name": 2.1, "tol": 1e-3}),
        (2.1657e-9, 0.13, {"df_market": 3, "df_name": 2.1}),
    ],
)
def test_the_double_t_has_thresholds_far_out(p, rho, options):
    assert credit.student_copula(p, rho, n=125, **options) @ np.arange(126) == pytest.approx(125 * p, rel=0.02, abs=0)


def test_a_rare_default_under_light_tails():
    """The tail falls so fast here that a whole piece of the thresholds' table would reach below the rule's cut."""
    assert credit.student_copula(1e-12, 0.6, n=10, df_name=30) @ np.arange(11) == pytest.approx(1e-11, rel=1e-5, abs=0)


def test_a_probability_beyond_the_table_of_thresholds():
    """With so heavy a tail the table ends early. That is harmless at a loose `tol`, and is named at a tight one."""
    no_default = np.eye(101)[0]  # the true law at p = 1e-16, to within 2e-14

    def rare_law(tol):
        return credit.student_copula([0.1, 1e-16], 0.3, n=100, df_name=2.1, tol=tol)[1]

    assert distance(rare_law(1e-8), no_default) < 1e-8
    with pytest.raises(waring.PrecisionError, match="row 1, the only.*thresholds") as refusal:
        rare_law(1e-11)
    offered_tol = refusal.value.remedy["tol"]
    assert distance(rare_law(offered_tol), no_default) < offered_tol < 1e-5
