"""What makes the law a distribution, for any shapes."""

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from corrchi2 import corrected_chi2
from tests.support import POINTWISE, SHAPES, categories, shapes

LEVELS = np.array([1e-300, 1e-50, 1e-12, 1e-6, 1e-3, 0.02, 0.1, 0.3, 0.5, 0.8, 0.999])


def grid(k, size=400):
    return np.linspace(0, 2 * k + 80, size)


@given(shapes)
def test_tails_are_monotone_complementary_probabilities(shapes):
    law, x = corrected_chi2(*shapes), grid(shapes[0])
    cdf, sf = law.cdf(x), law.sf(x)
    assert cdf[0] == 0
    assert cdf.max() <= 1
    assert (np.diff(cdf) >= 0).all()
    assert (np.diff(sf) <= 0).all()
    assert_allclose(cdf + sf, 1, rtol=1e-15)
    assert_allclose(np.exp(law.logsf(x)), sf, rtol=1e-11, atol=1e-300)
    assert_allclose(np.exp(law.logcdf(x)), cdf, rtol=1e-11, atol=1e-300)
    assert_allclose(np.exp(law.logpdf(x)), law.pdf(x), rtol=1e-11, atol=1e-300)


@given(shapes, st.floats(0, 2000))
@example((2, -1 / 120, 0), 22.53)
@example((2, -1, 1e-9), 0)  # the roots of its cubic lie far apart
@example((2, -1, 1e-30), 0)
def test_the_tail_is_never_below_half_of_chi_square(shapes, extra):
    law, chi2 = corrected_chi2(*shapes), stats.chi2(shapes[0] - 1)
    half = 0.5 - 1e-14 * (shapes[0] + 1000)  # SciPy's own rounding grows with k and x
    for size in 30, 2000:  # which takes the fast paths
        x = np.r_[extra, chi2.isf(np.geomspace(1e-290, 0.999, size))]
        assert (law.sf(x) >= half * chi2.sf(x)).all()
    assert law.sf(extra) >= half * chi2.sf(extra)
    assert np.isfinite(law.logsf([extra, 1e5, 1e12])).all()
    assert law.support()[1] == np.inf


@given(shapes)
def test_density_is_non_negative_and_integrates_to_the_cdf(shapes):
    law = corrected_chi2(*shapes)
    assert (law.pdf(grid(shapes[0])) >= 0).all()
    low, high = law.ppf([0.3, 0.97])
    mass = law.expect(lambda x: 1.0, lb=low, ub=high, epsabs=1e-11, epsrel=1e-11)
    assert_allclose(mass, 0.67, rtol=1e-9)


@given(shapes)
@example((34, -0.5, 0.0078125))  # the level of its flat stretch underflows
def test_quantiles_invert_the_tails(shapes):
    law = corrected_chi2(*shapes)
    start, end = law.support()
    for inverse, tail, sign in (law.ppf, law.cdf, 1), (law.isf, law.sf, -1):
        x = inverse(LEVELS)
        assert (start <= x).all()
        assert (x <= end).all()
        assert (sign * np.diff(x) >= -1e-15 * x[1:]).all()
        sides = tail(x * (1 - 1e-12)), tail(x * (1 + 1e-12) + 1e-300)
        assert (np.minimum(*sides) <= LEVELS * (1 + 1e-12)).all()
        assert (np.maximum(*sides) >= LEVELS * (1 - 1e-12)).all()


@given(shapes)
def test_support_holds_all_the_mass(shapes):
    law = corrected_chi2(*shapes)
    ends = law.support()
    assert_array_equal(law.cdf(ends), [0, 1])
    assert_array_equal(law.sf(ends), [1, 0])
    assert_array_equal(law.ppf([0, 1]), ends)
    assert_array_equal(law.isf([1, 0]), ends)
    assert ends[0] < law.mean() < ends[1]


@given(st.lists(shapes, min_size=2, max_size=3), st.floats(0.001, 0.999))
def test_mixed_shapes_equal_separate_calls(rows, q):
    columns = np.transpose(rows)
    for name in POINTWISE:
        method = getattr(corrected_chi2, name)
        at = [q if name in ("ppf", "isf") else 2 * q * row[0] for row in rows]
        separate = [method(x, *row) for x, row in zip(at, rows, strict=True)]
        assert_allclose(method(at, *columns), separate, rtol=1e-11, err_msg=name)
    for name in ("support", "stats", "entropy"):
        method = getattr(corrected_chi2, name)
        separate = np.transpose([method(*row) for row in rows])
        assert_allclose(method(*columns), separate, rtol=1e-11, err_msg=name)


@given(categories, st.floats(-1e-14, 1e-14), st.floats(-1e-14, 1e-14))
def test_small_coefficients_give_chi_square(k, B, C):
    x = stats.chi2.ppf([0.001, 0.5, 0.999], k - 1)
    assert_allclose(corrected_chi2.cdf(x, k, B, C), [0.001, 0.5, 0.999], rtol=1e-7)


@pytest.mark.parametrize("k", [1 + 1e-9, 2, 7.5, 1e6])
def test_extreme_coefficients_still_give_a_distribution(k):
    sizes = np.array([5e-324, 1e-100, 1e-20, 1, 1e8, 1e30, 1e100])
    B, C = np.meshgrid(*[np.concatenate([-sizes, [0], sizes])] * 2)
    law = corrected_chi2(k, B, C)
    x = np.sort([0, 1e-300, 0.5, k, 2 * k, 1e3, 1e300, np.inf])[:, None, None]
    cdf = law.cdf(x)
    assert (cdf[0] == 0).all()
    assert (np.diff(cdf, axis=0) >= 0).all()
    assert (cdf[-1] == 1).all()
    assert (law.pdf(x) >= 0).all()
    start, end = law.support()
    for center in law.median(), law.mean():
        assert (start * (1 - 1e-12) <= center).all()
        assert (center <= end * (1 + 1e-12)).all()


def test_a_flat_stretch_has_no_density_and_no_draws():
    law = corrected_chi2(*SHAPES["gap"])
    level = law.sf(8.0)
    assert law.sf(9.5) == level
    left, right = law.isf([level, level * (1 - 1e-12)])
    assert left < 8.0 < 9.5 < right
    assert not law.pdf(np.linspace(left, right, 50)[1:-1]).any()
    draws = law.rvs(size=20000, random_state=1)
    assert not ((left < draws) & (draws < right)).any()


@pytest.mark.parametrize(
    "shapes",
    [
        (1, 0, 0),
        (-2, 0, 0),
        (np.nan, 0, 0),
        (np.inf, 0, 0),
        (4, np.inf, 0),
        (4, 0, np.nan),
        (4, 0, 0, 0, -1),
    ],
)
def test_invalid_parameters_give_nan(shapes):
    law = corrected_chi2(*shapes)
    values = [getattr(law, name)(0.5) for name in POINTWISE]
    values += [*law.stats("mvsk"), *law.support(), law.entropy(), law.moment(5)]
    assert np.isnan([*values, law.expect()]).all()
    with pytest.raises(ValueError, match="Domain error"):
        law.rvs()


@pytest.mark.parametrize("name", POINTWISE)
def test_broadcasting(name):
    method = getattr(corrected_chi2, name)
    x, k, B = (
        np.array([0.2, 0.7]),
        np.array([3, 0, 8], np.uint8),
        np.float32([0.25, -0.5]),
    )
    got = method(x[:, None, None], k[:, None], B, 0.1)
    want = [[[method(u, int(j), float(b), 0.1) for b in B] for j in k] for u in x]
    assert_allclose(got, want, rtol=1e-13)
    assert_array_equal(np.isnan(got).all(axis=(0, 2)), [False, True, False])
    assert method(0.5, [[4]], 0, 0).shape == (1, 1)
    assert method([], 4, 0, 0).shape == method(0.5, [], 0, 0).shape == (0,)
    assert type(method(0.5, 4, 0, 0)) is np.float64


@pytest.mark.parametrize("name", POINTWISE)
def test_long_strided_read_only_input(name):
    x = np.random.default_rng(0).random((300, 400)).T[::2]
    x.flags.writeable = False
    method = getattr(corrected_chi2(*SHAPES["gap"]), name)
    assert_allclose(method(x)[-1, -50:], method(x[-1, -50:]), rtol=1e-12)


def test_text_is_not_read_as_a_number():
    with pytest.raises(TypeError):
        corrected_chi2.sf("3", 4, 0, 0)
