"""One route against another, where no oracle reaches.

The truth here is the product's own listing or series, which other tests check against
brute force.
"""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from corrchi2 import chisquare
from corrchi2._engine.one_way.routes import NullRoutes
from corrchi2._engine.two_way.routes import TableRoutes
from tests.engine.routes import by_null_route, by_table_route
from tests.support import BENFORD, ORDERS


def test_the_error_estimate_covers_equal_categories_in_three_groups():
    # Here the atoms are heavy, yet a short series shows no sign of them.
    rng = np.random.default_rng(0)
    for _ in range(3):
        p = rng.uniform(1, 1.3, 3).repeat(5)
        expected = 60 * p / p.sum()
        t = np.sum((rng.multinomial(60, expected / 60) - expected) ** 2 / expected)
        truth = by_null_route(NullRoutes.listing, p, 60, t, 1e10)[0]
        pvalue, error = by_null_route(NullRoutes.series, p, 60, t, 1e7)
        assert abs(pvalue - truth) <= error < 1e-2 * truth


def test_a_batch_agrees_with_exact_values():
    rng = np.random.default_rng(0)
    tables = rng.multinomial(rng.integers(600, 900, 20), BENFORD)
    result = chisquare(tables, p=BENFORD, axis=1)
    assert set(result.method) == {"second_order"}
    exact = chisquare(tables, p=BENFORD, axis=1, method="exact")
    assert (
        abs(result.pvalue - exact.pvalue) <= result.pvalue_error + exact.pvalue_error
    ).all()
    assert_allclose(result.pvalue, exact.pvalue, rtol=1e-4)
    assert (result.pvalue_error + exact.pvalue_error < 2e-4 * exact.pvalue).all()


@pytest.mark.parametrize("order", ORDERS.values())
def test_the_second_order_and_the_series_agree_in_a_large_table(order):
    rows, columns = [9011, 7003, 4993], [8009, 6007, 3989, 3002]
    table = stats.random_table.rvs(rows, columns, random_state=0)
    table[:2, :2] += 70 * np.array([[1, -1], [-1, 1]])
    (ours, error), (other, doubt) = (
        by_table_route(route, table, order)
        for route in (TableRoutes.second_order, TableRoutes.series)
    )
    assert abs(ours - other) <= error + doubt < 3e-4 * ours
