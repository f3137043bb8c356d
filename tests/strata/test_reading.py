"""Every way to hold counts in strata gives the same test."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from corrchi2 import AccuracyWarning, chi2_contingency, fisher_exact
from tests.support import pl

COUNTS = np.array([[[5, 2], [1, 6]], [[0, 4], [0, 3]], [[7, 1], [3, 3]]])
PLACES = np.argwhere(COUNTS >= 0).repeat(COUNTS.ravel(), axis=0)
ROWS = pd.DataFrame(
    {
        "site": np.array([10, 20, 35])[PLACES[:, 0]],
        "arm": np.array(["a", "b"])[PLACES[:, 1]],
        "outcome": np.array(["no", "yes"])[PLACES[:, 2]],
    }
)
WIDE = pd.crosstab([ROWS["site"], ROWS["arm"]], ROWS["outcome"])
BY_SITE = {site: rows[["arm", "outcome"]] for site, rows in ROWS.groupby("site")}
CROSSTABS = {site: pd.crosstab(x["arm"], x["outcome"]) for site, x in BY_SITE.items()}
FORMS = {
    "as in R": lambda: (np.moveaxis(COUNTS, 0, -1), -1),
    "two axes": lambda: (COUNTS.reshape(3, 2, 1, 2), (0, 2)),
    "rows": lambda: (ROWS, "site"),
    "rows, with strata last": lambda: (ROWS[["arm", "outcome", "site"]], ["site"]),
    "rows, with numbered columns": lambda: (ROWS.set_axis([2, 0, 1], axis=1), 2),
    "rows, with numerals": lambda: (ROWS.astype(str), "site"),
    "rows, with an index": lambda: (ROWS.set_index("site"), "site"),
    "rows of polars": lambda: (pl.DataFrame(ROWS.to_dict("list")), "site"),
    "a dict of columns": lambda: (ROWS.astype(str).to_dict("list"), "site"),
    "value_counts": lambda: (ROWS.value_counts(), "site"),
    "a long table": lambda: (ROWS.value_counts().reset_index(), "site"),
    "a crosstab": lambda: (WIDE, "site"),
    "a crosstab, transposed": lambda: (WIDE.T, "site"),
    "a crosstab, reset": lambda: (WIDE.reset_index(), "site"),
    "a crosstab, partly reset": lambda: (WIDE.reset_index("site"), "site"),
    "xarray": lambda: (WIDE.stack().to_xarray(), "site"),
    "crosstabs that lack a column": lambda: (CROSSTABS, 0),
    "crosstabs in unlike orders": lambda: (
        [CROSSTABS[10], CROSSTABS[20], CROSSTABS[35].iloc[::-1]],
        0,
    ),
    "rows by site": lambda: (BY_SITE, 0),
    "nested dicts": lambda: ({k: x.T.to_dict() for k, x in CROSSTABS.items()}, 0),
    "tables of unlike shapes": lambda: ([COUNTS[0], [[4], [3]], COUNTS[2]], 0),
}


@pytest.mark.parametrize("test", [chi2_contingency, fisher_exact])
@pytest.mark.parametrize("form", FORMS)
def test_every_form(form, test):
    given, strata = FORMS[form]()
    result, want = test(given, strata=strata), test(COUNTS, strata=0)
    assert_allclose(result[:2], want[:2], rtol=1e-12)
    assert result.n == COUNTS.sum()
    assert result.expected.shape == result.observed.shape == result.residuals.shape
    assert "3 strata, of which 2 can vary" in str(result.summary())


def test_only_the_strata_that_occur_are_kept():
    rows = ROWS.assign(**{name: np.arange(len(ROWS)) // 7 for name in "uvwxyz"})
    result = chi2_contingency(rows, strata=["site", *"uvwxyz"])
    distinct = rows.drop(columns=["arm", "outcome"]).drop_duplicates()
    assert result.observed.shape == (len(distinct), 2, 2)
    assert result.labels[0] == list(distinct.itertuples(index=False, name=None))


def test_the_lines_of_a_wide_table_keep_their_order():
    result = fisher_exact(WIDE.iloc[::-1].reset_index(), strata="site")
    assert result.labels == ([35, 20, 10], ["b", "a"], ["no", "yes"])
    assert_array_equal(result.observed, COUNTS[::-1, ::-1])


def test_crosstabs_that_each_lack_a_label_are_aligned_in_order():
    late, early = (pd.DataFrame(COUNTS[0], columns=list(x)) for x in ("bc", "ab"))
    result = chi2_contingency([late, early], strata=0)
    assert result.labels[2] == ["a", "b", "c"]
    assert result.observed[:, 0].tolist() == [[0, 5, 2], [5, 2, 0]]


def test_a_missing_stratum_follows_nan_policy():
    rows = ROWS.assign(site=ROWS["site"].mask(ROWS.index < 3))
    with pytest.raises(ValueError, match="missing labels"):
        fisher_exact(rows, strata="site")
    omitted = fisher_exact(rows, strata="site", nan_policy="omit")
    assert omitted == fisher_exact(ROWS[3:], strata="site")
    for test in fisher_exact, chi2_contingency:
        assert np.isnan(test(rows, strata="site", nan_policy="propagate").pvalue)


@pytest.mark.parametrize(
    ("given", "options", "message"),
    [
        (ROWS, {"strata": "centre"}, "names 'centre'.*'site', 'arm', 'outcome'"),
        (COUNTS, {"strata": "site"}, "has no column"),
        (ROWS.set_axis(list("ssy"), axis=1), {"strata": "s"}, "more than one column"),
        (ROWS, {"strata": ["site", "site"]}, "list of distinct ones"),
        (ROWS, {"strata": ROWS["site"]}, "put it in a frame"),
        (ROWS, {"strata": []}, "`strata` must be"),
        (COUNTS, {"strata": True}, "`strata` must be"),
        (COUNTS, {"strata": (0, -3)}, "distinct axes"),
        (COUNTS, {"strata": 3}, "`strata` is"),
        (COUNTS, {"strata": 0, "axes": (0, 1)}, "both in `axes` and in `strata`"),
        (COUNTS[0], {"strata": 0}, "leaves 1 of its axes"),
        (COUNTS[None], {"strata": 1}, "leaves 3 of its axes"),
        ([CROSSTABS[10], COUNTS[0]], {"strata": 0}, "only some have labels"),
        ([CROSSTABS[10], ROWS[["arm"]]], {"strata": 0}, "Each stratum"),
        (pd.DataFrame(PLACES, columns=list("sxy")), {"strata": "s"}, "category"),
        (0 * COUNTS, {"strata": 0}, "zeros alone"),
    ],
)
def test_what_is_refused(given, options, message):
    with pytest.raises(ValueError, match=message):
        chi2_contingency(given, **options)


def test_labels_that_cross_to_too_many_cells_are_refused():
    names = np.arange(300).astype(str)
    rows = pd.DataFrame({"s": names, "x": "x" + names.astype(object)})
    with pytest.raises(ValueError, match="10,000,000 cells"):
        chi2_contingency(rows.assign(y=rows["x"]), strata="s")


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (WIDE.assign(All=WIDE.sum(axis=1)), "column 'All' is the sum"),
        (
            pd.concat(
                [WIDE, pd.concat({"All": WIDE.groupby("arm").sum()}, names=["site"])]
            ),
            "'All' is the sum",
        ),
        (WIDE.assign(total=WIDE.sum(axis=1))[["yes", "total"]], "may be the total"),
        (WIDE.rename({20: np.nan}), "missing label"),
    ],
)
def test_the_doubts_of_one_table_hold_in_strata(given, message):
    with pytest.warns(AccuracyWarning, match=message):
        chi2_contingency(given, strata="site")


def test_three_dimensions_alone_are_a_test_of_mutual_independence():
    centres = [[[90, 10], [90, 10]], [[50, 50], [50, 50]]]
    with pytest.warns(AccuracyWarning, match="mutually independent.*`strata`.*`axes`"):
        result = chi2_contingency(centres)
    assert_allclose(result[:3], stats.chi2_contingency(centres)[:3], rtol=1e-12)
    assert str(result.summary()).startswith("Mutual independence")
    assert chi2_contingency(centres, method="asymptotic").pvalue == result.pvalue
    with pytest.raises(ValueError, match="`strata`"):
        chi2_contingency(centres, method="exact")
    assert chi2_contingency(centres, strata=0).pvalue == 1
