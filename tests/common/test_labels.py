"""pandas arguments are matched by position, with a warning where their labels disagree."""

import numpy as np
import pandas as pd
import pytest

import waring
from waring import credit, independent, life, mixture

P = pd.Series([0.1, 0.2, 0.3], ["a", "b", "c"])
WEIGHTS = pd.Series([1, 2, 4], P.index)
CALLS = [
    lambda p, weights: independent.pmf(p, weights=weights),
    lambda p, weights: credit.gaussian_copula(p, 0.3, weights=weights),
    lambda p, weights: credit.t_copula(p, 0.3, df=5, weights=weights),
    lambda p, weights: credit.student_copula(p, 0.3, df_name=5, weights=weights),
    lambda p, weights: credit.clayton_copula(p, 0.5, weights=weights),
]


@pytest.mark.parametrize("call", CALLS)
@pytest.mark.parametrize("p", [P, pd.DataFrame([P, P / 2])], ids=["series", "frame"])
def test_weights_in_another_order(call, p):
    np.testing.assert_array_equal(call(p, WEIGHTS), call(p.to_numpy(), WEIGHTS.to_numpy()))
    with pytest.warns(UserWarning, match="the indexes of p and weights do not line up") as caught:
        law = call(p, WEIGHTS[::-1])
    assert [warning.filename for warning in caught] == [__file__]
    np.testing.assert_array_equal(law, call(p.to_numpy(), [4, 2, 1]))


@pytest.mark.parametrize(
    "call",
    [
        lambda: credit.default_correlation(P, P[::-1]),
        lambda: mixture.beta(3, P, WEIGHTS.set_axis(["b", "c", "d"])),
        lambda: waring.sample_moments(WEIGHTS, 9 * WEIGHTS[::-1], 2),
        lambda: credit.default_correlation(P.to_frame(), P[::-1].to_frame()),
    ],
)
def test_other_functions_warn_too(call):
    with pytest.warns(UserWarning, match="do not line up"):
        call()


def test_labels_of_different_things_are_left_alone():
    assert independent.pmf(P, weights=WEIGHTS.reset_index(drop=True))[0] == pytest.approx(0.504)
    qx, ages = pd.Series([0.5, 0.25, 1]), pd.Series([0, 1], [2, 1])
    assert life.survival(qx, ages, 1).tolist() == [0.5, 0.75]
