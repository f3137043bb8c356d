"""Bins that see the tails."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from corrchi2 import ExactNull, binned_test, categories


def power(dist, n, cdf, **options):
    edges, p = categories(dist, n, **options)
    return ExactNull(p, n).power(np.diff(np.r_[0, cdf(edges[1:-1]), 1]))


def clipped(dist, low, high):
    return lambda x: np.where(x < low, 0, np.where(x >= high, 1, dist.cdf(x)))


@pytest.mark.parametrize(
    ("dist", "low", "high"), [(stats.norm(), -1.9, 1.9), (stats.binom(20, 0.5), 6, 14)]
)
def test_a_clipped_sampler_is_rejected(dist, low, high):
    sample = dist.rvs(10**5, random_state=0)
    assert binned_test(sample, dist).pvalue > 0.01
    assert binned_test(sample.clip(low, high), dist).pvalue < 1e-50


@pytest.mark.parametrize(
    ("cdf", "least"),
    [
        (clipped(stats.norm(), -2.3, 2.3), 0.995),
        (stats.t(40).cdf, 0.87),
        (stats.norm(0.03).cdf, 0.4),
    ],
)
def test_power_in_a_large_sample(cdf, least):
    assert power(stats.norm(), 10**4, cdf) >= least


@pytest.mark.parametrize("resolution", [0.1, 0.25])
def test_power_rises_with_a_rounded_sample(resolution):
    dist, truth = stats.norm(98.2, 0.7), stats.norm(98.2, 0.85).cdf
    powers = [power(dist, n, truth, resolution=resolution) for n in (85, 100, 130, 300)]
    assert powers == sorted(powers)
    assert powers[2] > 0.5


@pytest.mark.parametrize(
    "dist", [stats.expon(), stats.poisson(300), stats.geom(0.01), stats.logser(0.9)]
)
@pytest.mark.parametrize("n", [300, 10**4, 10**7])
def test_the_last_cell_expects_a_few(dist, n):
    assert 5 <= n * categories(dist, n).p[-1] < 10


def test_a_heavy_tail_without_a_cdf_stays_affordable():
    assert categories(stats.zipf(1.5), 10**9).edges[-2] < 2 * 10**5


@pytest.mark.parametrize("start", [0, -np.inf])
def test_an_atom_at_an_edge_has_its_own_cell(start):
    class Rain(stats.rv_continuous):
        def _cdf(self, x):
            return np.where(x < 0, 0, 1 - 0.7 * np.exp(-abs(x)))

        def _pdf(self, x):
            return np.where(x < 0, 0, 0.7 * np.exp(-abs(x)))

    sample, edges = [0, 0, 0, 0.31, 0.77, np.pi], [-np.inf, 0, 1, np.inf]
    result = binned_test(sample, Rain(a=start), edges=edges)
    assert_array_equal(result.observed, [3, 2, 1])
    assert_allclose(result.expected / 6, [0.3, 0.7 - 0.7 / np.e, 0.7 / np.e])


def test_a_missing_value_of_pandas_is_not_a_mask():
    sample = pd.array([0.1, 0.5, None])
    assert np.isnan(binned_test(sample, stats.uniform()).pvalue)
    with pytest.raises(ValueError, match="nan values in `sample`"):
        binned_test(sample, stats.uniform(), nan_policy="raise")
