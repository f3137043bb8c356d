"""A known table, put in a container by its library's own calls, is read back."""

import io
from collections import Counter

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from corrchi2 import binned_test, chi2_contingency, chisquare, fisher_exact, fitted_test
from tests.support import pa, pl, quietly, reference

KEYS = ["arm", "outcome"]
WORDS = ["Y", "N", "P", "n", "size", "count", "len", "All", "x_count", "<=2", "3", "10"]
labels = st.one_of(
    st.lists(kind, min_size=2, max_size=4, unique=True)
    for kind in (
        st.sampled_from(WORDS),
        st.text("abXY 12$_", min_size=1, max_size=4),
        st.integers(-3, 2030),
        st.integers(0, 8).map(lambda x: x / 2),
        st.booleans(),
    )
)


def csv(frame, **options):
    return pd.read_csv(io.StringIO(frame.to_csv()), **options)


def polars(raw):
    return pl.DataFrame(raw.to_dict("list"))


def crosstab(raw):
    return pd.crosstab(raw.arm, raw.outcome)


TWO_WAY = {
    "crosstab": crosstab,
    "no names": lambda x: crosstab(x).rename_axis(index=None, columns=None),
    "reset_index": lambda x: crosstab(x).reset_index(),
    "value_counts": lambda x: x.value_counts(),
    "to_frame": lambda x: x.value_counts().to_frame(),
    "long": lambda x: x.value_counts().reset_index(name="people"),
    "long, reversed": lambda x: x.value_counts().reset_index().iloc[:, ::-1],
    "raw": lambda x: x,
    "categorical": lambda x: x.astype("category"),
    "dicts": lambda x: crosstab(x).to_dict("index"),
    "samples": lambda x: [part.outcome.value_counts() for _, part in x.groupby("arm")],
    "xarray": lambda x: xr.DataArray(crosstab(x)),
    "scipy": lambda x: stats.contingency.crosstab(x.arm.tolist(), x.outcome.tolist()),
    "polars": lambda x: polars(x).group_by(KEYS).len(),
    "pivot": lambda x: (
        polars(x).group_by(KEYS).len().pivot("outcome", index="arm", values="len")
    ),
    "pyarrow": lambda x: (
        pa.table(x.to_dict("list")).group_by(KEYS).aggregate([([], "count_all")])
    ),
    "csv": lambda x: csv(crosstab(x).rename_axis(index=None)),
    "csv as text": lambda x: csv(crosstab(x), index_col=0, dtype=str),
}
ONE_WAY = {
    "Counter": Counter,
    "items": lambda x: Counter(x).items(),
    "values": lambda x: Counter(x).values(),
    "value_counts": lambda x: x.value_counts(),
    "reset_index": lambda x: x.value_counts().reset_index(),
    "size": lambda x: x.to_frame().groupby("arm", as_index=False).size(),
    "csv": lambda x: csv(x.value_counts().rename_axis(None)),
    "raw": lambda x: x,
    "categorical": lambda x: x.astype("category"),
    "unique": lambda x: np.unique(x.tolist(), return_counts=True),
    "polars": lambda x: pl.Series(x.tolist()).value_counts(),
    "xarray": lambda x: x.value_counts().to_xarray(),
}


# These need no guess, or are a library's own counting, whatever the labels are.
ALWAYS_PLAIN = {
    *("crosstab", "value_counts", "to_frame", "categorical", "xarray", "scipy"),
    *("samples", "Counter", "items", "values"),
}
FROM_COLUMNS = {"polars", "pivot", "pyarrow"}
PLAIN_IF_LABELLED = {"reset_index", "long", "long, reversed", "raw", "size"}


def is_plain(form, *labels):
    are_words = all(
        isinstance(x, bool) or str(x).isalpha() for own in labels for x in own
    )
    # Text such as "1" beside "_" may be counts that a file garbled.
    may_be_garbled = any(
        isinstance(x, str) and not x.isalpha() for own in labels for x in own
    )
    if form in FROM_COLUMNS:
        return not may_be_garbled
    return form in ALWAYS_PLAIN or (are_words and form in PLAIN_IF_LABELLED)


def has_a_total(lines, labels):
    """Tell whether a line is the sum of the rest, or one of two may be their trials."""
    if len(lines) == 2:
        is_named = not {"N", "n", "size", "count", "len", "All"}.isdisjoint(labels)
        return is_named and len(set(np.sign(lines[0] - lines[1]))) == 1
    return any(np.array_equal(2 * line, np.sum(lines, axis=0)) for line in lines)


@settings(max_examples=25)
@given(labels, labels, st.data())
def test_a_two_way_table_comes_back(rows, columns, data):
    shape = len(rows), len(columns)
    table = data.draw(arrays(int, shape, elements=st.integers(6, 99), unique=True))
    cells = np.array(list(np.ndindex(shape))).repeat(table.ravel(), 0)
    raw = pd.DataFrame([(rows[i], columns[j]) for i, j in cells], columns=KEYS)
    want = stats.chi2_contingency(table).statistic
    may_hold_totals = has_a_total(table, rows) or has_a_total(table.T, columns)
    for name, make in TWO_WAY.items():
        result = quietly(chi2_contingency, make(raw))
        if result or (is_plain(name, rows, columns) and not may_hold_totals):
            assert result, name
            assert_allclose(result.statistic, want, 1e-10, 1e-12, err_msg=name)


@given(labels, st.data())
def test_a_frequency_table_comes_back(categories, data):
    counts = data.draw(arrays(int, len(categories), elements=st.integers(6, 99)))
    raw = pd.Series(
        np.repeat(np.array(categories, object), counts).tolist(), name="arm"
    )
    for name, make in ONE_WAY.items():
        result = quietly(chisquare, make(raw))
        if result or (
            is_plain(name, categories) and not has_a_total(counts[:, None], categories)
        ):
            assert result, name
            assert sorted(result.observed.ravel()) == sorted(counts), name


YES_NO = [[12, 30], [18, 25]]
PLACEBO = {"placebo": [30, 10], 10: [20, 20], 20: [18, 22]}


@pytest.mark.parametrize(
    ("given", "table"),
    [
        (pd.DataFrame({"g": ["a", "b"], "Y": [12, 18], "N": [30, 25]}), YES_NO),
        (
            pl.DataFrame({"g": ["a", "b"], "len": [12, 38], "count": [30, 25]}),
            [[12, 30], [38, 25]],
        ),
        ({"g": ["a", "b"], "Y": [12, 18], "N": [30, 25]}, YES_NO),
        (pd.DataFrame(YES_NO, ["P", "N"], ["P", "N"]), YES_NO),
        (pd.DataFrame(YES_NO, columns=["P", "N"]), YES_NO),
        (pd.DataFrame(PLACEBO, ["yes", "no"]), [[30, 20, 18], [10, 20, 22]]),
        (pd.DataFrame(PLACEBO), [[30, 20, 18], [10, 20, 22]]),
        (pd.read_csv(io.StringIO("g,y,n,\na,12,30,\n,,,\nb,18,25,\n,,,")), YES_NO),
        (pd.read_csv(io.StringIO("g,y,n\na,12,30\n,,\nb,18,25"), index_col=0), YES_NO),
        (pl.read_csv(b",y,n\n1,12,30\n2,18,25\n,,"), YES_NO),
        (np.array([[0.29, 0.71], [0.57, 0.43]]) * 100, [[29, 71], [57, 43]]),
        (np.array([[1 - 0.7 - 0.3, 1], [0.57, 0.43]]) * 100, [[0, 100], [57, 43]]),
        (pd.DataFrame({"x": list("yynny"), "z": list("ynnny")}), [[2, 0], [1, 2]]),
    ],
)
def test_structure_decides(given, table):
    for test in chi2_contingency, fisher_exact:
        assert_array_equal(test(given).observed, table)


def test_every_test_reads_alike():
    frame = pd.DataFrame({"g": ["a", "b"], "Y": [12, 18], "N": [30, 25]})
    assert_array_equal(chisquare(frame).observed, YES_NO)
    fitted = fitted_test(frame, lambda a: [a, 1, a, 1], 1, method="asymptotic")
    assert_array_equal(fitted.observed, YES_NO)
    samples = [pd.Series(list(x)).value_counts() for x in ("aaab" * 9, "bbba" * 9)]
    assert_array_equal(chisquare(samples).observed, [[27, 9], [9, 27]])


@pytest.mark.parametrize("cell", ["1,200", "-", "12 (29%)", "1 200"])
@pytest.mark.parametrize("test", [chisquare, chi2_contingency])
def test_counts_as_text_are_refused(test, cell):
    text = f'g,yes,no\na,"{cell}",310\nb,150,345\n'
    for frame in (
        pd.read_csv(io.StringIO(text)),
        pd.read_csv(io.StringIO(text), index_col=0),
        pl.read_csv(text.encode()),
        pd.DataFrame({"g": ["a", "b"], "yes": [cell, 150], "no": [310, 345]}),
    ):
        with pytest.raises(TypeError, match="column 'yes'") as caught:
            test(frame)
        assert repr(cell) in str(caught.value)


@pytest.mark.parametrize("test", [chi2_contingency, fisher_exact])
def test_two_raw_columns_as_two_arguments(test):
    x, y = [0, 1, 1, 0, 1], [0, 1, 1, 1, 0]
    with pytest.raises(TypeError, match=r"crosstab\(x, y\)"):
        test(x, y)
    crossed = test(stats.contingency.crosstab(x, y))
    assert (crossed.observed.tolist(), crossed.labels[0]) == ([[1, 1], [1, 2]], [0, 1])


def test_few_real_tables_are_doubted():
    tables, doubted = [np.array(row["table"]) for row in reference("two_way")], 0
    for table in tables:
        forms = [table, table.T]
        forms += [pd.DataFrame(x).add_prefix("c") for x in forms]
        doubted += not all(quietly(chi2_contingency, x) for x in forms)
    assert doubted <= 0.03 * len(tables)


class TestCountsOfValues:
    X = pd.Series(np.repeat(range(4), [60, 140, 125, 155]))

    def test_labels_are_matched(self):
        options = {"edges": [-1, 0, 1, 2, np.inf], "fit": True, "method": "asymptotic"}
        ranked, counter = self.X.value_counts(), Counter(self.X[::-1])
        frame = ranked.reset_index().sort_values("index")
        for sample, counts in (
            (range(4), ranked),
            (range(4), counter),
            (range(4), pd.Series(counter)),
            (range(4), pl.Series(self.X).value_counts()),
            (range(4), ranked.rename("seen").rename_axis("x")),
            (range(6), ranked),
            (ranked.index, ranked),
            (counter.keys(), counter.values()),
            (frame["index"], frame["count"]),
        ):
            result = binned_test(sample, stats.poisson, counts=counts, **options)
            assert_array_equal(result.observed, [60, 140, 125, 155])

    def test_they_are_no_sample(self):
        for counts in (
            self.X.value_counts(),
            self.X.rename("x").value_counts(sort=False),
            self.X.value_counts().reindex(range(6)),
            self.X.value_counts().reindex([0, 1, 2, 3]),
        ):
            with pytest.raises(ValueError, match=r"frequency table.*`counts`"):
                binned_test(counts, stats.poisson(2))

    @pytest.mark.parametrize("index", [range(40), list(range(40)), range(100, 180, 2)])
    @pytest.mark.parametrize("name", ["count", pd.NA])
    @pytest.mark.parametrize("mean", [2, 5])
    def test_a_raw_column_is_a_sample(self, index, name, mean):
        column = pd.Series([3, 1, 4, 2, 0] * 8, index, name=name)
        assert binned_test(column, stats.poisson(mean)).n == 40


@pytest.mark.parametrize("method", [stats.PermutationMethod, stats.MonteCarloMethod])
def test_the_global_seed_is_followed(method):
    def pvalue(seed):
        np.random.seed(seed)
        return chi2_contingency([[5, 5, 5], [8, 3, 2]], method=method()).pvalue

    assert pvalue(1) == pvalue(1) != pvalue(2)
