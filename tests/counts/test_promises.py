"""Cases chosen to break what the manual promises of errors, sizes and levels."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

from corrchi2 import (
    ExactNull,
    chisquare,
    multinomial_test,
    power_divergence,
    sample_size,
)
from tests.oracles.one_way import all_tables, brute_force, divergence, g_law
from tests.support import BENFORD, reference


def counts_of(tally):
    return np.repeat(np.arange(len(tally)), tally)


@pytest.mark.parametrize("row", reference("equal"), ids=lambda row: str(row["tally"]))
def test_equal_sparse_categories(row):
    counts = counts_of(row["tally"])
    for result, want in (
        (power_divergence(counts, lambda_=0), row["g"]),
        (multinomial_test(counts), row["probability"]),
    ):
        assert abs(result.pvalue - want) <= result.pvalue_error + 1e-10 * want
        assert result.pvalue_error <= 1e-4 * want


def test_occupancies_that_escaped_the_estimate():
    """The values are those reported with the fault, not from an oracle of ours."""
    g = power_divergence(counts_of([25, 32, 22, 12, 3, 3, 2, 0, 1]), lambda_=0)
    assert_allclose(g.pvalue, 0.0078310, rtol=1e-5)
    far = multinomial_test(counts_of([767, 177, 39, 11, 6]))
    assert_allclose(far.pvalue, 1.2886e-11, rtol=1e-4)


def test_a_far_tail_on_a_lattice():
    counts, p = [2, 135, 106, 65, 48, 55], [3, 2, 2, 1, 1, 1]
    assert_allclose(chisquare(counts, p=p).pvalue, 3.07215e-28, rtol=2e-6)  # by listing


def test_a_long_batch_meets_the_goal():
    """The truth here is the product's own listing."""
    tables = np.random.default_rng(0).multinomial(45, BENFORD, 40)
    result = chisquare(tables, p=BENFORD, axis=1)
    want = ExactNull(BENFORD, 45).pvalue(result.statistic)
    assert (abs(result.pvalue - want) <= result.pvalue_error + 1e-11 * want).all()
    assert (result.pvalue_error <= 1e-4 * want).all()


class TestCriticalValues:
    @pytest.mark.parametrize("alpha", [0.05, 0.01, 1e-6])
    def test_equal_sparse_categories(self, alpha):
        values, chances = g_law(60, 42)
        critical = ExactNull([1] * 60, 42, lambda_=0).critical_value(alpha)
        assert chances[values > critical * (1 + 1e-12)].sum() <= alpha
        assert chances[values > critical * (1 - 1e-9)].sum() > alpha

    def test_a_size_that_was_above_its_level(self):
        null = ExactNull([1] * 52, 97, lambda_=0)
        critical = null.critical_value(0.05)
        assert null.pvalue(critical * (1 + 1e-9)) <= 0.05 < null.pvalue(critical)

    def test_an_estimated_law_errs_to_the_safe_side(self):
        n, p = 10**7, np.array([0.33, 0.33, 0.34])
        critical = ExactNull(p, n).critical_value(0.05)
        # Given the third count, the other two are a fair coin.
        third = np.arange(3_380_000, 3_420_000)
        m = n - third
        left = critical - (third - n * p[2]) ** 2 / (n * p[2] * (1 - p[2]))
        reach = np.sqrt(np.maximum(left, 0) * n * p[0] / 2)
        tails = np.minimum(2 * stats.binom.sf(m / 2 + reach, m, 0.5), 1)
        size = stats.binom.pmf(third, n, p[2]) @ np.where(left < 0, 1, tails)
        assert 0.05 * (1 - 3e-4) < size <= 0.05


def test_power_at_a_tiny_level():
    weights, truth, n = [3, 2, 2, 1], np.array([1, 2, 3, 4]) / 10, 110
    tables = np.array(list(all_tables(4, n)))
    values = divergence(tables, n * np.divide(weights, 8), 1).astype(float).round(9)
    log_ways = special.gammaln(n + 1) - special.gammaln(tables + 1).sum(axis=1)
    distinct, places = np.unique(values, return_inverse=True)
    null, true = (
        np.bincount(places, np.exp(log_ways + tables @ np.log(p)))
        for p in (np.divide(weights, 8), truth)
    )
    want = true[null[::-1].cumsum()[::-1] <= 1e-15].sum()
    assert distinct.size > 1000
    assert_allclose(ExactNull(weights, n).power(truth, 1e-15), want, rtol=1e-9)


@pytest.mark.parametrize(
    ("p", "alternative", "alpha", "lambda_", "want"),
    [([6, 94], [15, 985], 0.1, 1, 101), ([2, 8], [4, 6], 0.01, 0, 54)],
)
def test_the_smallest_size_before_a_dip(p, alternative, alpha, lambda_, want):
    def power(n):
        _, pvalues, chances = brute_force(p, n, lambda_, alternative)
        return chances[pvalues <= alpha].sum()

    assert max(map(power, range(1, want))) < 0.8 <= power(want)
    assert sample_size(p, alternative, alpha=alpha, lambda_=lambda_) == want
