"""Each doubt warns, and each piece of its advice works and ends the warning."""

import io
from collections import Counter
from functools import partial

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from scipy import stats

from corrchi2 import AccuracyWarning, binned_test, chi2_contingency, chisquare
from tests.support import pl

two_way = partial(chi2_contingency, method="asymptotic")
one_way = partial(chisquare, method="asymptotic")
TABLE = [[12, 30], [18, 25], [15, 28]]
DOSES = {"dose": [0, 10, 50], "yes": [12, 18, 15], "no": [30, 25, 28]}


def doubted(match, call, *args, **options):
    with pytest.warns(AccuracyWarning, match=match) as caught:
        result = call(*args, **options)
    assert len(caught) == 1
    return result


@pytest.mark.parametrize("test", [one_way, two_way])
@pytest.mark.parametrize("labels", [[0, 10, 50], [2021, 2022, 2023], [1, 2, 3]])
@pytest.mark.parametrize("order", [1, -1])
def test_numeric_labels(test, labels, order):
    frame = pd.DataFrame(DOSES | {"dose": labels}).iloc[:, ::order]
    literal = doubted(r"set_index\('dose'\)", test, frame).observed
    want = np.array(TABLE)[:, ::order]
    assert_array_equal(test(frame.set_index("dose")).observed, want)
    assert_array_equal(test(frame.to_numpy()).observed, literal)
    assert_array_equal(two_way(frame, axes=(0, 1)).observed, literal)


def test_numeric_labels_in_a_dict_or_polars():
    doubted("set_index", two_way, DOSES)
    doubted("cast them to String", two_way, pl.DataFrame(DOSES))
    cast = pl.DataFrame(DOSES).cast({"dose": pl.String})
    assert_array_equal(two_way(cast).observed, TABLE)


def test_a_long_table_of_numbers():
    long = pd.DataFrame(TABLE).rename_axis(index="a", columns="b").stack()
    frame = long.reset_index(name="people")
    doubted(r"set_index\(\['a', 'b'\]\)", two_way, frame)
    assert_array_equal(two_way(frame.set_index(["a", "b"])).observed, TABLE)


@pytest.mark.parametrize("codes", [(2, 2), (2, 5), (3, 4)])
def test_raw_codes(codes):
    x, y = (np.random.default_rng(k).integers(k, size=60) + (k > 2) for k in codes)
    for given in pd.DataFrame({"x": x, "y": y}), [list(x), list(y)], {"x": x, "y": y}:
        literal = doubted(r"crosstab\(x, y\)", two_way, given)
        assert two_way(given, axes=(0, 1)).statistic == literal.statistic
    assert two_way(stats.contingency.crosstab(x, y)).observed.sum() == 60
    doubted(r"Counter\(x\)", one_way, pd.Series(x))
    assert (one_way(Counter(x)).n, one_way(x).n) == (60, x.sum())


@pytest.mark.parametrize("place", [0, 1, 3])
def test_totals(place):
    rows = np.insert(TABLE, place, np.sum(TABLE, axis=0), axis=0)
    frame = pd.DataFrame(rows, np.insert(np.array([*"abc"], object), place, "Summe"))
    for test in one_way, two_way:
        doubted(r"row 'Summe' is the sum.*drop\('Summe'\)", test, frame)
        assert_array_equal(test(frame.drop("Summe")).observed, TABLE)
    doubted(r"drop\('Summe', axis=1\)", two_way, frame.T)
    doubted(f"column {place} is the sum", two_way, rows.T)
    doubted("'Summe' is the sum", one_way, frame[1])
    assert two_way(frame, axes=(0, 1)).dof == 3
    assert one_way(frame[1].to_numpy()).df == 3


def test_a_missing_label():
    raw = pl.DataFrame({"x": ["a", "b", None] * 20, "y": ["u", "v"] * 30})
    for count, test in (
        (lambda frame: frame.group_by("x", "y").len(), two_way),
        (lambda f: f.group_by("x", "y").len().pivot("x", index="y"), two_way),
        (lambda frame: frame["x"].value_counts(), one_way),
    ):
        doubted("missing label.*drop_nulls.*fill_null", test, count(raw))
        assert test(count(raw.drop_nulls())).observed.sum() == 40
        assert test(count(raw.fill_null("none"))).observed.sum() == 60


def test_text_in_the_first_column():
    text = 'a,b,c\n"1,200",310,70\n"1,150",345,90'
    frame = pd.read_csv(io.StringIO(text))
    doubted("'a'.*'1,200'.*thousands", two_way, frame)
    assert two_way(pd.read_csv(io.StringIO(text), thousands=",")).dof == 2
    assert two_way(frame.astype({"a": "category"})).dof == 1


@pytest.mark.parametrize("cell", ["12 cases", "12/40", "twelve"])
def test_text_beside_the_labels(cell):
    frame = pd.DataFrame({"g": ["a", "b"], "y": [cell, "other"], "n": [9, 3]})
    doubted(f"'y'.*{cell}", two_way, frame)
    assert two_way(frame.assign(y=[12, 5])).observed.sum() == 29
    assert two_way(frame.astype({"y": "category"})).observed.sum() == 12


def test_a_frequency_table_is_no_contingency_table():
    frame = (
        pd.Series([2] * 7 + [1] * 11 + [3] * 14, name="x").value_counts().reset_index()
    )
    doubted(r"set_index\('x'\)", two_way, frame)
    assert one_way(frame).n == one_way(frame.assign(x=[3, 7, 12])).n == 32


def test_series_whose_indexes_overlap():
    column = pd.Series([12, 30, 18, 25])
    parts = [column[:3], column[1:]]
    doubted("aligned by their indexes.*to_dict.*to_numpy", two_way, parts)
    assert two_way([x.to_numpy() for x in parts]).observed.shape == (2, 3)
    assert two_way([x.to_dict() for x in parts]).observed.shape == (2, 4)


def test_raw_samples_in_series():
    samples = [pd.Series([1, 2, 3]), pd.Series([1, 2])]
    doubted("only number their rows.*Counter", two_way, samples)
    assert two_way([Counter(x) for x in samples]).n == 5


def test_raw_columns_in_a_list():
    x, y = list("ab" * 9), list("aab" * 6)
    doubted("read as samples", two_way, [x, y])
    assert two_way([Counter(x), Counter(y)]).observed.sum() == 36
    assert two_way(pd.DataFrame({"x": x, "y": y})).observed.sum() == 18


def test_values_beside_counts():
    pairs = np.unique([2] * 7 + [1] * 11 + [3] * 14, return_counts=True)
    doubted(r"dict\(zip", one_way, pairs)
    assert one_way(dict(zip(*pairs, strict=True))).n == 32
    assert one_way(np.array(pairs)).pvalue.size == 3


def test_counts_whose_index_may_be_row_numbers():
    counts = pd.Series([5, 9, 7], [2, 0, 1], name="count")
    test = partial(binned_test, range(3), stats.binom(2, 0.4))
    doubted("by position.*to_dict", test, counts=counts)
    assert_array_equal(test(counts=counts.to_dict()).observed, [9, 7, 5])
    assert_array_equal(test(counts=counts.to_numpy()).observed, [5, 9, 7])


def test_a_sample_that_may_be_counts():
    sizes = pd.DataFrame({"x": [0] * 3 + [1] * 5 + [2] * 2}).groupby("x").size()
    doubted("frequency table", binned_test, sizes, stats.poisson(3))
    assert binned_test(sizes.to_numpy(), stats.poisson(3)).n == 3
    assert binned_test(sizes.index, stats.poisson(3), counts=sizes).n == 10


@pytest.mark.parametrize("fit", [False, True])
def test_classes_named_by_a_limit(fit):
    counts, limits = [9, 22, 37, 24, 8], np.arange(5.0, 31, 5)
    edges = np.r_[-np.inf, limits[1:-1], np.inf]
    options = {"counts": counts, "fit": fit, "method": "asymptotic"}
    test = partial(binned_test, dist=stats.norm(17, 5), **options)
    doubted("holds its upper end.*midpoint", test, limits[:-1], edges=edges)
    assert_array_equal(test(limits[:-1] + 2.5, edges=edges).observed, counts)
    with pytest.warns(AccuracyWarning, match="`edges`") as caught:
        test(limits[:-1] + 2.5)
    assert not any("resolution" in str(warning.message) for warning in caught)
