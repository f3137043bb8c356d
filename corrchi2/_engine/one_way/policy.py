"""Which routes run for a one-way table, and in which order. Only this file chooses."""

import math
from functools import lru_cache

import numpy as np
from scipy import special

from corrchi2._engine.one_way.batch import Batch
from corrchi2._engine.one_way.limits import LARGE_COUNT, MAX_DISCRETE_N
from corrchi2._engine.one_way.null import Null
from corrchi2._engine.one_way.routes import Attempts, NullRoutes
from corrchi2._engine.shared.effort import (
    ACCEPTABLE,
    GOAL,
    INSTANT,
    MANY_TABLES,
    PRECISE,
    QUICK,
    ROUGH,
    STANDARD,
    THOROUGH,
    Effort,
)
from corrchi2._engine.shared.ladder import Advance, Answer, Attempt, Request, climb
from corrchi2._engine.shared.problem import Tail
from corrchi2._engine.shared.statistics import Statistic
from corrchi2._typing import Integers, Mask

# A null with fewer tables than this is promised PRECISE.
FEW_TABLES = 1e10
# With so few categories a lattice is filled too unevenly for a series to reach GOAL.
_UNEVEN_UP_TO = 6
# Mean expected counts from which the second order is tried.
_LARGE_AMONG_MANY = 20  # below this it seldom meets GOAL
_LARGE_ALONE = 100  # below this a series gives a few tables more digits in milliseconds
# A loop that tests one null finds its tables again, up to this much for each null.
_KEPT_NULLS = 4
_KEPT_BYTES = 2**24
# The tables of one null are solved this many at a time, so that progress shows.
_TABLES_PER_STEP = 2**10


def solve(batch: Batch, effort: Effort, advance: Advance) -> Answer:
    """Return every p-value: all at once where a route can, and else null by null."""
    answer = Answer.none(batch.t.size)
    pending = _solve_at_once(batch, effort, answer)
    advance(batch.t.size - pending.size)
    if not pending.size:
        return answer
    if effort is Effort.AUTO and batch.t.size > MANY_TABLES:
        effort = Effort.AUTO_BATCH
    thresholds = batch.thresholds
    for rows, p, n in batch.by_null(pending):
        routes = _kept_routes(p.tobytes(), n, batch.statistic, effort)
        for first in range(0, rows.size, _TABLES_PER_STEP):
            at = rows[first : first + _TABLES_PER_STEP]
            answer.put(at, climb(ATTEMPTS[effort], routes, thresholds[at]))
            advance(at.size)
        routes.cache.forget_beyond(_KEPT_BYTES)
    return answer


def _solve_at_once(batch: Batch, effort: Effort, answer: Answer) -> Integers:
    """Run the routes that need no table of a null, and return the rows still open."""
    is_pair = (batch.k == 2) & (batch.n <= MAX_DISCRETE_N)
    if is_pair.any():
        answer.pvalue[is_pair], answer.error[is_pair] = batch.take(is_pair).pair()
    if effort is Effort.AUTO and (at := _suits_second_order(batch) & ~is_pair).any():
        answer.pvalue[at], answer.error[at] = batch.take(at).second_order(GOAL)
        answer.kind[at] = "second_order"
    return answer.short_of(GOAL, np.arange(batch.t.size))


def _suits_second_order(batch: Batch) -> Mask:
    """Tell which tables of a batch try the second order before any other route."""
    if batch.t.size > MANY_TABLES:
        # With few possible tables, the steps of the distribution are too wide.
        log_tables = (batch.k - 1) * np.log(batch.n) - special.gammaln(batch.k)
        is_smooth = log_tables > math.log(FEW_TABLES)
        return is_smooth & (batch.n >= _LARGE_AMONG_MANY * batch.k)
    is_large = batch.n >= _LARGE_ALONE * batch.k
    if not is_large.any():
        return is_large
    # A few tables on a lattice are promised every digit.
    return is_large & ((np.ptp(batch.p, axis=1) > 0) | (batch.n > MAX_DISCRETE_N))


@lru_cache(maxsize=_KEPT_NULLS)
def _kept_routes(p: bytes, n: int, statistic: Statistic, effort: Effort) -> NullRoutes:
    """Each effort keeps its own tables, since it builds them to its own budgets."""
    return NullRoutes(Null(float(n) * np.frombuffer(p), n, statistic))


forget_nulls = _kept_routes.cache_clear


def _has_few_tables(routes: NullRoutes) -> bool:
    return routes.null.log_tables < math.log(FEW_TABLES)


def _is_on_an_uneven_lattice(routes: NullRoutes) -> bool:
    return routes.null.k <= _UNEVEN_UP_TO and routes.lattice is not None


def _has_large_counts(routes: NullRoutes) -> bool:
    return routes.null.n >= _LARGE_ALONE * routes.null.k


def _is_not_very_sparse(routes: NullRoutes) -> bool:
    return routes.null.n >= routes.null.k / LARGE_COUNT


def rare(routes: NullRoutes, request: Request) -> Tail | None:
    return routes.rare(request, for_the_rest=ATTEMPTS[Effort.BRIEF])


_AT_ONCE = (
    Attempt(NullRoutes.listing, INSTANT, GOAL),
    Attempt(NullRoutes.binomial, INSTANT, GOAL),
    Attempt(NullRoutes.lattice_series, INSTANT, GOAL),
)
_UNEVEN_LATTICE = (
    Attempt(NullRoutes.listing, QUICK, GOAL, _is_on_an_uneven_lattice),
    Attempt(NullRoutes.lattice_series, STANDARD, GOAL, _is_on_an_uneven_lattice),
    Attempt(NullRoutes.listing, STANDARD, GOAL, _is_on_an_uneven_lattice),
)
_DIGITS = (
    *_UNEVEN_LATTICE,
    Attempt(NullRoutes.listing, STANDARD, PRECISE, _has_few_tables),
    Attempt(NullRoutes.lattice_series, STANDARD, PRECISE),
)
# This keeps no table, so a search would pay for it at every step.
_MORE_DIGITS = (*_DIGITS, Attempt(NullRoutes.binomial, STANDARD, PRECISE))
_SECOND_ORDER = (
    Attempt(NullRoutes.second_order, INSTANT, GOAL, _has_large_counts, "second_order"),
)
_USUAL = (
    Attempt(NullRoutes.series, 2 * INSTANT, GOAL),
    Attempt(NullRoutes.occupancy, QUICK, GOAL),
    Attempt(NullRoutes.listing, QUICK, GOAL),
    Attempt(NullRoutes.series, QUICK, GOAL),
)
_HARD = (
    Attempt(NullRoutes.binomial, STANDARD, GOAL),
    Attempt(NullRoutes.occupancy, STANDARD, GOAL),
    Attempt(rare, STANDARD, GOAL),
    Attempt(NullRoutes.lattice_series, STANDARD, GOAL),
    Attempt(NullRoutes.listing, STANDARD, GOAL),
    Attempt(NullRoutes.clusters, STANDARD, GOAL),
    Attempt(NullRoutes.series, STANDARD, GOAL),
)
_SLOW = (
    Attempt(NullRoutes.lattice_series, THOROUGH, GOAL),
    Attempt(NullRoutes.listing, THOROUGH, GOAL),
)
_LAST_RESORTS = (
    Attempt(
        NullRoutes.second_order,
        INSTANT,
        ACCEPTABLE,
        _is_not_very_sparse,
        "second_order",
    ),
    Attempt(NullRoutes.listing, THOROUGH, ACCEPTABLE),
    Attempt(NullRoutes.simulation, THOROUGH, ACCEPTABLE, kind="monte_carlo"),
)

ATTEMPTS: dict[Effort, Attempts] = {
    Effort.AUTO: (
        _AT_ONCE + _MORE_DIGITS + _SECOND_ORDER + _USUAL + _HARD + _SLOW + _LAST_RESORTS
    ),
    Effort.AUTO_BATCH: _AT_ONCE + _UNEVEN_LATTICE + _USUAL + _HARD + _LAST_RESORTS,
    Effort.EXACT: _AT_ONCE + _MORE_DIGITS + _USUAL + _HARD + _SLOW,
    Effort.SEARCH: _AT_ONCE + _DIGITS + _USUAL + _HARD,
    Effort.BRIEF: _AT_ONCE + _DIGITS + _USUAL,
    Effort.SCREENING: (
        Attempt(NullRoutes.listing, INSTANT, ROUGH, _has_few_tables),
        Attempt(NullRoutes.series, INSTANT, ROUGH),
        Attempt(NullRoutes.listing, QUICK, ROUGH),
    ),
}
