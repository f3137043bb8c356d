"""Each fast path against the general one, which an array of different k takes."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from corrchi2 import corrected_chi2
from corrchi2._formulas.careful import start_table, whole
from tests.support import SHAPES, coefficient, real_shapes, shapes

whole_shapes = st.one_of(
    real_shapes, st.tuples(st.integers(2, 205), coefficient, coefficient)
)


def general(method, at, k, B, C):
    varied = np.append(np.full(len(at), k), k + 0.25)
    return getattr(corrected_chi2, method)(np.append(at, 0.5), varied, B, C)[:-1]


@given(whole_shapes)
def test_polynomial_tails(shapes):
    df = shapes[0] - 1
    levels = np.geomspace(1e-280, 0.5, 40)
    x = np.concatenate([stats.chi2.ppf(levels, df), stats.chi2.isf(levels, df)])
    x = np.concatenate([x, np.linspace(0, 3 * df + 10, whole.MIN_POINTS), [np.inf]])
    for method in ("cdf", "sf"):
        function = getattr(corrected_chi2(*shapes), method)
        # Next to an edge a tail cancels to nothing, so allow for rounding in x.
        sides = [general(method, x * (1 + shift), *shapes) for shift in (-1e-13, 1e-13)]
        low, high = np.min(sides, 0) * (1 - 1e-12), np.max(sides, 0) * (1 + 1e-12)
        assert_array_equal(np.clip(function(x), low, high), function(x))
        scalars = np.array([function(value) for value in x[::50]])
        assert_array_equal(np.clip(scalars, low[::50], high[::50]), scalars)


@settings(max_examples=20)
@given(st.integers(2, 40))
def test_polynomial_tails_with_varied_coefficients(k):
    rng = np.random.default_rng(k)
    x = rng.chisquare(k - 1, whole.MIN_POINTS)
    B, C = rng.uniform(0, 0.1, (2, x.size))
    want = corrected_chi2.sf(np.append(x, 1), [k] * x.size + [2.5], [*B, 0], [*C, 0])
    assert_allclose(corrected_chi2.sf(x, k, B, C), want[:-1], rtol=1e-13)


@settings(max_examples=30)
@given(shapes, st.sampled_from(["ppf", "isf"]))
def test_tabulated_starts(shapes, method):
    q = np.random.default_rng(0).random(start_table.MIN_POINTS + 100)
    q[:40] = np.geomspace(1e-30, 1e-3, 40)
    q[-3:] = 0, 1, np.nan
    checked = np.r_[:400, -3:0]
    got = getattr(corrected_chi2, method)(q, *shapes)
    assert_allclose(got[checked], general(method, q[checked], *shapes), rtol=1e-12)


def test_draws_invert_the_uniform_stream():
    size = (300, 500)
    law = corrected_chi2(*SHAPES["gap"])
    uniform = np.random.default_rng(3).uniform(size=size)
    draws = law.rvs(size=size, random_state=np.random.default_rng(3))
    assert_allclose(law.cdf(draws), uniform, rtol=1e-13)
