"""Calls written for scipy.stats.chi2."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from corrchi2 import corrected_chi2, from_multinomial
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
