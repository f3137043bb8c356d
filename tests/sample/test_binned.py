"""From a raw sample to a verdict."""

import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from corrchi2 import (
    AccuracyWarning,
    binned_test,
    categories,
    chisquare,
    from_multinomial,
)

LISTED = stats.rv_discrete(values=([0.5, 1.7, 2, 5, 9], [0.1, 0.2, 0.3, 0, 0.4]))
CONTINUOUS = [stats.norm(3, 2), stats.expon(), stats.beta(2, 5), stats.cauchy()]
WIDE = [
    stats.poisson(30),
    stats.binom(100, 0.5),
    stats.skellam(3, 4),
    stats.poisson(1e6),
]
NARROW = [stats.poisson(3), stats.poisson(4), stats.geom(0.3), stats.zipf(2), LISTED]


def name(dist):
    return getattr(dist, "dist", dist).name


def check_advice(dist, n, edges, p):
    low, high = dist.support()
    assert edges[0] <= low
    assert edges[-1] == high
    assert_allclose(p, np.diff(dist.cdf(edges)), rtol=1e-11)
    assert_allclose(p.sum(), 1, rtol=1e-14)
    assert p.min() >= min(0.25 / max(p.size, 10), 5 / n)
    # Neighbouring atoms of a narrow law may tie, as 2 and 3 do for poisson(3), and so
    # may the two sides of a symmetric one in a large sample.
    assert (
        dist in NARROW
        or (dist in WIDE and n >= 300)
        or (np.diff(np.log(np.sort(p))) > 1e-3).all()
    )
    assert from_multinomial(p, n).reliable


class TestCategories:
    @pytest.mark.parametrize("dist", CONTINUOUS + WIDE, ids=name)
    @pytest.mark.parametrize("n", [8, 15, 1000])
    def test_the_papers_advice(self, dist, n):
        edges, p = categories(dist, n)
        assert 10 <= p.size <= 15
        check_advice(dist, n, edges, p)

    @pytest.mark.parametrize("dist", NARROW, ids=name)
    def test_a_narrow_support_gives_fewer(self, dist):
        edges, p = categories(dist, 15)
        assert 4 <= p.size < 10
        check_advice(dist, 15, edges, p)

    @pytest.mark.parametrize("n", [1, 2, 4])
    def test_a_tiny_sample_gives_fewer(self, n):
        edges, p = categories(stats.norm(), n)
        assert 3 <= p.size < 10
        check_advice(stats.norm(), n, edges, p)

    def test_the_statistic_is_off_any_lattice(self):
        _, p = categories(stats.norm(), 15)
        tables = np.unique(np.random.default_rng(0).multinomial(15, p, 2000), axis=0)
        t = np.sort(((tables - 15 * p) ** 2 / (15 * p)).sum(axis=1))
        assert np.diff(t).min() > 1e-10

    @pytest.mark.parametrize("dist", [stats.norm(), stats.poisson(3)], ids=name)
    @pytest.mark.parametrize("k", [2, 7, 9.0])
    def test_a_given_number(self, dist, k):
        assert categories(dist, 200, k).p.size == k

    def test_a_die_keeps_its_faces(self):
        edges, p = categories(stats.randint(1, 7), 30)
        assert_array_equal(edges, np.arange(7))
        assert_allclose(p, 1 / 6)

    @pytest.mark.parametrize(
        ("dist", "n", "k"), [(stats.bernoulli(0.001), 15, None), (stats.norm(), 5, 40)]
    )
    def test_it_says_when_the_rule_cannot_be_met(self, dist, n, k):
        with pytest.warns(AccuracyWarning, match="No choice") as caught:
            categories(dist, n, k)
        assert [warning.filename for warning in caught] == [__file__]

    @pytest.mark.parametrize(
        ("kind", "parameters", "old"),
        [
            ("Normal", {"mu": 3, "sigma": 2}, stats.norm(3, 2)),
            ("Binomial", {"n": 30, "p": 0.3}, stats.binom(30, 0.3)),
        ],
    )
    def test_new_style_distributions(self, kind, parameters, old):
        if not hasattr(stats, kind):
            pytest.skip("needs a newer SciPy")
        new = getattr(stats, kind)(**parameters)
        for got, want in zip(categories(new, 20), categories(old, 20), strict=True):
            assert_allclose(got, want, rtol=1e-12)
        sample, edges = old.rvs(20, random_state=0), [-np.inf, 2.5, 8.5, np.inf]
        got, want = (binned_test(sample, dist, edges=edges) for dist in (new, old))
        assert_allclose(got, want, rtol=1e-11)

    @pytest.mark.parametrize(
        ("dist", "n", "k", "error", "message"),
        [
            (stats.gamma, 9, None, TypeError, "all its parameters"),
            ("norm", 9, None, TypeError, "`dist` must be"),
            (stats.norm([0, 1]), 9, None, ValueError, "array-valued"),
            (stats.norm(0, -1), 9, None, ValueError, "invalid"),
            (stats.bernoulli(1), 9, None, ValueError, "cannot be cut into 2"),
            (stats.randint(1, 7), 9, 7, ValueError, "cannot be cut into 7"),
            (stats.poisson(1e6), 9, 500, ValueError, "from 2 to 100"),
            (stats.norm(), 9, 1, ValueError, "`k` must be"),
            (stats.norm(), 9, 2.5, ValueError, "`k` must be"),
            (stats.norm(), 0, None, ValueError, "`n` must be"),
            (stats.norm(), [9, 9], None, ValueError, "`n` must be"),
        ],
    )
    def test_bad_input(self, dist, n, k, error, message):
        with pytest.raises(error, match=message):
            categories(dist, n, k)


class TestBinnedTest:
    def test_it_is_chisquare_on_the_categories(self):
        sample = pd.Series(stats.norm.rvs(size=15, random_state=0))
        edges, p = categories(stats.norm(), 15)
        result = binned_test(sample, stats.norm())
        assert_array_equal(result.edges, edges)
        assert_array_equal(result.observed, np.histogram(sample, edges)[0])
        assert result == chisquare(result.observed, p=p)
        assert (result.method, result.df, result.n) == ("exact", 14, 15)
        assert (
            binned_test(sample, stats.norm(), method="corrected").method == "corrected"
        )

    @pytest.mark.parametrize(
        ("dist", "edges", "sample", "observed", "p"),
        [
            (stats.uniform(), [0, 0.25, 1], [0, 0.25, 1], [2, 1], [0.25, 0.75]),
            (
                stats.uniform(),
                [-1, 0, 0.25, 1, 2],
                [0, 1],
                [0, 1, 1, 0],
                [0, 0.25, 0.75, 0],
            ),
            (stats.binom(2, 0.5), [0, 1, 2], [0, 1, 1, 2], [3, 1], [0.75, 0.25]),
            (stats.binom(2, 0.5), [-0.5, 0.5, 2.5], [0, 1, 2], [1, 2], [0.25, 0.75]),
            (stats.randint(0, 5, 0.1), [0, 4.05, 5], [3.1, 4.1], [1, 1], [0.8, 0.2]),
            (stats.randint(0, 8, 0.1), [0, 4.1, 8], [4.1, 5.1], [1, 1], [5 / 8, 3 / 8]),
            (LISTED, [0.5, 1.7, 6, 9], [0.5, 1.7, 2, 9], [2, 1, 1], [0.3, 0.3, 0.4]),
        ],
    )
    def test_values_on_an_edge(self, dist, edges, sample, observed, p):
        result = binned_test(sample, dist, edges=edges)
        assert_array_equal(result.observed, observed)
        assert_allclose(result.expected, np.multiply(p, len(sample)), rtol=1e-13)

    def test_a_far_bin_keeps_its_probability(self):
        result = binned_test([0.5, 60], stats.expon(), edges=[0, 1, 50, np.inf])
        assert_allclose(result.pvalue, 2 * np.exp(-50), rtol=0.5)
        assert_allclose(result.expected[-1], 2 * np.exp(-50), rtol=1e-13)

    @pytest.mark.parametrize(
        ("dist", "value"),
        [
            (stats.expon(), -1e-9),
            (stats.norm(), np.inf),
            (stats.poisson(3), 2.5),
            (stats.poisson(3), -1),
            (stats.binom(4, 0.5), 5),
            (LISTED, 5),
        ],
    )
    def test_an_impossible_value_is_counted(self, dist, value):
        result = binned_test([2, 2, 2, value], dist)
        assert tuple(result) == (np.inf, 0)
        assert (result.n, result.observed.sum(), result.observed[-1]) == (4, 4, 1)
        assert result.expected[-1] == 0

    def test_nan_policy_and_masks(self):
        clean, dist = [0.1, -1.2, 0.7], stats.norm()
        assert np.isnan(binned_test([*clean, np.nan], dist)).all()
        want = binned_test(clean, dist)
        assert binned_test([*clean, np.nan], dist, nan_policy="omit") == want
        assert binned_test(np.ma.masked_equal([*clean, 9], 9), dist) == want
        with pytest.raises(ValueError, match="contains nan"):
            binned_test([*clean, np.nan], dist, nan_policy="raise")

    @pytest.mark.parametrize(
        ("sample", "options", "message"),
        [
            ([], {}, "no observations"),
            ([[1, 2]], {}, "one sequence"),
            ([1], {"k": 3, "edges": [0, 1, np.inf]}, "both given"),
            ([1], {"edges": [0, 2, 1, np.inf]}, "strictly rising"),
            ([1], {"edges": 10}, "as `k`"),
            ([1], {"edges": [0, 1, 5]}, "support of `dist`"),
            ([1], {"nan_policy": "drop"}, "`nan_policy`"),
        ],
    )
    def test_bad_input(self, sample, options, message):
        with pytest.raises(ValueError, match=message):
            binned_test(sample, stats.expon(), **options)

    @pytest.mark.parametrize(
        "dist", [stats.norm(), stats.expon(), stats.poisson(3)], ids=name
    )
    def test_it_rejects_at_the_nominal_rate(self, dist):
        # benchmarks/binned_size.py does this with many more samples.
        samples = dist.rvs(size=(300, 15), random_state=0)
        pvalues = np.array([binned_test(sample, dist).pvalue for sample in samples])
        for alpha in 0.5, 0.05, 0.01:
            assert (
                stats.binomtest(int((pvalues <= alpha).sum()), 300, alpha).pvalue
                > 0.003
            )

    def test_it_rejects_a_wrong_hypothesis(self):
        sample = stats.expon.rvs(size=40, random_state=0) - 1
        assert binned_test(3 * sample, stats.norm()).pvalue < 1e-6


class TestClassesOfADiscreteLaw:
    @pytest.mark.parametrize(
        "values", [[0.5, 2.5, 4.5], [0, 2, 4], [1, 3, 5], [-0.5, 1.1, 4]]
    )
    def test_any_value_inside_a_class_stands_for_it(self, values):
        options = {"counts": [60, 200, 60], "edges": [-1, 1, 3, 5]}
        assert binned_test(values, stats.binom(5, 0.5), **options).pvalue == 1

    def test_so_it_does_with_a_fit_or_a_resolution(self):
        options = {"counts": [10, 30, 40, 20], "method": "asymptotic"}
        values, edges = [0.5, 2.5, 4.5, 7.25], [-1, 1, 3, 5, np.inf]
        fitted = binned_test(values, stats.poisson, fit=True, edges=edges, **options)
        rounded = binned_test(
            values, stats.expon(), resolution=1, edges=edges, **options
        )
        assert_array_equal([fitted.observed, rounded.observed], [options["counts"]] * 2)

    def test_a_class_that_cannot_occur_is_still_impossible(self):
        options = {"counts": [5, 5, 1], "edges": [-1, 2, 5, 9]}
        assert binned_test([1, 4, 7], stats.binom(5, 0.5), **options).pvalue == 0

    def test_the_advice_for_a_histogram_is_a_cure(self):
        sample = np.repeat(range(7), [10, 60, 150, 200, 150, 60, 10])
        counts, edges = np.histogram(sample, [0, 2, 4, 6])
        law = stats.binom(6, 0.5)
        with pytest.warns(AccuracyWarning, match="lower limits") as caught:
            binned_test(edges[:-1], law, counts=counts, edges=edges)
        advice = re.search(r"edges=(np\.r_\[.*\]),", str(caught[0].message))[1]
        result = binned_test(edges[:-1], law, counts=counts, edges=eval(advice))
        assert_allclose(result.expected, counts, rtol=1e-12)


@pytest.mark.parametrize(
    "edges",
    [[0, 0.5, 0.5, 1], [0, 0, 0.5, 1], [0, 0.6, 0.4, 1], [0, np.nan, 1], [0, 1]],
)
def test_edges_must_rise_strictly(edges):
    with pytest.raises(
        ValueError, match="`edges` must be three or more strictly rising"
    ):
        binned_test([0.1, 0.7], stats.uniform(), edges=edges)
