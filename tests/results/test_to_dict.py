"""Results as plain values."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from corrchi2 import binned_test, chi2_contingency, chisquare, fisher_exact

TABLE = [[14, 6], [5, 15]]
KEYS = "statistic df n pvalue logpvalue pvalue_error method effect_size".split()  # noqa: SIM905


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
    assert {type(value) for value in record.values()} <= {int, float, str, type(None)}


def test_the_statistic_is_the_one_that_was_tested():
    plain = stats.chi2_contingency(TABLE, correction=False).statistic
    pvalue = stats.fisher_exact(TABLE).pvalue  # the rows are equal, so orders agree
    record = chi2_contingency(TABLE).to_dict()
    assert record.pop("method") == "exact"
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
