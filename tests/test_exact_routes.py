"""Each route on its own against brute force, and the error estimates that they give."""

from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special

from corrchi2 import chisquare
from corrchi2._exact import convolution, lattice, listing, transform
from corrchi2._exact.null import Null, tie_tolerance

from .exact_oracle import all_tables, equal_law, listed_law, statistic
from .support import reference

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


def by_series(null, t, budget, goal):
    cap = 1.1 * t
    found = lattice.find(null, cap)
    series = transform.Transform(null, found, t / 1.05, cap, null.depth(cap), 1e9)
    at = np.array([t - tie_tolerance(t, null.n)])
    return np.ravel(series.tail(budget, goal, at, np.zeros(1)))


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
                pvalue, error = by_series(Null(p, N), t, budget, 1e-4)
                assert abs(pvalue - truth) <= error
            assert error < 0.3 * truth


def test_the_error_estimate_covers_equal_categories_in_three_groups():
    # Here the atoms are heavy, yet a short series shows no sign of them.
    rng = np.random.default_rng(0)
    for _ in range(3):
        p = rng.uniform(1, 1.3, 3).repeat(5)
        null = Null(p / p.sum(), 60)
        counts = rng.multinomial(60, null.expected / 60)
        t = np.sum((counts - null.expected) ** 2 / null.expected)
        table = listing.build(null, 1.01 * t, null.depth(t), 1e10)
        truth = table.tail(np.array([t - tie_tolerance(t, 60)]))[0]
        pvalue, error = by_series(null, t, 1e7, 1e-4)
        assert abs(pvalue - truth) <= error < 1e-2 * truth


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
    null, t, want = Null(np.ones(37), 40), values[place], tails[place]
    at, cap = np.array([t * (1 - 1e-12)]), 1.1 * t
    for build, source in (
        (listing.build, null),
        (convolution.build, lattice.find(null, cap)),
    ):
        assert_allclose(
            build(source, cap, null.depth(cap), 1e10).tail(at)[0], want, 1e-12
        )
    pvalue, error = by_series(null, t, 1e9, 1e-10)
    assert abs(pvalue - want) <= error < 1e-9 * want


def test_categories_that_stay_empty_do_not_spoil_a_lattice():
    weights = [1e-5 * np.pi, 1e-6 * np.e, 1, 1, 2, 2]
    values, tails = listed_law(weights, 7)
    null = Null(np.array(weights), 7).up_to(50)
    assert null.k == 5
    found = lattice.find(null, 50)
    assert found.is_exact
    table = convolution.build(found, 50, null.depth(50), 1e9)
    assert_allclose(
        table.tail(values[values < 50] * (1 - 1e-12))[0], tails[values < 50], 1e-12
    )


def test_a_lattice_that_is_off_by_almost_nothing_keeps_its_ties():
    weights = 1 + 5e-13 * np.array([1, -1, 0, 0])
    found = lattice.find(Null(weights, 80), 240)
    assert found.is_exact
    t = float(statistic([19, 21, 20, 20], weights))  # 0.1, one step from 0
    assert found.score_at(t - tie_tolerance(t, 80)) == 1
