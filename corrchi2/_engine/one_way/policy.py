"""The routes of a one-way table, in their order. `shared/climb.py` has the tiers."""

from functools import lru_cache

import numpy as np

from corrchi2._engine.arithmetic.statistics import Statistic
from corrchi2._engine.arithmetic.tails import Answer, LogTail
from corrchi2._engine.ladder import climb
from corrchi2._engine.ladder.climb import (
    INSTANT,
    QUICK,
    STANDARD,
    Advance,
    Demand,
    Request,
    Route,
    StackRoute,
)
from corrchi2._engine.one_way.batch import Batch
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


AT_ONCE = (
    StackRoute(Batch.pair),
    StackRoute(Batch.second_order_if_close, kind="second_order"),
    StackRoute(Batch.triple),
)
ROUTES = (
    Route(NullRoutes.large_deviation, kind="approximate", is_always_asked=True),
    Route(NullRoutes.second_order, least=STANDARD, kind="second_order"),
    Route(NullRoutes.listing, most=INSTANT),
    Route(NullRoutes.binomial, most=STANDARD),
    Route(NullRoutes.lattice_series),
    Route(NullRoutes.listing, least=QUICK),
    Route(NullRoutes.occupancy, least=QUICK, most=STANDARD),
    Route(rare, least=STANDARD, most=STANDARD),
    Route(NullRoutes.clusters, least=STANDARD, most=STANDARD),
    Route(NullRoutes.series, most=STANDARD),
    Route(NullRoutes.simulation, least=QUICK, kind="monte_carlo"),
)


def solve(batch: Batch, demand: Demand, advance: Advance) -> Answer:
    """Return every p-value: all at once where a route can, and else null by null."""
    demand = demand.for_tables(batch.t.size)
    answer = climb.at_once(AT_ONCE, batch, demand, advance)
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
        return climb.climb(ROUTES, routes, t, demand)
    answer = Answer.none(t.size)
    answer.put(is_inside, climb.climb(ROUTES, routes, t[is_inside], demand))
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
