"""The terms of the expansion, and the coefficients of two-way tables."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from corrchi2 import AccuracyWarning, from_margins
from corrchi2._engine.shared.approximation.expansion import polynomials
from tests.oracles.two_way import all_tables, values_of


@pytest.mark.parametrize("lambda_", [1, 2 / 3, 0, -0.5])
def test_the_terms_give_the_cumulants_of_a_full_listing(lambda_):
    def misses(scale):
        """n cubed times what the mean and the variance still lack."""
        rows, columns = (4 * scale, 6 * scale), (2 * scale, 3 * scale, 5 * scale)
        tables, chances = all_tables(rows, columns)
        values, n = values_of(tables, lambda_).astype(float), 10.0 * scale
        shares = [np.array([totals]) / n for totals in (rows, columns)]
        _, a, b, *_ = polynomials(shares, np.array([n]), lambda_)[0].sum(axis=0)[0]
        mean = chances @ values
        true = mean, chances @ (values - mean) ** 2
        return n**3 * np.subtract(true, [2 + 2 * a, 4 + 8 * a + 8 * b])

    # A wrong second-order term would make these double with n.
    assert_allclose(misses(120), misses(60), rtol=0.15)


def test_the_first_order_is_the_papers():
    rows, columns = np.array([30, 45, 25]), np.array([20, 25, 25, 30])
    shares = [totals[np.newaxis] / 100 for totals in (rows, columns)]
    first = polynomials(shares, np.array([100.0]), 1.0)[0][0, 0]
    law = from_margins(rows, columns)
    assert_allclose(first[1:4], [6 / 200, law.B, law.C], rtol=1e-12)


def test_g_is_reliable_from_an_expected_count_of_five():
    assert from_margins([15] * 3, [15] * 3, lambda_=0).reliable
    with pytest.warns(AccuracyWarning, match=r"typically 4\.67"):
        assert not from_margins([14] * 3, [14] * 3, lambda_=0).reliable
