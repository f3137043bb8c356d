"""Exact power, and the sample size that reaches it."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

from corrchi2 import ExactNull, sample_size
from tests.oracles.one_way import brute_force, divergence
from tests.support import BENFORD, reference


@pytest.mark.parametrize("row", reference("power"))
def test_reference_table(row):
    null = ExactNull(row["weights"], row["n"], lambda_=row["statistic"])
    alternative = np.divide(row["alternative"], sum(row["alternative"]))
    assert_allclose(null.power(alternative, row["alpha"]), row["power"], rtol=1e-4)


@given(
    st.lists(st.tuples(st.integers(1, 5), st.integers(0, 5)), min_size=1, max_size=3),
    st.integers(1, 10),
    st.sampled_from([-1, -0.5, 0, 1, 2]),
    st.sampled_from([0.3, 0.05, 0.004]),
)
def test_against_brute_force(cells, n, lambda_, alpha):
    weights, truth = zip((2, 1), *cells, strict=True)
    _, pvalues, chances = brute_force(weights, n, lambda_, truth)
    want = chances[pvalues <= alpha * (1 + 1e-12)].sum()
    got = ExactNull(weights, n, lambda_=lambda_).power(truth, alpha)
    assert_allclose(got, want, rtol=1e-10)


@pytest.mark.parametrize("lambda_", [1, 0])
@pytest.mark.parametrize(("tilt", "n"), [(0.04, 600), (0.3, 600), (0.004, 10**5)])
def test_large_samples_against_simulation(lambda_, tilt, n):
    truth = BENFORD * np.exp(tilt * np.arange(9))
    truth /= truth.sum()
    null = ExactNull(BENFORD, n, lambda_=lambda_)
    tables = np.random.default_rng(0).multinomial(n, truth, 40_000)
    share = np.mean(
        divergence(tables, n * BENFORD, lambda_) > null.critical_value(0.01)
    )
    power = null.power(truth, 0.01)
    assert abs(power - share) <= 3.5 * np.sqrt(power * (1 - power) / 40_000) + 1e-6


def test_under_the_null_it_is_the_true_level():
    null = ExactNull([1] * 6, 30)
    levels = null.power([1] * 6, [[0.05], [0.01]])
    assert_allclose(
        levels, null.pvalue(null.critical_value([[0.05], [0.01]]) + 0.1), 1e-11
    )
    assert_allclose(ExactNull(BENFORD, 500).power(BENFORD), 0.05, rtol=1e-4)


def test_labels_and_zeros():
    null = ExactNull({"a": 1, "gone": 0, "b": 2, "c": 1}, 12)
    plain = ExactNull([1, 2, 1], 12)
    assert null.power({"c": 5, "b": 1}) == plain.power([0, 1, 5])
    assert null.power([3, 0, 1, 1]) == null.power([3, 1, 1]) == plain.power([3, 1, 1])
    # One observation of what the null forbids rejects it.
    want = 1 - 0.9**12 * (1 - plain.power([3, 3, 3]))
    assert_allclose(null.power({"a": 3, "b": 3, "c": 3, "gone": 1}), want, rtol=1e-12)
    assert null.power({"gone": 1}) == 1


@pytest.mark.parametrize(
    ("alternative", "alpha", "message"),
    [
        ([1, 1], 0.05, "has 2 entries, but `p` has 3"),
        ([1, -1, 1], 0.05, "`alternative` must be finite"),
        ([0, 0, 0], 0.05, "some of them positive"),
        ([0.2, 0.3, 0.1], 0.05, "`alternative` looks like probabilities"),
        ({"a": 1, "x": 1}, 0.05, "label 'x', which `p` lacks"),
        ([1, 1, 1], 5, "`alpha` must lie"),
    ],
)
def test_bad_arguments(alternative, alpha, message):
    with pytest.raises(ValueError, match=message):
        ExactNull({"a": 1, "b": 2, "c": 1}, 12).power(alternative, alpha)


class TestSampleSize:
    @pytest.mark.parametrize(
        ("p", "alternative", "options"),
        [
            ([1, 1], [7, 3], {}),
            ([1, 1], [1, 0], {}),
            ([99, 1], [7, 3], {}),
            ([1, 2, 1], [2, 1, 1], {"power": 0.6, "lambda_": 0}),
            ([9, 3, 3, 1], [1, 1, 1, 1], {"power": 0.9, "alpha": 0.01}),
            ([1, 1, 1], [1, 1, 4], {"power": 0.5, "lambda_": -1}),
            ([1, 1, 0], [9, 9, 1], {}),
        ],
    )
    def test_it_is_the_smallest(self, p, alternative, options):
        asked = {"power": 0.8, "alpha": 0.05, "lambda_": 1} | options
        size = sample_size(p, alternative, **options)
        nulls = (ExactNull(p, n, lambda_=asked["lambda_"]) for n in range(1, size + 1))
        powers = [null.power(alternative, asked["alpha"]) for null in nulls]
        assert max(powers[:-1]) < asked["power"] <= powers[-1]

    def test_a_coin_against_the_binomial_law(self):
        def power(n):
            heads = np.arange(n + 1)
            pvalues = 2 * stats.binom.cdf(np.minimum(heads, n - heads), n, 0.5)
            return stats.binom.pmf(heads, n, 0.51)[pvalues <= 0.05].sum()

        size = sample_size([1, 1], [0.51, 0.49])
        assert power(size - 1) < 0.8 <= power(size)

    def test_many_categories(self):
        alternative = BENFORD * np.exp(0.03 * np.arange(9)) * 10
        size = sample_size(BENFORD, alternative)
        before, after = (
            ExactNull(BENFORD, n).power(alternative) for n in (size - 1, size)
        )
        assert before < 0.8 <= after

    @pytest.mark.parametrize(
        ("alternative", "options", "message"),
        [
            ([2, 4], {}, "the same as `p`"),
            ([1, 2 + 1e-7], {}, "too close to `p`"),
            ([1, 1], {"power": 1}, "`power` must lie strictly between"),
            ([1, 1], {"alpha": [0.05, 0.01]}, "single numbers"),
        ],
    )
    def test_a_request_that_cannot_be_met(self, alternative, options, message):
        with pytest.raises(ValueError, match=message):
            sample_size([1, 2], alternative, **options)
