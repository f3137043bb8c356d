"""The test function: its inputs, its methods and its result.

Literal p-values are sums over every table, by a script apart from the product.
"""

import pickle
from collections import Counter

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from corrchi2 import AccuracyWarning, chisquare, from_multinomial, power_divergence
from tests.oracles.one_way import equal_law, listed_law, statistic
from tests.support import reference

METHODS = ["auto", "exact", "corrected", "asymptotic", stats.MonteCarloMethod(99)]
TABLES = np.random.default_rng(0).integers(1, 9, (4, 3, 2))


def monte_carlo(seed=0, **settings):
    method = stats.MonteCarloMethod(**settings)
    method.rng = seed  # before SciPy 1.15 this is not an argument
    return method


class TestValues:
    @pytest.mark.parametrize("row", reference("published"), ids=lambda row: row["name"])
    def test_published_tables(self, row):
        result = chisquare(row["observed"], p=row["weights"])
        assert result.method == "exact"
        assert_allclose(result.pvalue, row["pvalue"], rtol=1e-9)
        asymptotic = chisquare(row["observed"], p=row["weights"], method="asymptotic")
        ours = {
            "statistic": result[0],
            "exact_pearson_p": result[1],
            "asymptotic_p": asymptotic[1],
        }
        for name, printed in row["published"].items():
            digits = len(f"{printed:.11e}".split("e")[0].replace(".", "").rstrip("0"))
            assert float(f"{ours[name]:.{digits}g}") == float(f"{printed:.{digits}g}")

    @given(
        st.lists(
            st.tuples(st.integers(0, 3), st.integers(1, 12)), min_size=1, max_size=4
        )
    )
    def test_against_listing(self, cells):
        counts, weights = zip((1, 3), *cells, strict=True)
        values, tails = listed_law(weights, sum(counts))
        t = float(statistic(counts, weights))
        result = chisquare(counts, p=weights)
        assert_allclose(result.statistic, t, rtol=1e-13)
        assert abs(result.pvalue - tails[values == t][0]) <= result.pvalue_error
        assert result.pvalue_error < 1e-11 * result.pvalue

    def test_ties_survive_rounded_expected_counts(self):
        expected = np.array([2, 4, 2]) * (1 + 1e-9)
        assert_allclose(chisquare([5, 2, 1], expected).pvalue, 0.0595703125, rtol=1e-13)
        single = chisquare([3, 1, 6], np.full(3, 10 / 3, np.float32))
        assert single.pvalue == chisquare([3, 1, 6]).pvalue

    def test_corrected_is_the_corrected_law(self):
        tables = np.array([[20, 5, 4, 3], [60, 12, 20, 8]])
        result = chisquare(tables, p=[9, 3, 3, 1], axis=1, method="corrected")
        want = from_multinomial([9, 3, 3, 1], [32, 100]).sf(result.statistic)
        assert_allclose(result.pvalue, want, rtol=1e-13)
        assert list(result.method) == ["corrected"] * 2
        assert np.isnan(result.pvalue_error).all()

    def test_corrected_warns_outside_the_rule(self):
        with pytest.warns(AccuracyWarning, match="B = 0.597") as caught:
            chisquare([26, 2, 1, 1], p=[90, 7, 2, 1], method="corrected")
        assert [warning.filename for warning in caught] == [__file__]

    def test_a_possible_table_never_gets_zero(self):
        assert_allclose(chisquare([20, 0]).pvalue, 2.0**-19, rtol=1e-13)
        result = chisquare([20, 0], method="corrected")
        assert result.method == "corrected"
        assert_allclose(result.pvalue, stats.chi2.sf(20, 1) / 2, rtol=1e-13)
        with pytest.warns(AccuracyWarning):
            result = chisquare([9, 1], p=[1, 1e-6], method="corrected")
        assert_allclose(result.pvalue, 1e-5, rtol=1e-4)


class TestMonteCarlo:
    def test_ties_count(self):
        result = chisquare(
            [5, 2, 1], p=[1, 2, 1], method=monte_carlo(n_resamples=99999)
        )
        assert result.method == "monte_carlo"
        assert abs(result.pvalue - 0.0595703125) < result.pvalue_error < 0.0025

    def test_no_hits_and_all_hits(self):
        result = chisquare(
            [[50, 0], [25, 25]], axis=1, method=monte_carlo(n_resamples=99)
        )
        assert_array_equal(result.pvalue, [0.01, 1])
        assert result.pvalue_error[0] > 0.01

    def test_a_very_rare_last_category_is_not_overdrawn(self):
        counts, p = [10**12] * 7 + [0], [1] * 7 + [1e-200]
        result = power_divergence(
            counts, p=p, lambda_=-1, method=monte_carlo(n_resamples=999)
        )
        assert result.pvalue == 1

    def test_fewer_observations_than_categories(self):
        values, tails = equal_law(365, 35)
        counts = np.bincount([0, 0, 0, *range(1, 33)], minlength=365)
        result = chisquare(counts, method=monte_carlo())
        want = tails[values.searchsorted(result.statistic - 1e-9)]
        assert abs(result.pvalue - want) < result.pvalue_error < 0.02
        assert (
            chisquare([1, 0, 0, 0], p=[1e9, 1, 2, 3], method=monte_carlo()).pvalue == 1
        )

    def test_batches_do_not_change_the_draws(self):
        whole, parts = (
            chisquare([7, 2, 3], method=monte_carlo(batch=b)) for b in (None, 77)
        )
        assert whole == parts

    @pytest.mark.parametrize(
        "settings",
        [{"n_resamples": 0}, {"n_resamples": np.inf}, {"batch": 2.5}, {"rvs": print}],
    )
    def test_bad_settings(self, settings):
        with pytest.raises(ValueError, match=f"`method.{next(iter(settings))}`"):
            chisquare([5, 3], method=stats.MonteCarloMethod(**settings))


class TestLikeScipy:
    @pytest.mark.parametrize(
        "arguments",
        [
            (TABLES[:, 0, 0],),
            (TABLES,),
            (TABLES, None, 1, -2),
            (TABLES, None, 0, None),
            (TABLES, TABLES[::-1]),
            (TABLES[:, 0, 0], None, [0, 1, 0.5]),
            (TABLES[:, :, 0], None, [[0], [1]]),
            ([3, 5, 4], 4),
            ([3, 5, 4], [[4, 4, 4], [2, 2, 8]], 0, 1),
            ([3.5, 5, 3.5], [4, 4, 4]),
            (np.ma.array(TABLES, mask=TABLES[0, 0, 0] == TABLES), None, 0, None),
        ],
    )
    @pytest.mark.filterwarnings("ignore:.*masked array input:DeprecationWarning")
    def test_asymptotic_values(self, arguments):
        ours, scipys = (
            chisquare(*arguments, method="asymptotic"),
            stats.chisquare(*arguments),
        )
        for got, want in zip(ours, scipys, strict=True):
            assert np.shape(got) == np.shape(want)
            assert_allclose(got, want, rtol=1e-13)

    @pytest.mark.parametrize(
        ("axis", "shape"),
        [(0, (1, 3, 2)), (-1, (4, 3, 1)), ((0, 2), (1, 3, 1)), (None, (1, 1, 1))],
    )
    def test_axes_and_keepdims(self, axis, shape):
        result = chisquare(TABLES, axis=axis, keepdims=True)
        for value in (*result, result.method, result.df, result.n, result.pvalue_error):
            assert value.shape == shape
        mean = TABLES.mean(axis=axis, keepdims=True)
        assert_allclose(result.expected, np.broadcast_to(mean, TABLES.shape))
        assert_allclose(
            result[0], ((TABLES - mean) ** 2 / mean).sum(axis, keepdims=True)
        )

    def test_the_result(self):
        result = chisquare([5, 2, 1], p=[1, 2, 1])
        assert tuple(result) == (6, pytest.approx(0.0595703125, rel=1e-13))
        assert (result.df, result.n, list(result.expected)) == (2, 8, [2, 4, 2])
        assert type(result.pvalue) is np.float64
        assert "method='exact', df=2, n=8" in repr(result)
        assert vars(pickle.loads(pickle.dumps(result))).keys() == vars(result).keys()

    def test_no_tables(self):
        assert chisquare(np.ones((3, 0))).pvalue.shape == (0,)


class TestInputs:
    def test_one_null_lies_along_the_categories(self):
        square = np.array([[5, 2, 1], [1, 6, 1], [0, 3, 9]])
        want = [chisquare(table, p=[1, 2, 1]).pvalue for table in square]
        assert_allclose(chisquare(square.T, p=[1, 2, 1]).pvalue, want, rtol=1e-14)
        assert_allclose(chisquare(square, p=[1, 2, 1], axis=1).pvalue, want, rtol=1e-14)

    def test_each_table_may_have_its_own_null(self):
        tables, p = [[5, 2, 1], [5, 3, 0], [5, 2, 1]], [[1, 2, 1], [1, 1, 0], [2, 1, 1]]
        want = [
            chisquare(table, p=row).pvalue for table, row in zip(tables, p, strict=True)
        ]
        assert_allclose(chisquare(tables, p=p, axis=1).pvalue, want, rtol=1e-14)

    @pytest.mark.parametrize("method", METHODS)
    def test_empty_categories(self, method):
        dropped = chisquare([6, 4, 0], [5, 5, 0], method=method)
        assert (dropped.statistic, dropped.df) == (0.4, 1)
        assert tuple(chisquare([5, 4, 1], [5, 5, 0], method=method)) == (np.inf, 0)
        assert tuple(chisquare([50], [50], method=method)) == (0, 1)

    def test_an_observed_zero_stays(self):
        result = chisquare([50, 50, 0])
        assert (result.statistic, result.df) == (pytest.approx(50, rel=1e-15), 2)

    @pytest.mark.parametrize("labelled", [dict, Counter, pd.Series])
    def test_labels_are_aligned(self, labelled):
        counts = labelled({"BB": 1, "AA": 5, "AB": 2})
        assert chisquare(counts, labelled({"AA": 2, "AB": 4, "BB": 2})).statistic == 6
        null = {"AA": 1, "AB": 2, "BB": 1}
        result = chisquare(labelled({"AB": 9, "AA": 3}), p=null)
        assert (result.statistic, list(result.expected)) == (4.5, [6, 3, 3])
        with pytest.raises(ValueError, match="label 'BA', which `p` lacks"):
            chisquare(labelled({"AA": 3, "BA": 9}), p=null)

    def test_data_frames(self):
        frame = pd.DataFrame({"x": [2, 5, 1], "y": [4, 2, 2]}, index=["AB", "AA", "BB"])
        null = pd.Series({"AA": 2, "AB": 4, "BB": 2})
        assert_array_equal(chisquare(frame, null).statistic, [6, 0])
        assert_array_equal(chisquare(frame.T, p=null, axis=1).statistic, [6, 0])
        assert_array_equal(chisquare(frame, frame.iloc[::-1, ::-1]).statistic, [0, 0])

    def test_small_integer_types_do_not_wrap(self):
        assert_allclose(chisquare(np.uint8([200, 100])).statistic, 100 / 3, rtol=1e-15)
        assert chisquare(np.int32([100000, 0])).statistic == 100000

    @pytest.mark.parametrize(
        "counts", [[8, np.nan, 12], pd.Series([8, None, 12], dtype="Int64")]
    )
    def test_nan_policy(self, counts):
        result = chisquare(counts)
        assert (np.isnan(result).all(), result.method) == (True, "none")
        assert chisquare(counts, nan_policy="omit") == chisquare([8, 12])
        omitted = chisquare(counts, p=[0.2, 0.5, 0.3], nan_policy="omit")
        assert_allclose(omitted.expected, [8, np.nan, 12])
        with pytest.raises(ValueError, match="contains nan"):
            chisquare(counts, nan_policy="raise")

    @pytest.mark.parametrize("nan_policy", ["propagate", "omit", "raise"])
    def test_a_mask_omits(self, nan_policy):
        counts = np.ma.array(
            [[8, -1, 12], [3, 4, 5], [1, 1, 1]], mask=[[0, 1, 0], [0] * 3, [1] * 3]
        )
        result = chisquare(counts, axis=1, nan_policy=nan_policy)
        assert_array_equal(
            result.pvalue, [chisquare([8, 12])[1], chisquare([3, 4, 5])[1], np.nan]
        )
        expected = np.ma.array([10, 3, 10], mask=[0, 1, 0])
        assert chisquare([8, 99, 12], expected, nan_policy=nan_policy) == chisquare(
            [8, 12]
        )

    def test_inputs_are_neither_changed_nor_shared(self):
        counts, expected = np.array([8, np.nan, 12]), np.array([10.0, 3, 10])
        counts.flags.writeable = expected.flags.writeable = False
        assert chisquare(counts, expected, nan_policy="omit").statistic == 0.8
        assert not np.shares_memory(chisquare(expected, expected).expected, expected)

    @pytest.mark.parametrize(
        ("f_obs", "options", "message"),
        [
            ([5, 3], {"f_exp": [0.5, 0.5]}, "sums to 8 but `f_exp` sums to 1.*`p=`"),
            ([5, 3], {"f_exp": [4, 5]}, "sums to 8 but `f_exp` sums to 9.*`p=`"),
            ([5, -3], {}, "`f_obs` must be finite and non-negative"),
            ([5, np.inf], {}, "`f_obs` must be finite"),
            ([5, 3], {"f_exp": [9, -1]}, "`f_exp` must be finite and non-negative"),
            ([5, 3], {"p": [1, np.nan]}, "`p` must be finite"),
            ([0, 0], {}, "zeros alone"),
            ([], {}, "no categories"),
            ([5, 3], {"p": [0, 0]}, "`p` is 0 for every category"),
            ([5, 3], {"p": [0.5, 0.3]}, "missing"),
            ([5, 3], {"p": [1]}, "1 entries, but `f_obs` has 2"),
            ([5, 3], {"p": 0.5}, "one entry for each"),
            ([5, 3], {"f_exp": [4, 2, 2]}, "does not broadcast"),
            ([5, 3], {"f_exp": [4, 4], "p": [1, 1]}, "both given"),
            ([5, 3], {"method": "fisher"}, "`method` must be"),
            ([5, 3], {"nan_policy": "drop"}, "`nan_policy` must be"),
            ([5, 3], {"axis": 1}, "out of bounds"),
            ([5, 3], {"axis": 0.5}, "`axis` must be"),
            (TABLES, {"ddof": [0] * 5}, "`ddof` of shape"),
            (pd.Series([1, 2], ["a", "a"]), {"p": {"a": 1, "b": 1}}, "repeats a label"),
        ],
    )
    def test_bad_input(self, f_obs, options, message):
        with pytest.raises(ValueError, match=message):
            chisquare(f_obs, **options)

    @pytest.mark.parametrize(
        ("f_obs", "options", "cause", "df"),
        [
            ([5.5, 2.5, 4], {}, "fractional", 2),
            ([5, 3, 4], {"ddof": 1}, "ddof", 1),
            ([5, 3, 4], {"f_exp": [3, 3, 3], "sum_check": False}, "totals", 2),
        ],
    )
    def test_not_a_known_multinomial(self, f_obs, options, cause, df):
        with pytest.warns(AccuracyWarning, match=f"only asymptotic.*{cause}"):
            result = chisquare(f_obs, **options)
        assert result.method == "asymptotic"
        assert result.pvalue == stats.chi2.sf(result.statistic, df)
        for method in "exact", "corrected", METHODS[-1]:
            with pytest.raises(ValueError, match=cause):
                chisquare(f_obs, method=method, **options)

    def test_counts_that_are_whole_up_to_rounding(self):
        assert (
            chisquare(np.array([0.07, 0.93]) * 100).pvalue == chisquare([7, 93]).pvalue
        )

    def test_each_ddof_picks_its_own_method(self):
        result = chisquare([15, 6, 3], ddof=[0, 1])
        assert list(result.method) == ["exact", "asymptotic"]


@pytest.mark.parametrize(("axis", "shape"), [(0, (1, 2)), (-1, (2, 1))])
def test_several_ddof_keep_their_axis_as_in_scipy(axis, shape):
    result = chisquare([10, 20, 30], ddof=[0, 1], axis=axis, keepdims=True)
    assert result.pvalue.shape == shape
