"""The second order's error with few categories, at every step of the distribution."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from corrchi2 import chisquare
from corrchi2._engine.arithmetic.statistics import PEARSON
from corrchi2._engine.shared.approximation.second_order import SecondOrder
from tests.oracles.one_way import brute_force, divergence


@pytest.mark.parametrize(
    ("weights", "n"), [([2, 1, 3, 4], 80), ([2, 2, 1, 3], 84), ([4, 1, 3], 272)]
)
def test_against_brute_force(weights, n):
    tables, want, _ = brute_force(weights, n, 1)
    expected = n * np.divide(weights, sum(weights))
    t = divergence(tables, expected, 1).astype(float)
    with np.errstate(all="ignore"):
        found = SecondOrder(PEARSON, expected[np.newaxis]).tail(t)
        pvalue, error = found.pvalue, found.error
    assert (error[(want > 1e-3) & (want < 0.99)] < np.inf).all()
    assert (abs(pvalue - want) <= error)[t > 0].all()


def test_a_wide_step_in_the_tail():
    counts, p = [22, 93, 173, 72], [1, 2, 3, 2]
    want = 1.08513e-5  # the sum over all 7.9 million tables
    assert_allclose(chisquare(counts, p=p).pvalue, want, rtol=1e-5)
    result = chisquare(counts, p=p, method="second_order")
    assert abs(result.pvalue - want) <= result.pvalue_error < 0.03 * want
