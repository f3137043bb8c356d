"""What the tests on two-way tables take and return.

Literal p-values are sums over every table, by a script apart from the product.
"""

import pickle
from collections import Counter

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from corrchi2 import AccuracyWarning, chi2_contingency, fisher_exact
from tests.support import pl

TABLE = np.array([[5, 5, 5], [8, 3, 0]])
FIRST, SECOND = list("abc") * 5, list("a" * 8 + "b" * 3)
RAW = {"group": ["x"] * 15 + ["y"] * 11, "kind": FIRST + SECOND}
NUMBERED = {"group": [1] * 15 + [2] * 11, "kind": [*map(ord, FIRST + SECOND)]}


def pivot(columns):
    counted = pl.DataFrame(columns).group_by("group", "kind").len()
    return counted.pivot("kind", index="group", values="len").fill_null(0)


@pytest.mark.parametrize(
    "table",
    [
        pd.crosstab(RAW["group"], [RAW["kind"]]),
        pd.DataFrame(RAW),
        pd.DataFrame(RAW).value_counts(),
        pd.DataFrame(NUMBERED).groupby(["group", "kind"], as_index=False).size(),
        pl.DataFrame(RAW),
        pl.DataFrame(RAW).group_by("group", "kind").len(),
        pivot(RAW),
        pivot(NUMBERED),
        pivot(NUMBERED).cast(pl.Int64),
        xr.DataArray(TABLE, {"group": ["x", "y"], "kind": list("abc")}),
        {"x": Counter(FIRST), "y": {"b": 3, "a": 8}},
        {"x": [5, 5, 5], "y": [8, 3, 0]},
        [Counter(FIRST), Counter(SECOND[::-1])],
        [pd.Series(x).value_counts() for x in (SECOND, FIRST)],
        [pl.Series(x).value_counts() for x in (FIRST, SECOND)],
        [FIRST, SECOND],
        [pd.Series(row) for row in TABLE],
        tuple(TABLE),
    ],
    ids=lambda table: type(table).__name__,
)
def test_what_people_hold(table):
    for test in chi2_contingency, fisher_exact:
        result = test(table)
        assert_allclose(result.pvalue, 0.049549, rtol=2e-6)
        assert sorted(result.observed.ravel()) == [0, 3, 5, 5, 5, 8]


def test_labels_follow_the_cells():
    result = chi2_contingency({"y": {"b": 3, "a": 8}, "x": Counter(FIRST)})
    assert result.labels == (["y", "x"], ["a", "b", "c"])
    assert_array_equal(result.observed, TABLE[::-1])
    assert chi2_contingency(TABLE).labels == (None, None)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (
            pd.concat([pd.Series(x).value_counts() for x in (FIRST, SECOND)], axis=1),
            r"missing count.*fillna\(0\)",
        ),
        ([[1, -2], [3, 4]], "finite and non-negative"),
        ([Counter(FIRST), [8, 3, 0]], "Only some of the samples"),
        ([pd.Series([1, 2, 3]), [1, 2]], "different lengths"),
        (Counter(FIRST), "two dimensions.*use chisquare"),
        (pd.DataFrame({"x": ["a", None], "y": ["b", "c"]}), "missing labels"),
        (np.zeros((0, 3)), "at least one row"),
    ],
)
def test_bad_tables(table, message):
    for test in chi2_contingency, fisher_exact:
        with pytest.raises(ValueError, match=message):
            test(table)


@pytest.mark.parametrize(
    ("test", "table", "options", "message"),
    [
        (chi2_contingency, np.zeros((2, 2)), {}, "zeros alone"),
        (chi2_contingency, TABLE, {"method": "fisher"}, "`method` must be"),
        (chi2_contingency, TABLE, {"axes": 0}, "`axes` must name two"),
        (chi2_contingency, TABLE / 2, {"method": "exact"}, "fractional"),
        (chi2_contingency, np.ones((2, 2, 2)), {"method": "exact"}, "two dimensions"),
        (fisher_exact, TABLE / 2, {}, "`table` has fractional"),
        (fisher_exact, TABLE, {"method": "corrected"}, "no corrected distribution"),
        (fisher_exact, TABLE, {"alternative": "less"}, r"shape \(2, 2\)"),
        (fisher_exact, TABLE[:, :2], {"alternative": "fewer"}, "'less' or 'greater'"),
        (fisher_exact, np.ones((2, 2, 2)), {}, r"axes=\(1, 2\)"),
    ],
)
def test_bad_options(test, table, options, message):
    with pytest.raises(ValueError, match=message):
        test(table, **options)


def test_what_is_ambiguous_warns():
    with pytest.warns(AccuracyWarning, match="sum of the rest"):
        chi2_contingency(pd.crosstab(RAW["group"], [RAW["kind"]], margins=True))
    with pytest.warns(AccuracyWarning, match="read as samples.*one frame"):
        chi2_contingency(list(RAW.values()))


@pytest.mark.parametrize("correction", [True, False])
@pytest.mark.parametrize("lambda_", [None, 0, "cressie-read"])
@pytest.mark.parametrize("shape", [(2, 2), (3, 4), (2, 3, 2)])
def test_all_but_the_pvalue_is_scipys(correction, lambda_, shape):
    table = np.random.default_rng(0).integers(8, 30, shape)
    want = stats.chi2_contingency(table, correction, lambda_)
    got = chi2_contingency(table, correction, lambda_, method="asymptotic")
    for ours, theirs in zip(got, want, strict=True):
        assert_allclose(ours, theirs, rtol=1e-11)
    if len(shape) > 2:  # whose default warns
        return
    default = chi2_contingency(table, correction, lambda_, method=None)
    assert default.statistic == got.statistic
    assert default.pvalue == chi2_contingency(table, False, lambda_).pvalue


def test_an_empty_row_or_column_is_dropped():
    padded = np.pad(TABLE[:, :2], 1)
    got, want = chi2_contingency(padded), chi2_contingency(TABLE[:, :2])
    assert got[:3] == want[:3]
    assert_array_equal(got.expected_freq, np.pad(want.expected_freq, 1))
    assert tuple(chi2_contingency([[0, 1], [0, 1]])[:3]) == (0, 1, 0)


def test_only_asymptotic_tables_warn():
    with pytest.warns(AccuracyWarning, match="`observed` has more than"):
        assert chi2_contingency(np.ones((2, 2, 2))).method == "asymptotic"
    with pytest.warns(AccuracyWarning, match="`observed` has fractional"):
        assert chi2_contingency(TABLE + 20.5).method == "asymptotic"


@pytest.mark.parametrize("test", [chi2_contingency, fisher_exact])
def test_a_stack(test, capsys):
    stack = np.random.default_rng(0).integers(0, 4, (2, 5, 3, 4))
    stack[:, 0, :, 0] = [[1, 0, 2], [3, 0, 1]]
    result = test(stack, axes=(0, 2), progress=True)
    assert "table" in capsys.readouterr().err
    for i, j in np.ndindex(5, 4):
        alone = test(stack[:, i, :, j])
        assert_allclose(result.pvalue[i, j], alone.pvalue, rtol=1e-11)
        assert_allclose(result.statistic[i, j], alone.statistic, rtol=1e-11)
        for name in "expected_freq", "residuals", "cell_pvalues":
            assert_allclose(getattr(result, name)[:, i, :, j], getattr(alone, name))


def test_an_empty_table_in_a_stack():
    result = chi2_contingency([TABLE, 0 * TABLE], axes=(1, 2))
    assert list(result.method) == ["exact", "none"]
    assert np.isnan(result.pvalue[1])


def test_which_cell_is_off():
    result = chi2_contingency(TABLE)
    for (i, j), x in np.ndenumerate(TABLE):
        r, c = TABLE[i].sum(), TABLE[:, j].sum()
        fourfold = [[x, r - x], [c - x, 26 - r - c + x]]
        want = stats.chi2_contingency(fourfold, correction=False).statistic
        assert_allclose(result.residuals[i, j] ** 2, want)
        assert_allclose(result.cell_pvalues[i, j], stats.fisher_exact(fourfold)[1])
    assert_array_equal(np.sign(result.residuals[0]), [-1, 1, 1])


def test_fishers_statistic():
    want = stats.random_table(TABLE.sum(1), TABLE.sum(0)).pmf(TABLE)
    assert_allclose(fisher_exact(TABLE).statistic, want, rtol=1e-12)
    assert fisher_exact([[3, 0], [1, 2]]).statistic == np.inf
    large = fisher_exact(40 * TABLE + 300, method="asymptotic")
    g = stats.chi2_contingency(40 * TABLE + 300, lambda_=0)
    assert_allclose(np.log(large.pvalue), np.log(g.pvalue), rtol=3e-3)


@pytest.mark.parametrize("test", [chi2_contingency, fisher_exact])
def test_resampling(test):
    def seeded():
        return stats.PermutationMethod(20_000, random_state=np.random.default_rng(0))

    result = test(TABLE, method=seeded())
    assert result.method == "monte_carlo"
    assert abs(result.pvalue - 0.049549) < result.pvalue_error < 0.005
    assert test(TABLE, method=seeded()).pvalue == result.pvalue
    assert test(TABLE, method=stats.PermutationMethod(np.inf)).method == "exact"


def test_results_pickle_and_inputs_stay():
    table = TABLE.astype(float)
    table.flags.writeable = False
    for result in chi2_contingency(table), fisher_exact(table):
        stored = pickle.dumps(result)
        twin = pickle.loads(stored)
        assert b"corrchi2._" not in stored
        assert repr(twin) == repr(result)
        assert_array_equal(twin.residuals, result.residuals)
