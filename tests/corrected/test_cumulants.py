"""The shapes of every statistic give the exact cumulants, to order 1/n."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from corrchi2._formulas.coefficients import divergence_shapes, table_shapes
from tests.oracles import one_way, two_way

LAMBDAS = [0, 2 / 3, 2, 3]


def assert_gives_the_cumulants(shapes, df, values, chances):
    k, B, C, scale = shapes
    A = (scale - 1) * df / 2
    mean = chances @ values
    exact = mean, chances @ (values - mean) ** 2, chances @ (values - mean) ** 3
    beyond_chi_square = np.array(exact, float) - np.array([1, 2, 8]) * df
    assert k == df + 1
    wanted = 2 * A, 8 * (A + B), 48 * (A + 2 * B + C)
    assert_allclose(wanted, beyond_chi_square, rtol=0.1)


@pytest.mark.parametrize("lambda_", LAMBDAS)
def test_one_way(lambda_):
    p, n = np.array([0.15, 0.25, 0.6]), 400
    tables, _, chances = one_way.brute_force(p, n, 1)
    values = one_way.divergence(tables, n * p, lambda_)
    assert_gives_the_cumulants(divergence_shapes(p, n, lambda_), 2, values, chances)


@pytest.mark.parametrize("lambda_", LAMBDAS)
def test_two_way(lambda_):
    rows, columns = (400, 1600), (300, 500, 1200)
    tables, chances = two_way.all_tables(rows, columns)
    shapes = table_shapes(np.array(rows, float), np.array(columns, float), lambda_)
    assert_gives_the_cumulants(shapes, 2, two_way.values_of(tables, lambda_), chances)
