"""The statistic that is summed over strata."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose
from scipy import special, stats

from corrchi2 import AccuracyWarning, chi2_contingency
from corrchi2._engine.strata import policy, sums
from tests.oracles import strata as oracle
from tests.support import reference

ROWS = reference("strata")["summed"]
LAMBDAS = [1, 0, 2 / 3, 2, -0.5, -1, -2]
small = st.tuples(st.integers(2, 3), st.integers(2, 3), st.integers(2, 3)).flatmap(
    lambda shape: arrays(np.int64, shape, elements=st.integers(0, 3), fill=st.nothing())
)


def drawn(strata, shape, n, effect=0.0, evenness=0.7, seed=0):
    rng = np.random.default_rng(seed)
    shared = np.exp(effect * rng.normal(size=shape))
    tables = []
    for _ in range(strata):
        p = shared * np.outer(*(rng.dirichlet([evenness] * side) for side in shape))
        tables.append(rng.multinomial(n, p.ravel() / p.sum()).reshape(shape))
    return np.array(tables)


@pytest.mark.parametrize(("name", "lambda_"), [("pearson", 1), ("g", 0)])
@pytest.mark.parametrize("row", ROWS)
def test_the_references(row, name, lambda_):
    want = row[name]
    result = chi2_contingency(row["tables"], lambda_=lambda_, strata=0)
    assert_allclose(result.statistic, want["statistic"], rtol=1e-12)
    assert result.dof == want["dof"]
    if want["source"] == "listing":
        assert result.method == "exact"
        assert_allclose(result.pvalue, want["pvalue"], rtol=1e-10)
    else:
        assert (
            abs(result.pvalue - want["pvalue"]) <= result.pvalue_error + want["error"]
        )
        assert result.pvalue_error < 0.04 * result.pvalue


@given(small.filter(np.any), st.sampled_from(LAMBDAS))
def test_small_strata_are_exact_with_their_ties(tables, lambda_):
    result = chi2_contingency(tables, lambda_=lambda_, strata=0)
    assert result.method == "exact"
    assert_allclose(result.pvalue, oracle.brute_force(tables, lambda_), rtol=1e-10)


@pytest.mark.parametrize(("strata", "diagonal"), [(30, 14), (400, 160), (400, 400)])
def test_many_equal_strata_tie_as_a_binomial_count_does(strata, diagonal):
    tables = [[[2, 0], [0, 2]]] * diagonal + [[[1, 1], [1, 1]]] * (strata - diagonal)
    want = stats.binom.logsf(diagonal - 1, strata, 1 / 3)
    assert_allclose(chi2_contingency(tables, strata=0).logpvalue, want, rtol=1e-10)


def test_sums_that_differ_only_by_rounding_are_one_value():
    scores = np.array([900.0, np.nextafter(900, 1000), 900 + 1e-8])
    merged, logs = sums._distinct(scores, np.log([0.2, 0.3, 0.5]), t=1000)
    assert merged.tolist() == scores[1:].tolist()
    assert_allclose(np.exp(logs), [0.5, 0.5], rtol=1e-14)


@pytest.mark.parametrize("lambda_", [1, 0, -1])
@pytest.mark.parametrize("effect", [0, 0.7, 1.5])
def test_the_grid_is_within_its_error(monkeypatch, effect, lambda_):
    monkeypatch.setattr(sums, "_listed_tail", lambda *posed: None)
    tables = drawn(3, (2, 3), 40, effect, evenness=5)
    result = chi2_contingency(tables, lambda_=lambda_, strata=0)
    want = oracle.brute_force(tables, lambda_)
    assert abs(result.pvalue - want) <= result.pvalue_error < 0.02 * want


@pytest.mark.parametrize("lambda_", [1, 0, 2, -0.5, -1])
@pytest.mark.parametrize(("effect", "evenness"), [(0, 9), (0.5, 2), (1, 0.7), (1.5, 9)])
def test_a_sample_is_within_its_error(monkeypatch, effect, evenness, lambda_):
    monkeypatch.setattr(policy, "_FOR_THE_LAWS", 0)
    monkeypatch.setattr(policy, "LEAST_BRANCHES", 0)
    tables = drawn(2, (3, 3), 60, effect, evenness, seed=1)
    result = chi2_contingency(tables, lambda_=lambda_, strata=0)
    want = oracle.brute_force(tables, lambda_)
    assert result.method == "monte_carlo"
    assert abs(result.pvalue - want) <= result.pvalue_error + 1e-12 * want
    assert_allclose(result.logpvalue, np.log(want), rtol=0.01, atol=0.02)


@pytest.mark.parametrize("lambda_", [1, 0])
@pytest.mark.parametrize(
    ("strata", "shape", "n", "method"),
    [
        (40, (3, 4), 200, "monte_carlo"),
        (2, (12, 12), 100, "monte_carlo"),
        (30, (2, 2), 300, "exact"),
    ],
)
def test_larger_strata_against_plain_draws(strata, shape, n, method, lambda_):
    tables = drawn(strata, shape, n, effect=0.1)
    result = chi2_contingency(tables, lambda_=lambda_, strata=0)
    want, error = oracle.simulated(tables, lambda_, 10_000, np.random.default_rng(0))
    assert result.method == method
    assert abs(result.pvalue - want) <= result.pvalue_error + 3 * error


@pytest.mark.parametrize("lambda_", [1, 0])
def test_the_first_corrections_add_up_over_strata(lambda_):
    tables = drawn(2, (2, 4), 150, effect=0.15, evenness=9)
    want = oracle.brute_force(tables, lambda_)
    plain, corrected = (
        chi2_contingency(tables, lambda_=lambda_, strata=0, method=method)
        for method in ("asymptotic", "corrected")
    )
    assert plain.pvalue == special.chdtrc(6, plain.statistic)
    assert abs(corrected.pvalue - want) < abs(plain.pvalue - want) / 20


def test_so_does_the_second_order():
    tables = drawn(20, (4, 4), 200, effect=0.08, evenness=30, seed=1)
    want, error = oracle.simulated(tables, 0, 20_000, np.random.default_rng(0))
    result = chi2_contingency(tables, lambda_=0, strata=0, method="second_order")
    assert result.method == "second_order"
    assert abs(result.pvalue - want) < 3 * error
    assert abs(special.chdtrc(180, result.statistic) - want) > 15 * error


@pytest.mark.parametrize("method", [stats.MonteCarloMethod, stats.PermutationMethod])
def test_a_resampling_method_draws_each_stratum_apart(method):
    tables = drawn(3, (2, 3), 15, evenness=9)
    np.random.seed(0)
    result = chi2_contingency(tables, strata=0, method=method(n_resamples=9999))
    assert result.method == "monte_carlo"
    assert abs(result.pvalue - oracle.brute_force(tables, 1)) < result.pvalue_error


def test_a_tolerance_is_met_or_else_heard_of():
    tables = drawn(6, (3, 4), 300)
    loose, tight = (chi2_contingency(tables, strata=0, rtol=x) for x in (0.1, 0.004))
    assert tight.pvalue_error < 0.004 * tight.pvalue < loose.pvalue_error
    assert abs(loose.pvalue - tight.pvalue) < loose.pvalue_error < 0.1 * loose.pvalue
    with pytest.warns(AccuracyWarning, match="No method meets `rtol`"):
        chi2_contingency(drawn(2, (3, 3), 900, evenness=2), strata=0, rtol=1e-9)


@pytest.mark.parametrize("lambda_", [1, 0])
@pytest.mark.parametrize(("strata", "n"), [(3, 3000), (100, 300)])
def test_a_far_tail_is_decisive_and_no_less_than_its_own_tables(strata, n, lambda_):
    tables = drawn(strata, (3, 3), n, effect=1.5, evenness=2)
    plain = chi2_contingency(tables, lambda_=0, strata=0, method="asymptotic")
    assert plain.pvalue < 1e-100
    own = sum(
        stats.random_table.logpmf(x, x.sum(axis=1), x.sum(axis=0)) for x in tables
    )
    assert own < chi2_contingency(tables, lambda_=lambda_, strata=0).logpvalue < -50


def test_tails_too_deep_to_sample_keep_their_order():
    tables = np.array([[[900, 3, 1], [40, 700, 9], [2, 30, 60]]] * 2)
    weak, strong = (chi2_contingency(x * tables, lambda_=0, strata=0) for x in (1, 2))
    assert weak.is_upper_end
    assert strong.is_upper_end
    assert_allclose(weak.logpvalue, -weak.statistic / 2, rtol=0.05)
    assert_allclose(strong.logpvalue, -strong.statistic / 2, rtol=0.05)


@pytest.mark.parametrize("table", [[[6, 2], [1, 4]], drawn(1, (4, 4), 300)[0]])
def test_strata_that_cannot_vary_add_nothing(table):
    fixed = np.zeros_like(table)
    fixed[0] = 3
    result = chi2_contingency([0 * fixed, table, fixed], strata=0)
    want = chi2_contingency(table, correction=False)
    assert (result.pvalue, result.dof) == (want.pvalue, want.dof)
    assert_allclose(result.statistic, want.statistic, rtol=1e-12)
    assert_allclose(result.effect_size, want.effect_size, rtol=1e-12)
    assert chi2_contingency([0 * fixed, fixed], strata=0)[:3] == (0, 1, 0)


def test_a_batch_has_one_test_for_each_further_place():
    tables = drawn(12, (2, 3), 12).reshape(4, 3, 2, 3)
    tables[1, 1:] = tables[2] = 0
    batch = chi2_contingency(np.moveaxis(tables, 0, 2), strata=0, axes=(1, 3))
    alone = [chi2_contingency(tables[i], strata=0).pvalue for i in (0, 1, 3)]
    assert_allclose(batch.pvalue, np.insert(alone, 2, np.nan), rtol=1e-12)
    assert batch.method.tolist() == ["exact", "exact", "none", "exact"]


def test_work_past_the_limits_is_refused():
    with pytest.raises(ValueError, match="past the work limit"):
        chi2_contingency(drawn(3, (4, 4), 2000, evenness=9), strata=0, method="exact")
    many = np.random.default_rng(0).poisson(1, (13_000, 4, 4))
    with pytest.raises(ValueError, match="100,000 degrees of freedom"):
        chi2_contingency(many, strata=0)


def test_fractional_counts_are_asymptotic():
    with pytest.warns(AccuracyWarning, match="fractional"):
        result = chi2_contingency(drawn(2, (2, 2), 50) + 0.5, strata=0)
    assert result.pvalue == special.chdtrc(2, result.statistic)


def test_a_sample_in_which_every_sum_reaches_the_statistic_has_an_error():
    tables = np.tile(np.outer([9, 5, 7, 3, 2, 4], [3, 1, 4, 2, 1, 2]), (2, 1, 1))
    tables[0, :2, :2] += [[1, -1], [-1, 1]]
    result = chi2_contingency(tables, lambda_=0, strata=0)
    assert (result.pvalue, result.method) == (1, "monte_carlo")
    assert 0 < result.pvalue_error < 0.04
    assert "simulated, error" in str(result.summary())
