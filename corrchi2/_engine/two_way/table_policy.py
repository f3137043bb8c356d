"""Which routes run for a two-way table, and in which order. Only this file chooses."""

from collections.abc import Callable, Sequence
from functools import cache, partial

import numpy as np

from corrchi2._engine.one_way import limits
from corrchi2._engine.one_way import policy as one_way
from corrchi2._engine.one_way.routes import NullRoutes
from corrchi2._engine.shared.effort import (
    ACCEPTABLE,
    ACCEPTABLE_IF_APPROXIMATE,
    GOAL,
    INSTANT,
    MANY_TABLES,
    QUICK,
    STANDARD,
    THOROUGH,
    TINY,
    Effort,
)
from corrchi2._engine.shared.ladder import Advance, Answer, Attempt, Request, climb
from corrchi2._engine.shared.problem import Tail
from corrchi2._engine.shared.statistics import PEARSON, Emptiness, Statistic
from corrchi2._engine.two_way.guided import estimate as guided
from corrchi2._engine.two_way.margins import Margins
from corrchi2._engine.two_way.stack import SameShape, Stack
from corrchi2._engine.two_way.table_routes import TableRoutes
from corrchi2._typing import Array, Integers

# An estimate is several times the true error.
_FAIR = 6e-3  # where that passes 1e-3
_NEARLY_GOAL = 2e-4  # where the second order's passes 1e-4
# With more rows, and such expected counts, an exact route takes seconds or fails. So
# the second order is taken if it is within 1%.
_FEW_ROWS = 4
_AMPLE = 4.5
# The estimate is looser for Pearson's statistic, unless the steps of 3 x 3 rule it.
_PEARSONS_GOAL = 3e-4
_PEARSONS_ACCEPTABLE = 0.05
# Past these relative errors, guided simulation runs
_SIMULATED = 0.03  # after the second order,
_FEW_HITS = 0.2  # and after plain simulation.
# Past so many degrees of freedom, plain simulation is the quicker where it has hits.
_HUGE_DF = 200
# The second order needs about exp of this many likely tables, or its steps are wide.
_LOG_LIKELY_TABLES = 14
# Tables of 2 x 2 are solved this many at a time, which the cache holds.
_FOURFOLDS_PER_STEP = 2**11
# The one-way routes that do not need Poisson weights, and so can serve two rows.
_FOR_TWO_ROWS = (
    NullRoutes.listing,
    NullRoutes.occupancy,
    NullRoutes.lattice_series,
    NullRoutes.series,
    NullRoutes.clusters,
)

Route = Callable[[TableRoutes, Request], Tail | None]


def solve(stack: Stack, effort: Effort, advance: Advance) -> Answer:
    """Return every p-value: all at once where a route can, and else by margins."""
    answer = Answer.none(stack.t.size)
    is_pending = ~(stack.is_fourfold & (stack.n <= limits.MAX_DISCRETE_N))
    (fourfolds,) = (~is_pending).nonzero()
    for first in range(0, fourfolds.size, _FOURFOLDS_PER_STEP):
        at = fourfolds[first : first + _FOURFOLDS_PER_STEP]
        answer.pvalue[at], answer.error[at] = stack.take(at).fourfold()
        advance(at.size)
    if not is_pending.any():
        return answer
    if effort is Effort.AUTO:
        for group in stack.by_shape(is_pending.nonzero()[0]):
            done = _solve_to_second_order(group, answer)
            is_pending[done] = False
            advance(done.size)
        if stack.t.size > MANY_TABLES:
            effort = Effort.AUTO_BATCH

    t = stack.thresholds
    # An infinite statistic asks only for the probability of an empty cell.
    is_finite = t < np.inf
    t = np.where(is_finite, t, Emptiness.SCORE / 2)
    for statistic, among in (stack.statistic, is_finite), (Emptiness(), ~is_finite):
        for at, rows, columns in stack.by_margins((among & is_pending).nonzero()[0]):
            routes = TableRoutes(Margins(rows, columns, statistic))
            answer.put(at, climb(attempts(effort), routes, t[at]))
            advance(at.size)
    return answer


def _solve_to_second_order(group: SameShape, answer: Answer) -> Integers:
    """Answer the tables for which the second order is enough, and return which."""
    df = (group.shape[0] - 1) * (group.shape[1] - 1)
    suits = df / 2 * np.log(2 * np.pi * group.smallest) > _LOG_LIKELY_TABLES
    if not suits.any():
        return group.at[:0]
    group = group.take(suits)
    goals = _second_order_goals(group.statistic, group.shape, group.smallest)
    pvalue, error = group.second_order(goals.max())
    is_close = error <= goals * pvalue
    done = group.at[is_close]
    answer.pvalue[done] = pvalue[is_close]
    answer.error[done] = error[is_close]
    answer.kind[done] = "second_order"
    return done


def _second_order_goals(
    statistic: Statistic, shape: tuple[int, int], smallest: Array
) -> Array:
    """Return the relative error at which each table needs no other route."""
    if min(shape) == 2:
        return np.full(smallest.size, GOAL)
    close, rough = _NEARLY_GOAL, ACCEPTABLE
    if statistic == PEARSON and max(shape) > 3:
        close, rough = _PEARSONS_GOAL, _PEARSONS_ACCEPTABLE
    return np.where((min(shape) > _FEW_ROWS) & (smallest >= _AMPLE), rough, close)


def _is_three_by_three(routes: TableRoutes) -> bool:
    return routes.margins.k == 9 and routes.is_smooth


def _is_one_null(routes: TableRoutes) -> bool:
    """Tell whether the table has two rows, so that the one-way routes can solve it."""
    return routes.margins.rows.size == 2 and routes.is_smooth


def _is_not_one_null(routes: TableRoutes) -> bool:
    return not _is_one_null(routes)


def _suits_plain_draws(routes: TableRoutes) -> bool:
    """Tell whether the table is huge, or a guide would only look for an empty cell."""
    return routes.margins.df > _HUGE_DF or not routes.is_smooth


def _suits_a_guide(routes: TableRoutes) -> bool:
    return not _suits_plain_draws(routes)


def _suits_a_series(routes: TableRoutes) -> bool:
    return routes.can_afford_a_series(4 * THOROUGH)


def _if_close(route: Route) -> Route:
    """Have an exact route leave to simulation what it finds only roughly."""

    def close(routes: TableRoutes, request: Request) -> Tail | None:
        found = route(routes, request)
        if found is None or not guided.is_in_reach(routes.margins):
            return found
        pvalue, error = found
        return pvalue, np.where(error <= ACCEPTABLE * pvalue + TINY, error, np.inf)

    return close


def two_rows(effort: Effort) -> Route:
    usable = [x for x in one_way.ATTEMPTS[effort] if x.route in _FOR_TWO_ROWS]
    return _if_close(partial(TableRoutes.two_rows, attempts=usable))


@cache
def attempts(effort: Effort) -> Sequence[Attempt[TableRoutes]]:
    """Return the attempts for one pair of margins."""
    listing = _if_close(TableRoutes.listing)
    ninefold = _if_close(TableRoutes.ninefold)
    series = _if_close(TableRoutes.series)
    usual_two_rows = two_rows(effort if effort is Effort.AUTO_BATCH else Effort.SEARCH)
    thorough_two_rows = two_rows(Effort.EXACT)
    guide = partial(Attempt, TableRoutes.guided, THOROUGH, kind="monte_carlo")
    usual = (
        Attempt(usual_two_rows, STANDARD, GOAL, _is_one_null),
        Attempt(listing, QUICK, GOAL, _is_not_one_null),
        Attempt(TableRoutes.underflow, QUICK, ACCEPTABLE, kind="bound"),
        Attempt(listing, STANDARD, GOAL, _is_not_one_null),
        Attempt(ninefold, STANDARD, GOAL, _is_three_by_three),
        Attempt(series, THOROUGH, GOAL, _is_not_one_null),
        Attempt(ninefold, 2 * THOROUGH, _FAIR / 10, _is_three_by_three),
        Attempt(listing, THOROUGH, _FAIR, _is_not_one_null),
        Attempt(thorough_two_rows, THOROUGH, _FAIR / 10, _is_one_null),
    )
    if effort is Effort.EXACT:
        return (
            *usual,
            Attempt(thorough_two_rows, THOROUGH, GOAL, _is_one_null),
            Attempt(series, 4 * THOROUGH, _FAIR, _is_not_one_null),
            # A tail too far out for its series is no reason to refuse the table.
            guide(ACCEPTABLE, _suits_a_series),
        )
    plain = partial(Attempt, TableRoutes.simulation, kind="monte_carlo")
    return (
        *usual,
        Attempt(TableRoutes.second_order, INSTANT, ACCEPTABLE, kind="second_order"),
        guide(_SIMULATED, _suits_a_guide),
        # Where a user would be warned, plain simulation follows if it would do better.
        plain(2 * THOROUGH, ACCEPTABLE_IF_APPROXIMATE, _suits_a_guide),
        plain(THOROUGH, ACCEPTABLE, _suits_plain_draws),
        guide(_FEW_HITS, _suits_plain_draws),
        Attempt(TableRoutes.bound, STANDARD, _FEW_HITS, kind="bound"),
    )
