"""Results as plain values."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from corrchi2 import binned_test, chi2_contingency, chisquare, fisher_exact

TABLE = [[14, 6], [5, 15]]
KEYS = ["statistic", "df", "n", "pvalue", "logpvalue", "pvalue_error", "method"]
KEYS += ["effect_size", "is_upper_end"]


@pytest.mark.parametrize(
    "result",
    [
        chisquare([5, 2, 1]),
        chisquare([5, 2, 1], method="asymptotic"),
        chisquare([5, np.nan, 1]),
        chi2_contingency(TABLE),
        fisher_exact(TABLE),
        binned_test(np.linspace(-2, 2, 40), stats.norm()),
    ],
)
def test_one_test_is_fit_for_json(result):
    record = result.to_dict()
    assert list(record) == KEYS
    assert json.loads(json.dumps(record, allow_nan=False)) == record
    assert {type(value) for value in record.values()} <= {
        bool,
        int,
        float,
        str,
        type(None),
    }


def test_the_statistic_is_the_one_that_was_tested():
    plain = stats.chi2_contingency(TABLE, correction=False).statistic
    pvalue = stats.fisher_exact(TABLE).pvalue  # the rows are equal, so orders agree
    record = chi2_contingency(TABLE).to_dict()
    assert record.pop("method") == "exact"
    assert record.pop("is_upper_end") is False
    assert 0 < record.pop("pvalue_error") < 1e-12
    want = plain, 1, 40, pvalue, np.log(pvalue), np.sqrt(plain / 40)
    assert_allclose(list(record.values()), want, rtol=1e-9)
    yates = chi2_contingency(TABLE, method="asymptotic").to_dict()
    assert_allclose(yates["statistic"], stats.chi2_contingency(TABLE).statistic)


@pytest.mark.parametrize("library", ["pandas", "polars"])
@pytest.mark.parametrize("test", [chi2_contingency, fisher_exact])
def test_a_labelled_stack_keeps_its_names(library, test):
    tables = {"BRCA1": TABLE, "TP53": [[900, 10], [10, 900]], "APOE": [[3, 4], [5, 6]]}
    result = test(tables, axes=(1, 2))
    frame = pytest.importorskip(library).DataFrame(result.to_dict())
    assert list(frame.columns) == ["table", *KEYS]
    assert list(frame["table"]) == list(tables)
    alone = pd.DataFrame([test(table).to_dict() for table in tables.values()])
    for key in "statistic", "n", "logpvalue", "effect_size":
        assert_allclose(list(frame[key]), alone[key], rtol=1e-9, atol=1e-12)
    assert str(result.summary()).splitlines()[3].startswith("TP53")


def test_tables_without_labels_are_named_by_their_place():
    counts = np.arange(1, 13).reshape(2, 2, 3)
    assert chisquare(counts[0], axis=1).to_dict()["table"] == [0, 1]
    columns = chisquare(counts, axis=2).to_dict()
    assert columns["table"] == ["0, 0", "0, 1", "1, 0", "1, 1"]
    assert columns["n"] == [6, 15, 24, 33]


def test_labels_of_mixed_types_become_text():
    result = chisquare(pd.DataFrame([[3, 4], [5, 6]], index=[1, "two"]), axis=1)
    assert result.to_dict()["table"] == ["1", "two"]


FOURFOLD = [[[6, 0], [0, 4]], [[0, 0], [0, 0]], [[3, 2], [1, 4]]]


@pytest.mark.parametrize(
    ("names", "shown"),
    [
        (np.arange(3), [0, 1, 2]),
        (np.float32([0.5, 1, 2]), [0.5, 1, 2]),
        ([0.5, np.inf, np.nan], ["0.5", "inf", "nan"]),
        (np.array(list("abc")), ["a", "b", "c"]),
        (pd.date_range("2024-01-01", periods=3), [f"2024-01-0{i}" for i in "123"]),
        (np.array([1, 2, 3], "m8[ns]"), [f"{i} nanoseconds" for i in "123"]),
        ([1, "b", (2, 3)], ["1", "b", "2, 3"]),
    ],
)
def test_any_batch_is_fit_for_strict_json(names, shown):
    result = fisher_exact(dict(zip(names, FOURFOLD, strict=True)), axes=(1, 2))
    columns = json.loads(json.dumps(result.to_dict(for_json=True), allow_nan=False))
    assert columns["table"] == shown
    assert columns["statistic"] == [None, None, 6]
    assert columns["pvalue"] == result.pvalue.tolist()
    assert result.to_dict()["statistic"][0] == np.inf


def test_an_impossible_table_is_fit_for_strict_json():
    record = chisquare([5, 1], p=[1, 0]).to_dict(for_json=True)
    record = json.loads(json.dumps(record, allow_nan=False))
    assert (record["pvalue"], record["logpvalue"], record["n"]) == (0, None, 6)


@pytest.mark.parametrize("keepdims", [False, True])
@pytest.mark.parametrize(
    ("shape", "axis"),
    [((2, 3), 1), ((2, 3), -1), ((3, 2), 0), ((3, 2), -2), ((3, 2, 1), 0), ((3,), 0)],
)
@pytest.mark.parametrize("ddof", [[[0], [1]], [[[0]], [[1]]]])
def test_each_ddof_has_a_row_with_its_own_table(shape, axis, ddof, keepdims):
    counts = np.resize([3000, 10, 5, 5, 6, 7], shape)
    options = {"axis": axis, "ddof": ddof, "keepdims": keepdims}
    result = chisquare(counts, method="asymptotic", **options)
    rows = pd.DataFrame(result.to_dict())
    assert len(rows) == result.pvalue.size
    assert_allclose(rows["pvalue"], stats.chi2.sf(rows["statistic"], rows["df"]))
    assert (rows["n"] == counts.sum(axis).ravel()[rows["table"].map(first_place)]).all()
    assert f"of {len(rows)} tests" in str(result.summary())
    assert "e-" in repr(result)


def first_place(name):
    return int(str(name).partition(",")[0])
