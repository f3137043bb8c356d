"""The law against reference values and the mpmath oracle."""

from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats
from scipy.special import gammaln

from corrchi2 import corrected_chi2
from corrchi2._formulas.careful import start_table
from tests.oracles.corrected import Oracle, mp
from tests.support import POINTWISE, SHAPES, reference

BUDGET = 1e-11
EACH_SHAPE = pytest.mark.parametrize("shapes", SHAPES.values(), ids=SHAPES)
LEVELS = np.array([1e-300, 1e-100, 1e-20, 1e-9, 1e-4, 0.01, 0.05, 0.2, 0.5])


def expected(oracle, method, points):
    return [float(getattr(oracle, method)(x)) for x in points]


@pytest.mark.parametrize("method", ["pdf", "cdf", "sf", "logsf"])
def test_reference_table(method):
    rows = reference("law")
    want = [-np.inf if row[method] is None else row[method] for row in rows]
    columns = [[row[name] for row in rows] for name in "xkBC"]
    function = getattr(corrected_chi2, method)
    assert_allclose(function(*columns), want, rtol=BUDGET)
    assert_allclose(list(map(function, *columns)), want, rtol=BUDGET)


@pytest.mark.parametrize(
    "shapes",
    [*SHAPES.values(), (3000, 30, 300), (1e6, 0, 0), (1e6, -2500, 8e4)],
    ids=str,
)
def test_pointwise_methods_match_the_oracle(shapes):
    chi2 = stats.chi2(shapes[0] - 1)
    x = np.concatenate([chi2.ppf(LEVELS), chi2.isf(LEVELS), [chi2.ppf(2e-6)]])
    x = x[x > 1e-300]
    oracle = Oracle(*shapes)
    for method in POINTWISE[:6]:
        got = getattr(corrected_chi2, method)(x, *shapes)
        want = expected(oracle, method, x)
        assert_allclose(got, want, rtol=BUDGET, atol=1e-320, err_msg=method)


@pytest.mark.parametrize(
    ("method", "x", "shapes"),
    [
        ("logsf", 2000, (3, 0, 0)),
        ("logsf", 1e12, (15, 0.085, 1.54)),
        ("logsf", 1.2e6, (1e6, 10, 1e3)),
        ("logsf", 3000, (2, -0.02, 1e-6)),  # on a flat stretch that underflows
        ("logcdf", 1e-200, (10, 0.103, 0.984)),
        ("logcdf", 8e5, (1e6, 0.5, 0.2)),
        ("logpdf", 1e5, (10, 0.103, 0.984)),
    ],
)
def test_log_forms_past_underflow(method, x, shapes):
    want = float(getattr(Oracle(*shapes), method)(x))
    assert -np.inf < want < -745
    assert_allclose(getattr(corrected_chi2, method)(x, *shapes), want, rtol=1e-13)


@pytest.mark.parametrize("shapes", [*SHAPES.values(), (1e6, -2500, 8e4)], ids=str)
@pytest.mark.parametrize(("inverse", "tail"), [("ppf", "cdf"), ("isf", "sf")])
def test_quantiles_are_within_rounding_of_the_true_ones(shapes, inverse, tail):
    oracle = Oracle(*shapes)
    levels = np.concatenate([LEVELS, 1 - LEVELS[3:]])
    quantiles = getattr(corrected_chi2, inverse)(levels, *shapes)
    for q, x in zip(levels, quantiles, strict=True):
        # In a power tail, rounding log(q) alone moves x by eps * |log(x)|.
        slack = 2e-14 + 4e-16 * abs(np.log(max(x, 1e-300)))
        around = x * (1 - slack), max(x * (1 + slack), 1e-300)
        ends = [getattr(oracle, tail)(u) if u else tail == "sf" for u in around]
        assert min(ends) <= q <= max(ends)


@EACH_SHAPE
def test_support_moments_and_entropy(shapes):
    pieces = Oracle(*shapes).pieces()
    law = corrected_chi2(*shapes)
    assert_allclose(law.support(), [pieces[0][0], np.inf], rtol=1e-12)

    k, B, C = shapes
    a = (k - 1) / 2 + np.arange(4)
    mixtures = {
        "paper": np.array([1 + B - C, 3 * C - 2 * B, B - 3 * C, C]),
        "floor": np.array([0.5, 0, 0, 0]),
    }

    def integral(function):
        # x = u**10 takes the pole at 0 away from the quadrature.
        def integrand(u, weights):
            x = u**10
            f = weights @ np.exp((a - 1) * np.log(x / 2) - x / 2 - gammaln(a)) / 2
            return function(x, max(f, 1e-300)) * f * 10 * u**9

        quad = partial(integrate.quad, integrand, epsabs=0, epsrel=1e-11)
        return sum(
            quad(low**0.1, high**0.1, args=(mixtures[kind],))[0]
            for low, high, kind in pieces
        )

    mean = integral(lambda x, f: x)
    m2, m3, m4 = (integral(lambda x, f, j=j: (x - mean) ** j) for j in (2, 3, 4))
    assert_allclose(
        law.stats("mvsk"), [mean, m2, m3 / m2**1.5, m4 / m2**2 - 3], rtol=1e-9
    )
    assert_allclose(law.moment(7), integral(lambda x, f: x**7), rtol=1e-10)
    assert_allclose(law.entropy(), integral(lambda x, f: -np.log(f)), rtol=1e-9)
    assert_allclose(law.expect(np.sqrt), integral(lambda x, f: x**0.5), rtol=1e-7)


def test_the_floor_is_found_where_the_tail_underflows():
    shapes = 2, -2.5e-10, 0  # a fair coin, tossed 1e9 times
    oracle = Oracle(*shapes)
    x = [7e4, 7.74e4, 7.75e4, 1e5, 2e5]
    assert [oracle.kind(mp.mpf(u)) for u in x] == 2 * ["paper"] + 3 * ["floor"]
    for method in "logsf", "logpdf":
        got = getattr(corrected_chi2, method)(x, *shapes)
        assert_allclose(got, expected(oracle, method, x), rtol=1e-13)


@pytest.mark.parametrize(
    "shapes", [(2, 0, 0), (300, 0, 0), (1e6, 10, 1e3), *SHAPES.values()], ids=str
)
@pytest.mark.parametrize(("inverse", "tail"), [("ppf", "logcdf"), ("isf", "logsf")])
def test_quantiles_hold_down_to_the_smallest_float(shapes, inverse, tail):
    levels = np.array([1e-279, 1e-305, 1e-315, 3e-322, 5e-324])
    function = getattr(corrected_chi2, inverse)
    paths = [
        [function(q, *shapes) for q in levels],
        function(levels, *shapes),
        function(np.r_[levels, np.full(start_table.MIN_POINTS, 0.3)], *shapes)[:5],
        function(np.r_[levels, 0.3], [shapes[0]] * 5 + [2.5], *shapes[1:])[:5],
    ]
    for found in paths[1:]:
        assert_allclose(found, paths[0], rtol=1e-12, atol=1e-300)
    log_tail = getattr(Oracle(*shapes), tail)
    for q, x in zip(levels, paths[0], strict=True):
        low = log_tail(x * (1 - 1e-12)) if x > 1e-300 else -np.inf
        high = log_tail(x * (1 + 1e-12) + 1e-300)
        assert min(low, high) <= np.log(q) <= max(low, high)


def test_moments_of_a_million_categories():
    k, B, C = 1e6, -2500, 8e4
    assert corrected_chi2.support(k, B, C)[0] > 0
    # The repair moves next to no mass here, so the paper's moments stand.
    mean, variance = corrected_chi2.stats(k, B, C)
    assert_allclose([mean, variance], [k - 1, 2 * (k - 1) + 8 * B], rtol=1e-10)


class TestChiSquareLimit:
    @pytest.mark.parametrize("df", [0.3, 1, 2, 5, 14, 199.5])
    @pytest.mark.parametrize(("loc", "scale"), [(0, 1), (-2, 3.5)])
    def test_every_method(self, df, loc, scale):
        ours, chi2 = (
            corrected_chi2(df + 1, 0, 0, loc, scale),
            stats.chi2(df, loc, scale),
        )
        q = np.array([-1, 0, 1e-12, 0.01, 0.5, 0.99, 1, 2, np.nan])
        x = np.array([-np.inf, -5, loc, np.nan, *chi2.ppf(q[3:6]), chi2.isf(1e-3)])
        for method in POINTWISE:
            at = q if method in ("ppf", "isf") else x
            want = getattr(chi2, method)(at)
            assert_allclose(getattr(ours, method)(at), want, rtol=1e-12, err_msg=method)
        for method, args in [
            ("stats", ["mvsk"]),
            ("moment", [3]),
            ("interval", [0.9]),
            ("rvs", [(2, 3), 5]),
            *((name, []) for name in ("entropy", "median", "std", "support")),
        ]:
            got, want = getattr(ours, method)(*args), getattr(chi2, method)(*args)
            assert_allclose(got, want, rtol=1e-12, err_msg=method)

    def test_high_moments(self):
        # chi2 itself integrates these, to eight digits.
        assert_allclose(corrected_chi2.moment(6, df=3), 3 * 5 * 7 * 9 * 11 * 13, 1e-14)

    @pytest.mark.parametrize("df", [1e-3, 1e4, 1e6])
    def test_entropy_at_extreme_df(self, df):
        half = mp.mpf(df + 1) / 2 - 0.5
        want = half + mp.log(2) + mp.loggamma(half) + (1 - half) * mp.digamma(half)
        assert_allclose(corrected_chi2.entropy(df=df), float(want), rtol=1e-12)

    def test_infinity(self):
        got = [getattr(corrected_chi2, name)(np.inf, df=3) for name in POINTWISE[:6]]
        assert got == [0, -np.inf, 1, 0, 0, -np.inf]
