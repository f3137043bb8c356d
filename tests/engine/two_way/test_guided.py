"""Guided simulation, against brute force, closed forms and a random walk."""

from math import factorial

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

from corrchi2 import AccuracyWarning, chi2_contingency
from corrchi2._engine.two_way.routes import TableRoutes
from tests.engine.routes import by_table_route
from tests.oracles.two_way import brute_force, log_tail_by_mixture
from tests.support import ORDERS, reference, two_way_test

# The p-value is 0.000327 +- 0.00001, by plain simulation.
SURVEY = [
    [5, 3, 12, 4, 13, 8],
    [80, 7, 59, 41, 206, 194],
    [0, 1, 0, 6, 6, 5],
    [16, 1, 6, 11, 38, 47],
    [10, 1, 14, 5, 33, 23],
]


@pytest.mark.parametrize("row", reference("far")[1::3])
def test_far_tails_agree_with_a_random_walk(row):
    for name, order in ORDERS.items():
        (want, standard_error, _), result = row[name], two_way_test(row["table"], order)
        doubt = 3 * standard_error
        assert abs(result.pvalue - want) <= result.pvalue_error + doubt * want
        assert_allclose(result.pvalue, want, rtol=0.1 + doubt)
        assert result.pvalue_error < 0.7 * want


@pytest.mark.parametrize("order", [1, 0, "probability", -0.5, 2])
@pytest.mark.parametrize(
    "table",
    [
        [[9, 5, 4], [3, 8, 6], [4, 4, 9]],
        [[20, 2, 1], [3, 18, 2], [1, 2, 20]],
        [[11, 0, 1, 2], [1, 8, 0, 1], [0, 1, 3, 7]],
    ],
)
def test_against_brute_force(table, order):
    pvalue, error = by_table_route(TableRoutes.guided, table, order)
    want = brute_force(table, order)
    assert abs(pvalue - want) <= error < 0.1
    assert want / 2 < pvalue < 2 * want
    if order in ORDERS.values():
        assert error < 0.7 * want


@pytest.mark.parametrize("order", ORDERS.values())
@pytest.mark.parametrize(("m", "r"), [(15, 4), (6, 6)])
def test_the_most_extreme_table(m, r, order):
    logs = r * special.gammaln(m + 1) - special.gammaln(r * m + 1)
    want = factorial(r) * np.exp(logs)
    pvalue, error = by_table_route(TableRoutes.guided, m * np.eye(r), order)
    assert abs(pvalue - want) <= error < 5 * want
    assert want / 2 < pvalue < 2 * want
    assert pvalue <= by_table_route(TableRoutes.bound, m * np.eye(r), order)[0]


def test_an_infinite_statistic_is_the_chance_of_an_empty_cell():
    table = np.random.default_rng(0).poisson(30, (5, 6))
    table[0, 0] = 0
    rows, columns = table.sum(axis=1), table.sum(axis=0)
    # Two empty cells are too rare to matter.
    want = stats.hypergeom.pmf(0, table.sum(), rows[:, None], columns).sum()
    result = chi2_contingency(table, lambda_=-1)
    assert abs(result.pvalue - want) <= result.pvalue_error < 0.2 * want


def test_a_rough_series_is_not_called_exact():
    result = chi2_contingency(SURVEY)
    assert result.method == "monte_carlo"
    assert abs(result.pvalue - 0.000327) <= result.pvalue_error < 0.1 * result.pvalue
    assert chi2_contingency(SURVEY).pvalue == result.pvalue


def test_plain_draws_mend_what_the_guide_leaves_imprecise():
    table = [
        [7, 2, 2, 0, 0, 1],
        [4, 0, 5, 1, 0, 2],
        [3, 2, 3, 0, 3, 1],
        [6, 1, 0, 1, 0, 4],
        [5, 1, 2, 0, 3, 1],
        [0, 2, 3, 0, 0, 7],
    ]
    want = 0.00458  # +- 0.00003, from four million of SciPy's random tables
    result = two_way_test(table, "probability")
    assert abs(result.pvalue - want) <= result.pvalue_error < 0.1 * result.pvalue


def test_exact_warns_where_it_falls_short():
    with pytest.warns(AccuracyWarning, match="'exact', but .*'monte_carlo'"):
        result = chi2_contingency(60 * np.eye(4) + 5, method="exact")
    assert result.method == "monte_carlo"


@pytest.mark.parametrize("order", [1, "probability"])
def test_past_the_reach_of_the_guide_the_error_of_a_strong_effect_holds(order):
    r, m = 52, 3
    # Only the r! orders of the rows are as extreme as a diagonal table.
    want = factorial(r) * factorial(m) ** r / factorial(r * m)
    result = two_way_test(m * np.eye(r), order)
    assert result.method in ("bound", "approximate")
    assert abs(result.pvalue - want) <= result.pvalue_error < 1e-10


def test_a_sparse_table_is_not_simulated_if_the_second_order_is_close():
    rng = np.random.default_rng(0)
    table = rng.poisson(1.3 * np.outer(rng.uniform(1, 2, 7), rng.uniform(1, 2, 8)))
    result = chi2_contingency(table)
    assert result.expected.min() < 1
    assert result.method == "second_order"

    margins = table.sum(axis=1), table.sum(axis=0)
    drawn = stats.random_table.rvs(*margins, size=10**5, random_state=rng)
    expected = stats.contingency.expected_freq(table)
    statistics = ((drawn - expected) ** 2 / expected).sum(axis=(1, 2))
    assert_allclose(result.pvalue, np.mean(statistics >= result.statistic), rtol=0.01)


def test_a_series_is_not_trusted_where_other_margins_leak_into_its_tail():
    table = [
        [52, 42, 8, 37, 41, 19],
        [22, 45, 4, 19, 6, 67],
        [152, 469, 24, 152, 179, 135],
        [27, 94, 17, 107, 35, 36],
    ]
    with pytest.warns(AccuracyWarning, match="'monte_carlo'"):
        result = chi2_contingency(table, method="exact")
    want, doubt = log_tail_by_mixture(table, 1, np.random.default_rng(0))
    assert doubt < 0.3
    assert abs(result.logpvalue - want) < 1  # the series gave a log that is 7 higher
