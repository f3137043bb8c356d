"""The routes of a one-way table, in the order in which they run.

The default runs each step from top to bottom, but for those that are `only` for a
caller who passes `rtol` or asks for "exact". `ladder/goals.py` has each tier's goal.
"""

from functools import lru_cache

import numpy as np

from corrchi2._engine.arithmetic.statistics import Statistic
from corrchi2._engine.arithmetic.tails import Answer, LogTail
from corrchi2._engine.ladder import goals
from corrchi2._engine.ladder.climb import Advance, Step, at_once, climb
from corrchi2._engine.ladder.request import Demand, Request
from corrchi2._engine.one_way.batch import Batch
from corrchi2._engine.one_way.listing.joined import FEW_CATEGORIES, SMALL_N
from corrchi2._engine.one_way.null import Null
from corrchi2._engine.one_way.routes import NullRoutes
from corrchi2._typing import Array

# A loop that tests one null finds its tables again, up to this much for each null.
_KEPT_NULLS = 4
_KEPT_BYTES = 2**24
# The tables of one null are solved this many at a time, so that progress shows.
_TABLES_PER_STEP = 2**10


def rare(routes: NullRoutes, request: Request) -> LogTail | None:
    """List the rare categories. The others are a null of their own, with this list."""
    return routes.rare(request, tail_of_the_rest=tail)


# So few small tables skip these steps, since they are listed sooner than these start.
_FEW_TABLES = 3
AT_ONCE = (
    Step(Batch.pair),
    Step(Batch.second_order_if_close, kind="second_order", only=["default", "rtol"]),
    Step(Batch.triple, ms=300),
)
POLICY = {
    goals.INSTANT: (
        Step(NullRoutes.deep_tail, kind="approximate"),
        Step(NullRoutes.listing, ms=4),
        Step(NullRoutes.binomial, ms=300),
        Step(NullRoutes.lattice_series, ms=4),
        Step(NullRoutes.series_unless_listable, ms=8),
    ),
    goals.QUICK: (
        Step(NullRoutes.deep_tail, kind="approximate"),
        Step(NullRoutes.listing_of_two_pairs, ms=100),
        Step(NullRoutes.lattice_series, ms=300),
        Step(NullRoutes.listing_unless_close, ms=100),
        Step(NullRoutes.occupancy, ms=200),
        Step(NullRoutes.series, ms=200),
        Step(NullRoutes.simulation, ms=100, kind="monte_carlo", only=["rtol"]),
    ),
    goals.STANDARD: (
        Step(NullRoutes.deep_tail, kind="approximate"),
        Step(NullRoutes.second_order, kind="second_order", only=["default", "rtol"]),
        Step(NullRoutes.listing_unless_close, ms=300),
        Step(NullRoutes.occupancy, ms=300),
        Step(rare, ms=300),
        Step(NullRoutes.clusters, ms=300),
        Step(NullRoutes.series, ms=300),
    ),
    goals.THOROUGH: (
        Step(NullRoutes.lattice_series, ms=1000),
        Step(NullRoutes.listing_unless_close, ms=1000),  # which stays within 1 GB
    ),
    goals.LAST_RESORT: (
        Step(NullRoutes.deep_tail, kind="approximate"),
        Step(NullRoutes.far_tail, kind="approximate", only=["default", "rtol"]),
        Step(NullRoutes.all_draws, 1000, "monte_carlo", only=["default", "rtol"]),
    ),
}


def solve(batch: Batch, demand: Demand, advance: Advance) -> Answer:
    """Return every p-value: all at once where a route can, and else null by null."""
    demand = demand.for_tables(batch.t.size)
    is_small = (batch.n <= SMALL_N) & (batch.k <= FEW_CATEGORIES)
    if batch.t.size <= _FEW_TABLES and is_small.all():
        answer = Answer.none(batch.t.size)
    else:
        answer = at_once(AT_ONCE, batch, demand, advance)
    pending = answer.unanswered
    if not pending.size:
        return answer
    thresholds = batch.thresholds
    for rows, p, n in batch.by_null(pending):
        routes = _kept_routes(p.tobytes(), n, batch.statistic, demand)
        for first in range(0, rows.size, _TABLES_PER_STEP):
            at = rows[first : first + _TABLES_PER_STEP]
            answer.put(at, tail(routes, thresholds[at], demand))
            advance(at.size)
        routes.cache.forget_beyond(_KEPT_BYTES)
    return answer


def tail(routes: NullRoutes, t: Array, demand: Demand) -> Answer:
    """Return P(T >= t) for any t, with no tolerance for ties."""
    is_inside = (t > 0) & (t < np.inf)
    if is_inside.all():
        return climb(POLICY, routes, t, demand)
    answer = Answer.none(t.size)
    answer.put(is_inside, climb(POLICY, routes, t[is_inside], demand))
    answer.tail.put(t <= 0, (0, -np.inf))
    answer.tail.put(np.isnan(t), (np.nan, np.nan))
    if (t == np.inf).any():
        answer.tail.put(t == np.inf, routes.infinite())
    return answer


@lru_cache(maxsize=_KEPT_NULLS)
def _kept_routes(p: bytes, n: int, statistic: Statistic, demand: Demand) -> NullRoutes:
    """Each demand keeps its own tables, since it builds them to its own budgets."""
    return NullRoutes(Null(float(n) * np.frombuffer(p), n, statistic))


forget_nulls = _kept_routes.cache_clear
