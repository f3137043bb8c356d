"""Runs the rows of `policy` for one pair of margins."""

import math
from collections.abc import Callable

import numpy as np

from corrchi2._exact.approximate import simulation
from corrchi2._exact.approximate.second_order import SecondOrder
from corrchi2._exact.choice import limits
from corrchi2._exact.choice.ladder import Answer, climb
from corrchi2._exact.choice.policy import (
    DECISIVE,
    GOAL,
    PRECISE,
    QUICK,
    STANDARD,
    Effort,
    Row,
)
from corrchi2._exact.choice.solver import Solver
from corrchi2._exact.model.cache import Cache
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
from corrchi2._typing import Array, Integers

_DECISIVE_DRAWS = 80_000  # with no hits, the p-value plus its error is below DECISIVE


class _TwoRowSolver(Solver):
    """The routes of one null, less those that know only Poisson weights."""

    def _declined(self, t: Array, row: Row, known: Tail) -> None:
        return None

    _binomial = _rare = _second_order = _simulation = _declined


class TableSolver:
    """The law of the statistic of tables with the same margins."""

    def __init__(self, margins: Margins, effort: Effort) -> None:
        self.margins, self._effort, self._cache = margins, effort, Cache()
        self.is_smooth = not isinstance(margins.statistic, Emptiness)

    def tail(self, t: Array) -> Answer:
        """Return P(T >= t), with no tolerance for ties."""
        answer = Answer.none(t.size)
        answer.pvalue[t <= 0], answer.error[t <= 0] = 1, 0

        def run(row: Row, at: Integers) -> Tail | None:
            known = answer.pvalue[at], answer.error[at]
            return self.run(row, t[at], known) if row.only_if(self) else None

        rows = policy.EXACT if self._effort is Effort.EXACT else policy.AUTO
        climb(rows, run, answer, (t > 0).nonzero()[0])
        np.minimum(answer.pvalue, 1, out=answer.pvalue)
        return answer

    def run(self, row: Row, t: Array, known: Tail) -> Tail | None:
        """Return the answer of a row's route, given the best that is `known`."""
        return getattr(self, f"_{row.route}")(t, row, known)

    def _two_rows(self, t: Array, row: Row, known: Tail) -> Tail:
        null = self._cache.once("null", TwoRows, self.margins)
        usual = self._effort if self._effort is Effort.AUTO_BATCH else Effort.SEARCH
        solver = self._cache.once("solver", _TwoRowSolver, null, usual)
        solver.effort = Effort.EXACT if row.budget > STANDARD else usual
        return solver.tail(null.share * t)[:2]

    def _listing(self, t: Array, row: Row, known: Tail) -> Tail:
        def one(x: float) -> tuple[float, float]:
            # The complement is less work, and is often enough.
            pvalue, error = network.tail(self.margins, x, row.budget, True)
            goal = PRECISE if row.budget <= QUICK else GOAL
            if not goal * pvalue < error < np.inf:
                return pvalue, error
            direct = network.tail(self.margins, x, row.budget, False)
            return direct if direct[1] < error else (pvalue, error)

        return _each(t, one)

    def _log_estimate(self, t: float) -> float:
        return self._cache.once(("rough", t), inversion.log_estimate, self.margins, t)

    def _ninefold(self, t: Array, row: Row, known: Tail) -> Tail | None:
        return _each(t, lambda x: ninefold.tail(self.margins, x, row.budget))

    def _bound(self, t: Array, row: Row, known: Tail) -> Tail:
        return _each(t, lambda x: (math.exp(bound.log_bound(self.margins, x)),) * 2)

    def _series(self, t: Array, row: Row, known: Tail) -> Tail | None:
        margins = self.margins
        is_in_reach = self.is_smooth and margins.n <= limits.MAX_N
        if not (is_in_reach and inversion.is_affordable(margins, row.budget)):
            return None

        def one(x: float) -> tuple[float, float]:
            log_tail = self._log_estimate(x)
            if inversion.is_too_far(log_tail):
                return np.nan, np.inf
            series = self._cache.once(x, inversion.TableSeries, margins, x, -log_tail)
            (pvalue,), (error,) = series.tail(row.budget, row.goal)
            return pvalue, error

        return _each(t, one)

    def _second_order(self, t: Array, row: Row, known: Tail) -> Tail | None:
        margins, statistic = self.margins, self.margins.statistic
        if not self.is_smooth:
            return None
        totals = margins.rows[np.newaxis], margins.columns[np.newaxis]
        expansion = self._cache.once("expansion", SecondOrder, statistic, *totals)
        # A smooth distribution has no ties to allow for.
        return _each(t + statistic.tolerance(t, margins.n), expansion.tail_or_upper_end)

    def _simulation(self, t: Array, row: Row, known: Tail) -> Tail | None:
        if self.margins.n > approximate.MAX_DRAWN:
            return None
        draws, draw = approximate.within(row.budget, self.margins)
        return simulation.tail_if_better(draw, draws, t, known)

    def _longer_simulation(self, t: Array, row: Row, known: Tail) -> Tail | None:
        """Return the tail from enough draws to be decisive, if those are affordable."""
        is_undecided = ~(known[0] + known[1] < DECISIVE)
        if not is_undecided.any() or self.margins.n > approximate.MAX_DRAWN:
            return None
        draws, draw = approximate.within(row.budget, self.margins, _DECISIVE_DRAWS)
        return simulation.tail(draw(), t) if draws == _DECISIVE_DRAWS else None


def _each(t: Array, tail: Callable[[float], tuple[float, float]]) -> Tail:
    distinct, places = np.unique(t, return_inverse=True)
    pvalue, error = np.transpose([tail(x) for x in distinct.tolist()])
    return pvalue[places], error[places]
