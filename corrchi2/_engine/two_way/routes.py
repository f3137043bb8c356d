"""The routes for one pair of margins, which the policy puts in order."""

import math
from collections.abc import Callable
from functools import cached_property, partial

import numpy as np
from scipy import special

from corrchi2._engine.arithmetic.statistics import Emptiness
from corrchi2._engine.arithmetic.tails import (
    LEAST_PLAIN,
    Answer,
    LogTail,
    each_threshold,
)
from corrchi2._engine.ladder.cache import Cache
from corrchi2._engine.ladder.climb import QUICK, THOROUGH, UTMOST, Request, run_tier
from corrchi2._engine.ladder.goals import (
    ACCEPTABLE,
    ACCEPTABLE_IF_APPROXIMATE,
    OF_A_DEEP_LOG,
    Tolerance,
    is_deep,
)
from corrchi2._engine.ladder.work import Attempts
from corrchi2._engine.one_way import limits, policy
from corrchi2._engine.one_way.routes import NullRoutes
from corrchi2._engine.shared import simulation
from corrchi2._engine.shared.approximation.second_order import SecondOrder
from corrchi2._engine.two_way.approximation import bound
from corrchi2._engine.two_way.listing import network, ninefold, pruned
from corrchi2._engine.two_way.margins import Margins, TwoRows
from corrchi2._engine.two_way.series import inversion
from corrchi2._engine.two_way.simulation import guided, random_tables
from corrchi2._typing import Mask, Values

# Past so many degrees of freedom, plain draws are quicker than a guide if they hit.
_HUGE_DF = 200
# A guided estimate is good to a few percent, so it is run for no finer goal, and the
# default runs it for no p-value that is already known more closely.
_GUIDED_ERROR = 0.03
_FEW_HITS = 0.2  # the relative error past which plain draws need a guide after all


class TableRoutes:
    """The ways to the tail of the statistic of tables with the same margins."""

    def __init__(self, margins: Margins) -> None:
        self.margins = margins
        self.cache = Cache()
        self._is_smooth = not isinstance(margins.statistic, Emptiness)
        self._has_two_rows = margins.rows.size == 2 and self._is_smooth
        # A guide would only look for an empty cell, or be slow.
        self._prefers_plain_draws = margins.df > _HUGE_DF or not self._is_smooth

    @property
    def has_digits(self) -> bool:
        return not self._has_two_rows or self._columns.has_digits

    @cached_property
    def _columns(self) -> NullRoutes:
        return NullRoutes(self._two_rows)

    @cached_property
    def _two_rows(self) -> TwoRows:
        return TwoRows(self.margins)

    def two_rows(self, request: Request) -> LogTail | None:
        """Solve a table of two rows as a one-way null, whose weights are binomial."""
        if not self._has_two_rows:
            return None
        answer = Answer.of(request.known, "exact")
        own = request._replace(t=self._two_rows.share * request.t)
        run_tier(policy.ROUTES, self._columns, own, answer)
        return self._if_close(answer.tail)

    def _if_close(self, found: LogTail) -> LogTail:
        """Leave to simulation what an exact route finds only roughly."""
        if not guided.is_in_reach(self.margins):
            return found
        has_underflown = found.log_error < math.log(2 * LEAST_PLAIN)
        return found.only(Tolerance(ACCEPTABLE).is_met(found) | has_underflown)

    def _listed(
        self, route: Callable[..., LogTail], budget: float, *posed: Values
    ) -> LogTail:
        """Return what a listing finds, unless it has failed with as large a budget."""
        run = partial(route, self.margins, *posed)
        return self.cache.once((route, *posed), Attempts, run).within(budget)

    def listing(self, request: Request) -> LogTail | None:
        if self._has_two_rows:
            return None

        def one(t: float) -> LogTail:
            # The complement is less work, and is often enough.
            found = self._listed(network.tail, request.budget, t, True)
            if request.goal.is_met(found)[0] or found.log_error[0] == np.inf:
                return found
            direct = self._listed(network.tail, request.budget, t, False)
            return direct if direct.log_error[0] < found.log_error[0] else found

        return self._if_close(each_threshold(request.t, one))

    def pruned_listing(self, request: Request) -> LogTail | None:
        """List the tables that reach a t near its maximum."""
        if not self._is_smooth:
            return None

        def one(t: float) -> LogTail:
            if not self.margins.is_near_the_maximum(t):
                return LogTail.none(1)
            return self._listed(pruned.tail, request.budget, t)

        return each_threshold(request.t, one)

    def ninefold(self, request: Request) -> LogTail | None:
        if self.margins.k != 9 or not self._is_smooth:
            return None
        budget = 2 * request.budget  # since nothing else is exact here
        return self._if_close(
            each_threshold(
                request.t, lambda t: LogTail.of(*ninefold.tail(self.margins, t, budget))
            )
        )

    def log_bound(self, t: float) -> float:
        """Return the log of a proved upper bound on the tail."""
        return self.cache.once(("bound", t), bound.log_bound, self.margins, t)

    def bound(self, request: Request) -> LogTail:
        """Bound the tails that have no estimate, or none with a correct digit."""
        known = request.known
        is_due = ~(known.relative_error < 1) & ~is_deep(known)
        if not request.allows_approximations:  # then it only narrows an estimate
            is_due &= known.log_error < np.inf
        return each_threshold(
            request.t, lambda t: LogTail.at_most(self.log_bound(t)), is_due
        )

    def _can_afford_a_series(self, budget: float) -> bool:
        is_in_reach = self._is_smooth and self.margins.n <= limits.MAX_N
        return is_in_reach and inversion.is_affordable(self.margins, budget)

    def series(self, request: Request) -> LogTail | None:
        margins = self.margins
        # A short series is of no use to a longer one. So it is summed only if it will
        # meet the goal, and otherwise the caller's whole budget is spent at once.
        is_short = request.budget == QUICK
        budget = 2 * QUICK if is_short else THOROUGH
        if request.budget == THOROUGH:
            budget = request.demand.budget
        if self._has_two_rows or not self._can_afford_a_series(budget):
            return None

        def one(t: float) -> tuple[Values, Values]:
            log_tail = self.cache.once(("rough", t), inversion.log_estimate, margins, t)
            if inversion.is_too_far(log_tail, margins.statistic):
                return LogTail.none(1)
            series = self.cache.once(t, inversion.TableSeries, margins, t, -log_tail)
            return LogTail.of(*series.tail(budget, request.series_rtol, is_short))

        return self._if_close(each_threshold(request.t, one))

    @cached_property
    def _expansion(self) -> SecondOrder:
        margins = self.margins
        totals = margins.rows[np.newaxis], margins.columns[np.newaxis]
        return SecondOrder(margins.statistic, *totals)

    def second_order(self, request: Request) -> LogTail | None:
        return (
            self._expansion.serve(request, self.margins.n) if self._is_smooth else None
        )

    def saddle_point(self, request: Request) -> LogTail | None:
        if not self._is_smooth:
            return None
        may_underflow = request.may_underflow(self.margins.df).any()
        if not (request.allows_approximations or may_underflow):
            return None
        found = self._expansion.saddle_point(request.t)
        if request.is_last and not guided.is_in_reach(self.margins):
            return found.only(is_deep(found) | request.allows_approximations)
        # A rough estimate of a deep tail would keep a guided one from running.
        is_close = found.log_upper_end < (1 - OF_A_DEEP_LOG) * found.log_pvalue
        return found.only(
            np.where(is_deep(found), is_close, request.allows_approximations)
        )

    def simulation(self, request: Request) -> LogTail | None:
        """Draw plainly where that meets the goal, or is the best last resort."""
        if request.is_last and not self._prefers_plain_draws:
            return None
        return self._drawn(request)

    def more_draws(self, request: Request) -> LogTail | None:
        """Draw plainly where a guide has left an error that users would hear of."""
        goal = (
            request.goal
            if request.demand.rtol
            else Tolerance(ACCEPTABLE_IF_APPROXIMATE)
        )
        if self._prefers_plain_draws or goal.is_met(request.known).all():
            return None
        return self._drawn(request._replace(budget=2 * request.budget))

    def _drawn(self, request: Request) -> LogTail | None:
        margins = self.margins
        if margins.n > random_tables.MAX_DRAWN:
            return None
        most = random_tables.draws_within(request.budget, margins)
        draw = partial(random_tables.seeded_statistics, margins)
        return simulation.serve(request, draw, most, margins.df)

    def guided(self, request: Request) -> LogTail | None:
        margins = self.margins
        demand = request.demand
        if not guided.is_in_reach(margins):
            return None
        goal = request.goal if demand.rtol and not demand.is_exact else None

        def estimate(t: float) -> guided.Estimate:
            return self.cache.once(("guided", t), guided.Estimate, margins, t)

        def refined(t: float) -> LogTail:
            return estimate(t).refined(goal, request.budget)

        def if_deep(t: float) -> LogTail:
            return refined(t) if estimate(t).seems_deep else LogTail.none(1)

        found = each_threshold(request.t, if_deep, request.may_underflow(margins.df))
        found = found.only(is_deep(found))
        is_due = self._needs_a_guide(request) & (found.log_error == np.inf)
        found.put(is_due, each_threshold(request.t[is_due], refined))
        return found

    def _needs_a_guide(self, request: Request) -> Mask:
        if request.is_last and request.demand.is_exact:
            # A tail too far out for its series is no reason to refuse the table.
            return np.full(request.t.size, self._can_afford_a_series(UTMOST))
        if request.is_last:
            enough = _FEW_HITS if self._prefers_plain_draws else _GUIDED_ERROR
            return ~Tolerance(enough).is_met(request.known)
        guess = np.log(special.chdtrc(self.margins.df, request.t))
        is_loose = request.goal.allowed(guess) >= 2 * _GUIDED_ERROR
        return np.full(request.t.size, request.allows_approximations) & is_loose
