"""The routes of a statistic that is summed over strata, and the order they run in."""

from functools import partial

import numpy as np

from corrchi2._engine.arithmetic.poisson import NEGLIGIBLE_DEPTH, log_poisson
from corrchi2._engine.arithmetic.statistics import PEARSON, Emptiness
from corrchi2._engine.arithmetic.tails import Answer, LogTail
from corrchi2._engine.ladder import goals
from corrchi2._engine.ladder.climb import Advance, Step, climb
from corrchi2._engine.ladder.goals import Tolerance
from corrchi2._engine.ladder.request import Demand, Request
from corrchi2._engine.one_way.null import Null
from corrchi2._engine.one_way.solver import Solver
from corrchi2._engine.shared import simulation
from corrchi2._engine.shared.approximation.second_order import SummedSecondOrder
from corrchi2._engine.strata.laws import WORK_PER_BRANCH, Filling, Laws, in_blocks
from corrchi2._engine.strata.sampling import DEEPEST, LEAST_BRANCHES, Sampling
from corrchi2._engine.strata.strata import Strata, drawn_sums
from corrchi2._engine.strata.sums import Sum
from corrchi2._engine.two_way.margins import Margins, log_probability_of
from corrchi2._engine.two_way.measures import measure
from corrchi2._engine.two_way.simulation import random_tables
from corrchi2._engine.two_way.stack import Stack
from corrchi2._formulas.careful.gamma import log_chi_square_tail

MAX_DF = 10**5  # past which even the least sample would take minutes
_LARGE_DF = 60  # in a stratum with more, plain draws are far quicker than paths
_FOR_THE_LAWS = 0.25  # the share of a listing's budget. The rest is for their sum


class StrataRoutes:
    """The ways to the tail of one test, from its strata that can vary."""

    has_cheap_digits = False

    def __init__(self, stack: Stack, t: float) -> None:
        self._expected, _, df, pearson = measure(stack.counts, PEARSON)
        self._df = int(df.sum())
        self._is_finite = t < np.inf
        self._are_large = self._df > _LARGE_DF * df.size
        # Minus the log of the p-value: at most, and as chi-square guesses it.
        self._rarest = -stack.log_probabilities.sum()
        guesses = log_chi_square_tail(np.array([pearson.sum(), t]), self._df)
        self._rarity = min(-np.nanmin(guesses), self._rarest)
        if not self._is_finite:  # so the p-value is the probability of an empty cell
            t = Emptiness.SCORE / 2
            shares = np.full(df.size, t / df.size)
            stack = stack._replace(statistic=Emptiness(), t=shares)
            self._rarity = self._rarest
        self._stack = stack
        self.t = np.array([t])
        self._listed: Laws | None = None

    def second_order(self, request: Request) -> LogTail | None:
        """Take the expansion only if it is close enough to need no sample."""
        if not self._is_finite:
            return None
        goal = request.goal if request.demand.rtol else Tolerance(goals.ACCEPTABLE)
        expansion = SummedSecondOrder(self._stack.statistic, *self._stack.margins)
        found = expansion.tail(self._stack.t.sum(keepdims=True), goal)
        return found.only(goal.is_met(found))

    def listing(self, request: Request) -> LogTail | None:
        """List each stratum that is small, and answer if all are."""
        if self._df > MAX_DF:
            return None
        depth = min(2 * self._rarity, self._rarest) + NEGLIGIBLE_DEPTH
        each = _FOR_THE_LAWS * request.budget / WORK_PER_BRANCH / self._stack.t.size
        parts = []
        for tables in self._stack.by_shape():
            as_for_a_sample = LEAST_BRANCHES * min(tables.df, _LARGE_DF)
            most = max(each, as_for_a_sample)
            for block in in_blocks(tables, most):
                parts.append(Filling(block, self.t[0], depth).listed(most))
        self._listed = Laws.joined(parts)
        return self.sum_of_the_listed(request)

    def sum_of_the_listed(self, request: Request) -> LogTail | None:
        if self._listed is None or self._listed.strata.size < self._stack.t.size:
            return None
        rtol = min(request.demand.rtol or goals.FAIR, goals.ACCEPTABLE) / 2
        listed = Sum(self._listed, self._stack.t, self.t[0])
        return listed.tail(rtol, request.budget, request.budget)

    def simulation(self, request: Request) -> LogTail | None:
        """Draw large strata plainly, if the p-value is within reach of that."""
        stack = self._stack
        if not self._are_large or request.known.relative_error[0] < goals.ACCEPTABLE:
            return None
        draws = np.zeros(stack.t.size)  # that the budget buys, for each stratum alone
        for at, rows, columns in stack.by_margins(np.arange(draws.size)):
            margins = Margins(rows, columns, stack.statistic)
            draws[at] = random_tables.draws_within(request.budget, margins)
        if not draws.all():
            return None
        most = int(1 / np.sum(1 / draws))
        rtol = request.demand.rtol or goals.SAMPLED_STRATA[0]
        draw = partial(drawn_sums, stack)
        return simulation.to_the_goal(request.t, draw, most, rtol, goals.ROUGHEST / 2)

    def sampling(self, request: Request) -> LogTail | None:
        """Sample the strata that were not listed."""
        known = request.known
        is_drawn = self._are_large and known.pvalue[0] > 0
        if self._listed is None or is_drawn or known.log_error[0] < -DEEPEST:
            return None
        is_left = np.ones(self._stack.t.size, bool)
        is_left[self._listed.strata] = False
        if not is_left.any():
            return None
        others = [tables.take(is_left[tables.at]) for tables in self._stack.by_shape()]
        others = [tables for tables in others if tables.at.size]
        asked = request.demand.rtol
        goal, if_far = (Tolerance(asked or x, np.inf) for x in goals.SAMPLED_STRATA)
        sampling = Sampling(self._listed, others, self._stack.t, self.t[0])
        return sampling.tail(self._rarity, goal, if_far, request.budget)

    def sampling_if_loose(self, request: Request) -> LogTail | None:
        """Sample before a long listing only if a sample is likely to be enough."""
        is_loose = request.goal.rtol >= goals.ACCEPTABLE
        return self.sampling(request) if is_loose else None

    def deep_bound(self, request: Request) -> LogTail | None:
        """Bound a tail that is too deep to sample, by a one-way test of all the cells.

        The p-value is that test's, given the margins. So it is at most that test's,
        over the probability of the margins.
        """
        is_estimated = request.known.log_pvalue[0] > -np.inf
        if self._rarity < DEEPEST or is_estimated or not self._is_finite:
            return None
        stack = self._stack
        n = stack.n.sum()
        null = Null(self._expected[self._expected > 0], int(n), stack.statistic)
        one_way = Solver(null, goals.QUICK).log_pvalue(request.t).log_upper_end
        of_the_margins = log_probability_of(*stack.margins).sum() - log_poisson(n, n)
        found = LogTail.at_most(one_way - of_the_margins)
        return found.only(found.log_error < goals.LOG_DECISIVE)


POLICY = {
    goals.QUICK: (
        Step(StrataRoutes.second_order, kind="second_order", only=["default", "rtol"]),
        Step(StrataRoutes.listing, ms=30, only=["rtol"]),
        Step(StrataRoutes.listing, ms=200, only=["default", "exact"]),
        Step(StrataRoutes.deep_bound, kind="approximate", only=["default", "rtol"]),
        Step(StrataRoutes.simulation, 1500, "monte_carlo", only=["default", "rtol"]),
        Step(StrataRoutes.sampling_if_loose, 1000, "monte_carlo", only=["rtol"]),
    ),
    goals.THOROUGH: (Step(StrataRoutes.listing, ms=2000, only=["rtol", "exact"]),),
    goals.LAST_RESORT: (
        Step(StrataRoutes.sum_of_the_listed, ms=1500),
        Step(StrataRoutes.sampling, 1500, "monte_carlo", only=["default", "rtol"]),
    ),
}


def solve(strata: Strata, demand: Demand, advance: Advance) -> Answer:
    """Return the p-value of each test."""
    answer = Answer.none(strata.t.size)
    thresholds = strata.thresholds
    answer.tail.put(thresholds <= 0, (0, -np.inf))
    for test, stack in enumerate(strata.stacks()):
        if thresholds[test] > 0:
            routes = StrataRoutes(stack, thresholds[test])
            answer.put(np.array([test]), climb(POLICY, routes, routes.t, demand))
        advance(1)
    is_rough = answer.tail.relative_error > goals.ACCEPTABLE
    answer.kind[is_rough & (answer.kind == "exact")] = "approximate"
    return answer
