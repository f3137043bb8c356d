"""The routes of a two-way table, in their order. `shared/climb.py` has the tiers."""

import numpy as np

from corrchi2._engine.arithmetic.statistics import Emptiness
from corrchi2._engine.arithmetic.tails import Answer, LogTail
from corrchi2._engine.ladder import climb
from corrchi2._engine.ladder.climb import (
    ONLY_LAST,
    QUICK,
    STANDARD,
    Advance,
    Demand,
    Route,
    StackRoute,
)
from corrchi2._engine.two_way.margins import Margins
from corrchi2._engine.two_way.routes import TableRoutes
from corrchi2._engine.two_way.same_shape import SameShape
from corrchi2._engine.two_way.stack import Stack
from corrchi2._typing import Array

AT_ONCE = (
    StackRoute(SameShape.small_listing),
    StackRoute(SameShape.two_by_two),
    StackRoute(SameShape.second_order_if_close, kind="second_order"),
    StackRoute(SameShape.two_by_three),
)
ROUTES = (
    Route(TableRoutes.second_order, least=STANDARD, kind="second_order"),
    Route(TableRoutes.pruned_listing),
    Route(TableRoutes.saddle_point, QUICK, QUICK, "approximate", is_always_asked=True),
    Route(TableRoutes.simulation, least=QUICK, kind="monte_carlo"),
    Route(TableRoutes.guided, QUICK, kind="monte_carlo", is_always_asked=True),
    Route(TableRoutes.two_rows),
    Route(TableRoutes.listing),
    Route(TableRoutes.ninefold, least=QUICK),
    Route(TableRoutes.series, least=QUICK),
    Route(TableRoutes.more_draws, least=ONLY_LAST, kind="monte_carlo"),
    Route(TableRoutes.bound, least=ONLY_LAST, kind="bound", is_always_asked=True),
)


def solve(stack: Stack, demand: Demand, advance: Advance) -> Answer:
    """Return every p-value: all at once where a route can, and else by margins."""
    demand = demand.for_tables(stack.t.size)
    answer = Answer.none(stack.t.size)
    for group in stack.by_shape():
        answer.put(group.at, climb.at_once(AT_ONCE, group, demand, advance))
    pending = answer.unanswered
    if not pending.size:
        return answer
    t = stack.thresholds
    is_finite = t[pending] < np.inf
    # An infinite statistic asks only for the probability of an empty cell.
    t = np.where(t < np.inf, t, Emptiness.SCORE / 2)
    answer.tail.put(t <= 0, (0, -np.inf))
    for statistic, among in (stack.statistic, is_finite), (Emptiness(), ~is_finite):
        for at, rows, columns in stack.by_margins(pending[among]):
            routes = TableRoutes(Margins(rows, columns, statistic))
            found = climb.climb(ROUTES, routes, t[at], demand, answer.take(at))
            if (found.kind != "exact").any():
                _raise_to_the_floor(found.tail, stack.take(at), routes, t[at])
            answer.put(at, found)
            advance(at.size)
    return answer


def _raise_to_the_floor(
    found: LogTail, stack: Stack, routes: TableRoutes, t: Array
) -> None:
    """Mend each estimate that is below the probability of its own table.

    It has missed a part of the tail, so only a proved bound limits its error.
    """
    floors = stack.log_probabilities
    is_low = (found.log_pvalue < floors) & (found.log_pvalue > -np.inf)
    bounds = np.array([routes.log_bound(x) for x in t[is_low]])
    found.put(is_low, LogTail(floors[is_low], 0 * bounds).capped(bounds))
