"""The routes of a two-way table, in their order. `shared/ladder.py` has the tiers."""

import numpy as np

from corrchi2._engine.shared import ladder
from corrchi2._engine.shared.ladder import (
    ONLY_LAST,
    QUICK,
    STANDARD,
    Advance,
    Demand,
    Route,
    StackRoute,
)
from corrchi2._engine.shared.statistics import Emptiness
from corrchi2._engine.shared.tails import Answer
from corrchi2._engine.two_way.margins import Margins
from corrchi2._engine.two_way.stack import Stack
from corrchi2._engine.two_way.table_routes import TableRoutes

AT_ONCE = (
    StackRoute(Stack.fourfold),
    StackRoute(Stack.second_order_if_close, kind="second_order"),
)
ROUTES = (
    Route(TableRoutes.second_order, least=STANDARD, kind="second_order"),
    Route(TableRoutes.saddle_point, QUICK, QUICK, kind="approximate"),
    Route(TableRoutes.simulation, least=QUICK, kind="monte_carlo"),
    Route(TableRoutes.guided, QUICK, kind="monte_carlo", is_a_last_resort_for_all=True),
    Route(TableRoutes.two_rows),
    Route(TableRoutes.listing),
    Route(TableRoutes.underflow, least=QUICK, most=QUICK),
    Route(TableRoutes.ninefold, least=QUICK),
    Route(TableRoutes.series, least=QUICK),
    Route(TableRoutes.more_draws, least=ONLY_LAST, kind="monte_carlo"),
    Route(TableRoutes.bound, least=ONLY_LAST, kind="bound"),
)


def solve(stack: Stack, demand: Demand, advance: Advance) -> Answer:
    """Return every p-value: all at once where a route can, and else by margins."""
    demand = demand.for_tables(stack.t.size)
    answer, pending = ladder.at_once(AT_ONCE, stack, demand, advance)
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
            answer.put(at, ladder.climb(ROUTES, routes, t[at], demand, answer.take(at)))
            advance(at.size)
    return answer
