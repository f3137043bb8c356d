"""Samples and distributions as people really have them."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from corrchi2 import AccuracyWarning, binned_test, categories, chisquare, corrected_chi2

new_style = pytest.mark.skipif(not hasattr(stats, "Mixture"), reason="needs SciPy 1.15")
HEIGHTS = stats.norm(170, 3)
HISTOGRAM = stats.rv_histogram(([0, 2, 0, 3, 0], np.arange(6.0)), density=False)


def draws(dist, size, seed=0):
    return dist.rvs(size=size, random_state=np.random.default_rng(seed))


class TestAtoms:
    def test_tied_probabilities_are_not_merged(self):
        result = binned_test([0] * 500 + [1] * 250 + [2] * 250, stats.binom(2, 0.5))
        assert_array_equal(result.observed, [500, 250, 250])
        assert_allclose(result.pvalue, 7.2e-72, rtol=0.01)

    @pytest.mark.parametrize(
        ("dist", "n"),
        [
            (stats.poisson(3), 10**4),
            (stats.poisson(3), 30),
            (stats.binom(10, 0.5), 300),
            (stats.randint(0, 14), 100),
            (stats.geom(0.5), 1000),
            (stats.betabinom(200, 0.05, 0.05), 200),
            (stats.rv_discrete(values=(range(99), [0.001] * 97 + [0.5, 0.403])), 100),
        ],
    )
    def test_an_atom_that_expects_five_stands_alone(self, dist, n):
        edges, p = categories(dist, n)
        heavy = [x for x in range(201) if n * dist.pmf(x) >= 5]
        assert 2 <= len(heavy) <= p.size <= 15
        assert_allclose(p[edges.searchsorted(heavy) - 1], dist.pmf(heavy), rtol=1e-10)

    def test_a_tail_too_light_for_the_rule_joins_its_neighbour(self):
        assert_array_equal(
            categories(stats.binom(4, 0.1), 2000).edges, [-1, 0, 1, 2, 4]
        )

    def test_fifteen_atoms_take_in_their_tails(self):
        dist = stats.binom(30, 0.5)
        heavy = np.nonzero(1000 * dist.pmf(range(31)) >= 5)[0]
        assert heavy.size == 15
        assert_array_equal(categories(dist, 1000).edges[1:-1], heavy[:-1])

    @pytest.mark.parametrize("loc", [0.5, 0.1, -7.3])
    def test_a_fractional_loc(self, loc):
        plain, shifted = stats.hypergeom(30, 12, 6), stats.hypergeom(30, 12, 6, loc=loc)
        sample = draws(plain, 40)
        assert binned_test(sample + loc, shifted) == binned_test(sample, plain)
        assert binned_test([*(sample + loc), 2], shifted).pvalue == 0


class TestResolution:
    def test_it_keeps_the_level(self):
        edges, p = categories(HEIGHTS, 200, resolution=1)
        assert_array_equal(edges[1:-1] % 1, 0.5)
        assert_allclose(p, np.diff(HEIGHTS.cdf(edges)), rtol=1e-11)
        samples = draws(HEIGHTS, (2000, 200)).round()
        tables = [np.histogram(sample, edges)[0] for sample in samples]
        pvalues = chisquare(tables, p=p, axis=1).pvalue
        assert stats.binomtest(int((pvalues <= 0.05).sum()), 2000, 0.05).pvalue > 0.003
        result = binned_test(samples[0], HEIGHTS, resolution=1)
        assert_allclose(result.pvalue, pvalues[0], rtol=1e-4)

    @pytest.mark.parametrize("dtype", [np.float64, np.float32])
    def test_decimal_steps_and_given_edges(self, dtype):
        sample = np.array([0.0, 0.1, 0.3, 0.3, 0.4, 0.7], dtype)
        result = binned_test(
            sample, stats.expon(), edges=[0, 0.3, np.inf], resolution=0.1
        )
        assert_array_equal(result.observed, [4, 2])
        assert_allclose(result.expected[1], 6 * np.exp(-0.35), rtol=1e-13)

    def test_a_value_may_round_past_the_support(self):
        law = stats.uniform(0.2, 2.5)
        assert binned_test([0, 1, 2, 3], law, resolution=1).pvalue > 0.1
        assert binned_test([0, 1, 2, 4], law, resolution=1).pvalue == 0
        assert binned_test([0, 1, 60], stats.norm(), resolution=1).pvalue > 0

    @pytest.mark.parametrize(
        ("change", "dist", "remedy"),
        [
            (np.round, HEIGHTS, "resolution=1\\."),
            (lambda x: (x * 2).round() / 2, HEIGHTS, "resolution=0.5"),
            (lambda x: np.log(x.round()), stats.norm(np.log(170), 3 / 170), "halfway"),
        ],
    )
    def test_coarse_rounding_is_noticed(self, change, dist, remedy):
        with pytest.warns(AccuracyWarning, match=remedy) as caught:
            binned_test(change(draws(HEIGHTS, 200)), dist)
        assert [warning.filename for warning in caught] == [__file__]

    def test_harmless_rounding_is_not(self):
        sample = draws(HEIGHTS, 200)
        assert binned_test(sample.round(2), HEIGHTS).pvalue > 0.01
        halves = [-np.inf, 167.5, 170.5, 172.5, np.inf]
        assert binned_test(sample.round(), HEIGHTS, edges=halves).pvalue > 0.01

    @pytest.mark.parametrize(
        ("dist", "resolution", "message"),
        [
            (HEIGHTS, 0, "one positive number"),
            (HEIGHTS, [1, 2], "one positive number"),
            (HEIGHTS, 2, "holds 171.0, which is not a multiple"),
            (stats.poisson(170), 1, "discrete"),
        ],
    )
    def test_bad_input(self, dist, resolution, message):
        with pytest.raises(ValueError, match=message):
            binned_test([170, 171], dist, resolution=resolution)


class TestSupport:
    def test_a_value_stays_in_a_bin_whose_chance_underflows(self):
        edges = [-np.inf, -100, -1, 0, 1, 100, np.inf]
        for value, place in (999, 5), (-100, 0):
            result = binned_test([0.5, -0.5, value], stats.norm(), edges=edges)
            assert (result.observed[place], result.observed.size, result.pvalue) == (
                1,
                6,
                0,
            )

    @pytest.mark.parametrize(
        ("dist", "value"),
        [
            (HISTOGRAM, 0.5),
            (HISTOGRAM, 2.5),
            (HISTOGRAM, 4.5),
            (HISTOGRAM(loc=0.01), 2.5),
            (corrected_chi2(4, 0.597, 1.054), 9),
            (stats.pearson3(1, loc=2), -0.5),
        ],
    )
    def test_a_value_in_a_gap_is_impossible(self, dist, value):
        sample = list(draws(dist, 9))
        assert binned_test(sample, dist).pvalue > 0
        assert tuple(binned_test([*sample, value], dist)) == (np.inf, 0)

    def test_an_atom_without_mass_is_impossible(self):
        if not hasattr(stats, "poisson_binom"):
            pytest.skip("needs SciPy 1.15")
        law = stats.poisson_binom([1, 0.5, 0.4])
        assert binned_test([1, 2, 2, 3], law).pvalue > 0.1
        assert binned_test([1, 2, 2, 0], law).pvalue == 0

    @new_style
    def test_a_gap_in_a_mixture(self):
        parts = stats.Uniform(a=0, b=1), stats.Uniform(a=2, b=3)
        assert binned_test([0.5, 1, 2, 2.5], stats.Mixture(parts)).pvalue > 0
        assert binned_test([0.5, 1.5, 2.5], stats.Mixture(parts)).pvalue == 0
        far_apart = stats.Mixture([stats.Normal(), stats.Normal(mu=200)])
        assert binned_test([0.5, 100, 200.5], far_apart).pvalue > 0

    def test_the_ends_of_each_piece_count(self):
        result = binned_test([1, 2, 3, 4], HISTOGRAM, edges=np.arange(6))
        assert_array_equal(result.observed, [0, 2, 0, 2, 0])

    @pytest.mark.parametrize(
        ("dist", "value"),
        [
            (stats.norm(), 1e200),
            (stats.gumbel_r(), -800),
            (stats.moyal(), -30),
            (stats.laplace(), 900),
            (stats.beta(2, 5), 0),
            (stats.dgamma(3), 0),
            (stats.skellam(3, 4), 900),
            (stats.logser(0.1), 900),
        ],
    )
    def test_a_density_that_underflows_is_no_gap(self, dist, value):
        assert binned_test([*draws(dist, 9), value], dist).pvalue > 0

    def test_ends_that_scipy_rounds(self):
        assert binned_test([0.2, 0.5, 0.9], stats.uniform(0.2, 0.9 - 0.2)).pvalue > 0
        assert binned_test(np.float32([0.05, 0.1]), stats.uniform(0, 0.1)).pvalue > 0
        marks = stats.truncnorm(-62 / 15, 38 / 15, 62, 15)
        result = binned_test([0, 55, 60, 100], marks, edges=[0, 50, 70, 100])
        assert_array_equal(result.observed, [1, 2, 1])
        wider = binned_test([0, 55, 100], marks, edges=[-9, 0, 50, 70, 100, 109])
        assert_array_equal(wider.observed, [0, 1, 1, 1, 0])
        assert binned_test([0.5, 0.9 + 1e-12], stats.uniform(0.2, 0.7)).pvalue == 0

    def test_values_near_a_pole_keep_their_bins(self):
        sample = [1e-300, 1e-60, 1e-50, 0.5]
        result = binned_test(sample, stats.gamma(0.01))
        assert_array_equal(result.observed, np.histogram(sample, result.edges)[0])

    def test_a_circular_law_wraps_its_sample(self):
        angles = draws(stats.vonmises(2), 200)
        wrapped = (angles + 3 + np.pi) % (2 * np.pi) - np.pi
        got = binned_test(wrapped, stats.vonmises(2, loc=3))
        want = binned_test(angles, stats.vonmises_line(2))
        assert_array_equal(got.observed, want.observed)
        assert_allclose(got.pvalue, want.pvalue, rtol=1e-4)
        assert binned_test(wrapped, stats.vonmises_line(2, loc=3)).pvalue > 0.01
        with pytest.raises(ValueError, match="circular"):
            binned_test(wrapped, stats.vonmises(2, loc=3, scale=0.7))

    @new_style
    def test_transformed_laws(self):
        sample = draws(stats.uniform(0.1, 0.8), 30)
        for new, old in (
            (stats.exp(stats.Normal()), stats.lognorm(1)),
            (stats.truncate(stats.Normal(), 0, 1), stats.truncnorm(0, 1)),
        ):
            assert_allclose(
                binned_test(sample, new), binned_test(sample, old), rtol=1e-5
            )
