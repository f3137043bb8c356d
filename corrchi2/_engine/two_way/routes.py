"""The routes for one pair of margins, which `policy` puts in order."""

from collections.abc import Callable, Sequence
from functools import cached_property, partial

import numpy as np
from scipy import special

from corrchi2._engine.arithmetic.statistics import Emptiness
from corrchi2._engine.arithmetic.tails import LogTail, each_threshold
from corrchi2._engine.ladder import goals
from corrchi2._engine.ladder.cache import Cache
from corrchi2._engine.ladder.climb import WORK_PER_MS, Step
from corrchi2._engine.ladder.goals import ACCEPTABLE, Tolerance
from corrchi2._engine.ladder.request import Request
from corrchi2._engine.ladder.vouching import vouched
from corrchi2._engine.ladder.work import Attempts
from corrchi2._engine.one_way import limits
from corrchi2._engine.one_way.routes import NullRoutes
from corrchi2._engine.shared import simulation
from corrchi2._engine.shared.approximation.second_order import SecondOrder
from corrchi2._engine.two_way.approximation import bound
from corrchi2._engine.two_way.listing import network, ninefold, pruned
from corrchi2._engine.two_way.margins import Margins, TwoRows
from corrchi2._engine.two_way.series import inversion, spectrum
from corrchi2._engine.two_way.simulation import guided, random_tables
from corrchi2._typing import Mask, Values

LONGEST_SERIES_MS = (
    4000  # past which method="exact" refuses a table that it cannot list
)
# With fewer observations to a cell, or more degrees of freedom, a guide is slow and
# often misled. So plain draws go first, and at least this share of their budget does.
_SPARSE_BELOW = 4
_HUGE_DF = 200
_SHARE_ALWAYS_DRAWN = 0.05


class TableRoutes:
    """The ways to the tail of the statistic of tables with the same margins."""

    def __init__(self, margins: Margins) -> None:
        self.margins = margins
        self.cache = Cache()
        self._is_finite = not isinstance(margins.statistic, Emptiness)
        self._has_two_rows = margins.rows.size == 2 and self._is_finite
        self._has_ample_counts = (
            self._is_finite and margins.n >= _SPARSE_BELOW * margins.k
        )
        self._is_sparse = margins.df > _HUGE_DF or not self._has_ample_counts
        self._draw = partial(random_tables.quickest_statistics, margins)

    @property
    def has_cheap_digits(self) -> bool:
        return not self._has_two_rows or self._columns.has_cheap_digits

    @cached_property
    def _columns(self) -> NullRoutes:
        return NullRoutes(TwoRows(self.margins))

    def by_columns(self, step: Step, request: Request) -> LogTail | None:
        """Run a one-way route on two rows, with each column as a binomial category."""
        if not self._has_two_rows:
            return None
        t = request.t * self.margins.share_of_the_second_row
        found = step.route(self._columns, request._replace(t=t))
        return found and self._if_close(found)

    def _if_close(self, found: LogTail) -> LogTail:
        """Leave to simulation what an exact route finds only roughly."""
        if not guided.is_in_reach(self.margins):
            return found
        return found.only(Tolerance(ACCEPTABLE).is_met(found) | found.has_underflown)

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
        if not self._is_finite:
            return None
        one = partial(self._listed, pruned.tail, request.budget)
        return each_threshold(
            request.t, one, self.margins.is_near_the_maximum(request.t)
        )

    def ninefold(self, request: Request) -> LogTail | None:
        if self.margins.k != 9 or not self._is_finite:
            return None
        one = partial(ninefold.tail, self.margins, budget=request.budget)
        return self._if_close(each_threshold(request.t, one))

    def _can_afford_a_series(self, budget: float) -> bool:
        is_in_reach = self._is_finite and self.margins.n <= limits.MAX_N
        return is_in_reach and spectrum.least_work(self.margins) <= budget

    def series(self, request: Request, roughest: float = ACCEPTABLE) -> LogTail | None:
        """Sum a series, unless its error is seen beforehand to pass `roughest`."""
        margins = self.margins
        if self._has_two_rows or not self._can_afford_a_series(request.budget):
            return None

        def one(t: float) -> LogTail:
            rarity = self.cache.once(("rarity", t), inversion.rough_rarity, margins, t)
            if inversion.is_too_far(margins, rarity):
                return LogTail.none(1)
            series = self.cache.once(t, inversion.TableSeries, margins, t, rarity)
            return LogTail.of(
                *series.tail(request.budget, request.series_rtol, roughest)
            )

        return self._if_close(each_threshold(request.t, one))

    def series_if_close(self, request: Request) -> LogTail | None:
        """A short series is of no use to a longer one, so it must meet the goal."""
        return self.series(request, roughest=request.series_rtol)

    @cached_property
    def _expansion(self) -> SecondOrder:
        margins = self.margins
        totals = margins.rows[np.newaxis], margins.columns[np.newaxis]
        return SecondOrder(margins.statistic, *totals)

    def second_order(self, request: Request) -> LogTail | None:
        if not self._is_finite:
            return None
        return self._expansion.serve(request.t, self.margins.n)

    def saddle_point(self, request: Request) -> LogTail | None:
        """Estimate the far tails of a table with ample counts that no guide reaches."""
        if guided.is_in_reach(self.margins) or not self._has_ample_counts:
            return None
        found = vouched(self._expansion.saddle_point(request.t))
        return found.only(~found.is_upper_end)

    def deep_saddle_point(self, request: Request) -> LogTail | None:
        """Estimate the tails that underflow, where that gives their logs closely."""
        if not (self._is_finite and request.may_underflow(self.margins.df).any()):
            return None
        found = self._expansion.saddle_point(request.t)
        is_close = (
            found.log_upper_end < (1 - goals.SHARE_OF_A_DEEP_LOG) * found.log_pvalue
        )
        return found.only(found.is_deep & is_close)

    def log_bound(self, t: float) -> float:
        """Return the log of a proved upper bound on the tail."""
        return self.cache.once(("bound", t), bound.log_bound, self.margins, t)

    def bound(self, request: Request) -> LogTail:
        """Bound the tails that have no estimate."""
        known = request.known
        is_due = known.log_pvalue == -np.inf
        if request.demand.is_exact and not self._is_within_the_limit:
            is_due &= (known.log_error < np.inf) | request.may_underflow(
                self.margins.df
            )
        return each_threshold(
            request.t, lambda t: LogTail.at_most(self.log_bound(t)), is_due
        )

    def simulation(self, request: Request) -> LogTail | None:
        """Draw tables plainly, if that meets the goal within the budget."""
        if most := random_tables.draws_within(request.budget, self.margins):
            return simulation.to_the_goal(
                request.t, self._draw, most, request.goal.rtol
            )
        return None

    @property
    def _error_of_a_guide(self) -> float:
        usual, if_sparse, with_outliers = goals.LEFT_BY_A_GUIDE
        if not self._is_sparse:
            return usual
        return if_sparse if self.margins.statistic.is_logarithmic else with_outliers

    def sparse_simulation(self, request: Request) -> LogTail | None:
        """Draw plainly in a sparse table, as long as that promises to beat a guide."""
        most = random_tables.draws_within(request.budget, self.margins)
        if not (most and self._is_sparse):
            return None
        asked = goals.SIMULATED, self._error_of_a_guide, int(_SHARE_ALWAYS_DRAWN * most)
        return simulation.to_the_goal(request.t, self._draw, most, *asked)

    def all_draws(self, request: Request) -> LogTail | None:
        """Spend the budget on plain draws, for an error that users would hear of."""
        is_fine = Tolerance(goals.ACCEPTABLE_IF_APPROXIMATE).is_met(request.known)
        most = random_tables.draws_within(request.budget, self.margins)
        if not most or (is_fine.all() and request.demand.rtol is None):
            return None
        return simulation.as_a_last_resort(request, self._draw, most)

    def _guided(self, request: Request, among: Mask) -> LogTail | None:
        if not guided.is_in_reach(self.margins):
            return None
        goal = request.goal if request.demand.caller == "rtol" else None

        def one(t: float) -> LogTail:
            return self._estimate(t).refined(goal, request.budget)

        return each_threshold(request.t, one, among)

    def _estimate(self, t: float) -> guided.Estimate:
        return self.cache.once(("guided", t), guided.Estimate, self.margins, t)

    def guided(self, request: Request) -> LogTail | None:
        """Steer draws into each tail, unless it is known as well as they find it."""
        is_known = Tolerance(self._error_of_a_guide).is_met(request.known)
        return self._guided(request, ~is_known)

    def guided_if_loose(self, request: Request) -> LogTail | None:
        """Do so only if the goal is one that the default's simulation meets."""
        guess = np.log(special.chdtrc(self.margins.df, request.t))
        is_loose = request.goal.allowed(guess) >= goals.SIMULATED
        return self._guided(request, np.full(request.t.size, is_loose))

    def guided_within_limit(self, request: Request) -> LogTail | None:
        """A tail that is too far out for its series is no reason to refuse a table."""
        return self.guided(request) if self._is_within_the_limit else None

    @property
    def _is_within_the_limit(self) -> bool:
        return self._can_afford_a_series(LONGEST_SERIES_MS * WORK_PER_MS)

    def deep_guided(self, request: Request) -> LogTail | None:
        """Steer draws into the tails that underflow."""
        is_due = request.may_underflow(self.margins.df)
        if not (is_due.any() and guided.is_in_reach(self.margins)):
            return None
        is_due[is_due] = [self._estimate(t).seems_deep for t in request.t[is_due]]
        found = self._guided(request, is_due)
        return found and found.only(found.is_deep)


def on_two_rows(steps: Sequence[Step]) -> list[Step]:
    """Return the exact steps of a one-way tier, as steps for tables of two rows."""

    def adapted(step: Step) -> Step:
        def route(routes: TableRoutes, request: Request) -> LogTail | None:
            return routes.by_columns(step, request)

        route.__name__ = f"{step.route.__name__} on two rows"
        return step._replace(route=route)

    return [adapted(step) for step in steps if step.kind == "exact"]
