"""The routes for one pair of margins, which `policy` tries in turn."""

import math
from collections.abc import Callable

import numpy as np

from corrchi2._exact.approximate import simulation
from corrchi2._exact.approximate.second_order import SecondOrder
from corrchi2._exact.choice import limits
from corrchi2._exact.choice.ladder import Ladder
from corrchi2._exact.choice.policy import (
    DECISIVE,
    GOAL,
    PRECISE,
    QUICK,
    STANDARD,
    Attempt,
    Effort,
)
from corrchi2._exact.choice.solver import Solver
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
from corrchi2._exact.two_way.margins import Margins, TwoRows
from corrchi2._typing import Array

_DECISIVE_DRAWS = 80_000  # with no hits, the p-value plus its error is below DECISIVE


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

    def _bound(self, t: Array, attempt: Attempt, known: Tail) -> Tail:
        return _each(t, lambda x: (math.exp(bound.log_bound(self.margins, x)),) * 2)

    def _series(self, t: Array, attempt: Attempt, known: Tail) -> Tail | None:
        margins = self.margins
        if not self.can_afford_a_series(attempt.budget):
            return None

        def one(x: float) -> tuple[float, float]:
            log_tail = self.cache.once(("rough", x), inversion.log_estimate, margins, x)
            if inversion.is_too_far(log_tail):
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
        return _each(t + statistic.tolerance(t, margins.n), expansion.tail_or_upper_end)

    def _simulation(self, t: Array, attempt: Attempt, known: Tail) -> Tail | None:
        if self.margins.n > approximate.MAX_DRAWN:
            return None
        draws, draw = approximate.within(attempt.budget, self.margins)
        return simulation.tail_if_better(draw, draws, t, known)

    def _longer_simulation(
        self, t: Array, attempt: Attempt, known: Tail
    ) -> Tail | None:
        """Return the tail from enough draws to be decisive, if those are affordable."""
        is_undecided = ~(known[0] + known[1] < DECISIVE)
        if not is_undecided.any() or self.margins.n > approximate.MAX_DRAWN:
            return None
        draws, draw = approximate.within(attempt.budget, self.margins, _DECISIVE_DRAWS)
        return simulation.tail(draw(), t) if draws == _DECISIVE_DRAWS else None


def _each(t: Array, tail: Callable[[float], tuple[float, float]]) -> Tail:
    distinct, places = np.unique(t, return_inverse=True)
    pvalue, error = np.transpose([tail(x) for x in distinct.tolist()])
    return pvalue[places], error[places]
