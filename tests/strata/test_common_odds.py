"""The exact Mantel-Haenszel test, and the interval of every 2 x 2 result."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose
from scipy import special, stats

from corrchi2 import fisher_exact
from tests.oracles import strata as oracle
from tests.support import reference

ALTERNATIVES = "two-sided", "less", "greater"
ROWS = reference("strata")["odds"]
BERKELEY = np.array(ROWS[0]["tables"])
counts = st.one_of(st.integers(0, 4), st.integers(0, 60))
fourfolds = st.integers(1, 5).flatmap(
    lambda size: arrays(np.int64, (size, 2, 2), elements=counts, fill=st.nothing())
)


@pytest.mark.parametrize("row", ROWS)
def test_the_references(row):
    for alternative, want in row["logpvalue"].items():
        result = fisher_exact(row["tables"], alternative, strata=0)
        assert_allclose(result.pvalue, np.exp(want), rtol=1e-10)
        assert result.method == "exact"
    if row["odds_ratio"] is not None:
        assert_allclose(result.statistic, row["odds_ratio"], rtol=1e-12)
    low, high = row["interval"]
    assert_allclose(result.confidence_interval(), [low, high or np.inf], rtol=1e-10)


@given(fourfolds)
def test_against_whole_numbers(tables):
    for alternative in ALTERNATIVES:
        result = fisher_exact(tables, alternative, strata=0)
        want = np.exp(oracle.log_mantel_haenszel(tables, alternative))
        assert abs(result.pvalue - want) <= result.pvalue_error < 1e-9 * want


@pytest.mark.parametrize("alternative", ["two-sided", "greater"])
@pytest.mark.parametrize(
    "tables",
    [
        [[[400, 3], [5, 400]], [[300, 40], [9, 500]]],  # with a far side that is empty
        [[[500, 40], [40, 500]], [[300, 10], [10, 300]]],  # whose two sides tie
        [[[260, 40], [30, 900]], [[5, 1], [500, 400]], [[200, 0], [100, 700]]],
        [[[1, 0], [0, 1]]] * 1500 + [[[0, 1], [1, 0]]] * 20,  # matched pairs
    ],
)
def test_the_log_at_any_depth(tables, alternative):
    want = oracle.log_mantel_haenszel(tables, alternative)
    assert want < -500
    result = fisher_exact(tables, alternative, strata=0)
    assert_allclose(np.exp(result.logpvalue - want), 1, rtol=1e-9)


@given(fourfolds, st.sampled_from([0.2, 0.95, 0.999999]))
def test_each_end_of_the_interval_leaves_its_tail(tables, level):
    low, high = fisher_exact(tables, strata=0).confidence_interval(level)
    ways, observed = oracle.ways_to_each_sum(tables)
    assert (low == 0) == (not any(ways[:observed]))
    assert (high == np.inf) == (not any(ways[observed + 1 :]))
    if low > 0:
        assert_allclose(oracle.tails_at(tables, low)[1], (1 - level) / 2, rtol=1e-9)
    if high < np.inf:
        assert_allclose(oracle.tails_at(tables, high)[0], (1 - level) / 2, rtol=1e-9)


def test_the_interval_of_one_table_or_a_batch_is_scipys():
    tables = np.array(
        [[[6, 2], [1, 4]], [[6, 0], [0, 4]], [[0, 0], [3, 4]], BERKELEY[0]]
    )
    batch = fisher_exact(tables.reshape(2, 2, 2, 2), axes=(2, 3)).confidence_interval(
        0.9
    )
    for table, *ends in zip(tables, batch.low.flat, batch.high.flat, strict=True):
        want = stats.contingency.odds_ratio(table).confidence_interval(0.9)
        alone = fisher_exact(table, "less", axes=(0, 1)).confidence_interval(
            confidence_level=0.9
        )
        assert type(alone) is type(want)
        assert_allclose([alone, ends], [want, want], rtol=1e-8)
    assert fisher_exact(tables[0]).confidence_interval(1) == (0, np.inf)


def test_a_missing_count_has_no_interval():
    tables = [[[6, 2], [1, 4]], [[6, np.nan], [1, 4]]]
    result = fisher_exact(tables, axes=(1, 2), nan_policy="propagate")
    assert np.isnan(result.confidence_interval().low).tolist() == [False, True]


@pytest.mark.parametrize(
    ("table", "level", "message"),
    [
        ([[1, 2, 3], [3, 2, 1]], 0.95, "no one odds ratio"),
        ([[1, 2], [3, 2]], 95, "`confidence_level` must be"),
        ([[1, 2], [3, 2]], "0.9", "`confidence_level` must be"),
        (np.full((2, 2), 10**11), 0.95, "work limit"),
    ],
)
def test_an_interval_that_is_refused(table, level, message):
    with pytest.raises(ValueError, match=message):
        fisher_exact(table).confidence_interval(level)


def test_a_batch_agrees_with_each_test_alone():
    rng = np.random.default_rng(0)
    tables = rng.poisson(rng.choice([0.5, 5, 500], (60, 1, 1, 1)), (60, 3, 2, 2))
    batch = fisher_exact(tables, strata=1, axes=(2, 3))
    alone = [fisher_exact(own, strata=0) for own in tables]
    assert_allclose(batch.pvalue, [x.pvalue for x in alone], rtol=1e-10)
    assert_allclose(batch.statistic, [x.statistic for x in alone], rtol=1e-12)
    ends = np.transpose([x.confidence_interval() for x in alone])
    assert_allclose(batch.confidence_interval(), ends, rtol=1e-9)


@pytest.mark.parametrize("alternative", ALTERNATIVES)
@pytest.mark.parametrize(
    "table", [[[6, 2], [1, 4]], [[90_000, 10**7], [91_000, 10**7]]]
)
def test_one_stratum_is_fishers_test(table, alternative):
    result = fisher_exact([table, [[0, 0], [3, 1]]], alternative, strata=0)
    assert_allclose(result, fisher_exact(table, alternative), rtol=1e-9)


def test_the_asymptotic_test_has_no_continuity_correction():
    # statsmodels' StratifiedTable.test_null_odds gives a statistic of 1.5246.
    pvalues = [
        fisher_exact(BERKELEY, side, strata=0, method="asymptotic").pvalue
        for side in ALTERNATIVES
    ]
    assert_allclose(pvalues[0], special.chdtrc(1, 1.5246), rtol=1e-4)
    assert_allclose(pvalues[1:], [pvalues[0] / 2, 1 - pvalues[0] / 2], rtol=1e-12)


@pytest.mark.parametrize("method", ["auto", "asymptotic"])
@pytest.mark.parametrize(
    "tables", [[[[1, 0], [2, 0]], [[0, 0], [0, 0]]], [[[1, 2]]] * 2]
)
def test_if_no_stratum_can_vary(tables, method):
    result = fisher_exact(tables, strata=0, method=method)
    assert (result.pvalue, result.logpvalue, result.df) == (1, 0, 0)


@pytest.mark.parametrize(
    ("tables", "options", "message"),
    [
        (np.ones((2, 3, 2)), {}, "3 x 2. Use chi2_contingency"),
        (BERKELEY + 0.5, {}, "fractional"),
        (BERKELEY, {"method": "second_order"}, "`method` must be"),
        (BERKELEY, {"alternative": "larger"}, "`alternative` must be"),
        (np.full((2, 2, 2), 10**12), {}, "work limit.*asymptotic"),
    ],
)
def test_what_is_refused(tables, options, message):
    with pytest.raises(ValueError, match=message):
        fisher_exact(tables, strata=0, **options)
