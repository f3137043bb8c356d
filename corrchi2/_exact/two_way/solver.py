"""The routes for one pair of margins, which `policy` tries in turn."""

import math
from collections.abc import Callable

import numpy as np

from corrchi2._exact.approximate import simulation
from corrchi2._exact.approximate.second_order import SecondOrder
from corrchi2._exact.choice import limits
from corrchi2._exact.choice.ladder import TINY, Ladder
from corrchi2._exact.choice.policy import (
    ACCEPTABLE,
    GOAL,
    INEXACT,
    PRECISE,
    QUICK,
    STANDARD,
    Attempt,
    Effort,
)
from corrchi2._exact.choice.solver import Solver
from corrchi2._exact.model.poisson import UNDERFLOW
from corrchi2._exact.model.problem import Tail
from corrchi2._exact.model.statistics import Emptiness
from corrchi2._exact.two_way import (
    approximate,
    bound,
    inversion,
    network,
    ninefold,
    policy,
)
from corrchi2._exact.two_way.guided import estimate as guided
from corrchi2._exact.two_way.margins import Margins, TwoRows
from corrchi2._typing import Array


class _TwoRowSolver(Solver):
    """The one-way routes, for a table of two rows. Some need Poisson weights."""

    def _declined(self, t: Array, attempt: Attempt, known: Tail) -> None:
        return None

    _binomial = _rare = _second_order = _simulation = _declined


class TableSolver(Ladder):
    """The distribution of the statistic of tables with the same margins."""

    def __init__(self, margins: Margins, effort: Effort) -> None:
        super().__init__(effort)
        self.margins = margins
        self.is_smooth = not isinstance(margins.statistic, Emptiness)

    @property
    def attempts(self) -> tuple[Attempt, ...]:
        return policy.EXACT if self.effort is Effort.EXACT else policy.AUTO

    def run(self, attempt: Attempt, t: Array, known: Tail | None = None) -> Tail | None:
        found = super().run(attempt, t, known)
        if found and attempt.route not in INEXACT and guided.is_in_reach(self.margins):
            # An exact route that is far from exact leaves the table to simulation.
            pvalue, error = found
            return pvalue, np.where(error <= ACCEPTABLE * pvalue + TINY, error, np.inf)
        return found

    def can_afford_a_series(self, budget: float) -> bool:
        is_in_reach = self.is_smooth and self.margins.n <= limits.MAX_N
        return is_in_reach and inversion.is_affordable(self.margins, budget)

    def _two_rows(self, t: Array, attempt: Attempt, known: Tail) -> Tail:
        null = self.cache.once("null", TwoRows, self.margins)
        usual = self.effort if self.effort is Effort.AUTO_BATCH else Effort.SEARCH
        solver = self.cache.once("solver", _TwoRowSolver, null, usual)
        solver.effort = Effort.EXACT if attempt.budget > STANDARD else usual
        return solver.tail(null.share * t)[:2]

    def _listing(self, t: Array, attempt: Attempt, known: Tail) -> Tail:
        def one(x: float) -> tuple[float, float]:
            # The complement is less work, and is often enough.
            pvalue, error = network.tail(self.margins, x, attempt.budget, True)
            goal = PRECISE if attempt.budget <= QUICK else GOAL
            if not goal * pvalue < error < np.inf:
                return pvalue, error
            direct = network.tail(self.margins, x, attempt.budget, False)
            return direct if direct[1] < error else (pvalue, error)

        return _each(t, one)

    def _ninefold(self, t: Array, attempt: Attempt, known: Tail) -> Tail | None:
        return _each(t, lambda x: ninefold.tail(self.margins, x, attempt.budget))

    def _proved_bound(self, t: float) -> float:
        return math.exp(self.cache.once(("bound", t), bound.log_bound, self.margins, t))

    def _bound(self, t: Array, attempt: Attempt, known: Tail) -> Tail:
        return _each(t, lambda x: (self._proved_bound(x),) * 2)

    def _underflow(self, t: Array, attempt: Attempt, known: Tail) -> Tail:
        def one(x: float) -> tuple[float, float]:
            # A tail is seldom below exp(-t), so a smaller t is not worth the bound.
            if x > UNDERFLOW and not self._proved_bound(x):
                return 0.0, 0.0
            return np.nan, np.inf

        return _each(t, one)

    def _series(self, t: Array, attempt: Attempt, known: Tail) -> Tail | None:
        margins = self.margins
        if not self.can_afford_a_series(attempt.budget):
            return None

        def one(x: float) -> tuple[float, float]:
            log_tail = self.cache.once(("rough", x), inversion.log_estimate, margins, x)
            if inversion.is_too_far(log_tail, margins.statistic):
                return np.nan, np.inf
            series = self.cache.once(x, inversion.TableSeries, margins, x, -log_tail)
            (pvalue,), (error,) = series.tail(attempt.budget, attempt.goal)
            return pvalue, error

        return _each(t, one)

    def _second_order(self, t: Array, attempt: Attempt, known: Tail) -> Tail | None:
        margins, statistic = self.margins, self.margins.statistic
        if not self.is_smooth:
            return None
        totals = margins.rows[np.newaxis], margins.columns[np.newaxis]
        expansion = self.cache.once("expansion", SecondOrder, statistic, *totals)
        # A smooth distribution has no ties to allow for.
        return expansion.tail(t + statistic.tolerance(t, margins.n))

    def _simulation(self, t: Array, attempt: Attempt, known: Tail) -> Tail | None:
        if self.margins.n > approximate.MAX_DRAWN:
            return None
        draws, draw = approximate.within(attempt.budget, self.margins)
        return simulation.tail_if_better(draw, draws, t, known)

    def _guided(self, t: Array, attempt: Attempt, known: Tail) -> Tail | None:
        if not guided.is_in_reach(self.margins):
            return None

        def one(x: float) -> tuple[float, float]:
            pvalue, error = guided.tail(self.margins, x)
            if np.isnan(pvalue):
                return pvalue, error
            most = self._proved_bound(x)
            pvalue = min(pvalue, most)
            return pvalue, min(error, max(pvalue, most - pvalue))

        return _each(t, one)


def _each(t: Array, tail: Callable[[float], tuple[float, float]]) -> Tail:
    distinct, places = np.unique(t, return_inverse=True)
    pvalue, error = np.transpose([tail(x) for x in distinct.tolist()])
    return pvalue[places], error[places]
