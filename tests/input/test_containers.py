"""Counts as people really hold them.

Literal p-values are sums over every table, by a script apart from the product.
"""

import warnings
from collections import Counter, namedtuple

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse, stats

from corrchi2 import AccuracyWarning, chisquare, from_multinomial
from tests.support import BENFORD, pl

NULL = {"AA": 1, "AB": 2, "BB": 1}
DIGITS = np.repeat([3, 1, 2, 4, 5, 6, 7, 8, 9], [30, 25, 12, 9, 8, 7, 5, 3, 1])


class TestFrequencyTables:
    @pytest.mark.parametrize(
        "tally",
        [
            Counter(np.random.default_rng(0).bytes(32)),
            {"00": 1024},
            pd.Series(list("abcdefgha")).value_counts(),
            pl.Series(list("abcdefgha")).value_counts(),
        ],
        ids=lambda tally: type(tally).__name__,
    )
    def test_a_thin_one_warns(self, tally):
        with pytest.warns(AccuracyWarning, match="unseen.*dict.fromkeys") as caught:
            result = chisquare(tally)
        assert [warning.filename for warning in caught] == [__file__]
        assert result == chisquare(result.observed)

    @pytest.mark.parametrize(
        "tally",
        [
            Counter({1: 4, 2: 6, 3: 5, 4: 3, 5: 7, 6: 5}),
            {"heads": 6, "tails": 4},
            {"a": 1, "b": 0, "c": 2},
            pd.Series([1, 2, 1]),
            pd.Series(list("abca"), dtype="category").value_counts(),
        ],
    )
    def test_a_full_one_does_not(self, tally):
        assert chisquare(tally).method == "exact"

    def test_the_remedy_works(self):
        result = chisquare({"00": 20}, p=dict.fromkeys(["00", "01", "10", "11"], 1))
        assert_allclose(result.pvalue, 4.0**-19, rtol=1e-12)

    @pytest.mark.parametrize(
        "tally",
        [
            pd.Series(DIGITS).value_counts(),
            pd.Series(DIGITS.astype(str)).value_counts(),
            pd.Series(DIGITS, dtype="category").value_counts(),
            pd.Series(DIGITS).value_counts().to_dict(),
            pl.Series(DIGITS).value_counts(sort=True),
            Counter(DIGITS.astype(str)),
        ],
        ids=lambda tally: type(tally).__name__,
    )
    def test_an_order_in_doubt_warns(self, tally):
        with pytest.warns(AccuracyWarning, match=r"by position.*\(3, 1, 2, \.\.\.\)"):
            result = chisquare(tally, p=BENFORD)
        assert result == chisquare([30, 25, 12, 9, 8, 7, 5, 3, 1], p=BENFORD)
        with pytest.warns(AccuracyWarning, match="`p` is matched with `f_obs`"):
            chisquare([5, 4, 3, 2, 1, 1, 1, 1, 1], p=tally)

    def test_a_sure_order_does_not(self):
        tally = pd.Series(DIGITS).value_counts()
        assert chisquare(tally.sort_index(), p=BENFORD) == chisquare(
            tally, p=dict(enumerate(BENFORD, 1))
        )
        assert chisquare(tally, p=[1] * 9) == chisquare(tally)
        shuffled_rows = pd.Series([5, 1, 2], index=[2, 0, 1])
        assert chisquare(shuffled_rows, p=[1, 1, 2]).statistic == 6
        peas = {
            "round yellow": 315,
            "round green": 108,
            "rough yellow": 101,
            "rest": 32,
        }
        for counts in peas, pd.Series(peas):
            assert_allclose(
                chisquare(counts, p=[9, 3, 3, 1]).pvalue, 0.9271914725, 1e-9
            )

    @pytest.mark.parametrize(
        "count",
        [
            lambda x: pl.Series("x", x).value_counts(),
            lambda x: pl.Series("x", x).value_counts(name="times"),
            lambda x: pl.DataFrame({"x": x}).group_by("x").len(),
            lambda x: pl.DataFrame({"x": x}).select(pl.col("x").value_counts()),
            lambda x: pd.DataFrame({"x": x}).value_counts(),
            lambda x: pd.Series(x, name="x").value_counts().reset_index(),
        ],
    )
    def test_a_label_column_is_not_counts(self, count):
        result = chisquare(count([1] * 120 + [0] * 880), p={0: 0.9, 1: 0.1})
        assert_allclose(result.pvalue, 0.0396077, rtol=2e-6)
        assert dict(zip(result.labels, result.observed, strict=True)) == {
            0: 880,
            1: 120,
        }


class TestAlignment:
    def test_xarray(self):
        counts = xr.DataArray(
            [[1, 5, 2], [2, 2, 4]], {"type": ["BB", "AA", "AB"]}, ["run", "type"]
        )
        null = xr.DataArray([1, 2, 1], {"type": list(NULL)})
        for p in NULL, null, null.expand_dims(run=2).T:
            assert_array_equal(chisquare(counts, p=p, axis=1).statistic, [6, 0])
        assert_array_equal(chisquare(counts.T, p=null).statistic, [6, 0])
        assert chisquare(counts[0], p=NULL).labels == ["BB", "AA", "AB"]

    def test_polars_columns(self):
        frame = pl.DataFrame({"AB": [2, 4], "BB": [1, 2], "AA": [5, 2]})
        assert_array_equal(chisquare(frame, p=NULL, axis=1).statistic, [6, 0])
        assert chisquare(pl.Series([5, 2, 1]), p=NULL).statistic == 6

    @pytest.mark.parametrize("missing", [np.nan, None, pd.NA, pd.NaT])
    @pytest.mark.parametrize("dtype", ["float64", "Int64"])
    def test_a_missing_label(self, missing, dtype):
        tally = pd.Series([1] * 5 + [None] * 2 + [2], dtype=dtype).value_counts(
            dropna=False
        )
        assert chisquare(tally, p={2: 1, missing: 2, 1: 1}).statistic == 6

    def test_an_unused_level_that_the_null_lacks(self):
        values = pd.Categorical(["AA"] * 5 + ["AB"] * 2 + ["BB"], ["??", *NULL])
        result = chisquare(pd.Series(values).value_counts(), p=NULL)
        assert (result.statistic, result.df, result.labels[-1]) == (6, 2, "??")

    def test_columns_with_other_names(self):
        frame = pd.DataFrame({"obs": [5, 2, 1], "exp": [2, 4, 2]}, index=list(NULL))
        null = frame[["exp"]].iloc[[1, 2, 0]]
        assert_array_equal(chisquare(frame[["obs"]], null).statistic, [6])
        assert_array_equal(chisquare(frame, null).statistic, [6, 0])
        assert chisquare(frame["obs"], null).statistic == 6

    def test_a_table_that_the_null_lacks(self):
        frame = pd.DataFrame({"x": [5, 3], "y": [4, 4]})
        with pytest.raises(ValueError, match="label 'y', which `f_exp` lacks"):
            chisquare(frame, frame.rename(columns={"y": "z"}))


@pytest.mark.parametrize("kind", [sparse.dok_array, sparse.csr_array])
def test_sparse_arrays_are_refused(kind):
    counts = kind(np.array([[5, 0, 3, 0, 4]]))
    with pytest.raises(TypeError, match=r"f_obs.toarray\(\)"):
        chisquare(counts, axis=1)
    assert_allclose(chisquare(counts.toarray(), axis=1).pvalue, 0.0735991, rtol=1e-6)


class TestBatches:
    def test_one_row_with_the_default_axis(self):
        with pytest.warns(AccuracyWarning, match="axis=0.*Pass axis=1"):
            chisquare([[50, 3, 2]])

    @pytest.mark.parametrize("null", [{"p": [1, 2, 1]}, {"f_exp": [25, 50, 25]}])
    def test_an_empty_table_gets_nan(self, null):
        result = chisquare([[20, 50, 30], [0, 0, 0]], axis=1, **null)
        assert_allclose(result.pvalue, [0.356602, np.nan], rtol=2e-6)
        assert list(result.method) == ["exact", "none"]

    @pytest.mark.parametrize(
        ("second", "options"),
        [
            ([4, -1], {}),
            ([4, 5], {"f_exp": [4, 4]}),
            ([4, np.nan], {"nan_policy": "raise"}),
            ([4, 4.5], {"method": "exact"}),
            ([4, 4], {"p": [[1, 1], [0, 0]]}),
            ([4, 4], {"p": [[0.5, 0.5], [0.5, 0.3]]}),
            ([1e15, 1e15], {"method": "exact"}),
        ],
    )
    def test_an_error_says_which_table(self, second, options):
        with pytest.raises(ValueError, match="in table 1"):
            chisquare([[5, 3], second], axis=1, **options)

    def test_it_names_a_labelled_table(self):
        with pytest.raises(ValueError, match=r"in table 1 \('y'\)"):
            chisquare(pd.DataFrame({"x": [5, 3], "y": [4, -1]}))


class TestRounding:
    def test_round_off_below_zero(self):
        assert tuple(chisquare([9, 0, 0], p=[1, -3.9e-17, -9.8e-18])) == (0, 1)
        assert chisquare([5, 3, 0], [4, 4, -1e-16]) == chisquare([5, 3])
        assert from_multinomial([0.5, 0.5, -1e-17], 40).k == 2
        with pytest.raises(ValueError, match="non-negative"):
            chisquare([5, 3, 0], p=[0.5, 0.5, -1e-9])

    def test_totals_follow_scipys_rule(self):
        counts, expected = np.array([5 * 10**7] * 2), np.float32([50015000] * 2)
        with pytest.raises(ValueError, match="sums to"):
            chisquare(counts, expected)
        frame = pd.DataFrame(np.float32([[3], [1], [6]]))
        rounded = pd.DataFrame(np.full((3, 1), 3.3334, np.float32))
        assert chisquare(frame, rounded).pvalue == chisquare([3, 1, 6]).pvalue

    def test_totals_that_pass_it_but_matter(self):
        result = chisquare(np.float32([5e7] * 2), np.float32([50015000] * 2))
        assert result.method == "asymptotic"
        assert_allclose(result.pvalue, stats.chi2.sf(2 * 15000**2 / 50015000, 1), 1e-12)


class TestFittedParameters:
    def test_small_expected_counts_warn(self):
        expected = 100 * np.array([0.975**2, 2 * 0.975 * 0.025, 0.025**2])
        with pytest.warns(AccuracyWarning, match="below 5.*monte_carlo_test"):
            result = chisquare([96, 3, 1], expected, ddof=1)
        assert result == chisquare([96, 3, 1], expected, ddof=1, method="asymptotic")
        assert_allclose(result.pvalue, 0.00012, rtol=0.01)

    def test_large_ones_do_not(self):
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            assert chisquare([30, 45, 25], ddof=1).method == "asymptotic"


class TestWhichCategoryIsOff:
    def test_a_die(self):
        result = chisquare([14, 9, 11, 10, 15, 1])
        assert_array_equal(
            result.residuals.round(2), [1.39, -0.35, 0.35, 0, 1.73, -3.12]
        )
        assert result.labels is None

    def test_the_order_is_that_of_expected(self):
        result = chisquare({"AB": 9, "AA": 3}, p=NULL)
        assert result.labels == ["AB", "AA", "BB"]
        assert_array_equal([result.observed, result.expected], [[9, 3, 0], [6, 3, 3]])
        assert_allclose(result.residuals, [3 / 3**0.5, 0, -2])

    @pytest.mark.parametrize("axis", [0, 1, (0, 2), None])
    def test_any_axes(self, axis):
        counts = np.random.default_rng(0).integers(1, 9, (4, 3, 2))
        result = chisquare(counts, axis=axis, method="asymptotic")
        e, n = counts.mean(axis, keepdims=True), counts.sum(axis, keepdims=True)
        assert_allclose(result.residuals, (counts - e) / np.sqrt(e * (1 - e / n)))

    def test_an_omitted_cell(self):
        result = chisquare([8, np.nan, 12], nan_policy="omit")
        assert_allclose(result.residuals, np.array([-2, np.nan, 2]) / 5**0.5)

    def test_the_counts_are_a_copy(self):
        counts = np.array([8.5, 11.5])
        result = chisquare(counts, method="asymptotic")
        counts[0] = 0
        assert_array_equal(result.observed, [8.5, 11.5])


def test_one_column_of_a_frame_as_a_null():
    with pytest.raises(ValueError, match=r'is a column.*frame\["p"\]'):
        from_multinomial(pd.DataFrame({"p": [0.2, 0.3, 0.5]}), 30)


def test_what_unique_counts_gives_is_proved_to_be_a_frequency_table():
    # NumPy 2's type, with values that could not pass for codes by themselves.
    counted = namedtuple("UniqueCountsResult", ["values", "counts"])
    given = counted(np.array([3.5, 17, 40]), np.array([12, 30, 9]))
    result = chisquare(given)
    assert result.labels == [3.5, 17, 40]
    assert result.observed.tolist() == [12, 30, 9]
