"""The forms that run, against the paper's formulas as `paper.py` states them."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import integrate, stats

from corrchi2 import corrected_chi2
from corrchi2._formulas import paper
from corrchi2._formulas.coefficients import coefficients
from tests.oracles.one_way import listed_law
from tests.support import BENFORD


@given(st.lists(st.floats(0.01, 1), min_size=2, max_size=20), st.integers(1, 500))
def test_coefficients(weights, n):
    p = np.array(weights) / sum(weights)
    k, *found = coefficients(p, n)
    assert k == p.size
    assert_allclose(found, paper.coefficients(p, n), rtol=1e-9, atol=1e-12)


@pytest.mark.parametrize(("weights", "n"), [([1, 2, 4], 9), ([1, 1, 3, 5], 7)])
def test_b_gives_the_variance_of_the_exact_law(weights, n):
    values, tails = listed_law(weights, n)
    variance = -np.diff(tails, append=0) @ (values - len(weights) + 1) ** 2
    B, _ = paper.coefficients(np.array(weights) / sum(weights), n)
    assert variance == pytest.approx(2 * (len(weights) - 1) + 8 * B, rel=1e-12)


@pytest.mark.parametrize("size", [20, 2000])  # the larger takes the path for a whole k
def test_the_distribution_is_the_papers_where_nothing_is_repaired(size):
    shapes = 9, *paper.coefficients(BENFORD, 50)
    x = np.linspace(0.5, 25, size)
    assert_allclose(corrected_chi2.pdf(x, *shapes), paper.f(x, *shapes), rtol=1e-12)
    assert_allclose(corrected_chi2.cdf(x, *shapes), paper.F(x, *shapes), rtol=1e-12)


def test_the_density_integrates_to_the_distribution_function():
    shapes = 6.5, 0.7, -0.4
    area, _ = integrate.quad(paper.f, 0, 7, shapes)
    assert area == pytest.approx(paper.F(7, *shapes), rel=1e-10)
    assert paper.g(3.0, 6.5) == pytest.approx(stats.chi2.pdf(3, 5.5), rel=1e-13)


@pytest.mark.parametrize("shapes", [(4, 0.6, 1.2), (2, -0.0125, 0), (15, 0.31, 2.62)])
def test_the_repair_is_the_cover_with_the_floor(shapes):
    x = np.linspace(1e-3, 40, 400_000)
    cover = np.maximum.accumulate(1 - paper.F(x, *shapes)[::-1])[::-1]
    floor = stats.chi2.sf(x, shapes[0] - 1) / 2
    defined = np.minimum(1, np.maximum(cover, floor))
    assert (defined > 1.0001 * (1 - paper.F(x, *shapes))).any() or cover[0] > 1
    assert_allclose(corrected_chi2.sf(x, *shapes), defined, rtol=1e-6)
