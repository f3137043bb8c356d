"""P-values keep their logs at any depth, and their errors hold."""

import math
import pickle
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

from corrchi2 import (
    AccuracyWarning,
    ExactNull,
    binned_test,
    chi2_contingency,
    chisquare,
    fisher_exact,
    fitted_test,
    multinomial_test,
    power_divergence,
)
from corrchi2._engine.two_way.routes import TableRoutes
from tests.engine.routes import by_table_route
from tests.oracles import one_way, two_way
from tests.oracles.two_way import log_of_a_diagonal
from tests.support import BENFORD, ORDERS, reference, two_way_test

SPLIT = [[900, 10], [10, 900]]


def one_way_test(counts, p, order, **options):
    if order == "probability":
        return multinomial_test(counts, p, **options)
    return power_divergence(counts, p=p, lambda_=order, **options)


@pytest.mark.parametrize("row", reference("deep"))
def test_deep_references(row):
    is_small = np.shape(row["counts"]) in [(2,), (3,), (2, 2), (2, 3)]
    for name, order in ORDERS.items():
        if row["p"] is None:
            result = two_way_test(row["counts"], order)
        else:
            result = one_way_test(row["counts"], row["p"], order)
        assert result.pvalue < 1e-300
        assert_allclose(result.logpvalue, row[name], rtol=1e-6 if is_small else 0.01)


@pytest.mark.parametrize("order", [1, 0, 2 / 3, 2, -0.5, "probability"])
def test_four_categories_against_a_sum_in_logs(order):
    p, counts = np.array([1e-7, 1e-6, 1e-5, 1 - 1.11e-5]), np.array([22, 20, 22, 6])
    tables = np.array(list(one_way.all_tables(4, 70)))
    logs = stats.multinomial.logpmf(tables, 70, p)
    if order == "probability":
        values, t = -logs, -stats.multinomial.logpmf(counts, 70, p)
    else:
        values = one_way.divergence(tables, 70 * p, order)
        (t,) = one_way.divergence(counts[None], 70 * p, order)
    want = special.logsumexp(logs[values >= t * (1 - 1e-12)])
    result = one_way_test(counts, p, order)
    if order == -0.5:  # for which so few counts leave only a rough estimate
        assert want <= np.logaddexp(result.logpvalue, result._log_error) < 0.9 * want
    else:
        assert_allclose(result.logpvalue, want, rtol=0.01)


def test_a_million_digits_far_from_benford():
    counts = np.full(9, 111_111)
    result = power_divergence(counts, p=BENFORD, lambda_=0)
    # The tail of G is within a power of n of the probability of one of its tables.
    own = stats.multinomial.logpmf(counts, counts.sum(), BENFORD)
    assert own < result.logpvalue
    assert_allclose(result.logpvalue, own, rtol=1e-3)


@pytest.mark.parametrize("lambda_", [1, 0])
def test_many_categories_make_a_large_statistic_but_no_deep_tail(lambda_):
    weights = np.linspace(1, 3, 30_000)
    p = weights / weights.sum()
    counts = np.random.default_rng(0).multinomial(10**5, p)
    assert power_divergence(counts, p=p, lambda_=lambda_).pvalue > 0.01


@pytest.mark.parametrize("alternative", ["two-sided", "greater", "less"])
def test_every_alternative(alternative):
    greater = special.logsumexp(stats.hypergeom.logpmf(range(900, 911), 1820, 910, 910))
    want = {"two-sided": greater + math.log(2), "greater": greater, "less": 0}
    result = fisher_exact(SPLIT, alternative=alternative)
    assert_allclose(result.logpvalue, want[alternative], rtol=1e-9, atol=1e-15)


@pytest.mark.parametrize(
    "method", ["auto", "exact", "second_order", "corrected", "asymptotic"]
)
@pytest.mark.parametrize("lambda_", [1, 0])
def test_every_method_has_a_finite_log(method, lambda_):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AccuracyWarning)
        results = (
            power_divergence([3000, 1000, 900, 800], lambda_=lambda_, method=method),
            chi2_contingency(2 * np.array(SPLIT), lambda_=lambda_, method=method),
        )
    for result in results:
        assert_allclose(result.logpvalue, -result.statistic / 2, rtol=0.4)


def test_the_asymptotic_log_is_that_of_chi_square():
    result = chisquare([3000, 10, 20], method="asymptotic")
    assert_allclose(result.logpvalue, -result.statistic / 2, rtol=1e-12)  # for 2 df


def test_samples_and_fitted_models_have_it():
    sample = np.random.default_rng(0).normal(1, 1, 20_000)
    binned = binned_test(sample, stats.norm())
    assert -np.inf < binned.logpvalue < -745

    def model(q):
        return stats.binom.pmf([0, 1, 2], 2, q)

    fitted = fitted_test([5000, 10, 5000], model, 0.4, method="asymptotic")
    want = math.log(2) + stats.norm.logsf(math.sqrt(fitted.statistic))  # for 1 df
    assert_allclose(fitted.logpvalue, want, rtol=1e-9)


def test_it_has_the_shape_of_pvalue_and_is_minus_inf_only_if_impossible():
    counts = [[[3, 10, 1], [3, 10, 0]], [[3000, 10, 0], [5, 5, 0]]]
    result = chisquare(counts, p=[0.5, 0.5, 0], axis=-1)
    assert result.logpvalue.shape == (2, 2)
    assert np.isfinite(result.logpvalue).tolist() == [[False, True], [True, True]]
    assert_allclose(np.exp(result.logpvalue), result.pvalue, rtol=1e-12)


def test_the_exact_null():
    want = math.log(2) + special.logsumexp(stats.binom.logpmf(range(11), 3010, 0.5))
    below = chisquare([3000, 10]).statistic - 1e-3
    assert_allclose(ExactNull([1, 1], 3010).logsf(below), want, rtol=1e-9)


@pytest.mark.parametrize(
    "result",
    [
        chisquare([[3000, 10], [20, 30]], axis=1),
        chisquare([3000, 10], method="asymptotic"),
        fisher_exact(SPLIT, alternative="greater"),
        chi2_contingency(SPLIT, lambda_=0),
    ],
)
def test_a_result_that_was_stored_without_its_log_recovers_it(result):
    stored = pickle.loads(pickle.dumps(result))
    del vars(stored)["logpvalue"], vars(stored)["_log_error"]
    assert_allclose(stored.logpvalue, result.logpvalue, rtol=1e-9)


def test_reports_show_the_value():
    result = chisquare([3000, 10])
    assert "pvalue=2.640e-878" in repr(result)
    assert "p = 2.640e-878 (exact)" in str(result.summary())


def test_a_batch_is_ranked_and_adjusted_by_the_log():
    batch = chisquare([[3000, 10], [5000, 10], [50, 52], [2000, 1]], axis=1)
    lines = [line.split() for line in str(batch.summary()).splitlines()[3:7]]
    assert [line[0] for line in lines] == ["1", "0", "3", "2"]
    assert lines[1][4:6] == ["2.640e-878", "5.280e-878"]  # times 4 / 2


def test_awkward_tables():
    rows = reference("awkward")[::4]
    estimates = 0
    for row in rows:
        want = row["logpvalue"]
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", AccuracyWarning)
            result = two_way_test(row["table"], row["statistic"])
        if result.is_upper_end:
            assert want <= result.logpvalue < math.log(1e-4)
            continue
        estimates += 1
        assert abs(result.logpvalue - want) <= max(0.02 * -want, 0.15)
        rounding = 1e-6 * result.pvalue  # of the reference
        assert abs(result.pvalue - math.exp(want)) <= result.pvalue_error + rounding
    assert estimates >= len(rows) - 1 >= 15


@pytest.mark.parametrize(
    ("table", "lambda_", "want"),
    [
        ([[36, 3, 1, 1], [2, 78, 3, 0], [1, 2, 72, 0], [0, 1, 5, 30]], 1, 4.07e-97),
        (np.diag([56, 21, 36, 68, 17]), 1, 6.02e-124),
        (np.diag([56, 21, 36]), 0, math.exp(log_of_a_diagonal([56, 21, 36]))),
    ],
)
def test_confusion_matrices_are_exact(table, lambda_, want):
    result = chi2_contingency(table, lambda_=lambda_)
    assert result.method == "exact"
    assert_allclose(result.pvalue, want, rtol=2e-3)


@pytest.mark.parametrize("order", [1, 0, 2 / 3, 2, -0.5, "probability"])
def test_the_pruned_listing_against_brute_force(order):
    rng = np.random.default_rng(0)
    checked = 0
    for shape in [(3, 3), (3, 4), (4, 3), (2, 5)] * 3:
        table = rng.poisson(0.3, shape) + np.eye(*shape) * rng.integers(3, 9, shape[1])
        table = table[table.any(axis=1)][:, table.any(axis=0)].astype(int)
        pvalue, error = by_table_route(TableRoutes.pruned_listing, table, order)
        if error < np.inf:
            assert_allclose(pvalue, two_way.brute_force(table, order), rtol=1e-9)
            checked += 1
    assert checked >= 6


@pytest.mark.parametrize("lambda_", [1, 0])
def test_a_large_table_with_ample_counts_says_as_much_as_chi_square(lambda_):
    rng = np.random.default_rng(0)
    table = rng.poisson(20 * np.exp(0.11 * rng.normal(size=(100, 100))))
    result = chi2_contingency(table, lambda_=lambda_)
    plain = stats.chi2.logsf(result.statistic, result.dof)
    assert result.method == "approximate"
    assert_allclose(result.logpvalue, plain, rtol=0.1)
    assert result.pvalue_error < 1e-50


def test_exact_does_not_warn_of_an_estimate_that_surely_underflows():
    tables = [[3000, 10, 5, 40], [9, 4, 5, 2]]
    result = chisquare(tables, axis=1, method="exact")  # a warning would be an error
    assert result.method.tolist() == ["approximate", "exact"]
