"""Calls written for scipy.stats.chi2."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import corrchi2
from corrchi2 import (
    AccuracyWarning,
    ExactNull,
    corrected_chi2,
    from_margins,
    from_multinomial,
)
from tests.oracles.corrected import Oracle
from tests.support import POINTWISE

NULL = from_multinomial([9, 3, 3, 1], n=32)

CALLS = [
    *(f"{name}(0.4, df)" for name in POINTWISE),
    *(f"{name}(df)" for name in ("mean", "median", "var", "std", "entropy", "support")),
    "sf(x=7.0, df=df)",
    "ppf(q=0.95, df=df)",
    "cdf(7.0, df, 1, 2)",
    "pdf(7.0, df=df, loc=1, scale=2)",
    "isf(0.05, [df, df])",
    "interval(0.9, df)",
    "interval(confidence=0.9, df=df, scale=2)",
    "moment(3, df)",
    "stats(df)",
    "stats(df, moments='mvsk')",
    "stats(df, 1, 2, 'mv')",
    "expect(abs, args=(df,), lb=2)",
    "expect(abs, (df,), 1, 2)",
    "rvs(df, size=5, random_state=1)",
    "rvs(df=df, random_state=1)",
    "rvs(df, 1, 2, 5, random_state=1)",
    "__call__(df).cdf(7.0)",
    "__call__(df=df, scale=2).ppf(0.3)",
    "freeze(df, 1).mean()",
]


def run(call, chi2, df):
    return eval(f"chi2.{call}", {"chi2": chi2, "df": df})


@pytest.mark.parametrize("call", CALLS)
def test_a_frozen_law_reads_arguments_as_chi2_does(call):
    got, want = run(call, corrected_chi2(4, 0, 0), 3), run(call, stats.chi2, 3)
    assert np.shape(got) == np.shape(want)
    assert_allclose(got, want, rtol=1e-9)


@pytest.mark.parametrize("call", CALLS)
def test_another_df_is_refused(call):
    with pytest.raises(ValueError, match=r"k = 4 categories and so df = 3"):
        run(call, NULL, 4)


@pytest.mark.parametrize("name", POINTWISE)
def test_calls_with_df_are_corrected(name):
    want = getattr(corrected_chi2, name)(0.4, 4, NULL.B, NULL.C)
    assert getattr(NULL, name)(0.4, 3) == getattr(NULL(3), name)(0.4) == want
    assert want != pytest.approx(getattr(stats.chi2, name)(0.4, 3), rel=1e-3)


def test_frozen_conventions_still_hold():
    assert NULL.rvs(5).shape == (5,)
    assert_array_equal(NULL.rvs(5, 1), NULL.rvs(size=5, random_state=1))
    assert NULL.stats("v") == NULL.var()
    assert_allclose(NULL.expect(lambda x: 1, 2, 5), NULL.cdf(5) - NULL.cdf(2))


def test_a_lone_rvs_argument_equal_to_df_is_ambiguous():
    with pytest.raises(TypeError, match=r"rvs\(size=3\) or rvs\(df=3\)"):
        NULL.rvs(3)
    with pytest.raises(TypeError, match="too many positional"):
        NULL.rvs(3, df=3)


@pytest.mark.parametrize(
    "call",
    [call for call in CALLS if "df=df" in call]
    + ["stats(df=df, moments='mvsk')", "moment(4, df=df)", "support(df=df)"],
)
def test_the_family_takes_df_by_keyword(call):
    assert_allclose(run(call, corrected_chi2, 4), run(call, stats.chi2, 4), rtol=1e-13)


def test_df_goes_with_coefficients_and_does_not_wrap():
    assert corrected_chi2.sf(9, df=4, C=0.1) == corrected_chi2.sf(9, 5, 0, 0.1)
    assert corrected_chi2.mean(df=np.uint8(255)) == 255
    assert_allclose(corrected_chi2.expect(df=4), 4)


@pytest.mark.parametrize(
    "call",
    [
        "ppf(0.95, 4)",
        "sf(3, 4, loc=1)",
        "sf(3, 4, 0)",
        "cdf(3, k=4)",
        "interval(0.9, 4)",
        "rvs(4, size=5)",
        "mean(4)",
        "moment(2, 4)",
        "entropy(4)",
        "expect(abs, args=(4,))",
        "__call__(4)",
    ],
)
def test_a_lone_shape_is_ambiguous(call):
    with pytest.raises(TypeError, match=r"(?s)k, B, C.*df=.*from_multinomial"):
        run(call, corrected_chi2, None)


@pytest.mark.parametrize("call", ["sf(3, 5, df=4)", "sf(3, k=5, df=4)"])
def test_k_and_df_exclude_each_other(call):
    with pytest.raises(TypeError, match="only one"):
        run(call, corrected_chi2, None)


def test_a_strong_effect_gets_half_of_chi_squares_tail():
    coin = from_multinomial([1, 1], 30)
    assert_allclose(coin.sf(22.53, 1), stats.chi2.sf(22.53, 1) / 2, rtol=1e-13)
    table = from_margins([100, 100], [100, 100])
    want = np.log(0.5) + stats.chi2.logsf(72 / table.kwds["scale"], 1)
    assert_allclose(table.logsf(72), want, rtol=1e-13)


def users_code(chi2, counts, expected):
    t = np.sum((np.array(counts) - expected) ** 2 / expected)
    df = len(counts) - 1
    pvalues = chi2.sf(t, df), 1 - chi2.cdf(t, df=df), np.exp(chi2(df).logsf(t))
    return pvalues, [t > chi2.ppf(0.95, df), t > chi2.isf(q=0.05, df=df)]


@pytest.mark.parametrize(
    ("chi2", "pvalue", "rejects"),
    [
        (stats.chi2, np.exp(-3), True),
        (from_multinomial([1, 2, 1], 8), float(Oracle(3, -3 / 64, 3 / 64).sf(6)), True),
        (ExactNull([1, 2, 1], 8), 61 / 1024, False),
    ],
)
def test_one_piece_of_code_runs_with_all_three(chi2, pvalue, rejects):
    pvalues, verdicts = users_code(chi2, [5, 2, 1], np.array([2.0, 4, 2]))
    assert_allclose(pvalues, pvalue, rtol=1e-12)
    assert verdicts == [rejects] * 2


def test_exact_null_answers_as_chi2_does():
    null = ExactNull([9, 3, 3, 1], 32)
    assert_array_equal(null.ppf([0.95, 0.99]), null.critical_value([0.05, 0.01]))
    for name in "ppf", "isf":
        q = [-1, 0, 1, 2, np.nan]
        assert_array_equal(getattr(null, name)(q), getattr(stats.chi2(3), name)(q))
    for name in "sf", "logsf", "cdf", "ppf", "isf":
        method = getattr(null, name)
        assert method(0.5, [3, 3]).shape == (2,)
        assert type(method(0.5, 3)) is np.float64
        with pytest.raises(ValueError, match=r"`df` is 4.* df = 3"):
            method(0.5, 4)
    with pytest.raises(ValueError, match="`df` is 4"):
        null(4)


@pytest.mark.parametrize("lambda_", [1, "cressie-read"])
def test_the_warning_shows_the_line_to_write(lambda_):
    with pytest.warns(AccuracyWarning) as caught:
        from_multinomial([98, 1, 1], 10, lambda_=lambda_)
    names = {"corrchi2": corrchi2, "p": [98, 1, 1], "n": 10}
    exec(str(caught[0].message).rpartition(": ")[2], names)
    want = ExactNull([98, 1, 1], 10, lambda_=lambda_).pvalue(9)
    assert names["chi2"].sf(9, 2) == want
