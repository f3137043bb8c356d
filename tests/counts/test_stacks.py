"""Whole stacks are solved at once, and agree with brute force."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

from corrchi2 import chi2_contingency, chisquare
from corrchi2._engine.ladder import climb
from tests.oracles import one_way, two_way
from tests.support import two_way_test

ORDERS = [1, 0, 2 / 3, -1, -0.5, 2, "probability"]


@pytest.fixture
def only_at_once(monkeypatch):
    monkeypatch.setattr(climb, "climb", lambda *_: pytest.fail("a table went alone"))


@pytest.mark.usefixtures("only_at_once")
@pytest.mark.parametrize("order", ORDERS)
def test_small_tables_with_ties_empty_lines_and_mixed_shapes(order):
    rng = np.random.default_rng(0)
    tables = rng.poisson(rng.uniform(0.5, 1.5, (60, 1, 1)), (60, 3, 4))
    tables[::3, rng.integers(3)] = 0
    tables[::2, :, rng.integers(4)] = 0
    tables[::5, :, 0] = 0
    tables[1] = 1  # every table is as extreme
    tables[7] = 4 * np.eye(3, 4)
    has_freedom = (tables.any(1).sum(1) > 1) & (tables.any(2).sum(1) > 1)
    tables = tables[has_freedom]
    result = two_way_test(tables, order, axes=(1, 2))
    want = [two_way.brute_force(table, order) for table in tables]
    assert_allclose(result.pvalue, want, rtol=1e-9)
    assert set(result.method) == {"exact"}
    assert len({(x.any(0).sum(), x.any(1).sum()) for x in tables}) >= 5


def log_pvalue_by_a_grid(logs, values, t):
    return special.logsumexp(logs[values >= t * (1 - 1e-12)])


@pytest.mark.usefixtures("only_at_once")
@pytest.mark.parametrize("order", ORDERS)
def test_two_by_three_with_large_counts(order):
    rng = np.random.default_rng(1)
    means = rng.uniform(20, 300, (12, 1, 3)) * rng.uniform(0.3, 1, (12, 2, 1))
    effects = np.exp(rng.normal(size=(12, 2, 3)) * np.linspace(0, 1, 12)[:, None, None])
    tables = rng.poisson(means * effects) + 1
    result = two_way_test(
        np.tile(tables, (3, 1, 1)), order, axes=(1, 2), method="exact"
    )
    for table, got in zip(tables, result.logpvalue, strict=False):
        columns, row = table.sum(axis=0), table[0].sum()
        a, b = np.indices(columns[:2] + 1).reshape(2, -1)
        tops = np.c_[a, b, row - a - b]
        tops = tops[(tops[:, 2] >= 0) & (tops[:, 2] <= columns[2])]
        logs = stats.multivariate_hypergeom.logpmf(tops, columns, row)
        values = two_way.values_of(np.stack([tops, columns - tops], axis=1), order)
        (t,) = two_way.values_of(table[None], order)
        assert_allclose(
            got, log_pvalue_by_a_grid(logs, values, t), rtol=1e-9, atol=1e-9
        )
    assert result.logpvalue.min() < -50


@pytest.mark.usefixtures("only_at_once")
@pytest.mark.parametrize(
    "p", [[1 / 3, 1 / 3, 1 / 3], [0.9, 0.05, 0.05], [0.5, 0.3, 0.2]]
)
def test_three_categories_with_different_totals(p):
    rng = np.random.default_rng(2)
    truths = rng.dirichlet(np.multiply(p, 30), 8)
    tables = np.array([rng.multinomial(rng.integers(300, 700), q) for q in truths])
    result = chisquare(np.tile(tables, (40, 1)), p=p, axis=1, method="exact")
    for table, got in zip(tables, result.logpvalue, strict=False):
        n = table.sum()
        a, b = np.triu_indices(n + 1)
        grid = np.c_[a, b - a, n - b]
        values = one_way.divergence(np.r_[[table], grid], n * np.array(p), 1)
        logs = stats.multinomial.logpmf(grid, n, p)
        want = log_pvalue_by_a_grid(logs, values[1:], values[0])
        assert_allclose(got, want, rtol=1e-9, atol=1e-9)


def test_a_table_has_the_same_value_alone_and_in_a_stack_of_several_blocks():
    tables = np.random.default_rng(3).poisson([[5, 40, 90], [9, 50, 80]], (5000, 2, 3))
    together = chi2_contingency(tables, axes=(1, 2)).pvalue[::500]
    alone = [chi2_contingency(table).pvalue for table in tables[::500]]
    assert_allclose(together, alone, rtol=1e-10)
