"""B and C, and the forms that p and n can take."""

import itertools
import warnings
from collections import Counter
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, stats

from corrchi2 import AccuracyWarning, corrected_chi2, from_multinomial
from tests.support import quiet_null, weights


def cumulant_sums(p, n):
    """B and C from the cumulant tensors of the standardised counts."""
    # One draw from category m has the standardised counts in row m.
    y = (np.eye(len(p)) - p) / np.sqrt(p)
    m2 = np.einsum("m,mi,mj->ij", p, y, y)
    k3 = np.einsum("m,mi,mj,ml->ijl", p, y, y, y) / n**0.5
    m4 = np.einsum("m,mi,mj->ij", p, y**2, y**2)
    k4 = (m4 - np.outer(np.diag(m2), np.diag(m2)) - 2 * m2**2) / n
    return k4.sum() / 8, np.einsum("ijj,ill", k3, k3) / 8 + (k3**2).sum() / 12


@given(weights, st.integers(1, 10**4))
def test_coefficients_equal_the_cumulant_sums(w, n):
    null = quiet_null(w, n)
    want = cumulant_sums(np.divide(w, sum(w)), n)
    assert_allclose([null.B, null.C], want, rtol=1e-10, atol=1e-12 / n)


@given(weights, st.floats(1, 1e300), st.randoms(use_true_random=False))
def test_order_and_scale_do_not_matter(w, factor, random):
    changed = [factor * weight for weight in random.sample(w, len(w))]
    assert_allclose(
        quiet_null(changed, 50).args, quiet_null(w, 50).args, rtol=1e-11, atol=1e-15
    )


@pytest.mark.parametrize(
    ("n", "Q", "B", "C", "reliable"),
    [(10, 277.8, 0.31, 2.62, False), (15, 263.2, 0.085, 1.54, True)],
)
def test_the_papers_figures_3_and_4(n, Q, B, C, reliable):
    def p(ratio):
        return ratio ** np.arange(15) / np.sum(ratio ** np.arange(15))

    null = quiet_null(p(optimize.brentq(lambda r: np.sum(1 / p(r)) - Q, 1, 2)), n)
    assert (round(null.B, 3), round(null.C, 2)) == (B, C)
    assert null.reliable is reliable


def test_mean_and_variance_equal_those_of_the_exact_law():
    p, n = np.array([0.1, 0.2, 0.3, 0.4]), 12
    heads = itertools.product(range(n + 1), repeat=3)
    tables = np.array([(*x, n - sum(x)) for x in heads if sum(x) <= n])
    mass = stats.multinomial.pmf(tables, n, p)
    t = ((tables - n * p) ** 2 / (n * p)).sum(axis=1)
    want = mass @ t, mass @ (t - mass @ t) ** 2
    assert_allclose(from_multinomial(p, n).stats(), want, rtol=1e-12)


def test_nearly_equal_probabilities_do_not_cancel():
    delta = 2.0**-30
    null = from_multinomial([0.5 - delta, 0.5 + delta], 10)
    assert_allclose(null.C, 5 * 16 * delta**2 / 240, rtol=1e-12)


@pytest.mark.parametrize(
    "p",
    [
        (0.5625, 0.1875, 0.1875, 0.0625),
        [56.25, 18.75, 18.75, 6.25],
        [18, 6, 6, 2],
        [9, 0, 3, 3, 1, 0],
        [1.71e308, 5.7e307, 5.7e307, 1.9e307],
        np.array([225, 75, 75, 25], np.uint8),
        np.array([9, 3, 3, 1], np.float16),
        [Fraction(j, 16) for j in (9, 3, 3, 1)],
        [Decimal(j) for j in (9, 3, 3, 1)],
        {"round yellow": 9, "round green": 3, "yellow": 3, "green": 1},
        Counter("aaaaaaaaabbbcccd").values(),
        pd.Series([9, 3, 3, 1], index=[7, 5, 3, 1], dtype="Int64"),
    ],
)
def test_forms_of_p(p):
    null = corrected_chi2.from_multinomial(p, 32.0)
    assert (null.k, null.df, null.reliable) == (4, 3, True)
    assert_allclose([null.B, null.C], [29 / 1152, 167 / 1728], rtol=1e-13)


def test_rounded_probabilities_and_small_expected_counts():
    assert from_multinomial([0.333] * 3, 9).args == from_multinomial([1] * 3, 9).args
    assert from_multinomial([0.49, 0.49], 9).args == from_multinomial([1, 1], 9).args
    assert quiet_null([0.5] * 10, 5).args == quiet_null([1] * 10, 5).args


def test_stacked_nulls_broadcast():
    p, n = np.array([[1.0, 2, 3], [1, 0, 1]]), np.array([[20], [50], [80]])
    before = p.copy()
    null = from_multinomial(p, n)
    assert_array_equal(p, before)
    assert_array_equal(null.df, [[2, 1]] * 3)
    assert null.reliable.shape == (3, 2)
    want = [[from_multinomial(row, size).ppf(0.95) for row in p] for size in n[:, 0]]
    assert_allclose(null.ppf(0.95), want, rtol=1e-14)
    assert_allclose(null.ppf(0.95, [2, 1]), want, rtol=1e-14)
    assert "k=[[3, 2]," in repr(null)


@pytest.mark.parametrize(
    ("p", "n", "message"),
    [
        ([1, -1, 2], 10, "`p` must be finite and non-negative"),
        ([1, np.nan], 10, "`p` must be finite"),
        ([1, np.inf], 10, "`p` must be finite"),
        (np.ma.array([1, 2, 3], mask=[0, 1, 0]), 10, "`p` must be finite"),
        ([1, 0], 10, "at least two"),
        ([], 10, "at least two"),
        (0.5, 10, "at least two"),
        ([[1, 1], [1, 0]], 10, "at least two"),
        ([0.5, 0.3, 0.1], 10, "sums to 0.9.*missing"),
        ([[0.5, 0.5], [0.6, 0.5]], 10, "sums to 1.1"),
        ([1, 1e-320], 10, "overflow"),
        ([[1, 1]] * 3, [5, 6], "does not broadcast"),
        *(([1, 1], n, "`n` must") for n in (0, -3, 2.5, np.nan, np.inf, True, [4, 0])),
    ],
)
def test_bad_values(p, n, message):
    with pytest.raises(ValueError, match=message):
        from_multinomial(p, n)


@pytest.mark.parametrize(
    ("p", "n"), [(["1", "2"], 9), ([1j, 1], 9), ({1, 2}, 9), ([1, 1], "9"), (None, 9)]
)
def test_bad_types(p, n):
    with pytest.raises(TypeError, match="must hold real numbers"):
        from_multinomial(p, n)


def test_a_dict_of_sequences_is_refused():
    with pytest.raises(TypeError, match="ambiguous"):
        from_multinomial({"a": [1, 2], "b": [3, 4]}, 10)


@pytest.mark.skipif(
    np.lib.NumpyVersion(np.__version__) < "1.24.0", reason="NumPy allows ragged arrays"
)
def test_ragged_rows():
    with pytest.raises(ValueError, match="`p` has rows of different lengths"):
        from_multinomial([[1, 1], [1]], 10)


@pytest.mark.parametrize("make", [from_multinomial, corrected_chi2.from_multinomial])
@pytest.mark.parametrize("n", [30, [30, 31, 1000]])
def test_one_warning_at_the_callers_line(make, n):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        make([0.9, 0.07, 0.02, 0.01], n).ppf(0.95)
    (warning,) = caught
    assert (warning.category, warning.filename) == (AccuracyWarning, __file__)
    for part in ("B = 0.597", "C = 1.05", "0.15 k = 0.6", "ExactNull"):
        assert part in str(warning.message)
