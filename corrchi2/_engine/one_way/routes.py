"""The routes for one multinomial null, which `policy` puts in order."""

import math
from bisect import bisect_left
from collections.abc import Callable
from functools import cached_property, partial

import numpy as np

from corrchi2._engine.arithmetic.problem import Tail
from corrchi2._engine.arithmetic.tails import (
    LEAST_PLAIN,
    Answer,
    LogTail,
    each_threshold,
)
from corrchi2._engine.ladder.cache import Cache
from corrchi2._engine.ladder.goals import FAIR, GOAL, QUICK
from corrchi2._engine.ladder.request import Demand, Request
from corrchi2._engine.one_way import limits
from corrchi2._engine.one_way.approximation import large_deviation
from corrchi2._engine.one_way.listing import joined, occupancy, rare, vacancy
from corrchi2._engine.one_way.listing.joined import Listing
from corrchi2._engine.one_way.null import Null
from corrchi2._engine.one_way.series import lattice
from corrchi2._engine.one_way.series.bands import BAND_RATIO, Inversion
from corrchi2._engine.one_way.series.lattice import Lattice
from corrchi2._engine.shared import simulation
from corrchi2._engine.shared.approximation.second_order import SecondOrder
from corrchi2._engine.shared.listing import triples
from corrchi2._engine.shared.listing.pairs import Category
from corrchi2._engine.shared.simulation import Simulation
from corrchi2._typing import Array, Mask

# A listing that fails at one cap is taken to fail down to this many times less, where
# a search for a critical value would try next.
_EQUALLY_HARD = 1.05
# With so few categories a lattice is filled too unevenly for a series to reach GOAL.
_UNEVEN_UP_TO = 6


class NullRoutes:
    """The ways to the tail of one null's statistic, and the tables that they keep."""

    def __init__(self, null: Null) -> None:
        self.null = null
        self.cache = Cache()
        self._is_in_reach = limits.is_in_reach(null)
        self._is_discrete = null.n <= limits.MAX_DISCRETE_N
        self._failed: dict[float, float] = {}  # by budget, a cap too high to list

    @cached_property
    def lattice(self) -> Lattice | None:
        """The lattice on which the statistic lies exactly, if any."""
        if not (self._is_in_reach and self._is_discrete):
            return None
        found = lattice.find(self.null, self.null.k)
        return found if found and found.is_exact else None

    @cached_property
    def has_cheap_digits(self) -> bool:
        """Whether the default goes on to PRECISE, as far as that is quick."""
        return self._has_few_tables or self.lattice is not None

    @cached_property
    def _has_few_tables(self) -> bool:
        return self.null.log_tables < math.log(limits.FEW_TABLES)

    def _needs_a_listing(self, rtol: float) -> bool:
        """Tell whether a listing may meet this goal, and a series would not."""
        if self.null.k <= _UNEVEN_UP_TO and self.lattice:
            return rtol < FAIR
        return rtol < GOAL and self._has_few_tables

    @property
    def nbytes(self) -> int:
        return self.cache.nbytes

    def infinite(self) -> LogTail:
        """Return P(T = inf)."""
        return self.cache.once("infinite", vacancy.probability, self.null)

    def listing(self, request: Request) -> LogTail | None:
        """List up to the highest t that the budget allows, and serve all below it."""
        if not self._is_discrete:
            return None
        found = LogTail.none(request.t.size)
        order = request.t.argsort()
        rising = request.t[order].tolist()
        stop = request.t.size
        while stop:
            cap = rising[stop - 1]
            start = bisect_left(rising, cap / BAND_RATIO, hi=stop)
            band = order[start:stop]
            stop = start
            if table := self._listed(request.budget, rising[start], cap):
                found.put(band, LogTail.of(*table.tail(request.t[band])))
        return found

    def listing_unless_close(self, request: Request) -> LogTail | None:
        """List, unless a series has given all the digits that can be expected."""
        is_close = request.known.relative_error <= request.series_rtol
        if is_close.all() and not self._needs_a_listing(request.rtol):
            return None
        return self.listing(request)

    def listing_of_two_pairs(self, request: Request) -> LogTail | None:
        """With four categories each half is a pair, so a listing beats a lattice."""
        return self.listing_unless_close(request) if self.null.k <= 4 else None

    def _listed(self, budget: float, low: float, cap: float) -> Listing | None:
        """Return a listing that serves t from `low` to `cap`: the last, if it does."""
        table = self.cache.tables.get(("listing", budget))
        if table and cap <= table.cap:
            ties = self.null.statistic.tolerance(low, self.null.n)
            if cap == table.cap or table.resolution < ties:
                return table
        if cap >= self._failed.get(budget, np.inf):
            return None
        if table := joined.build(self.null.problem, cap, budget):
            self.cache.forget_beyond()
            self.cache.tables["listing", budget] = table
        else:
            self._failed[budget] = cap / _EQUALLY_HARD
        return table

    def occupancy(self, request: Request) -> LogTail | None:
        """List equal categories, down to the digits that each known value calls for."""
        if self.null.sizes.size > 1 or self.lattice or not self._is_discrete:
            return None
        found = LogTail.none(request.t.size)
        budget = request.budget
        goal = max(request.rtol, GOAL)
        powers = np.floor(request.known.log_reported / math.log(10))
        for power in np.unique(powers[powers > math.log10(LEAST_PLAIN) / 2]):
            key = "occupancy", budget, goal, power
            asked = self.null.problem, budget, goal * 10**power / 2
            if table := self.cache.once(key, occupancy.build, *asked):
                at = powers == power
                found.put(at, LogTail.of(*table.tail(request.t[at])))
        return found

    def binomial(self, request: Request) -> LogTail | None:
        """Sum binomial tails. A test has done so at once, but a `Solver` has not."""
        null = self.null
        if null.k > 3 or not (self._is_discrete and null.is_multinomial):
            return None
        size = request.t.size
        means, expected = (
            x.repeat(null.sizes)[:, np.newaxis] + np.zeros(size)
            for x in (null.means, null.expected)
        )
        categories = list(map(Category, means, expected))
        n = np.full(size, float(null.n))
        return triples.log_pvalue(
            null.statistic, categories, n, request.t, request.budget
        )

    def deep_tail(self, request: Request) -> LogTail | None:
        """Estimate the tails that underflow."""
        found = self._large_deviation(request.t, request.may_underflow(self.null.k - 1))
        return found and found.only(found.is_deep)

    def far_tail(self, request: Request) -> LogTail | None:
        """Estimate in the same way the tails of which no digit is known."""
        return self._large_deviation(request.t, ~(request.known.relative_error < 1))

    def _large_deviation(self, t: Array, among: Mask) -> LogTail | None:
        if not (among.any() and self.null.k > 2):
            return None

        def one(t: float) -> LogTail:
            return self.cache.once(("far", t), large_deviation.tail, self.null, t)

        return each_threshold(t, one, among)

    def second_order(self, request: Request) -> LogTail | None:
        null = self.null
        if null.n < null.k * limits.LEAST_MEAN_COUNT:
            return None
        expected = null.expected.repeat(null.sizes)[np.newaxis]
        expansion = self.cache.once("expansion", SecondOrder, null.statistic, expected)
        return expansion.serve(request.t, null.n)

    def lattice_series(self, request: Request) -> LogTail | None:
        """Sum every frequency, which is exact on a lattice."""
        if not self.lattice:
            return None
        inversion = Inversion(self.null, lambda cap: self.lattice, self.cache)
        found = inversion.tail(request.t, request.budget, request.rtol, complete=True)
        return LogTail.of(*found)

    def series(self, request: Request) -> LogTail | None:
        if not self._is_in_reach:
            return None
        scoring = self.lattice or self.null
        inversion = Inversion(self.null, lambda cap: scoring, self.cache)
        budget = request.budget * max(self.null.sizes.size / limits.MANY_GROUPS, 1)
        return LogTail.of(*inversion.tail(request.t, budget, request.series_rtol))

    def series_unless_listable(self, request: Request) -> LogTail | None:
        return None if self._needs_a_listing(request.rtol) else self.series(request)

    def clusters(self, request: Request) -> LogTail | None:
        """Sum a series for probabilities that are nearly in whole ratios."""
        if self.lattice or not self._is_in_reach:
            return None
        inversion = Inversion(self.null, partial(lattice.find, self.null), self.cache)
        found = inversion.tail(request.t, request.budget, request.series_rtol)
        return LogTail.of(*found)

    def rare(self, request: Request, tail_of_the_rest: "Solve") -> LogTail | None:
        if not (self._is_in_reach and self.null.is_multinomial):
            return None
        found = LogTail.none(request.t.size)
        for place, threshold in enumerate(request.t):
            if split := rare.split(self.null, threshold, request.budget):
                rest = partial(self._rest, tail_of_the_rest, split.common)
                found.put(place, LogTail.of(*rare.tail(split, threshold, rest)))
        return found

    def _rest(
        self, solve: "Solve", common: int, hits: int, t: Array, slack: float
    ) -> Tail:
        """Return the tail of the categories that are not rare, given the hits."""
        if hits == self.null.n:  # and so they are all empty
            empty = self.null.statistic.scores(0.0, self.null.expected[common:])
            return np.where(self.null.sizes[common:] @ empty >= t, 1.0, 0.0), 0 * t
        routes = self.cache.once(
            ("rest", common, hits),
            lambda: NullRoutes(rare.rest(self.null, common, hits)),
        )
        demand = Demand(is_exact=True, slack=slack + 2 * LEAST_PLAIN, last_tier=QUICK)
        found = solve(routes, t, demand).tail
        return found.pvalue, found.error

    def simulation(self, request: Request) -> LogTail | None:
        """Draw tables, if that meets the goal within the budget."""
        if most := simulation.draws_within(request.budget, self.null.k, self.null.n):
            return simulation.to_the_goal(
                request.t, self._draw, most, request.goal.rtol
            )
        return None

    def all_draws(self, request: Request) -> LogTail | None:
        most = simulation.draws_within(request.budget, self.null.k, self.null.n)
        return simulation.as_a_last_resort(request, self._draw, most) if most else None

    def _draw(self, plan: Simulation) -> Array:
        return plan.statistics(self.null.statistic, self.null.p, self.null.n)


Solve = Callable[[NullRoutes, Array, Demand], Answer]
