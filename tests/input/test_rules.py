"""The rules of docs/reference/input.md, in each library. Any other warning is an error.

Literal p-values are sums over every table, by a script apart from the product.
"""

import enum
import pickle
from collections import Counter

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from corrchi2 import AccuracyWarning, ExactNull, chisquare, sample_size
from tests.support import pa, pc, pl

ROLLS = [6] * 12 + [1, 2, 2, 3, 3, 4, 5, 5]
WORDS = ["b"] * 7 + ["a"] * 11 + ["c"] * 14
NUMBERS = [2] * 7 + [1] * 11 + [3] * 14
SIZES = ["low", "mid", "high"]
FIVE_FACES = pd.DataFrame({"x": pd.Categorical([1, 2, 3, 4, 5] * 16, range(1, 7))})


class Face(enum.IntEnum):
    ONE, TWO, THREE = 1, 2, 3


COLUMNS = {
    "list": list,
    "tuple": tuple,
    "objects": lambda x: np.array(x, dtype=object),
    "pandas": pd.Series,
    "pandas frame": lambda x: pd.DataFrame({"x": x}),
    "pandas array": pd.array,
    "polars": pl.Series,
    "polars frame": lambda x: pl.DataFrame({"x": x}),
    "pyarrow": pa.array,
    "xarray": lambda x: xr.DataArray(np.array(x, dtype=object)),
}
FRAMES = {"pandas": pd.DataFrame, "polars": pl.DataFrame, "pyarrow": pa.table}


def each(makers):
    return pytest.mark.parametrize("make", makers.values(), ids=makers)


def warns(match):
    return pytest.warns(AccuracyWarning, match=match)


class TestWhatCannotBeACountIsALabel:
    def test_a_categorical_of_numbers(self):
        for column in pd.Series(ROLLS, dtype="category"), pd.Categorical(ROLLS):
            assert_allclose(chisquare(column).pvalue, 0.000103205, rtol=5e-6)

    @each(COLUMNS | {"numpy": np.array})
    def test_strings_and_booleans(self, make):
        result = chisquare(make(WORDS))
        assert_allclose(result.pvalue, 0.340439, rtol=2e-6)
        assert (result.labels, list(result.observed)) == (["a", "b", "c"], [11, 7, 14])
        coin = chisquare(make([True] * 15 + [False] * 5), p=[1, 3])
        assert (coin.labels, coin.statistic) == ([False, True], 0)

    @each(COLUMNS)
    def test_missing_labels(self, make):
        for values in WORDS, [True] * 15 + [False] * 5:
            column = make([None, *values])
            assert np.isnan(chisquare(column).pvalue)
            assert chisquare(column, nan_policy="omit") == chisquare(values)
            with pytest.raises(ValueError, match="nan values in `f_obs`"):
                chisquare(column, nan_policy="raise")

    @each(FRAMES)
    def test_a_tally_whatever_its_name(self, make):
        frame = make({"people": [11, 7, 14], "kind": ["a", "b", "c"]})
        assert_allclose(chisquare(frame).pvalue, 0.340439, rtol=2e-6)
        frame = make({"x": ["a", "a", "b"], "y": [True, False, True], "m": [11, 7, 14]})
        assert chisquare(frame).labels == [("a", True), ("a", False), ("b", True)]

    @pytest.mark.parametrize(
        "count",
        [
            lambda x: pd.DataFrame({"x": x}).groupby("x", as_index=False).size(),
            lambda x: pd.DataFrame({"x": x}).groupby("x").size().reset_index(),
            lambda x: pd.DataFrame({"x": x}).groupby("x").size().reset_index(name="n"),
            lambda x: pd.Series(x).value_counts().reset_index(name="Count"),
            lambda x: pd.Series(x).value_counts().reset_index().sort_values("index"),
            lambda x: (
                pd.Series([*x, 9]).value_counts().reset_index().query("count > 1")
            ),
            lambda x: pl.DataFrame({"x": x}).group_by("x").agg(n=pl.len().cast(int)),
            lambda x: pc.value_counts(x),
            lambda x: pa.table({"x": x}).group_by("x").aggregate([("x", "count")]),
            lambda x: Counter(x).items(),
            getattr(np, "unique_counts", Counter),
        ],
    )
    def test_an_all_numeric_tally(self, count):
        result = chisquare(count(NUMBERS))
        assert_allclose(result.pvalue, 0.340439, rtol=2e-6)
        assert sorted(result.labels) == [1, 2, 3]

    def test_words_beside_their_counts(self):
        for tally in np.unique(WORDS, return_counts=True), Counter(WORDS).most_common():
            assert_allclose(chisquare(tally).pvalue, 0.340439, rtol=2e-6)

    @each(FRAMES)
    def test_numbers_alone_are_a_batch(self, make):
        for names in ("first", "second"), ("obs_count", "other_count"):
            result = chisquare(
                make(dict(zip(names, [[5, 2, 1], [2, 4, 2]], strict=True)))
            )
            assert_allclose(result.statistic, [3.25, 1], rtol=1e-14)
        frame = make({"kind": ["a", "b", "c"], "x": [5, 2, 1], "y": [2, 4, 2]})
        assert_array_equal(
            chisquare(frame, p={"b": 2, "c": 1, "a": 1}).statistic, [6, 0]
        )

    @pytest.mark.parametrize(
        ("given", "error", "message"),
        [
            (np.ones((3, 2), bool), TypeError, "labels.*in 2 dimensions"),
            (pd.DataFrame({"x": WORDS, "y": WORDS}), TypeError, "2 columns of labels"),
            (pd.DataFrame({"x": WORDS, "y": NUMBERS}), ValueError, "labels repeat"),
            ([5, "2", 1], TypeError, "real numbers"),
            (["5", 2, 1], TypeError, "real numbers"),
        ],
    )
    def test_what_is_neither(self, given, error, message):
        with pytest.raises(error, match=message):
            chisquare(given)

    def test_a_null_is_not_counted(self):
        assert chisquare([4, 0, 4], p=[True, False, True]).pvalue == 1
        with pytest.raises(TypeError, match="`p` must hold real numbers"):
            chisquare([4, 0, 4], p=pd.Categorical([1, 2, 1]))


class TestDeclaredLevels:
    @pytest.mark.parametrize(
        "column",
        [
            pd.Series(pd.Categorical(["mid"] * 6 + ["low"] * 2, SIZES)),
            pl.Series(["mid"] * 6 + ["low"] * 2, dtype=pl.Enum(SIZES)),
            pa.array(pd.Categorical(["mid"] * 6 + ["low"] * 2, SIZES, ordered=True)),
            [Face.TWO] * 6 + [Face.ONE] * 2,
        ],
    )
    def test_a_raw_column_has_them_all_in_order(self, column):
        assert_array_equal(chisquare(column).observed, [2, 6, 0])
        assert chisquare(column, p=[1, 2, 1]).statistic == 3

    def test_a_tally_sorted_by_them(self):
        values = ["mid"] * 2 + ["high"] + ["low"] * 5
        frame = pd.DataFrame({"x": pd.Categorical(values, SIZES)})
        ranked = frame.value_counts().sort_index()
        for tally in (
            ranked,
            ranked.reset_index(),
            ranked.to_frame(),
            frame["x"].value_counts().sort_index().to_xarray(),
            pl.Series("x", values, dtype=pl.Enum(SIZES)).value_counts().sort("x"),
        ):
            assert chisquare(tally, p=[1, 2, 1]).statistic == 6


class TestNames:
    SQUARE = xr.DataArray([[9, 2, 1], [3, 8, 1], [4, 4, 4]], dims=["run", "cat"])

    def test_dimensions_without_coordinates(self):
        assert_array_equal(chisquare(self.SQUARE, self.SQUARE.T, axis=1).pvalue, 1)
        frame = self.SQUARE.to_pandas()
        assert_array_equal(chisquare(frame, frame.T, axis=1).pvalue, 1)

    @pytest.mark.parametrize("coords", [None, {"cat": list("abc")}])
    def test_a_null_goes_along_its_dimension(self, coords):
        counts = self.SQUARE.assign_coords(coords)
        null = xr.DataArray([6, 3, 3], coords, ["cat"])
        want = chisquare(counts.values, null.values, axis=1).statistic
        assert_array_equal(chisquare(counts, p=null, axis=1).statistic, want)
        assert_array_equal(chisquare(counts.T, null).statistic, want)
        with pytest.raises(ValueError, match="Pass axis=1"):
            chisquare(counts, p=null)

    @each(FRAMES)
    def test_a_dict_of_column_names(self, make):
        frame = make({"a": [9, 3, 4], "b": [2, 8, 4], "c": [1, 1, 4]})
        null = {"c": 3, "a": 6, "b": 3}
        want = chisquare(self.SQUARE.values, [6, 3, 3], axis=1).statistic
        assert_array_equal(chisquare(frame, p=null, axis=1).statistic, want)
        with pytest.raises(ValueError, match="Pass axis=1"):
            chisquare(frame, p=null)

    def test_keys_in_another_order(self):
        frame = pd.DataFrame({"x": [0] * 9 + [1] * 3, "y": [0, 1, 1] * 4})
        both = (frame.value_counts(keys) for keys in (["x", "y"], ["y", "x"]))
        assert chisquare(*both).statistic == 0

    def test_errors_that_point_the_way(self):
        with pytest.raises(ValueError, match=r"label 8.*It has '8'"):
            chisquare({8: 3, 9: 4}, p={"8": 1, "9": 1})
        for null in {"p": [1, 2, 1]}, {"f_exp": [2, 4, 2]}:
            counts = np.full((2, 3) if "p" in null else (3, 2), 4)
            with pytest.raises(ValueError, match=f"axis={int('p' in null)}"):
                chisquare(counts, **null)
        with pytest.raises(ValueError, match=r"in table 1 \(<NA>\)"):
            chisquare(pd.DataFrame([[5, 4], [3, -1]], columns=pd.array([0, None])))


class TestWhatIsAmbiguousWarns:
    def test_values_beside_their_counts(self):
        for pairs in (
            np.unique(NUMBERS, return_counts=True),
            Counter(NUMBERS).most_common(),
        ):
            with warns("read as a batch.*dict"):
                result = chisquare(pairs)
            assert_array_equal(result.pvalue, chisquare(np.array(pairs)).pvalue)
        assert chisquare([(3, 14), (1, 11), (2, 7)], axis=1).pvalue.size == 3

    def test_a_column_n_that_may_mean_no(self):
        with warns("column 'n' may count"):
            assert chisquare(pd.DataFrame({"y": [5, 3], "n": [4, 4]})).pvalue.size == 2

    @pytest.mark.parametrize(
        "tally",
        [
            FIVE_FACES.groupby("x", observed=True).size(),
            FIVE_FACES.groupby("x", observed=True, as_index=False).size(),
            FIVE_FACES.groupby("x", observed=True).size().to_frame("all"),
            pl.Series(list("12345") * 16, dtype=pl.Enum(list("123456"))).value_counts(),
        ],
    )
    def test_an_unseen_level(self, tally):
        with warns("lacks the declared level '?6"):
            assert chisquare(tally).pvalue == 1
        assert chisquare(tally, p=[1] * 5).pvalue == 1

    def test_the_raw_column_has_that_level(self):
        assert_allclose(chisquare(FIVE_FACES).pvalue, 0.0068876, rtol=1e-5)

    def test_totals(self):
        x, y = list("abc") * 10, list("uv") * 15
        for tally in (
            pd.crosstab(x, [y], margins=True),
            pd.crosstab(x, [y], margins=True, margins_name="Both"),
            {"a": 9, "b": 11, "Total": 20},
            pl.DataFrame({"x": ["a", "b", "TOTAL"], "m": [9, 11, 20]}),
            xr.DataArray([9, 11, 20], {"x": ["a", "b", "All"]}),
        ):
            with warns("sum of the rest"):
                chisquare(tally)
        for tally in {"a": 9, "b": 11, "c": 20}, {"none": 9, "some": 11, "all": 21}:
            assert chisquare(tally).method == "exact"

    def test_row_numbers(self):
        counts, null = pd.Series([50, 20, 30]).sort_values(), pd.Series([20, 30, 50])
        with warns("look like row numbers"):
            assert chisquare(counts, null).pvalue < 1e-9
        assert chisquare(counts.to_numpy(), null).pvalue == 1
        tally = pd.Series([2] * 50 + [0] * 20 + [1] * 30).value_counts()
        assert chisquare(tally, null).pvalue == 1

    @pytest.mark.parametrize(
        "tally",
        [
            pd.Series(Counter([1] * 70 + [0] * 30)),
            pd.Series([70, 30], pd.RangeIndex(1, -1, -1)),
            pd.Series([1] * 70 + [0] * 30).value_counts(sort=False),
            pd.Series([1] * 70 + [0] * 30).value_counts().to_frame(),
            pd.Series(["y"] * 70 + ["n"] * 30).value_counts(sort=False),
            pl.Series(["y"] * 70 + ["n"] * 30).value_counts(sort=True),
        ],
    )
    def test_an_order_from_the_data(self, tally):
        with warns("by position"):
            assert_array_equal(
                chisquare(tally, p=[0.3, 0.7]).observed.ravel(), [70, 30]
            )

    def test_raw_labels_in_an_order_of_their_own(self):
        with warns(r"by position.*\(a, b, c"):
            chisquare(WORDS, p=[1, 2, 3])
        assert chisquare(sorted(WORDS), p=[11, 7, 14]).pvalue == 1

    def test_a_tally_as_the_null_of_a_plan(self):
        tally = Counter([1] * 70 + [0] * 30)
        with warns("`p` is matched with `alternative` by position"):
            sample_size(tally, [0.5, 0.5 + 1e-3])
        with warns("`p` is matched with `alternative` by position"):
            pickle.loads(pickle.dumps(ExactNull(tally, 20))).power([0.4, 0.6])

    def test_a_missing_tail(self):
        counts, p = [7358, 7358, 3679, 1226, 379], stats.poisson.pmf(range(5), 1)
        for null in p, p.round(3), p.astype(np.float32):
            with warns("a tail may be missing"):
                chisquare(counts, p=null)
        assert chisquare([37, 37, 18, 6, 2], p=p).pvalue > 0.9
        for null in [0.33] * 3, [0.33, 0.16, 0.5], [0.667, 0.331, 0.00167]:
            chisquare(np.round(np.multiply(null, 1000)), p=null)
        chisquare([33_000, 16_000, 50_000], p=[0.33, 0.16, 0.5])
        with pytest.raises(ValueError, match="lacks the tail"):
            chisquare(counts, 20_000 * p)

    def test_a_null_from_both_margins(self):
        table = np.array([[1, 8, 2], [2, 4, 1], [12, 0, 2]])
        expected = stats.contingency.expected_freq(table)
        for null in {"f_exp": expected}, {"p": expected / 32}:
            with warns("both margins.*chi2_contingency"):
                assert_allclose(
                    chisquare(table, axis=None, **null).pvalue, 0.0235, 1e-2
                )
        chisquare(table, expected, ddof=4, axis=None, method="asymptotic")
        chisquare([[5, 5], [5, 5]], axis=None)


def test_a_frame_of_pandas_float32():
    expected = pd.DataFrame({"x": [10 / 3] * 3, "y": [10 / 3] * 3}, dtype="Float32")
    result = chisquare(np.array([[3, 3], [1, 3], [6, 4]]), expected)
    assert result.pvalue[0] == chisquare([3, 1, 6]).pvalue
