"""A p-value is an estimate or an upper end, and says which wherever it is shown."""

import math
import re

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

from corrchi2 import (
    binned_test,
    chi2_contingency,
    chisquare,
    fisher_exact,
    power_divergence,
)
from tests.support import two_way_test

STATISTICS = [1, 0, "probability"]


def log_factorials(counts):
    return special.gammaln(np.add(counts, 1)).sum()


def log_probability(table):
    margins = log_factorials(table.sum(axis=0)) + log_factorials(table.sum(axis=1))
    return margins - log_factorials(table) - log_factorials(table.sum())


def assert_is_vouched_for(result, want):
    assert_allclose(result.logpvalue, want, rtol=0.1)
    if result.is_upper_end:
        assert result.logpvalue >= want
    else:
        upper = np.logaddexp(result.logpvalue, result._log_error)
        assert upper >= want * (1 + 1e-12)


@pytest.mark.parametrize("order", STATISTICS)
@pytest.mark.parametrize(("classes", "size"), [(30, 5), (3, 10_000), (12, 400)])
def test_a_perfect_classifier(classes, size, order):
    # Only the same table with its columns in another order is as extreme.
    table = np.diag([size] * classes)
    want = log_probability(table) + log_factorials(classes)
    assert_is_vouched_for(two_way_test(table, order), want)


@pytest.mark.parametrize("order", STATISTICS)
@pytest.mark.parametrize(("classes", "size"), [(4, 1000), (10, 1000), (20, 10_000)])
def test_a_good_classifier_is_near_the_probability_of_its_table(classes, size, order):
    rates = 0.95 * np.eye(classes) + 0.05 / classes
    rng = np.random.default_rng(classes)
    table = np.array([rng.multinomial(size, row) for row in rates])
    least = log_probability(table) * (1 + 1e-12)  # for its rounding
    assert least <= two_way_test(table, order).logpvalue < 0.85 * least


def test_a_batch_ranks_the_better_classifier_first():
    tables = [10 + right * np.eye(10, dtype=np.int64) for right in (500, 890, 2000)]
    result = fisher_exact(tables, axes=(1, 2))
    assert (np.diff(result.logpvalue) < -1000).all()
    # A row can be filled in so many ways, and no table in the tail is likelier.
    least = log_probability(tables[1])
    most = least + 10 * math.log(math.comb(999, 9))
    assert least <= result.logpvalue[1] <= most


def test_a_sparse_band_gets_what_plain_draws_can_vouch_for():
    i, j = np.indices((48, 35))
    result = chi2_contingency((abs(i * 35 / 48 - j) < 1.5) * (1 + (i + j) % 2))
    assert result.is_upper_end
    assert result.pvalue < 1 / 20_000


@pytest.mark.parametrize("rtol", [None, 0.1, 0.01, 0.001, 1e-4])
def test_a_tolerance_keeps_a_tail_whose_square_underflows(rtol):
    counts, weights = [40, 17, 0, 9, 2], np.array([1, 11500, 12500, 18000, 9000])
    # The rare category makes all but 1e-4 of the statistic, so its count decides.
    tails = stats.binom.logsf([39, 40], 68, 1 / weights.sum())
    result = chisquare(counts, p=weights, rtol=rtol)
    assert tails[1] < result.logpvalue <= tails[0]
    assert_allclose(result.logpvalue, chisquare(counts, p=weights).logpvalue, rtol=1e-3)


@pytest.mark.parametrize("lambda_", [1, 0])
def test_a_tighter_tolerance_is_no_worse_than_the_default(lambda_):
    rng = np.random.default_rng(0)
    for size in (5, 13, 16):
        weights = np.append(1, rng.uniform(5000, 20_000, size - 1))
        counts = np.append(40, rng.poisson(4, size - 1))
        default = power_divergence(counts, p=weights, lambda_=lambda_)
        tight = power_divergence(counts, p=weights, lambda_=lambda_, rtol=1e-3)
        assert tight.pvalue_error <= default.pvalue_error
        assert abs(tight.pvalue - default.pvalue) <= 2 * default.pvalue_error


def test_gross_misfits_are_decisive_and_in_the_order_of_their_statistics():
    results = [
        binned_test(
            np.random.RandomState(seed).exponential(size=2000), stats.norm, fit=True
        )
        for seed in (0, 1)
    ]
    assert all(result.is_upper_end and result.pvalue < 1e-40 for result in results)
    weaker, stronger = sorted(results, key=lambda result: result.statistic)
    assert 1.2 * weaker.logpvalue < stronger.logpvalue < weaker.logpvalue


def test_draws_with_no_hit_are_an_upper_end():
    method = stats.MonteCarloMethod(n_resamples=99)
    result = chisquare([[50, 0], [25, 25]], axis=1, method=method)
    assert result.is_upper_end.tolist() == [True, False]
    assert result.to_dict()["is_upper_end"] == [True, False]
    assert result.pvalue[0] == 0.01


def test_every_view_shows_the_same_upper_end():
    table = np.diag([5] * 30)
    result = chi2_contingency(table)
    record = result.to_dict()
    assert record["is_upper_end"] is True
    assert record["pvalue"] == result.pvalue == np.exp(record["logpvalue"])
    shown = re.search(r"pvalue=<([^,]+),", repr(result))[1]
    assert result.pvalue <= float(shown) < 1.1 * result.pvalue
    assert f"p < {shown} (" in str(result.summary())
    assert f"< {shown} " in str(chi2_contingency([table] * 2, axes=(1, 2)).summary())


def test_a_line_for_a_paper_is_exact_only_if_its_digits_are_right():
    result = chisquare([14, 9, 11, 10, 15, 1])
    assert str(result.summary()).endswith("p = .030, w = 0.45 (exact p)")
    # With an error of 0.0004, it might round to .029.
    vars(result).update(pvalue_error=4e-4, _log_error=math.log(4e-4))
    assert str(result.summary()).endswith("p = .030, w = 0.45 (approximate p)")
