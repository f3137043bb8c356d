"""Each route on its own against brute force, and the error estimates that they give."""

from functools import cache
from math import comb

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

from corrchi2 import ExactNull, chisquare
from corrchi2._engine.arithmetic.problem import Problem
from corrchi2._engine.arithmetic.statistics import PEARSON, PowerDivergence
from corrchi2._engine.one_way import policy
from corrchi2._engine.one_way.listing import joined, occupancy
from corrchi2._engine.one_way.null import Null
from corrchi2._engine.one_way.routes import NullRoutes
from corrchi2._engine.one_way.series import far_tail, lattice
from corrchi2._engine.shared.series import contour
from corrchi2._engine.shared.series.inversion import Series
from tests.engine.routes import ask, by_null_route
from tests.oracles.one_way import (
    all_tables,
    brute_force,
    equal_law,
    listed_law,
    statistic,
)
from tests.support import reference

K, N = 7, 20

WEIGHTS = {
    "distinct": lambda rng: rng.uniform(1, 3, K),
    "whole ratios": lambda rng: rng.integers(1, 5, K) * 1.0,
    "nearly equal": lambda rng: 1 + 10 ** rng.uniform(-7, -2) * rng.normal(size=K),
    "nearly whole": lambda rng: rng.integers(1, 3, K) + 1e-4 * rng.normal(size=K),
    "three values": lambda rng: rng.choice(rng.uniform(1, 3, 3), K),
    "rare": lambda rng: np.append(rng.uniform(1, 3, K - 1), 10 ** rng.uniform(-4, -1)),
}


@pytest.fixture(autouse=True)
def _as_the_solver_calls_them():
    with np.errstate(all="ignore"):
        yield


@cache
def every_table():
    tables = np.array(list(all_tables(K, N)))
    return tables, special.gammaln(N + 1) - special.gammaln(tables + 1).sum(axis=1)


def test_the_routes_take_any_weights_and_scores():
    """The score is no statistic of ours, and not even convex."""
    means = np.array([1.5, 2, 2.5, 3, 3.2, 3.6, 4.2])
    centers, slopes = np.array([3, 1, 4, 1, 5, 2, 6]), np.sqrt([2, 3, 5, 7, 11, 13, 17])

    def score(counts, groups):
        return slopes[groups] * abs(counts - centers[groups]) ** 0.9

    problem = Problem(means, np.ones(K, int), N, score)
    tables, log_ways = every_table()
    chances = np.exp(log_ways + tables @ np.log(means / N))
    values = score(tables, np.arange(K)).sum(axis=1)
    for level in 45.0, 65.0:
        t, want = np.array([level]), chances[values >= level].sum()
        assert_allclose(joined.build(problem, level, 1e9).tail(t)[0], want, rtol=1e-12)
        parts = contour.damped(problem, 0, level, level, precise=False)
        pvalue, error = np.sum(
            [
                Series(part, level, is_whole=False).filtered(t, 1e8, 1e-4, np.zeros(1))
                for part in parts or far_tail.steepest(problem, 0, level, level)
            ],
            axis=0,
        )
        assert abs(pvalue - want) <= error < 1e-2 * want


@pytest.mark.parametrize("kind", WEIGHTS)
def test_the_error_estimate_covers_the_error_of_the_series(kind):
    """These nulls are far coarser than any that the series is really given."""
    rng = np.random.default_rng(5)
    tables, log_ways = every_table()
    for _ in range(4):
        weights = WEIGHTS[kind](rng)
        p = weights / weights.sum()
        values = ((tables - N * p) ** 2 / (N * p)).sum(axis=1)
        chances = np.exp(log_ways + tables @ np.log(p))
        for t in rng.choice(values, 2, p=chances**0.6 / np.sum(chances**0.6)):
            truth = chances[values >= t * (1 - 1e-12)].sum()
            for budget in 0, 1e7:
                pvalue, error = by_null_route(NullRoutes.series, p, N, t, budget)
                assert abs(pvalue - truth) <= error < np.inf
            errors = [error]
            for route in NullRoutes.clusters, NullRoutes.lattice_series:
                pvalue, error = by_null_route(route, p, N, t, 1e8)
                assert error == np.inf or abs(pvalue - truth) <= error
                errors.append(error)
            assert min(errors) < 0.3 * truth


def test_the_error_estimate_covers_the_reference_table():
    rows = [row for row in reference("exact") if len(row["observed"]) >= 12]
    for row in rows[::2]:
        result = chisquare(row["observed"], p=row["weights"])
        slack = 1e-9 * row["pvalue"]  # the table's own error
        assert abs(result.pvalue - row["pvalue"]) <= result.pvalue_error + slack
        assert result.pvalue_error <= 1e-4 * result.pvalue


@pytest.mark.parametrize("place", [3, 60, 200, 500])
def test_every_route_on_a_lattice(place):
    values, tails = equal_law(37, 40)
    t, want = values[place], tails[place]
    assert_allclose(
        by_null_route(NullRoutes.listing, np.ones(37), 40, t, 1e10)[0], want, rtol=1e-12
    )
    pvalue, error = by_null_route(
        NullRoutes.lattice_series, np.ones(37), 40, t, goal=1e-9
    )
    assert abs(pvalue - want) <= error < 1e-9 * want


@pytest.mark.parametrize("lambda_", [0, 1, -0.5, -1, 2])
@pytest.mark.parametrize(("k", "n"), [(5, 11), (8, 8), (4, 17)])
def test_occupancies_against_brute_force(lambda_, k, n):
    tables, pvalues, _ = brute_force([1] * k, n, lambda_)
    null = Null(np.full(k, n / k), n, PowerDivergence(lambda_))
    t = null.statistic.threshold(null.statistic.scores(tables, n / k).sum(axis=1), n)
    for allowed in 1e-3, 1e-13:
        pvalue, error = occupancy.build(null.problem, 1e9, allowed).tail(t[t < np.inf])
        assert (abs(pvalue - pvalues[t < np.inf]) <= error).all()
        assert (error <= allowed + 2e-12 * pvalue).all()


@pytest.mark.parametrize(
    ("route", "weights"),
    [
        (NullRoutes.binomial, [2, 3, 7]),
        (NullRoutes.listing, [2, 3, 7, 5]),
        (NullRoutes.all_draws, [2, 3, 7, 5]),
    ],
)
def test_the_other_routes_answer(route, weights):
    values, tails = listed_law(weights, 12)
    pvalue, error = by_null_route(route, weights, 12, values[20], 1e8)
    assert abs(pvalue - tails[20]) <= error < 0.02 * tails[20]


def test_the_error_estimate_covers_a_far_tail_on_a_lattice():
    counts, weights = [2, 135, 106, 65, 48, 55], [3, 2, 2, 1, 1, 1]
    t = float(statistic(counts, weights))
    pvalue, error = by_null_route(NullRoutes.series, weights, 411, t, 2e8)
    want = 3.07215e-28  # the sum over every table
    assert abs(pvalue - want) <= error < 0.03 * pvalue


@pytest.mark.parametrize(("k", "n", "t"), [(15, 3057, 30.6), (8, 1890, 57.0)])
def test_a_short_series_covers_the_ripple_of_equal_categories(k, n, t):
    """The truth here is the product's own sum of every frequency."""
    t = (2 * np.ceil((t + n) * n / k / 2) + n % 2) * k / n - n  # a possible value
    want = by_null_route(NullRoutes.lattice_series, np.ones(k), n, t, 1e10)[0]
    pvalue, error = by_null_route(NullRoutes.series, np.ones(k), n, t, 8e6)
    assert abs(pvalue - want) <= error < 1e-3 * want


def test_categories_that_stay_empty_do_not_spoil_a_lattice():
    weights = [1e-5 * np.pi, 1e-6 * np.e, 1, 1, 2, 2]
    values, tails = listed_law(weights, 7)
    for t, want in zip(values[values < 50], tails, strict=False):
        assert_allclose(by_null_route(policy.rare, weights, 7, t)[0], want, rtol=1e-12)


def test_every_observation_may_fall_in_a_rare_category():
    weights = [1e-4 * np.pi, 1e-4 * np.e, 1, 1.5]
    values, tails = listed_law(weights, 2)
    for t, want in zip(values[1:], tails[1:], strict=True):
        pvalue, error = by_null_route(policy.rare, weights, 2, t)
        assert abs(pvalue - want) <= error < 1e-9 * want


def test_bins_that_are_equal_but_for_rounding_share_their_work():
    weights = np.diff(stats.norm.cdf(stats.norm.ppf(np.linspace(0, 1, 366))))
    assert Null(35 * weights, 35).sizes.size > 1
    values, tails = equal_law(365, 35)
    got = by_null_route(NullRoutes.lattice_series, weights, 35, values[3], 4e6)[0]
    assert_allclose(got, tails[3], rtol=1e-9)


def test_part_of_a_null_keeps_its_lattice():
    # The counts sum to 19, though 20 are expected.
    expected = np.array([2.0, 2, 4, 4, 8])
    routes = NullRoutes(Null(expected, 19))
    tables = np.array(list(all_tables(5, 19)))
    values = ((tables - expected) ** 2 / expected).sum(axis=1)
    want = stats.multinomial.pmf(tables, 19, expected / 20)[values >= 6.125].sum()
    pvalue, _ = ask(NullRoutes.lattice_series, routes, 6.125 - 1e-11, 1e9, 1e-9)
    assert_allclose(pvalue, want, rtol=1e-10)


def test_a_lattice_that_is_off_by_almost_nothing_keeps_its_ties():
    weights = 1 + 5e-13 * np.array([1, -1, 0, 0])
    found = lattice.find(Null(20 * weights, 80), 240)
    assert found.is_exact
    t = float(statistic([19, 21, 20, 20], weights))  # 0.1, one step from 0
    assert found.threshold(PEARSON.threshold(t, 80)) == 1


class TestEachRouteIsNeeded:
    """Each of these fails if its route is taken from the policy.

    For `clusters` see `test_exact_null.py`, and for `all_draws` `test_auto.py`.
    """

    def test_rare_for_a_hit_in_a_category_that_expects_almost_none(self):
        n, rare = 2000, 2e-8
        common = np.random.default_rng(0).dirichlet([4] * 24)
        counts = np.append(np.round((n - 1) * common), 1)
        # The others fit so well that any table with a hit all but ties or exceeds it.
        want = -np.expm1(counts.sum() * np.log1p(-rare))
        result = chisquare(counts, p=np.append(common * (1 - rare), rare))
        assert result.method == "exact"
        assert_allclose(result.pvalue, want, rtol=1e-4)

    def test_binomial_for_a_log_tail_that_underflows(self):
        want = np.log(float(sum(comb(3010, x) for x in range(11)))) - 3009 * np.log(2)
        found = ExactNull([1, 1], 3010).logsf((3000 - 10) ** 2 / 3010 - 0.01)
        assert_allclose(found, want, rtol=1e-12)
