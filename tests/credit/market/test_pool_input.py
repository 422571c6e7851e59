"""What a Pool and its companions accept, what they refuse, and that they never change."""

import copy
import datetime
import pickle

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import waring
from waring import credit

TODAY = "2025-02-10"
SPREADS = pd.DataFrame({"3Y": [0.004, 0.02, 0.01], "5Y": [0.006, 0.025, 0.012]}, index=["ACE", "BOB", "CAT"])
KREKEL = credit.RandomRecovery([0.7, 0.1], [0.5, 0.5])


def pool_with(**changes):
    terms = {"today": TODAY, "maturities": ["3Y", "5Y"], "spreads": SPREADS, "recovery": 0.4, "discount": 0.04}
    return credit.Pool(**(terms | changes))


def with_quote(name, tenor, value):
    spreads = SPREADS.copy()
    spreads.loc[name, tenor] = value
    return spreads


def gaussian(p, weights):
    return credit.gaussian_copula(p, 0.3, weights=weights)


POOL = pool_with()


@pytest.mark.parametrize(
    "today",
    [
        datetime.date(2025, 2, 10),
        datetime.datetime(2025, 2, 10, 23, 59),
        np.datetime64("2025-02-10T17:30:00.000000000"),
        pd.Timestamp("2025-02-10 23:00", tz="America/New_York"),
        "2025-02-10T09:00",
    ],
)
def test_every_kind_of_date(today):
    assert np.array_equal(pool_with(today=today).survival("4Y"), POOL.survival("4Y"))


DATES = ["2027-12-20", "2029-12-20"]


@pytest.mark.parametrize(
    "maturities",
    [
        ["36m", " 5y"],
        SPREADS.columns,
        pd.to_datetime(DATES),
        pd.Series(pd.to_datetime(DATES), index=[7, 3]),
        np.array(DATES, "datetime64[ns]"),
        np.array(DATES),
        pa.array(DATES).dictionary_encode(),
    ],
)
def test_every_kind_of_maturities(maturities):
    assert pool_with(maturities=maturities).maturities.astype(str).tolist() == DATES


def test_where_the_names_come_from():
    assert POOL.names == ("ACE", "BOB", "CAT")
    assert pool_with(spreads=SPREADS.to_numpy()).names == (0, 1, 2)
    assert pool_with(names=pa.array(["x", "y", "z"]).dictionary_encode()).names == ("x", "y", "z")
    assert pool_with(maturities="5Y", spreads=SPREADS["5Y"]).names == POOL.names
    assert pool_with(spreads=SPREADS.loc["BOB"]).names == (0,)
    assert pool_with(spreads=SPREADS.to_numpy()).after_default(0).after_default(2).names == (1,)


def test_a_null_in_a_table_is_a_missing_quote():
    spreads = with_quote("BOB", "3Y", np.nan)
    expected = pool_with(spreads=spreads).spreads
    for table in (spreads.astype("Float64"), pa.Table.from_pandas(spreads, preserve_index=False)):
        assert np.array_equal(pool_with(spreads=table).spreads, expected)


def test_nothing_changes_a_pool():
    spreads, notionals, factors = SPREADS.to_numpy().copy(), np.array([1.0, 2, 3]), np.array([0.9])
    curve = credit.DiscountCurve(TODAY, ["2028-01-01"], factors)
    pool = pool_with(spreads=spreads, notionals=notionals, discount=curve)
    before = pool.tranche(0, 0.1, "5Y", 0.01, 0.3).upfront
    assert notionals.tolist() == [1, 2, 3]
    for array in (spreads, notionals, factors, pool.spreads, pool.maturities):
        array[...] = np.zeros_like(array)
    pool.after_default(0)
    assert pool.tranche(0, 0.1, "5Y", 0.01, 0.3).upfront == before
    with pytest.raises(AttributeError):
        pool.spreads = spreads
    with pytest.raises(ValueError, match="read-only"):
        copy.deepcopy(curve).factors[0] = 1


def test_everything_pickles_under_public_names():
    pool = pool_with(recovery=KREKEL, spreads=with_quote("ACE", "3Y", np.nan)).after_default("BOB")
    skew = credit.BaseCorrelation([0.3, 0.5], [0.2, 0.3])
    risk = pool.risk(0.1, 0.4, "5Y", 0.01, skew)
    stored = pickle.dumps((pool, skew, risk, KREKEL))
    assert b"_market" not in stored
    same_pool, same_skew, same_risk, same_recovery = pickle.loads(stored)
    assert np.array_equal(same_pool.risk(0.1, 0.4, "5Y", 0.01, same_skew).cs01, same_risk.cs01)
    assert same_recovery.rates.tolist() == [0.7, 0.1] and "2 names on 2025-02-10" in repr(same_pool)


UPFRONTS = {"spreads": None, "upfronts": SPREADS, "coupon": 0.01}


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"spreads": 1e4 * SPREADS}, r"name 'ACE', maturity 2027-12-20: spreads\[0, 0\] = 40.*basis points"),
        ({"spreads": with_quote("BOB", "5Y", 0.005)}, "name 'BOB', maturity 2029-12-20: .* negative hazard rate"),
        ({"spreads": with_quote("CAT", "5Y", 0.9)}, "name 'CAT', maturity 2029-12-20: .* too high"),
        ({"spreads": with_quote("CAT", "3Y", -0.01)}, "name 'CAT', maturity 2027-12-20: .* 0 or more"),
        ({"spreads": with_quote("CAT", ["3Y", "5Y"], np.nan)}, "name 'CAT': .* no quote"),
        ({"spreads": SPREADS.T}, r"shape \(names, 2\)"),
        ({"spreads": SPREADS[["5Y", "3Y"]]}, "columns in another order"),
        ({"spreads": SPREADS.iloc[0][["5Y", "3Y"]]}, "columns in another order"),
        ({"spreads": None}, "neither was given"),
        ({"coupon": 0.01}, "give coupon with upfronts"),
        (UPFRONTS | {"coupon": None}, "give coupon with upfronts"),
        (UPFRONTS | {"coupon": 100}, "basis points"),
        (UPFRONTS | {"coupon": [0.01, 0.05]}, "one for each of the 3 names"),
        (UPFRONTS | {"upfronts": with_quote("BOB", "3Y", 32)}, "name 'BOB', maturity 2027-12-20: .* percentage"),
        (UPFRONTS | {"upfronts": with_quote("BOB", "3Y", 0.7)}, "name 'BOB'.* too high for its coupon and recovery"),
        (UPFRONTS | {"upfronts": with_quote("BOB", "3Y", -0.1)}, "name 'BOB'.* negative hazard"),
        ({"today": "03/04/2025"}, "'03/04/2025' is not an ISO date"),
        ({"today": pd.NaT}, "today is missing"),
        ({"today": np.datetime64("2025-02")}, "names no day"),
        ({"maturities": ["2024-12-20", "5Y"]}, r"maturities\[0\] is 2024-12-20.* after today"),
        ({"maturities": ["5Y", "3Y"]}, "maturities must rise"),
        ({"maturities": ["1M", "3Y"]}, "no standard tenor"),
        ({"maturities": ["3Y", "5 years"]}, "not an ISO date.*tenor"),
        ({"maturities": []}, "empty"),
        ({"discount": credit.DiscountCurve("2025-02-07", ["2030-01-01"], [0.8])}, "a curve of 2025-02-07, but today"),
        ({"discount": 4}, "discount = 4.*percentage"),
        ({"recovery": [0.4, 40, 0.4]}, r"name 'BOB': recovery\[1\] = 40.*percentage"),
        ({"recovery": 1}, "^recovery = 1.*below 1"),
        ({"recovery": [0.4, 0.4]}, "one for each of the 3 names"),
        ({"recovery": pd.Series(0.4, ["BOB", "ACE", "CAT"])}, "do not line up"),
        ({"recovery": credit.RandomRecovery([[0.2, 0.6]] * 2, [0.5, 0.5])}, "rows for 2 names"),
        ({"recovery": credit.RandomRecovery([1, 0], [1, 0])}, "mean recovery.*below 1"),
        (
            {"recovery": credit.RandomRecovery(SPREADS[::-1], [0.5, 0.5])},
            "recovery has the pool's names in another order",
        ),
        (
            {"spreads": SPREADS.to_numpy(), "names": list(SPREADS.index), "notionals": SPREADS["5Y"][::-1]},
            "notionals has the pool's names in another order",
        ),
        ({"notionals": [1, 0, 1]}, "name 'BOB': .* positive"),
        ({"names": ["A", "B", "A"]}, "'A' appears twice"),
        ({"names": ["A", "B"]}, "2 labels"),
        ({"names": ["CAT", "BOB", "ACE"]}, "another order"),
        ({"names": pa.array(["A", None, "C"]).dictionary_encode()}, r"names\[1\] is missing"),
        ({"names": pd.array(["A", None, "C"], "string")}, r"names\[1\] is missing"),
    ],
)
def test_bad_pools(changes, words):
    with pytest.raises(ValueError, match=words):
        pool_with(**changes)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: credit.RandomRecovery([0.7, 0.1], [0.5, 0.4]), "probabilities add up to 0.9"),
        (lambda: credit.RandomRecovery([0.7, 0.1], [[0.5, 0.5], [0.5, 0.6]]), r"probabilities\[1\] add up to 1.1"),
        (lambda: credit.RandomRecovery([0.7, 0.1], pd.DataFrame([[0.5, 0.5], [0.5, 0.6]], ["A", "B"])), "name 'B'"),
        (lambda: credit.RandomRecovery([70, 10], [0.5, 0.5]), "percentage"),
        (lambda: credit.RandomRecovery([0.7, 0.1], [1]), "a probability for each rate"),
        (lambda: credit.BaseCorrelation([3, 7], [0.4, 0.5]), "percentage"),
        (lambda: credit.BaseCorrelation([0.07, 0.03], [0.4, 0.5]), "rising"),
        (lambda: credit.BaseCorrelation([0.03, 0.07], [0.4]), "a correlation for each point"),
        (lambda: credit.DiscountCurve(TODAY, ["2026-02-10"], [0.04]), "factors, not rates"),
        (lambda: credit.DiscountCurve(TODAY, [TODAY, "2026-02-10"], [0.99, 0.9]), "must be 1"),
        (lambda: credit.DiscountCurve(TODAY, ["2024-02-10"], [0.9]), "must follow today"),
        (lambda: credit.DiscountCurve(TODAY, ["2026-02-10"], [0.9, 0.8]), "1 in all"),
        (lambda: POOL.survival(["5Y", "2025-02-09"]), r"dates\[1\] is 2025-02-09, which is before today"),
        (lambda: POOL.cds(TODAY, 0.01), "after today"),
        (lambda: POOL.cds("5Y", 100), "basis points"),
        (lambda: POOL.cds("5Y", [0.01, 0.05]), "do not broadcast"),
        (lambda: POOL.cds("5Y", SPREADS["5Y"][::-1]), "another order"),
        (lambda: POOL.after_default("DOG"), "'DOG' is not among the pool's names"),
        (lambda: POOL.after_default("ACE").after_default("ACE"), "'ACE' has already defaulted"),
        (lambda: POOL.after_default("ACE", 40), "percentage"),
        (lambda: POOL.after_default("ACE").after_default("BOB").after_default("CAT"), "no pool would be left"),
        (lambda: POOL.after_default("ACE").tranche(0, 0.2, "5Y", 0.01, 0.3), "from 0 to 0.2 has no notional left"),
        (lambda: POOL.after_default("ACE").tranche(0.9, 1, "5Y", 0.01, 0.3), "from 0.9 to 1 has no notional left"),
        (lambda: POOL.matched_to_index("5Y", 0.01), "neither was given"),
        (lambda: POOL.matched_to_index("5Y", 0.01, spread=47.9), "basis points"),
        (lambda: POOL.matched_to_index("5Y", 0.01, upfront=0.7), "only upfronts from -0.04.* to 0.6"),
        (lambda: POOL.tranche(0, SPREADS["5Y"], "5Y", SPREADS["3Y"][::-1], 0.3), "do not line up"),
        (lambda: POOL.tranche(3, 7, "5Y", 0.01, 0.3), "percentage"),
        (lambda: POOL.tranche(0, 0.1, "5Y", 0.01, 30), "model = 30.*percentage"),
        (lambda: POOL.tranche(0, [0.1, 0.2], "5Y", [0.01] * 3, 0.3), "do not broadcast"),
        (lambda: pool_with(recovery=KREKEL).tranche(0, 0.1, "5Y", 0.01, gaussian), "needs the Gaussian copula"),
        (lambda: pool_with(notionals=np.sqrt([1, 2, 3])).tranche(0, 0.1, "5Y", 0.01, gaussian), "share no unit"),
        (
            lambda: pool_with(notionals=[1, 2, 3]).tranche(0, 0.1, "5Y", 0.01, lambda p, _: gaussian(p, None)),
            "pass the weights on",
        ),
        (lambda: POOL.tranche(0, 0.1, "5Y", 0.01, lambda p, _: gaussian(p, None) / 2), "a law sums to 1"),
        (lambda: POOL.tranche(0, 0.1, "5Y", 0.01, lambda p, _: gaussian(p, None)[::-1]), "losses only add up"),
        (lambda: POOL.kth_to_default(4, "5Y", 0.01, 0.3), "from 1 to the 3 names"),
        (lambda: POOL.after_default("ACE").kth_to_default(1, "5Y", 0.01, 0.3), "1 of them defaulted already"),
        (lambda: pool_with(notionals=[1, 2, 3]).kth_to_default(1, "5Y", 0.01, 0.3), "unequal notionals"),
        (lambda: pool_with(recovery=[0.4, 0.2, 0.4]).kth_to_default(1, "5Y", 0.01, gaussian), "unequal recoveries"),
        (lambda: POOL.base_correlation([0.03, 0.07], "5Y", 0.01, 0.1), "rise from 0"),
        (lambda: POOL.base_correlation([0, 0.03, 0.07], "5Y", 0.01, [30, 5]), "percentage"),
        (lambda: POOL.base_correlation([0, 0.03, 0.07], "5Y", 0.01, [0.3]), "a quote for each tranche"),
        (lambda: POOL.base_correlation([0, 1], "5Y", 0.01, 0.01), "same price at every correlation"),
    ],
)
def test_bad_values(call, words):
    with pytest.raises(ValueError, match=words):
        call()


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: pool_with(maturities=[3, 5]), "a tenor such as '5Y', not the number 3"),
        (lambda: pool_with(today=20250210), "must be a date"),
        (lambda: pool_with(discount=[0.96, 0.9]), "a DiscountCurve or one flat rate"),
        (lambda: pool_with(names="ABC"), "a label for each name"),
        (lambda: POOL.tranche(0, 0.1, "5Y", 0.01, [0.3, 0.4]), "one correlation, a BaseCorrelation"),
        (lambda: POOL.risk(0, 0.1, "5Y", 0.01, gaussian), "risk needs the Gaussian copula"),
        (lambda: POOL.kth_to_default(1, "5Y", 0.01, credit.BaseCorrelation(0.03, 0.3)), "no detachment point"),
    ],
)
def test_bad_types(call, words):
    with pytest.raises(TypeError, match=words):
        call()


@pytest.mark.parametrize(
    "call",
    [
        lambda: POOL.cds("5Y", 5),
        lambda: POOL.index("5Y", 5),
        lambda: POOL.tranche(0, 0.1, "5Y", 5, 0.3),
        lambda: POOL.kth_to_default(1, "5Y", 5, 0.3),
        lambda: POOL.matched_to_index("5Y", 0.01, spread=5),
    ],
)
def test_a_premium_in_percent_draws_a_warning(call):
    with pytest.warns(UserWarning, match="= 5 is taken as 500% a year") as caught:
        call()
    assert caught[0].filename == __file__


def test_sizes_have_limits():
    for call in (
        lambda: POOL.cds("500Y", 0.01),
        lambda: pool_with(spreads=np.zeros((10**6, 2))),
        lambda: POOL.tranche(0, np.linspace(0.1, 1, 10**6), "30Y", 0.01, 0.3),
    ):
        with pytest.raises(waring.LimitError):
            call()


@pytest.mark.parametrize("name", ["discount", "recovery", "notionals", "spreads"])
def test_a_pool_cannot_be_changed(name):
    pool = credit.Pool("2025-01-15", "5Y", [0.01, 0.02], recovery=0.4, discount=0.04)
    with pytest.raises(AttributeError, match=name):
        setattr(pool, name, 0.1)


def test_the_risk_of_too_many_names_with_round_losses_gets_advice_that_helps():
    pool = credit.Pool("2025-01-15", "1Y", [0.01] * 3000, recovery=[0.35, 0.4] * 1500, discount=0.04)
    with pytest.raises(ValueError, match="above the limit.*the same notional and recovery"):
        pool.risk(0, 0.3, "1Y", 0.01, 0.3)
