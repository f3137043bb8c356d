"""The default method: which route it takes, and whether its error holds."""

import re
import sys
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from corrchi2 import AccuracyWarning, ExactNull, chisquare, multinomial_test
from corrchi2._engine.one_way.policy import forget_nulls
from corrchi2._engine.shared.listing import halves
from corrchi2._engine.shared.series import spectrum
from tests.support import BENFORD, reference


def draw(weights, n, size=None, seed=0):
    p = np.divide(weights, np.sum(weights))
    return np.random.default_rng(seed).multinomial(n, p, size)


@pytest.mark.parametrize("row", reference("large"), ids=lambda row: row["kind"])
def test_large_nulls(row):
    result = chisquare(row["observed"], p=row["weights"])
    assert_allclose(result.pvalue, row["pvalue"], rtol=1e-4)
    assert result.pvalue_error < 1e-4 * result.pvalue


def test_a_hit_far_out_in_a_power_law():
    counts = np.zeros(1000)
    counts[:10], counts[499] = [61, 15, 7, 4, 3, 2, 2, 2, 2, 1], 1
    result = chisquare(counts, p=1e6 / np.arange(1, 1001) ** 2)
    assert result.method == "exact"
    # This value was reported with the fault, and is not from an oracle of ours.
    assert_allclose(result.pvalue, 0.06590, rtol=1e-4)


def test_a_sparse_null_rejects_at_the_nominal_rate():
    weights = 1e3 * np.arange(1, 301) ** -1.5
    pvalues = chisquare(draw(weights, 200, 4000), p=weights, axis=1).pvalue
    for alpha in 0.5, 0.05, 0.01:
        assert (
            stats.binomtest(int((pvalues <= alpha).sum()), 4000, alpha).pvalue > 0.003
        )


class TestCorrected:
    @pytest.mark.parametrize(
        ("weights", "n"), [(BENFORD, 30_000), (BENFORD, 10**10), ([9, 3, 3, 1], 10**8)]
    )
    def test_it_is_chosen_where_its_error_is_small(self, weights, n):
        counts = draw(weights, n)
        result = chisquare(counts, p=weights)
        assert result.method == "second_order"
        asked = chisquare(counts, p=weights, method="second_order")
        assert_allclose(result.pvalue, asked.pvalue, rtol=1e-13)
        exact = chisquare(counts, p=weights, method="exact")
        assert (
            abs(result.pvalue - exact.pvalue) < result.pvalue_error + exact.pvalue_error
        )
        assert result.pvalue_error <= 1e-4 * result.pvalue

    def test_it_is_not_chosen_on_a_coarse_lattice_or_with_a_rare_category(self):
        for weights, n in ([1] * 6, 3000), ([*BENFORD, 1e-7], 10**6):
            assert chisquare(draw(weights, n), p=weights).method == "exact"

    def test_it_serves_past_the_limit_of_the_series(self):
        weights, n = np.linspace(1, 3, 160_000), 10**6
        result = chisquare(draw(weights, n), p=weights)
        assert result.method == "second_order"
        # With so many categories T is all but normal, and its variance is known.
        inverse_sum = np.sum(weights.sum() / weights)
        variance = (
            2 * result.df + (inverse_sum - weights.size * (weights.size + 2) + 2) / n
        )
        want = stats.norm.sf(result.statistic, result.df, variance**0.5)
        assert_allclose(result.pvalue, want, rtol=5e-3)
        assert result.pvalue_error < 5e-3 * result.pvalue

    def test_a_total_past_the_integer_range(self):
        result = chisquare([1e20, 1e20 + 2.0**34, 1e20, 1e20])
        assert result.method == "second_order"
        want = stats.chi2.sf(0.75 * 2.0**68 / 1e20, 3)
        assert_allclose(result.pvalue, want, rtol=1e-5)


class TestSimulation:
    WEIGHTS = np.linspace(1, 3, 160_000)

    def test_it_serves_past_the_limit_and_repeats(self):
        tables = draw(self.WEIGHTS, 50, 3)
        result = chisquare(tables, p=self.WEIGHTS, axis=1)
        assert list(result.method) == ["monte_carlo"] * 3
        forget_nulls()
        assert chisquare(tables[1], p=self.WEIGHTS).pvalue == result.pvalue[1]

        # With no category hit twice, T + n is a sum of 50 independent draws of 1 / e.
        p = self.WEIGHTS / self.WEIGHTS.sum()
        hits = np.random.default_rng(1).choice(p.size, (40_000, 50), p=p)
        twice = (np.diff(np.sort(hits)) == 0).any(axis=1)
        drawn = (1 / (50 * p))[hits].sum(axis=1) - 50 + twice * 2 / (50 * p.mean())
        want = (drawn >= result.statistic[:, None]).mean(axis=1)
        assert (abs(result.pvalue - want) < 2 * result.pvalue_error).all()
        assert (result.pvalue_error < 0.01).all()

    def test_a_value_below_its_reach_comes_with_a_remedy(self):
        counts = draw(self.WEIGHTS, 20_000)
        counts[:60] += 2
        with pytest.warns(AccuracyWarning, match=r"n_resamples=\d+") as caught:
            result = chisquare(counts, p=self.WEIGHTS)
        assert result.is_upper_end
        shown = re.search(r"pvalue=<([^,]+),", repr(result))[1]
        assert f"between 0 and {shown}, " in str(caught[0].message)


def test_a_rare_hit_in_a_huge_sample():
    p = np.append(BENFORD, 1e-14)
    result = chisquare(np.append(np.round(BENFORD * 1e10), 1), p=p)
    assert_allclose(result.pvalue, -np.expm1(-1e-4), rtol=1e-6)


@pytest.mark.parametrize("rare", [1e-60, 1e-170, 1e-290])
def test_a_hit_whose_score_cannot_be_squared(rare):
    weights = np.append(np.linspace(1, 3, 19), rare)
    result = chisquare(np.append(draw(weights[:-1], 68), 1), p=weights)
    assert_allclose(result.pvalue, 69 * rare / 38, rtol=1e-9)


def test_a_rare_category_beside_a_pair_that_is_past_its_limit():
    counts = [10**12 + 50_000, 10**12 - 50_000, 0]
    result = multinomial_test(counts, [1, 1, 1e-150])
    assert abs(result.pvalue - stats.chi2.sf(0.005, 1)) <= result.pvalue_error < 0.01


def test_a_decisive_value_needs_no_warning():
    expected = 1e5 * BENFORD
    counts = np.round(expected + 19 * np.sqrt(expected) * np.resize([0.5, -0.6], 9))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        result = chisquare(counts, p=BENFORD)
    assert 0 < result.pvalue < 1e-150


@pytest.mark.parametrize(
    ("weights", "sizes"),
    [
        (BENFORD, [12, 12, 60, 100, 100, 100, 10**10]),
        ([9, 3, 3, 1], [80] * 20 + [81] * 5),
        ([3, 7], [10, 11, 500, 5000, 10**9]),
    ],
)
def test_a_table_gets_the_same_result_in_any_batch(weights, sizes):
    """The truth here is the product's own exact method."""
    tables = draw(weights, sizes)
    together = chisquare(tables, p=weights, axis=1)
    for table, pvalue, error in zip(
        tables, together.pvalue, together.pvalue_error, strict=True
    ):
        forget_nulls()
        alone = chisquare(table, p=weights, method="exact")
        assert abs(pvalue - alone.pvalue) <= error + alone.pvalue_error < 0.01 * pvalue


def test_pairs_against_the_binomial_law():
    n = np.arange(1, 200)
    heads = np.random.default_rng(0).binomial(n, 0.3)
    x = np.arange(200)[:, None]
    as_far = abs(10 * x - 3 * n) >= abs(10 * heads - 3 * n)
    want = (stats.binom.pmf(x, n, 0.3) * as_far).sum(axis=0)
    assert_allclose(chisquare([heads, n - heads], p=[3, 7]).pvalue, want, rtol=1e-12)


class TestLongBatches:
    def test_progress(self, capsys):
        tables = draw([9, 3, 3, 1], [20, 21, 21, 10**9])
        shown = chisquare(tables, p=[9, 3, 3, 1], axis=1, progress=True)
        assert "4/4" in capsys.readouterr().err
        assert_allclose(shown, chisquare(tables, p=[9, 3, 3, 1], axis=1), rtol=1e-12)
        assert not capsys.readouterr().err

    def test_tqdm_is_needed_only_for_it(self, monkeypatch):
        monkeypatch.setitem(sys.modules, "tqdm.auto", None)
        assert chisquare([5, 2, 1]).method == "exact"
        with pytest.raises(ImportError, match=r"corrchi2\[progress\]"):
            chisquare([5, 2, 1], progress=True)

    @pytest.mark.parametrize(
        ("module", "name", "n"), [(halves, "add_to", 30), (spectrum, "rotations", 300)]
    )
    def test_an_interrupt_leaves_the_caches_usable(self, monkeypatch, module, name, n):
        tables, real, calls = draw(BENFORD, n, 6), getattr(module, name), []

        def interrupted(*args):
            calls.append(args)
            if len(calls) == 3:
                raise KeyboardInterrupt
            return real(*args)

        forget_nulls()
        monkeypatch.setattr(module, name, interrupted)
        with pytest.raises(KeyboardInterrupt):
            chisquare(tables, p=BENFORD, axis=1)
        result = chisquare(tables, p=BENFORD, axis=1)
        want = ExactNull(BENFORD, n).pvalue(result.statistic)
        assert_allclose(result.pvalue, want, rtol=1e-12)
