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
from corrchi2._engine.ladder.climb import INSTANT, QUICK, STANDARD, Demand, Request
from corrchi2._engine.ladder.goals import FAIR, GOAL, is_deep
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
from corrchi2._typing import Array

# A listing that fails would also fail at a cap this much lower, as a search tries next.
_AS_HARD = 1.05
# With so few categories a lattice is filled too unevenly for a series to reach GOAL.
_UNEVEN_UP_TO = 6
# Series and occupancies take less time than their work suggests, so they get this many
# times a budget.
_GENEROSITY = 2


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
    def has_digits(self) -> bool:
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
        if request.budget > INSTANT and not self._needs_a_listing(request.rtol):
            is_known = request.known.relative_error <= request.series_rtol
            if is_known.all():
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
            self._failed[budget] = cap / _AS_HARD
        return table

    def occupancy(self, request: Request) -> LogTail | None:
        """List as deep as the power of ten of each known value asks."""
        if self.null.sizes.size > 1 or self.lattice or not self._is_discrete:
            return None
        found = LogTail.none(request.t.size)
        budget = min(_GENEROSITY * request.budget, STANDARD)
        goal = max(request.rtol, GOAL)
        powers = np.floor(request.known.as_reported().log_pvalue / math.log(10))
        for power in np.unique(powers[powers > math.log10(LEAST_PLAIN) / 2]):
            key = "occupancy", budget, goal, power
            asked = self.null.problem, budget, goal * 10**power / 2
            if table := self.cache.once(key, occupancy.build, *asked):
                at = powers == power
                found.put(at, LogTail.of(*table.tail(request.t[at])))
        return found

    def binomial(self, request: Request) -> LogTail | None:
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

    def large_deviation(self, request: Request) -> LogTail | None:
        """Estimate the tails that underflow, and as a last resort any other."""
        null = self.null
        is_due = request.may_underflow(null.k - 1)
        is_last_resort = ~(request.known.relative_error < 1)
        is_last_resort &= request.is_last and request.allows_approximations
        is_due |= is_last_resort
        if not (is_due.any() and null.is_multinomial and null.k > 2):
            return None

        def one(t: float) -> LogTail:
            return self.cache.once(("deep", t), large_deviation.tail, null, t)

        found = each_threshold(request.t, one, is_due)
        return found.only(is_deep(found) | is_last_resort)

    def second_order(self, request: Request) -> LogTail | None:
        null = self.null
        if null.n < null.k / limits.LARGE_COUNT or not null.is_multinomial:
            return None
        expected = null.expected.repeat(null.sizes)[np.newaxis]
        expansion = self.cache.once("expansion", SecondOrder, null.statistic, expected)
        return expansion.serve(request, null.n)

    def lattice_series(self, request: Request) -> LogTail | None:
        """Sum every frequency. That takes a third of the time its work suggests."""
        if not self.lattice:
            return None
        inversion = Inversion(self.null, lambda cap: self.lattice, self.cache)
        budget = STANDARD if request.budget == QUICK else request.budget
        found = inversion.tail(request.t, budget, request.rtol, complete=True)
        return LogTail.of(*found)

    def series(self, request: Request) -> LogTail | None:
        if not self._is_in_reach:
            return None
        if request.budget == INSTANT and self._needs_a_listing(request.rtol):
            return None  # until a longer listing has been tried
        inversion = Inversion(
            self.null, lambda cap: self.lattice or self.null, self.cache
        )
        budget = min(_GENEROSITY * request.budget, STANDARD)
        budget *= max(self.null.sizes.size / limits.GROUPS_PER_BUDGET, 1)
        return LogTail.of(*inversion.tail(request.t, budget, request.series_rtol))

    def clusters(self, request: Request) -> LogTail | None:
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
        demand = Demand(budget=QUICK, is_exact=True, slack=slack + 2 * LEAST_PLAIN)
        found = solve(routes, t, demand).tail.as_reported()
        return found.pvalue, found.error

    def simulation(self, request: Request) -> LogTail | None:
        null = self.null
        if null.n > simulation.MAX_N or not null.is_multinomial:
            return None

        def draw(draws: int) -> Array:
            plan = simulation.Simulation.seeded(draws)
            asked = plan.statistics, null.statistic, null.p, null.n
            return self.cache.once(("draws", draws), *asked)

        most = simulation.draws_within(request.budget, null.k, null.n)
        return simulation.serve(request, draw, most, null.k - 1)


Solve = Callable[[NullRoutes, Array, Demand], Answer]
