"""Input that has one right reading, or needs a message that cures it."""

import datetime
import tracemalloc
from collections import Counter

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from corrchi2 import (
    AccuracyWarning,
    ExactNull,
    binned_test,
    chi2_contingency,
    chisquare,
    fisher_exact,
    fitted_test,
    from_multinomial,
)
from tests.support import pl

TWO_WAY = pytest.mark.parametrize("test", [chi2_contingency, fisher_exact])


@pytest.mark.parametrize("name", ["days", "n", "freq"])
@pytest.mark.parametrize("days", [[1, 3, 22, 65, 109], [3, 1, 22, 65, 109]])
def test_the_order_of_counts_does_not_make_rows_values(name, days):
    frame = pd.DataFrame({"x": [4, 3, 2, 1, 0], name: days}).sort_values("x")
    values, law = frame.x.to_numpy(), stats.poisson(0.61)
    with pytest.warns(AccuracyWarning, match="by position"):
        result = binned_test(values, law, counts=frame[name])
    assert result == binned_test(values, law, counts=days[::-1])


MONTHS = np.array(["2024-01", "2024-02", "2024-03"], "M8[M]")
INSTANTS = [
    *(MONTHS.astype(f"M8[{unit}]") for unit in ("M", "D", "s", "ns")),
    pd.DatetimeIndex(MONTHS),
    [datetime.date(2024, month, 1) for month in (1, 2, 3)],
]


@pytest.mark.parametrize("theirs", INSTANTS)
@pytest.mark.parametrize("ours", INSTANTS)
def test_one_instant_is_one_label(ours, theirs):
    null = dict(zip(theirs[::-1], [2, 4, 3], strict=True))
    for counts in (
        pd.Series([10, 20, 15], ours),
        dict(zip(ours, [10, 20, 15], strict=True)),
    ):
        assert_array_equal(chisquare(counts, p=null).expected, [15, 20, 10])


def test_nanoseconds_tell_instants_apart():
    instants = np.datetime64("2024-01-01", "ns") + np.arange(3)
    null = dict(zip(instants[::-1], [2, 4, 3], strict=True))
    result = chisquare(pd.Series([10, 20, 15], instants), p=null)
    assert_array_equal(result.expected, [15, 20, 10])


@pytest.mark.parametrize(
    "table",
    [
        [[100, 100], [20, 35]],
        [[60, 100], [45, 100]],
        {"old": {"a": 200, "b": 200}, "new": {"a": 31, "b": 19}},
        {"old": [200, 200], "new": [31, 19]},
        pd.DataFrame({"a": [200, 31], "b": [200, 19]}, ["old", "new"]),
        pd.DataFrame({"users": [90, 70], "nonusers": [20, 35]}),
        pd.DataFrame({"Untested": [20, 35], "Tested": [100, 100]}),
        pd.DataFrame({"sent": [100, 100], "not sent": [20, 35]}),
    ],
)
def test_a_balanced_or_negated_line_is_no_total(table):
    assert chi2_contingency(table).dof == 1


@TWO_WAY
@pytest.mark.parametrize(
    "table",
    [
        {"old": Counter("aabbb"), "new": Counter()},
        [Counter(), Counter("aaa")],
        [[2, 3], [0, 0]],
        pd.DataFrame({"old": [2, 3, 9], "new": [0, 0, 0]}, [*"abc"]),
    ],
)
def test_an_empty_sample_that_leaves_no_test_warns(test, table):
    with pytest.warns(AccuracyWarning, match="has no counts.*nothing is compared"):
        assert test(table).pvalue == 1


def test_other_empty_lines_are_ordinary():
    assert chi2_contingency([Counter("aab"), Counter(), Counter("abb")]).dof == 1
    assert chi2_contingency({"A": {"y": 0, "n": 5}, "B": {"y": 0, "n": 3}}).pvalue == 1
    assert chi2_contingency([[[2, 3], [0, 0]]], axes=(1, 2)).pvalue == 1


@TWO_WAY
@pytest.mark.parametrize("library", [pd, pl])
def test_missing_labels_follow_the_policy(test, library):
    frame = library.DataFrame(
        {"x": [*"aabbabab", None, "c"], "y": [*"uuvvuvvuu", None]}
    )
    with pytest.raises(ValueError, match=r"nan_policy='omit'.*category.*fillna"):
        test(frame)
    assert_array_equal(test(frame, nan_policy="omit").observed, [[3, 1], [1, 3]])
    result = test(frame, nan_policy="propagate")
    assert np.isnan([result.statistic, result.pvalue]).all()
    assert "a count is missing" in str(result.summary())
    samples = [[*"aabb", None], [*"abb"]]
    assert_array_equal(test(samples, nan_policy="omit").observed, [[2, 2], [1, 2]])
    with pytest.raises(ValueError, match="`nan_policy` must be"):
        test(frame, nan_policy="drop")


@TWO_WAY
def test_a_missing_count_propagates_to_its_own_table(test):
    stack = [[[3, 1], [1, np.nan]], [[3, 1], [1, 3]]]
    result = test(stack, axes=(1, 2), nan_policy="propagate")
    assert_array_equal(result.pvalue, [np.nan, test(stack[1]).pvalue])
    with pytest.raises(ValueError, match="missing count in table 0"):
        test(stack, axes=(1, 2), nan_policy="omit")


@pytest.mark.parametrize(
    "empty", [Counter(), {}, pd.Series([], dtype=str).value_counts()]
)
def test_an_empty_tally_is_all_zeros(empty):
    with pytest.raises(ValueError, match="`f_obs` has zeros alone"):
        chisquare(empty, p={"A": 1, "B": 1})


@TWO_WAY
@pytest.mark.parametrize(
    "table",
    [
        [["8", "2"], ["1", "9"]],
        (("1,200", "30", "7"), ("950", "41", "7")),
        {"old": ["8", "2"], "new": ["1", "9"]},
    ],
)
def test_rows_of_counts_as_text_are_refused(test, table):
    with pytest.raises(TypeError, match=r"counts as text.*Convert"):
        test(table)


@pytest.mark.parametrize("columns", [10, 30, 80])
def test_many_columns_of_labels_are_refused_at_once(columns):
    labels = np.random.default_rng(0).choice([*"abcde"], (100, columns))
    tracemalloc.start()
    with pytest.raises(ValueError, match=r"5,000,000 cells\. Test pairs of columns"):
        chi2_contingency(pd.DataFrame(labels))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10**7


LONG = "x" * 10**5
MANY = list(range(10**4))


@pytest.mark.parametrize(
    "call",
    [
        lambda: chisquare(b"ab" * 50_000),
        lambda: chisquare([1, 2], p=[1, {LONG}]),
        lambda: chisquare({LONG: 3, "b": 4}, p={"a": 1, "b": 1}),
        lambda: chisquare([1, 2], method=LONG),
        lambda: chisquare([1, 2], nan_policy=LONG),
        lambda: chisquare([1, 2], axis=LONG),
        lambda: chisquare({"a": 300, "b": 400, LONG: 700}),
        lambda: chi2_contingency([[1, 2], [3, 4]], lambda_=MANY),
        lambda: chi2_contingency([[1, 2], [3, 4]], axes=MANY),
        lambda: fisher_exact([[1, 2], [3, 4]], LONG),
        lambda: binned_test([1, 2], MANY),
        lambda: binned_test([1, 2], stats.norm(), k=MANY),
        lambda: binned_test([1, 2], stats.norm, fit=LONG),
        lambda: fitted_test([1, 2, 3], MANY, 0.5),
        lambda: fitted_test([1, 2, 3], print, MANY, bounds=[(0, 1)]),
        lambda: from_multinomial([1, 1], [True] * 10**4),
        lambda: ExactNull([1, 1], 9).sf(1, MANY),
    ],
)
def test_no_message_grows_with_the_input(call):
    with pytest.raises((TypeError, ValueError, AccuracyWarning), match="`") as caught:
        call()
    assert len(str(caught.value)) < 500


ROWS = pd.DataFrame(
    {
        "x": ["b", "a", None, "b", "b", "a", None, "b", "a", "b", "a", "b"] * 3,
        "y": ["v", "u", "u", None, "v", "u", None, "v", "v", "u", "u", "v"] * 3,
    }
)


@pytest.mark.parametrize("null", [None, {"b": 2, "a": 1}])
@pytest.mark.parametrize(
    "count",
    [
        lambda x: x.value_counts(dropna=False),
        lambda x: x.value_counts(dropna=False).reset_index(),
        lambda x: Counter(x.astype(object).where(x.notna(), None)),
    ],
)
def test_omit_drops_the_missing_label_of_a_frequency_table(count, null):
    got, want = (
        chisquare(x, p=null, nan_policy="omit") for x in (count(ROWS.x), ROWS.x)
    )
    assert_allclose(got, want, rtol=1e-12)
    assert got.n == 30


def test_a_null_that_names_the_missing_label_keeps_it():
    counts, null = {"a": 12, "b": 18, None: 6}, {"a": 2, "b": 3, None: 1}
    assert chisquare(counts, p=null, nan_policy="omit").n == 36


@TWO_WAY
@pytest.mark.parametrize(
    "count",
    [
        lambda: ROWS.groupby(["x", "y"], dropna=False, sort=False).size(),
        lambda: ROWS.groupby(["x", "y"], dropna=False).size().unstack(),
        lambda: {x: y.value_counts(dropna=False) for x, y in ROWS.groupby("x").y},
    ],
)
def test_omit_drops_the_missing_labels_of_a_crosstab(test, count):
    got, want = (test(x, nan_policy="omit") for x in (count(), ROWS))
    assert got[:2] == want[:2]
    assert got.labels == want.labels == (["a", "b"], ["u", "v"])


@TWO_WAY
@pytest.mark.parametrize("wrap", [list, lambda x: dict(zip("ab", x, strict=True))])
@pytest.mark.filterwarnings("ignore:Creating an ndarray from ragged")
def test_tables_of_unlike_shapes_are_named_as_the_cause(test, wrap):
    tables = wrap([[[1, 9], [4, 6]], [[1, 9], [4, 6], [5, 5]]])
    with pytest.raises(ValueError, match=r"different shapes, \(2, 2\) and \(3, 2\)"):
        test(tables, axes=(1, 2))


@pytest.mark.parametrize("axes", [(1, 2), (0, 0), (-3, 1)])
def test_axes_that_the_input_lacks_are_named(axes):
    with pytest.raises(ValueError, match=r"`axes` is .* read with 2 dimensions"):
        chi2_contingency(pd.DataFrame([[1, 9], [4, 6]]), axes=axes)
    with pytest.raises(ValueError, match=r"`axis` is .* read with 2 dimensions"):
        chisquare([[1, 9], [4, 6]], axis=axes)


def test_the_df_of_a_flattened_table_is_sent_to_from_margins():
    with pytest.raises(ValueError, match="from_margins"):
        from_multinomial([35, 21, 14, 15, 9, 6], 100).cdf(5.2, 2)
