"""Parameters at which SciPy's cdf is wrong, and its density right."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from corrchi2 import AccuracyWarning, binned_test, categories


@pytest.mark.parametrize("mean", [1e8, 1e9, 1e12])
def test_a_huge_poisson_mean_has_the_right_tails(mean):
    edges, p = categories(stats.poisson(mean), 10**8)
    z = (edges[-3:-1] + 0.5 - mean) / mean**0.5
    skew = z**2 - 1  # Edgeworth's first term
    want = stats.norm.sf(z) + stats.norm.pdf(z) * skew / (6 * mean**0.5)
    assert_allclose([p[-2:].sum(), p[-1]], want, rtol=1e-3)


def test_a_sound_poisson_sample_passes():
    sample = np.random.default_rng(1).poisson(1e9, 10**7)
    assert 0.3 < binned_test(sample, stats.poisson(1e9)).pvalue < 0.7
    with pytest.warns(AccuracyWarning, match="cdf of `dist`, poisson.* its pmf"):
        binned_test(sample, stats.poisson, fit=True, method="asymptotic")


def test_a_flat_cdf_gives_way_to_the_density():
    law = stats.gennorm(500)
    edges = [-np.inf, -0.5, -0.1, 0.1, 0.5, np.inf]
    result = binned_test([0.05], law, counts=[1000], edges=edges, method="asymptotic")
    assert_allclose(result.expected[1:4] / 1000, law.pdf(0) * np.diff(edges[1:5]), 1e-6)


def test_draws_that_underflow_are_named():
    law = stats.gennorm(500)
    sample = law.ppf(np.random.default_rng(0).random(2000))
    with pytest.warns(AccuracyWarning, match="cdf of `dist`, gennorm.*around -?0,"):
        binned_test(sample, law)


def test_a_users_own_cdf_is_kept_with_a_warning():
    class Lopsided(stats.rv_continuous):
        def _pdf(self, x):
            return 2 * x

        def _cdf(self, x):
            return x**2.5

    with pytest.warns(AccuracyWarning, match="cdf of `dist`, Lopsided.* its pdf"):
        result = binned_test(
            [0.2, 0.7], Lopsided(a=0, b=1)(), counts=[250, 750], edges=[0, 0.5, 1]
        )
    assert_allclose(result.expected[0], 1000 * 0.5**2.5)


@pytest.mark.parametrize(
    "law",
    [
        stats.beta(0.01, 0.01),
        stats.gamma(0.02),
        stats.cauchy(),
        stats.laplace(1e12),
        stats.triang(0.3),
        stats.pareto(0.1),
        stats.binom(10**9, 0.3),
        stats.geom(0.01),
        stats.poisson(40),
        stats.rv_histogram(([1, 0, 50, 2], [0, 1, 2, 2.01, 9]), density=False)(),
    ],
)
@pytest.mark.filterwarnings("ignore:No choice of categories")
def test_a_sound_cdf_stands(law):
    edges, p = categories(law, 10**12)
    assert_allclose(p[1:-1], np.diff(law.cdf(edges[1:-1])), rtol=1e-6, atol=1e-15)
