"""Samples against a family, and frequency tables.

Literal estimates and statistics are from SciPy's Nelder-Mead on the likelihood, and
literal p-values from a separate bootstrap of at least 400,000 draws.
"""

import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, stats

from corrchi2 import AccuracyWarning, binned_test

QUICK = {"method": "asymptotic"}
MIDPOINTS, GROUPED = np.arange(7.5, 35, 5), [45, 55, 38, 27, 25, 10]
EDGES = [-np.inf, 10, 15, 20, 25, 30, np.inf]


def draws(dist, n=200):
    return dist.rvs(n, random_state=0)


def test_a_frequency_table_with_an_open_last_class():
    counts, edges = [70, 38, 17, 10, 9, 6], [*range(-1, 5), np.inf]
    result = binned_test(range(6), stats.nbinom, counts=counts, edges=edges, fit=True)
    got = result.params[0], result.dist.mean(), result.statistic
    assert_allclose(got, [0.949211, 1.168544, 2.34844], rtol=2e-6)
    assert abs(result.pvalue - 0.51) < result.pvalue_error < 0.02
    assert (result.df, result.n, list(result.observed)) == (3, 150, counts)


def test_grouped_data():
    result = binned_test(MIDPOINTS, stats.norm, counts=GROUPED, edges=EDGES, fit=True)
    assert_allclose([*result.params, result[0]], [15.98033, 8.579807, 8.70987], 1e-6)
    assert abs(result.pvalue - 0.0333) < result.pvalue_error < 0.005
    known = binned_test(MIDPOINTS, stats.norm(16, 8), counts=GROUPED, edges=EDGES)
    assert (known.method, known.params, known.dist) == ("exact", None, None)


@pytest.mark.parametrize("fit", [False, True])
def test_counts_are_the_same_as_repeats(fit):
    sample, dist = draws(stats.poisson(3)), stats.poisson(3)
    values, counts = np.unique(sample, return_counts=True)
    table = binned_test([*values, -1], dist, counts=[*counts, 0], fit=fit)
    assert table == binned_test(sample, dist, fit=fit)


@pytest.mark.parametrize(
    ("truth", "names"),
    [
        (stats.norm(5, 2), ["loc", "scale"]),
        (stats.norm(5e-9, 2e-9), ["loc", "scale"]),
        (stats.norm(1e9, 2), ["loc", "scale"]),
        (stats.expon(scale=1e9), ["scale"]),
        (stats.lognorm(0.8, scale=1e-9), ["s", "scale"]),
        (stats.gamma(400, scale=3), ["a", "scale"]),
        (stats.weibull_min(1.5, scale=7), ["c", "scale"]),
        (stats.beta(2, 5), ["a", "b"]),
        (stats.poisson(1e9), ["mu"]),
        (stats.geom(0.002), ["p"]),
        (stats.nbinom(3, 0.2), ["n", "p"]),
    ],
    ids=lambda x: x.dist.name if hasattr(x, "dist") else "",
)
def test_it_fits_what_a_statistician_would(truth, names):
    result = binned_test(draws(truth), truth.dist, fit=True, **QUICK)
    assert result.params.size == len(names)
    assert result.df == result.observed.size - 1 - len(names)
    assert result.pvalue > 0.01
    fixed = {"loc": 0}

    def deviance(steps):
        """At the fit, moved by so many parts in 1e3 of each parameter's size."""
        sizes = [
            result.dist.std() if x == "loc" else y
            for x, y in zip(names, result.params, strict=True)
        ]
        moved = result.params + 1e-3 * np.multiply(steps, sizes)
        dist = truth.dist(**fixed | dict(zip(names, moved, strict=True)))
        p = np.diff(np.r_[0, dist.cdf(result.edges[1:-1]), 1])
        return -2 * result.observed @ np.log(np.maximum(p, 1e-300))

    start = np.zeros(len(names))
    simplex = np.vstack([start, 1e-3 * np.eye(len(names))])
    best = optimize.minimize(
        deviance, start, method="Nelder-Mead", options={"initial_simplex": simplex}
    )
    assert deviance(start) - best.fun < 1e-5
    assert_allclose(result.expected, 200 * np.diff(result.dist.cdf(result.edges)), 1e-5)


def test_named_parameters():
    sample = draws(stats.binom(5, 0.3))
    for fit in "p", ["p"], True:
        result = binned_test(sample, stats.binom(5, 0.5), fit=fit, **QUICK)
        assert_allclose(result.dist.args, [5, sample.mean() / 5], rtol=0.01)
    result = binned_test(
        draws(stats.norm(3, 2)), stats.norm(3, 9), fit="scale", **QUICK
    )
    assert result.dist.mean() == 3
    assert_allclose(result.params, 2, rtol=0.1)


def test_a_rounded_sample():
    sample = draws(stats.norm(170, 3), 1000).round()
    result = binned_test(sample, stats.norm, fit=True, resolution=1)
    assert result.pvalue > 0.01
    assert_array_equal(result.edges[1:-1] % 1, 0.5)
    with pytest.warns(AccuracyWarning, match="resolution=1"):
        binned_test(sample, stats.norm, fit=True, **QUICK)


@pytest.mark.parametrize(
    "truth", [stats.poisson(3), stats.gamma(2)], ids=["pmf", "pdf"]
)
def test_it_keeps_its_level(truth):
    method = stats.MonteCarloMethod(19)
    method.rng = np.random.default_rng(1)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AccuracyWarning)
        samples = truth.rvs((80, 20), random_state=0)
        results = [binned_test(x, truth.dist, fit=True, method=method) for x in samples]
    rejected = sum(result.pvalue <= 0.3 for result in results)
    assert stats.binomtest(int(rejected), 80, 0.3).pvalue > 0.01


class TestWhatGoesWrong:
    def test_too_little_spread(self):
        sample = draws(stats.binom(12, 0.3))
        with pytest.warns(AccuracyWarning, match="lies on a bound"):
            result = binned_test(sample, stats.nbinom, fit=True)
        limit = binned_test(
            sample, stats.poisson, fit=True, edges=result.edges, **QUICK
        )
        assert_allclose(result.statistic, limit.statistic, rtol=1e-4)

    def test_a_support_that_depends_on_the_fit(self):
        sample = np.append(draws(stats.uniform(0, 5)), 5.6)
        with pytest.warns(AccuracyWarning, match="support of `dist` depends"):
            result = binned_test(sample, stats.uniform, fit=True)
        assert (result.n, result.observed.sum(), result.edges[-1]) == (201, 201, np.inf)

    def test_values_that_cannot_occur(self):
        for dist, value in (stats.expon(0), -1), (stats.poisson(3), 0.5):
            result = binned_test([*draws(dist), value], dist, fit=True)
            assert (tuple(result), result.observed[-1]) == ((np.inf, 0), 1)

    def test_nan(self):
        sample = [*draws(stats.norm(), 30), np.nan]
        assert np.isnan(binned_test(sample, stats.norm, fit=True).pvalue)
        omitted = binned_test(sample, stats.norm, fit=True, nan_policy="omit", **QUICK)
        assert omitted == binned_test(sample[:-1], stats.norm, fit=True, **QUICK)

    def test_zeros_alone(self):
        result = binned_test([0] * 20, stats.poisson, fit=True)
        assert (result.pvalue, list(result.params)) == (1, [0])

    @pytest.mark.parametrize(
        ("sample", "dist", "options", "message"),
        [
            ([0, 1, 1], stats.bernoulli, {"fit": True}, "no degrees of freedom"),
            ([1, 2, 3], stats.binom, {"fit": True}, "leaves 'n' without a value"),
            ([1, 2, 3], stats.binom(5, 0.5), {"fit": "n"}, r"name some of \['p'\]"),
            ([1, 2, 3], stats.norm, {"fit": "sigma"}, "`fit` must be"),
            ([2, 2, 2], stats.norm, {"fit": True}, "too few to fit"),
            ([-1, -2], stats.expon, {"fit": True}, "no value that `dist` can take"),
            ([1, 2, 3], stats.vonmises, {"fit": True}, "circular"),
            ([1, 2, 3], stats.norm, {"fit": True, "edges": [0, 2, 4]}, "Add its ends"),
            ([1, 2, 3], stats.norm, {"fit": True, "method": "exact"}, "no exact"),
            ([1, 2, 3], stats.norm, {"counts": [1, 2]}, "one count for each"),
            ([1, 2], stats.norm, {"counts": [0.4, 0.6]}, "whole counts"),
            ([1, 2], stats.norm, {"counts": [4, -1]}, "non-negative"),
        ],
    )
    def test_errors(self, sample, dist, options, message):
        with pytest.raises(ValueError, match=message):
            binned_test(sample, dist, **options)


class TestALawFittedByHand:
    def test_it_is_noticed(self):
        x, y = draws(stats.gamma(3), 53), draws(stats.poisson(3), 53)
        for sample, dist in [
            (x, stats.norm(*stats.norm.fit(x))),
            (x, stats.norm(round(x.mean(), 4), round(x.std(ddof=1), 4))),
            (x, stats.expon(scale=x.mean())),
            (x, stats.gamma(*stats.gamma.fit(x, floc=0))),
            (stats.zscore(x), stats.norm()),
            (y, stats.poisson(y.mean())),
        ]:
            with pytest.warns(AccuracyWarning, match="far too well.*fit=True"):
                binned_test(sample, dist)

    @pytest.mark.parametrize(
        ("dist", "digits"),
        [(stats.poisson(2.5), 0), (stats.bernoulli(1 / 3), 0), (stats.norm(), 1)],
    )
    def test_a_true_law_seldom_is(self, dist, digits):
        options = {"edges": [-np.inf, 0.05, np.inf]} | QUICK
        samples = dist.rvs((500, 30), random_state=0).round(digits)
        assert np.isclose(samples.mean(axis=1), dist.mean(), 0, 1e-12).any()
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            for sample in samples:
                binned_test(sample, dist, **options)
        assert not caught
