"""The routes of a two-way table, in the order in which they run.

The default runs each step from top to bottom, but for those that are `only` for a
caller who passes `rtol` or asks for "exact". `ladder/goals.py` has each tier's goal.
"""

import numpy as np

from corrchi2._engine.arithmetic.statistics import Emptiness
from corrchi2._engine.arithmetic.tails import Answer, LogTail
from corrchi2._engine.ladder import goals
from corrchi2._engine.ladder.climb import Advance, Step, at_once, climb
from corrchi2._engine.ladder.request import Demand
from corrchi2._engine.ladder.vouching import between
from corrchi2._engine.one_way import policy as one_way
from corrchi2._engine.two_way.margins import Margins
from corrchi2._engine.two_way.routes import LONGEST_SERIES_MS, TableRoutes, on_two_rows
from corrchi2._engine.two_way.same_shape import SameShape
from corrchi2._engine.two_way.stack import Stack
from corrchi2._typing import Array

AT_ONCE = (
    Step(SameShape.small_listing),
    Step(SameShape.two_by_two),
    Step(
        SameShape.second_order_if_close, kind="second_order", only=["default", "rtol"]
    ),
    Step(SameShape.two_by_three, ms=300),
)
POLICY = {
    goals.INSTANT: (
        Step(TableRoutes.pruned_listing, ms=4),
        *on_two_rows(one_way.POLICY[goals.INSTANT]),
        Step(TableRoutes.listing, ms=4),
    ),
    goals.QUICK: (
        Step(TableRoutes.pruned_listing, ms=100),
        Step(TableRoutes.deep_saddle_point, kind="approximate"),
        Step(TableRoutes.simulation, ms=100, kind="monte_carlo", only=["rtol"]),
        Step(TableRoutes.deep_guided, ms=100, kind="monte_carlo"),
        Step(TableRoutes.guided_if_loose, ms=100, kind="monte_carlo", only=["rtol"]),
        *on_two_rows(one_way.POLICY[goals.QUICK]),
        Step(TableRoutes.listing, ms=100),
        Step(TableRoutes.ninefold, ms=200),
        Step(TableRoutes.series_if_close, ms=120),
    ),
    goals.STANDARD: (
        Step(TableRoutes.second_order, kind="second_order", only=["default", "rtol"]),
        Step(TableRoutes.pruned_listing, ms=300),
        Step(TableRoutes.simulation, ms=300, kind="monte_carlo", only=["rtol"]),
        Step(TableRoutes.guided_if_loose, ms=300, kind="monte_carlo", only=["rtol"]),
        *on_two_rows(one_way.POLICY[goals.STANDARD]),
        Step(TableRoutes.listing, ms=300),
        Step(TableRoutes.ninefold, ms=600),
        Step(TableRoutes.series, ms=600),
    ),
    goals.THOROUGH: (
        Step(TableRoutes.pruned_listing, ms=1000),
        Step(TableRoutes.simulation, ms=1000, kind="monte_carlo", only=["rtol"]),
        Step(TableRoutes.guided_if_loose, ms=1000, kind="monte_carlo", only=["rtol"]),
        *on_two_rows(one_way.POLICY[goals.THOROUGH]),
        Step(TableRoutes.listing, ms=1000),  # which stays within 1 GB
        Step(TableRoutes.ninefold, ms=2000),
        Step(TableRoutes.series, ms=LONGEST_SERIES_MS, only=["rtol", "exact"]),
    ),
    goals.LAST_RESORT: (
        Step(
            TableRoutes.sparse_simulation, 1000, "monte_carlo", only=["default", "rtol"]
        ),
        Step(TableRoutes.guided, 1000, "monte_carlo", only=["default", "rtol"]),
        Step(TableRoutes.guided_within_limit, 1000, "monte_carlo", only=["exact"]),
        Step(TableRoutes.saddle_point, kind="approximate", only=["default", "rtol"]),
        Step(TableRoutes.bound, kind="bound"),
        Step(TableRoutes.all_draws, 1000, "monte_carlo", only=["default", "rtol"]),
    ),
}


def solve(stack: Stack, demand: Demand, advance: Advance) -> Answer:
    """Return every p-value: all at once where a route can, and else by margins."""
    demand = demand.for_tables(stack.t.size)
    answer = Answer.none(stack.t.size)
    for group in stack.by_shape():
        answer.put(group.at, at_once(AT_ONCE, group, demand, advance))
    if not answer.unanswered.size:
        return answer
    t = stack.thresholds
    answer.tail.put(t <= 0, (0, -np.inf))
    pending = answer.unanswered
    is_finite = t[pending] < np.inf
    # An infinite statistic asks only for the probability of an empty cell.
    t = np.where(t < np.inf, t, Emptiness.SCORE / 2)
    for statistic, among in (stack.statistic, is_finite), (Emptiness(), ~is_finite):
        for at, rows, columns in stack.by_margins(pending[among]):
            routes = TableRoutes(Margins(rows, columns, statistic))
            found = climb(POLICY, routes, t[at], demand)
            if (found.kind != "exact").any():
                _check_against_the_table(found, stack.take(at), routes, t[at])
            answer.put(at, found)
            advance(at.size)
    return answer


def _check_against_the_table(
    found: Answer, stack: Stack, routes: TableRoutes, t: Array
) -> None:
    """Mend each answer with its own table's probability, which is a lower bound."""
    tail = found.tail
    floors = stack.log_probabilities
    has_missed = tail.log_upper_end < floors  # a part of the tail
    bounds = np.array([routes.log_bound(x) for x in t[has_missed]])
    found.put(has_missed, Answer.of(LogTail.at_most(bounds), "bound"))
    np.maximum(
        tail.log_pvalue, floors, out=tail.log_pvalue, where=tail.log_pvalue > -np.inf
    )
    middle = between(floors, tail.log_error).only(tail.is_upper_end)
    is_close = middle.log_error < np.inf
    found.put(is_close, Answer.of(middle, "approximate").take(is_close))
