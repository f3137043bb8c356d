"""Parts of the engine whose faults another route would hide."""

import tracemalloc
from itertools import combinations
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from corrchi2._counts.planning.critical import brackets, safe_critical_values
from corrchi2._engine.arithmetic.statistics import PEARSON, PowerDivergence
from corrchi2._engine.arithmetic.tails import LogTail
from corrchi2._engine.ladder.goals import Tolerance
from corrchi2._engine.ladder.request import Request
from corrchi2._engine.ladder.work import Attempts
from corrchi2._engine.one_way.listing import vacancy
from corrchi2._engine.one_way.null import Null
from corrchi2._engine.one_way.routes import NullRoutes
from corrchi2._engine.shared.approximation.steps import Steps
from corrchi2._engine.shared.simulation import Simulation
from corrchi2._engine.two_way.listing import network
from corrchi2._engine.two_way.margins import Margins
from corrchi2._engine.two_way.routes import TableRoutes
from corrchi2._engine.two_way.simulation.log_guide import LogGuide
from corrchi2._engine.two_way.simulation.paths import Paths
from tests.engine.routes import ask, posed
from tests.oracles.one_way import all_tables, divergence


@pytest.fixture(autouse=True)
def _as_in_a_public_call():
    with np.errstate(all="ignore"):
        yield


def test_few_tables_are_listed_for_the_digits_that_a_series_lacks():
    routes = NullRoutes(Null(np.array([3.1, 4.7, 5.3, 6.9]), 20))
    known = LogTail.of(np.array([0.39]), np.array([1e-6]))
    request = Request(np.array([3.0]), 1e8, Tolerance(1e-9), known)
    assert routes.listing_unless_close(request).relative_error < 1e-9


@pytest.mark.parametrize("n", [4, 12, 300])
def test_the_chance_of_an_empty_category_by_inclusion_and_exclusion(n):
    p = np.array([0.1, 0.2, 0.3, 0.4])
    empty = [part for size in (1, 2, 3) for part in combinations(p, size)]
    want = sum((-1) ** (len(part) + 1) * (1 - sum(part)) ** n for part in empty)
    found = vacancy.probability(Null(n * p, n, PowerDivergence(-1.0)))
    assert_allclose(found.pvalue, want, rtol=1e-10)


def test_a_critical_value_leaves_room_for_the_error_of_an_estimated_tail():
    def tail(t):
        return stats.chi2.sf(t, 3), 1e-3 * stats.chi2.sf(t, 3)

    solver = SimpleNamespace(null=Null(np.full(4, 25.0), 100), tail=tail)
    (found,) = safe_critical_values(solver, solver, [0.05])
    assert_allclose(found.tail, stats.chi2.sf(found.t, 3), rtol=1e-9)
    assert 0.0499 < found.tail < 0.05 / 1.00099


def test_a_tail_on_a_lattice_starts_half_a_step_below():
    values = divergence(np.array(list(all_tables(4, 20))), np.full(4, 5.0), 1)
    step = np.diff(np.unique(values.astype(float).round(9))).min()
    steps = Steps(1.0, np.array([20.0]), [np.full((1, 4), 0.25)])
    assert_allclose(steps.half_step, step / 2, rtol=1e-8)


def test_draws_of_a_sparse_null_have_pearsons_mean():
    p = np.linspace(1, 3, 5000) / 10_000
    plan = Simulation(draws=4000, rng=np.random.default_rng(0))
    assert_allclose(plan.statistics(PEARSON, p, 20).mean(), p.size - 1, rtol=0.01)


def test_a_series_counts_most_of_the_memory_that_it_keeps():
    routes = NullRoutes(Null(np.linspace(1, 3, 3000), 6000))
    tracemalloc.start()
    ask(NullRoutes.series, routes, 3100.0, 1e9, 1e-4)
    kept = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert kept / 2 < routes.cache.nbytes < 4 * kept


def test_a_guide_serves_a_path_that_lacks_more_than_its_tables_hold():
    margins, t = posed([[9, 5, 4], [3, 8, 6], [4, 4, 9]], 0)
    guide = LogGuide(margins, t, np.random.default_rng(0))
    near, far = (guide.log_tail(0, Paths.empty(margins, x, 1)) for x in (t, 10 * t))
    assert -np.inf < far < near


def test_a_search_aims_close_enough_to_stop_at_its_allowed_error():
    asked = []

    def tail(t):
        asked.append(t)
        return stats.chi2.sf(t, 6), np.zeros(t.size)

    solver = SimpleNamespace(null=SimpleNamespace(k=6), tail=tail)
    ((low, high),) = brackets(solver, [0.05], slack=1e-5)
    assert high.tail <= 0.05 < low.tail <= high.tail + 1e-5
    assert len(asked) <= 8


def test_a_hopeless_listing_stops_after_its_first_column(monkeypatch):
    filled = []
    fill = network._Network._fillings

    def counted(self, column):
        filled.append(column)
        return fill(self, column)

    monkeypatch.setattr(network._Network, "_fillings", counted)
    margins = Margins(np.full(3, 100.0), np.full(5, 60.0), PEARSON)
    attempts = Attempts(lambda work: network.tail(margins, 30.0, False, work))
    with np.errstate(all="ignore"):
        assert attempts.within(5e7).log_error == np.inf
    assert filled == [4]


def test_a_random_state_draws_its_own_tables_while_they_fit_32_bits():
    p = np.array([0.2, 0.8])
    drawn = Simulation(5, np.random.RandomState(0)).tables(100, p, 5)
    assert (drawn == np.random.RandomState(0).multinomial(100, p, 5)).all()
    huge = Simulation(5, np.random.RandomState(0)).tables(2**40, p, 5)
    assert_allclose(huge, np.tile(2**40 * p, (5, 1)), rtol=1e-4)


def test_a_deep_saddle_point_serves_the_deep_ones_among_several_tails():
    margins = Margins(np.full(4, 1e8), np.full(4, 1e8), PEARSON)
    t = np.array([9.0, 2000.0])
    with np.errstate(all="ignore"):
        request = Request(t, np.inf, Tolerance(1e-4), LogTail.none(2))
        found = TableRoutes(margins).deep_saddle_point(request)
    assert found.log_error[0] == np.inf
    # At such counts it is chi-square, whose tail is a Poisson term times a little.
    want = stats.chi2.logpdf(2000, 9) + np.log(2)
    assert_allclose(found.log_pvalue[1], want, rtol=1e-4)
