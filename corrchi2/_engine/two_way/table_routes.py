"""The routes for one pair of margins, which the policy puts in order."""

import math
from collections.abc import Callable

import numpy as np

from corrchi2._engine.one_way import limits
from corrchi2._engine.one_way.routes import Attempts, NullRoutes
from corrchi2._engine.shared import simulation
from corrchi2._engine.shared.cache import Cache
from corrchi2._engine.shared.effort import GOAL, PRECISE, QUICK
from corrchi2._engine.shared.ladder import Request, climb
from corrchi2._engine.shared.poisson import UNDERFLOW
from corrchi2._engine.shared.problem import Tail
from corrchi2._engine.shared.second_order import SecondOrder
from corrchi2._engine.shared.statistics import Emptiness
from corrchi2._engine.two_way import (
    bound,
    network,
    ninefold,
    random_tables,
    table_series,
)
from corrchi2._engine.two_way.guided import estimate as guided
from corrchi2._engine.two_way.margins import Margins, TwoRows
from corrchi2._typing import Array


class TableRoutes:
    """The ways to the tail of the statistic of tables with the same margins."""

    def __init__(self, margins: Margins) -> None:
        self.margins = margins
        self.cache = Cache()
        self.is_smooth = not isinstance(margins.statistic, Emptiness)

    def infinite(self) -> tuple[float, float]:
        raise NotImplementedError("An infinite statistic is posed as Emptiness.")

    def can_afford_a_series(self, budget: float) -> bool:
        is_in_reach = self.is_smooth and self.margins.n <= limits.MAX_N
        return is_in_reach and table_series.is_affordable(self.margins, budget)

    def two_rows(self, request: Request, attempts: Attempts) -> Tail:
        """Solve a table of two rows as a one-way null, whose weights are binomial."""
        null = self.cache.once("null", TwoRows, self.margins)
        routes = self.cache.once("routes", NullRoutes, null)
        return climb(attempts, routes, null.share * request.t)[:2]

    def listing(self, request: Request) -> Tail:
        def one(x: float) -> tuple[float, float]:
            # The complement is less work, and is often enough.
            pvalue, error = network.tail(self.margins, x, request.budget, True)
            goal = PRECISE if request.budget <= QUICK else GOAL
            if not goal * pvalue < error < np.inf:
                return pvalue, error
            direct = network.tail(self.margins, x, request.budget, False)
            return direct if direct[1] < error else (pvalue, error)

        return _each(request.t, one)

    def ninefold(self, request: Request) -> Tail | None:
        return _each(
            request.t, lambda x: ninefold.tail(self.margins, x, request.budget)
        )

    def _proved_bound(self, t: float) -> float:
        return math.exp(self.cache.once(("bound", t), bound.log_bound, self.margins, t))

    def bound(self, request: Request) -> Tail:
        return _each(request.t, lambda x: (self._proved_bound(x),) * 2)

    def underflow(self, request: Request) -> Tail:
        def one(x: float) -> tuple[float, float]:
            # A tail is seldom below exp(-t), so a smaller t is not worth the bound.
            if x > UNDERFLOW and not self._proved_bound(x):
                return 0.0, 0.0
            return np.nan, np.inf

        return _each(request.t, one)

    def series(self, request: Request) -> Tail | None:
        margins = self.margins
        if not self.can_afford_a_series(request.budget):
            return None

        def one(x: float) -> tuple[float, float]:
            log_tail = self.cache.once(
                ("rough", x), table_series.log_estimate, margins, x
            )
            if table_series.is_too_far(log_tail, margins.statistic):
                return np.nan, np.inf
            series = self.cache.once(x, table_series.TableSeries, margins, x, -log_tail)
            (pvalue,), (error,) = series.tail(request.budget, request.goal)
            return pvalue, error

        return _each(request.t, one)

    def second_order(self, request: Request) -> Tail | None:
        margins = self.margins
        statistic = margins.statistic
        if not self.is_smooth:
            return None
        totals = margins.rows[np.newaxis], margins.columns[np.newaxis]
        expansion = self.cache.once("expansion", SecondOrder, statistic, *totals)
        # A smooth distribution has no ties to allow for.
        return expansion.tail(request.t + statistic.tolerance(request.t, margins.n))

    def simulation(self, request: Request) -> Tail | None:
        if self.margins.n > random_tables.MAX_DRAWN:
            return None
        draws, draw = random_tables.within(request.budget, self.margins)
        return simulation.tail_if_better(draw, draws, request.t, request.known)

    def guided(self, request: Request) -> Tail | None:
        if not guided.is_in_reach(self.margins):
            return None

        def one(x: float) -> tuple[float, float]:
            pvalue, error = guided.tail(self.margins, x)
            if np.isnan(pvalue):
                return pvalue, error
            most = self._proved_bound(x)
            pvalue = min(pvalue, most)
            return pvalue, min(error, max(pvalue, most - pvalue))

        return _each(request.t, one)


def _each(t: Array, tail: Callable[[float], tuple[float, float]]) -> Tail:
    distinct, places = np.unique(t, return_inverse=True)
    pvalue, error = np.transpose([tail(x) for x in distinct.tolist()])
    return pvalue[places], error[places]
