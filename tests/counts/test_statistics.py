"""The power divergence family and the exact multinomial test.

Literal p-values are sums over every table, by a script apart from the product.
"""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import special, stats

from corrchi2 import (
    AccuracyWarning,
    ExactNull,
    binned_test,
    chisquare,
    from_multinomial,
    multinomial_test,
    power_divergence,
)
from tests.oracles.corrected import mp
from tests.oracles.one_way import all_tables, brute_force, divergence
from tests.support import BENFORD, reference

LAMBDAS = [-2, -1, -0.75, -0.5, 0, 2 / 3, 1, 2]
NAMES = "pearson log-likelihood freeman-tukey mod-log-likelihood neyman cressie-read"


def run(order, counts, weights, **options):
    if order == "probability":
        return multinomial_test(counts, weights, **options)
    return power_divergence(counts, p=weights, lambda_=order, **options)


@pytest.mark.parametrize(
    "row", reference("statistics"), ids=lambda row: f"{row['kind']}-{row['statistic']}"
)
def test_reference_table(row):
    result = run(row["statistic"], row["observed"], row["weights"])
    assert result.method == "exact"
    assert_allclose(result.pvalue, row["pvalue"], rtol=1e-4)
    slack = 1e-9 * row["pvalue"]  # the table's own error
    assert abs(result.pvalue - row["pvalue"]) <= result.pvalue_error + slack
    assert result.pvalue_error < 0.01 * row["pvalue"]


@given(
    st.lists(st.one_of(st.integers(1, 4), st.floats(1.1, 50)), min_size=2, max_size=5),
    st.integers(1, 9),
    st.sampled_from([*LAMBDAS, "probability"]),
)
def test_every_table_against_brute_force(weights, n, order):
    weights = np.round(weights, 3)  # so that near ties are not nearer than rounding
    tables, pvalues, _ = brute_force(weights, n, order)
    assert_allclose(run(order, tables, weights, axis=1).pvalue, pvalues, rtol=1e-11)


@pytest.mark.parametrize("order", [-1, 0, "probability"])
def test_three_categories_in_a_large_sample(order):
    n, p, counts = 1500, np.array([0.2, 0.3, 0.5]), np.array([270, 480, 750])
    first, second = np.ogrid[150:450, 300:600]
    tables = np.stack(np.broadcast_arrays(first, second, n - first - second), axis=-1)
    logs = stats.multinomial.logpmf(tables, n, p)
    values = -logs if order == "probability" else divergence(tables, n * p, order)
    want = np.exp(logs)[values >= values[120, 180] * (1 - 1e-12)].sum()
    assert_allclose(run(order, counts, p).pvalue, want, rtol=1e-9)


class TestPowerDivergence:
    @pytest.mark.parametrize("lambda_", [None, *NAMES.split(), -0.9, 0.3, 4])
    @pytest.mark.parametrize("f_exp", [None, [[8], [6], [7], [3]]])
    def test_asymptotic_values_are_scipys(self, lambda_, f_exp):
        counts = [[3, 9], [7, 2], [8, 8], [6, 5]]
        ours = power_divergence(counts, f_exp, 1, 0, lambda_, method="asymptotic")
        assert_allclose(
            ours, stats.power_divergence(counts, f_exp, 1, 0, lambda_), 1e-12
        )

    @pytest.mark.parametrize("lambda_", [-2, -1, 0, 0.5])
    def test_totals_that_differ_keep_scipys_formula(self, lambda_):
        result = power_divergence([30, 10], [14, 15], lambda_=lambda_, sum_check=False)
        want = divergence([30, 10], np.array([14, 15]), lambda_)
        assert_allclose(result.statistic, float(want), rtol=1e-13)

    def test_the_default_is_pearson(self):
        assert power_divergence([5, 2, 1], [2, 4, 2]) == chisquare([5, 2, 1], [2, 4, 2])

    @pytest.mark.parametrize("pole", [0, -1])
    def test_it_is_continuous_at_the_removable_poles(self, pole):
        at, near = (
            power_divergence([9, 2, 5], lambda_=x) for x in (pole, pole + 1e-12)
        )
        assert_allclose(near.statistic, at.statistic, rtol=1e-11)

    @pytest.mark.parametrize(
        ("k", "n"), [(3, 12), (5, 5), (5, 2000), (300, 1500), (300, 30_000), (40, 20)]
    )
    @pytest.mark.parametrize("method", ["auto", "exact"])
    def test_an_infinite_statistic_has_the_chance_of_an_empty_category(
        self, k, n, method
    ):
        counts = np.bincount(1 + np.arange(n) % (k - 1), minlength=k)
        result = power_divergence(counts, lambda_="neyman", method=method)
        with mp.workdps(200):
            want = sum(
                (-1) ** (j + 1) * mp.binomial(k, j) * (1 - mp.mpf(j) / k) ** n
                for j in range(1, k)
            )
        assert result.statistic == np.inf
        assert_allclose(result.pvalue, float(want), rtol=1e-12)

    def test_so_it_has_by_the_other_methods(self):
        want = 3 * (2 / 3) ** 12 - 3 * (1 / 3) ** 12
        with pytest.warns(AccuracyWarning):
            corrected = power_divergence([0, 5, 7], lambda_=-1, method="corrected")
        assert_allclose(corrected.pvalue, want, rtol=1e-12)
        method = stats.MonteCarloMethod(99999)
        method.rng = 0
        drawn = power_divergence([0, 5, 7], lambda_=-1, method=method)
        assert abs(drawn.pvalue - want) < drawn.pvalue_error < 0.002
        assert ExactNull([1, 1, 1], 12, lambda_=-1).critical_value(0.01) == np.inf

    @pytest.mark.parametrize("lambda_", LAMBDAS)
    def test_an_impossible_table(self, lambda_):
        assert tuple(power_divergence([5, 4, 1], [5, 5, 0], lambda_=lambda_)) == (
            np.inf,
            0,
        )

    @pytest.mark.parametrize("lambda_", ["G", np.nan, [0, 1]])
    def test_a_bad_lambda(self, lambda_):
        with pytest.raises(ValueError, match=r"`lambda_` must be.*log-likelihood"):
            power_divergence([5, 3], lambda_=lambda_)

    def test_an_empty_category_dominates_a_far_tail(self):
        # No count of 1 or more scores this much with a chance that matters.
        p = np.arange(1.0, 21) ** -2 / np.sum(np.arange(1.0, 21) ** -2)
        pvalue = ExactNull(p, 16940, lambda_=-2).pvalue(11500)
        assert_allclose(pvalue, np.sum((1 - p) ** 16940), rtol=1e-3)

    def test_the_other_functions_take_it(self):
        sample = stats.norm.rvs(size=12, random_state=0)
        binned = binned_test(sample, stats.norm(), lambda_=0)
        assert binned == power_divergence(binned.observed, p=binned.expected, lambda_=0)
        exact = ExactNull(binned.expected, 12, lambda_="log-likelihood")
        assert_allclose(exact.pvalue(binned.statistic), binned.pvalue, rtol=1e-11)


class TestCorrectedLaw:
    @pytest.mark.parametrize("lambda_", [-0.5, 0, 2 / 3, 2])
    def test_its_cumulants_are_those_of_a_full_listing_to_second_order(self, lambda_):
        p, gaps = np.array([0.2, 0.3, 0.5]), []
        for n in 200, 400:
            tables = np.array(list(all_tables(3, n)))
            chances = stats.multinomial.pmf(tables, n, p)
            values = divergence(tables, n * p, lambda_).astype(float)
            mean = chances @ values
            listed = mean, *(chances @ (values - mean) ** power for power in (2, 3))
            law = from_multinomial(p, n, lambda_=lambda_)
            A, B, C = law.kwds["scale"] - 1, law.B, law.C
            formula = 2 + 2 * A, 4 + 8 * A + 8 * B, 16 + 48 * A + 96 * B + 48 * C
            gaps.append(np.subtract(listed, formula))
            assert (abs(gaps[-1]) < 0.1 * abs(np.subtract(listed, [2, 4, 16]))).all()
        assert (abs(gaps[1]) < abs(gaps[0]) / 3.4 + 1e-9).all()  # 1e-9 is rounding

    def test_at_zero_it_is_williams_correction(self):
        q = 1 + (np.sum(1 / BENFORD) - 1) / (6 * 100 * 8)
        law = from_multinomial(BENFORD, 100, lambda_=0)
        assert_allclose(
            law.sf([5, 20], df=8), stats.chi2.sf(np.array([5, 20]) / q, 8), 1e-13
        )
        counts = [40, 10, 12, 9, 8, 7, 5, 4, 5]
        result = power_divergence(counts, p=BENFORD, lambda_=0, method="corrected")
        assert_allclose(result.pvalue, law.sf(result.statistic), rtol=1e-13)

    def test_small_counts_make_it_unreliable_though_b_and_c_are_small(self):
        assert from_multinomial(BENFORD, 100, lambda_=2 / 3).reliable
        assert from_multinomial(BENFORD, 400, lambda_=-0.5).reliable
        for lambda_, n in (-0.5, 100), (0, 20):
            with pytest.warns(AccuracyWarning, match="expected counts are typically"):
                law = from_multinomial(BENFORD, n, lambda_=lambda_)
            assert not law.reliable
            assert not law(8).reliable

    def test_a_scale_below_zero_is_refused(self):
        with pytest.raises(ValueError, match=r"scale of -.*ExactNull"):
            from_multinomial([1, 1, 1e-5], 10, lambda_=0.85)


class TestMultinomialTest:
    def test_known_values(self):
        result = multinomial_test([5, 2, 1], [1, 2, 1])
        assert_allclose(result, (168 * 4 / 4**8, 0.0766602), rtol=1e-6)
        assert_allclose(
            multinomial_test([0, 10, 6, 4, 5, 5]).pvalue, 0.0309151, rtol=2e-6
        )

    @given(
        st.integers(0, 300), st.integers(1, 300), st.sampled_from([0.5, 0.25, 0.137])
    )
    def test_two_categories_are_binomtest(self, heads, tails, p):
        want = stats.binomtest(heads, heads + tails, p).pvalue
        assert_allclose(
            multinomial_test([heads, tails], [p, 1 - p]).pvalue, want, 1e-10
        )

    def test_a_probability_that_underflows(self):
        p = np.linspace(1, 3, 600) / 1200
        tables = np.random.default_rng(0).multinomial(6000, p, 4000)
        logs = (tables * np.log(p) - special.gammaln(tables + 1)).sum(axis=1)
        result = multinomial_test(tables[0], p)
        assert result.statistic == 0
        assert abs(result.pvalue - np.mean(logs <= logs[0])) < 3.5 * 0.5 / 4000**0.5

    def test_its_asymptotic_value_tends_to_the_exact_one(self):
        counts = np.random.default_rng(0).multinomial(10**7, BENFORD)
        exact, rough = (
            multinomial_test(counts, BENFORD, method=m) for m in ("auto", "asymptotic")
        )
        assert_allclose(rough.pvalue, exact.pvalue, rtol=1e-4)

    def test_impossible_and_certain_tables(self):
        assert tuple(multinomial_test([5, 1], [1, 0])) == (0, 0)
        assert_allclose(multinomial_test([5, 0], [1, 0]), (1, 1), rtol=1e-14)

    def test_what_it_cannot_do(self):
        with pytest.raises(ValueError, match="fractional counts, which have no"):
            multinomial_test([5.5, 2])
        with pytest.raises(ValueError, match="no corrected distribution"):
            multinomial_test([5, 2], method="corrected")
