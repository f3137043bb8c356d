"""Pickles written by each release open whole."""

import pickle
import subprocess
import sys
from collections import Counter
from functools import partial
from operator import attrgetter

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import corrchi2
from corrchi2 import (
    ExactNull,
    binned_test,
    categories,
    chisquare,
    corrected_chi2,
    from_multinomial,
)
from tests.support import DATA

PUBLIC_IN_0_2_0 = {
    "AccuracyWarning", "BinnedResult", "Categories", "ChisquareResult", "ExactNull",
    "binned_test", "categories", "chisquare", "from_multinomial", "multinomial_test",
    "plot_null", "power_divergence", "sample_size",
}  # fmt: skip


def test_version_0_1_0():
    stored = pickle.loads((DATA / "stored-0.1.0.pickle").read_bytes())
    assert stored["family"].sf(9, 5, 0.1, 0.2) == corrected_chi2.sf(9, 5, 0.1, 0.2)

    null = from_multinomial([9, 3, 3, 1], 32)
    assert repr(stored["null"]) == repr(null)
    assert_allclose(stored["null"].ppf(0.95, df=3), null.ppf(0.95), rtol=1e-14)
    assert_allclose(stored["null"].rvs(size=3), null.rvs(size=3, random_state=7), 1e-13)
    assert_allclose(stored["shifted"].mean(), [9, 11])

    assert stored["exact"].pvalue(6) == ExactNull([1, 2, 1], 8).pvalue(6)
    for got, want in zip(
        stored["categories"], categories(stats.norm(), 15), strict=True
    ):
        assert_allclose(got, want, rtol=1e-12)

    binned = binned_test([0.1, 0.5, 0.7], stats.uniform(), edges=[0, 0.25, 1])
    for got, want in (
        (stored["result"], chisquare([5, 2, 1], p=[1, 2, 1])),
        (stored["binned"], binned),
    ):
        assert type(got) is type(want)
        assert_allclose(got, want, rtol=1e-12)
        assert got.method == want.method
        for name in "df", "n", "expected":
            assert_allclose(getattr(got, name), getattr(want, name), rtol=1e-12)
        assert 0 < got.pvalue_error < 1e-11
        assert got.labels is None
    assert np.isnan(stored["result"].residuals).all()  # its counts were not kept
    assert_allclose(stored["binned"].residuals, binned.residuals, rtol=1e-12)
    assert_array_equal(stored["binned"].observed, np.array([1, 2]))


@pytest.mark.parametrize(
    ("path", "name"),
    [
        ("_binning", "binned_test"),
        ("_binning", "categories"),
        ("_chisquare", "chisquare"),
        ("_distribution", "from_multinomial"),
        ("_exact_null", "ExactNull.pvalue"),
        ("_plot", "plot_null"),
    ],
)
def test_references_of_0_1_0(path, name):
    assert pickle.loads(reference_to(path, name)) is attrgetter(name)(corrchi2)


def reference_to(path, name):
    """The pickle of a function, as any Python writes it."""
    return pickle.PROTO + b"\x04" + f"ccorrchi2.{path}\n{name}\n.".encode()


def test_callables_of_0_1_0():
    stored = pickle.loads((DATA / "callables-0.1.0.pickle").read_bytes())
    assert stored["partial"]([5, 2, 1]) == chisquare([5, 2, 1], p=[1, 2, 1])
    assert stored["sf"](9) == from_multinomial([9, 3, 3, 1], 32).sf(9)
    assert stored["pvalue"](6) == ExactNull([1, 2, 1], 8).pvalue(6)
    assert stored["pvalue"].__self__.power([1, 2, 1]) == pytest.approx(0.0390625)


def test_an_old_pickle_opens_before_the_package_is_imported():
    script = f"import pickle; pickle.loads({reference_to('_chisquare', 'chisquare')!r})"
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0


def objects_of_0_2_0():
    null = {"AA": 1, "AB": 2, "BB": 1, "??": 0}
    with pytest.warns(corrchi2.AccuracyWarning):
        unreliable = from_multinomial([1, 2, 1], 8, lambda_=0)
    return {
        "family": corrected_chi2,
        "null": from_multinomial([9, 3, 3, 1], 320, lambda_=0),
        "unreliable": unreliable,
        "exact": ExactNull(null, 8, lambda_=0),
        "categories": categories(stats.norm(170, 3), 200, resolution=1),
        "result": corrchi2.power_divergence({"AB": 9, "AA": 3}, p=null, lambda_=0),
        "batch": corrchi2.multinomial_test([[5, 2, 1], [2, 4, 2]], [1, 2, 1], axis=1),
        "binned": binned_test([0.1, 0.5, 0.7], stats.uniform(), edges=[0, 0.25, 1]),
        "functions": [getattr(corrchi2, name) for name in sorted(PUBLIC_IN_0_2_0)],
        "bound": [unreliable.sf, ExactNull.power, partial(chisquare, p=[1, 2, 1])],
    }


def test_version_0_2_0():
    stored = pickle.loads((DATA / "stored-0.2.0.pickle").read_bytes())
    fresh = objects_of_0_2_0()
    assert stored.keys() == fresh.keys()
    assert stored["functions"] == fresh["functions"]
    for name in "null", "unreliable":
        assert repr(stored[name]) == repr(fresh[name])
        assert_allclose(stored[name].isf(0.05), fresh[name].isf(0.05), rtol=1e-13)
    assert not stored["unreliable"].reliable
    assert_allclose(stored["bound"][0](3), fresh["unreliable"].sf(3), rtol=1e-13)
    alternative = {"BB": 5, "??": 0.1, "AA": 1}
    assert stored["exact"].power(alternative) == fresh["exact"].power(alternative)
    assert_allclose(stored["categories"].p, fresh["categories"].p, rtol=1e-12)
    for name in "result", "batch", "binned":
        got, want = stored[name], fresh[name]
        assert (type(got), got.labels) == (type(want), want.labels)
        for field in "statistic", "pvalue", "observed", "expected", "residuals":
            assert_allclose(getattr(got, field), getattr(want, field), rtol=1e-12)


NEW_IN_0_3_0 = [
    "ContingencyResult", "FisherResult", "chi2_contingency", "fisher_exact",
    "fitted_test", "from_margins",
]  # fmt: skip


def objects_of_0_3_0():
    table = {"x": {"a": 5, "b": 5, "c": 5}, "y": {"a": 8, "b": 3}}
    kicks = [109, 65, 22, 3, 1]
    return {
        "exact": ExactNull(Counter([1] * 7 + [0] * 3), 20),
        "margins": corrchi2.from_margins([30, 40, 30], [20, 25, 25, 30]),
        "categories": categories(stats.norm(), 1000),
        "result": chisquare(list("aaaaabbc"), p={"a": 1, "b": 2, "c": 1}),
        "contingency": corrchi2.chi2_contingency(table),
        "fisher": corrchi2.fisher_exact([[[6, 2], [1, 4]]] * 2, axes=(1, 2)),
        "fitted": corrchi2.fitted_test(
            [20, 11, 9], lambda a: [a * a, 2 * a, 1], 1, method="asymptotic"
        ),
        "binned": binned_test(
            range(5), stats.poisson, counts=kicks, fit=True, method="asymptotic"
        ),
        "functions": [getattr(corrchi2, name) for name in NEW_IN_0_3_0],
    }


def test_version_0_3_0():
    stored = pickle.loads((DATA / "stored-0.3.0.pickle").read_bytes())
    fresh = objects_of_0_3_0()
    assert stored.keys() == fresh.keys()
    assert stored["functions"] == fresh["functions"]
    assert repr(stored["margins"]) == repr(fresh["margins"])
    assert_allclose(stored["categories"].p, fresh["categories"].p, rtol=1e-12)
    assert stored["exact"].power({0: 1, 1: 1}) == fresh["exact"].power({0: 1, 1: 1})
    with pytest.warns(corrchi2.AccuracyWarning, match="by position"):
        stored["exact"].power([2, 3])
    for name in "result", "contingency", "fisher", "fitted", "binned":
        got, want = stored[name], fresh[name]
        assert (type(got), got.labels) == (type(want), want.labels)
        last = "params" if name in ("fitted", "binned") else "cell_pvalues"
        for field in "statistic", "pvalue", "observed", "residuals", last:
            assert_allclose(getattr(got, field), getattr(want, field), rtol=1e-6)
    assert_allclose(stored["binned"].dist.mean(), fresh["binned"].params, rtol=1e-6)


def objects_of_0_4_0():
    table = {"x": {"a": 5, "b": 5, "c": 5}, "y": {"a": 8, "b": 3}}
    kicks, quick = [109, 65, 22, 3, 1], {"method": "asymptotic"}
    return {
        "exact": ExactNull(Counter([1] * 7 + [0] * 3), 20),
        "second order": chisquare([910, 1050, 1040, 990, 1020], method="second_order"),
        "fisher": corrchi2.fisher_exact([[6, 2], [1, 4]], "greater"),
        "fitted": corrchi2.fitted_test(
            [20, 11, 9], lambda a: [a * a, 2 * a, 1], 1, **quick
        ),
        "binned": binned_test(
            range(5), stats.poisson, counts=kicks, fit="all", **quick
        ),
        "summary": corrchi2.chi2_contingency(table).summary(),
    }


def test_version_0_4_0():
    stored = pickle.loads((DATA / "stored-0.4.0.pickle").read_bytes())
    fresh = objects_of_0_4_0()
    assert stored.keys() == fresh.keys()
    # A summary keeps the words that it had.
    counts, findings = str(stored["summary"]).split("\n\n")[1:]
    assert counts in str(fresh["summary"])
    assert findings.endswith("p = .0495, V = .47")
    assert "<td" in stored["summary"]._repr_html_()
    with pytest.warns(corrchi2.AccuracyWarning, match="by position"):
        stored["exact"].power([2, 3])
    for name in "second order", "fisher", "fitted", "binned":
        assert str(stored[name].summary()) == str(fresh[name].summary())


def objects_of_0_5_0():
    table = {"x": {"a": 5, "b": 5, "c": 5}, "y": {"a": 8, "b": 3}}
    return {
        "null": corrected_chi2.from_multinomial([9, 3, 3, 1], 32),
        "exact": ExactNull({"a": 1, "b": 2}, 20),
        "result": chisquare({"a": 15, "b": 5, "c": 2}),
        "batch": chisquare([[5, 2, 1], [2, 4, 2]], p=[1, 2, 1], axis=1),
        "contingency": corrchi2.chi2_contingency(table),
        "fisher": corrchi2.fisher_exact([[6, 2], [1, 4]]),
        "summary": corrchi2.chi2_contingency(table).summary(),
    }


def test_version_0_5_0():
    stored = pickle.loads((DATA / "stored-0.5.0.pickle").read_bytes())
    fresh = objects_of_0_5_0()
    assert stored.keys() == fresh.keys()
    assert repr(stored["null"]) == repr(fresh["null"])
    alternative = {"b": 1, "a": 2}
    assert stored["exact"].power(alternative) == fresh["exact"].power(alternative)
    for name in "result", "batch", "contingency", "fisher":
        assert str(stored[name].summary()) == str(fresh[name].summary())
        assert_allclose(stored[name].expected, fresh[name].expected, rtol=1e-12)
        assert_allclose(stored[name].logpvalue, fresh[name].logpvalue, atol=1e-12)
        assert stored[name].to_dict().keys() == fresh[name].to_dict().keys()
    assert "percent of row" in str(stored["summary"])
    assert stored["summary"]._repr_html_().count("<table") == 3


def objects_of_0_6_0():
    tables = {"A": [[12, 88], [40, 860]], "B": [[900, 10], [10, 900]]}
    return {
        "null": from_multinomial([1, 1], 20),
        "exact": ExactNull({"a": 1, "b": 2}, 20),
        "deep": chisquare([3000, 10]),
        "loose": chisquare([31, 22, 17, 30], rtol=0.1),
        "stack": corrchi2.chi2_contingency(tables, axes=(1, 2)),
        "fisher": corrchi2.fisher_exact(tables["B"], "greater"),
    }


def test_version_0_6_0():
    stored = pickle.loads((DATA / "stored-0.6.0.pickle").read_bytes())
    fresh = objects_of_0_6_0()
    assert stored.keys() == fresh.keys()
    for name in "null", "exact":
        assert_allclose(stored[name].sf(12), fresh[name].sf(12), rtol=1e-12)
    for name in "deep", "loose", "stack", "fisher":
        assert str(stored[name].summary()) == str(fresh[name].summary())
        assert_allclose(stored[name].logpvalue, fresh[name].logpvalue, rtol=1e-9)
    assert stored["stack"].to_dict()["table"] == ["A", "B"]


def objects_of_0_7_0():
    clinics = {"north": [[6, 2], [1, 4]], "south": [[5, 3], [2, 7]]}
    return {
        "null": from_multinomial([9, 3, 3, 1], 32),
        "exact": ExactNull({"a": 1, "b": 2}, 20),
        "upper end": corrchi2.chi2_contingency(np.diag([5] * 30)),
        "common odds": corrchi2.fisher_exact(clinics, strata=0),
        "summed": corrchi2.chi2_contingency(clinics, lambda_=0, strata=0),
    }


def test_version_0_7_0():
    stored = pickle.loads((DATA / "stored-0.7.0.pickle").read_bytes())
    fresh = objects_of_0_7_0()
    assert stored.keys() == fresh.keys()
    for name in "null", "exact":
        assert_allclose(stored[name].sf(12), fresh[name].sf(12), rtol=1e-12)
    assert stored["upper end"].is_upper_end
    assert "pvalue=<" in repr(stored["upper end"])
    for name in "common odds", "summed":
        assert str(stored[name].summary()) == str(fresh[name].summary())
        assert_allclose(stored[name].residuals, fresh[name].residuals, rtol=1e-12)
    intervals = [x["common odds"].confidence_interval() for x in (stored, fresh)]
    assert_allclose(*intervals, rtol=1e-12)


def test_new_pickles_name_public_paths_only():
    objects = [objects_of_0_2_0(), objects_of_0_3_0(), objects_of_0_4_0()]
    objects += [objects_of_0_5_0(), objects_of_0_6_0(), objects_of_0_7_0()]
    assert b"corrchi2._" not in pickle.dumps(objects)


class OwnNull(ExactNull):
    pass


def test_a_subclass_pickles_by_its_own_name():
    assert type(pickle.loads(pickle.dumps(OwnNull([1, 2], 5)))) is OwnNull
