"""Runs the rows of `policy` for one null, each by the method named after its route."""

from bisect import bisect_left
from collections.abc import Callable
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from corrchi2._exact.approximate import corrected, simulation
from corrchi2._exact.choice import policy
from corrchi2._exact.choice.policy import Effort, Row
from corrchi2._exact.fourier import lattice, vacancy
from corrchi2._exact.fourier.inversion import BAND_RATIO, Inversion
from corrchi2._exact.fourier.lattice import Lattice
from corrchi2._exact.listing import binomial, joined, rare
from corrchi2._exact.listing.joined import Listing
from corrchi2._exact.model.cache import Cache
from corrchi2._exact.model.null import Null
from corrchi2._exact.model.problem import Tail, declined
from corrchi2._exact.model.statistics import PowerDivergence
from corrchi2._typing import Array, Integers, Values

# The share of its goal that a listing may spend on leaving out light tables.
_SLACK_SHARE = 0.1
# A listing that fails would also fail at a cap this much lower, as a search tries next.
_AS_HARD = 1.05
# An error this small is as good as none, since the value is about to underflow.
TINY = 1e-300


class Answer(NamedTuple):
    """Tail probabilities, their absolute errors, and the route that gave each."""

    pvalue: Array
    error: Array
    route: Values


def climb(
    rows: tuple[Row, ...],
    run: Callable[[Row, Integers], Tail | None],
    answer: Answer,
    pending: Integers,
    slack: float = TINY,
) -> Integers:
    """Improve the pending answers row by row. Return those that still fall short."""
    for place, row in enumerate(rows):
        if found := run(row, pending):
            better = found[1] < answer.error[pending]
            at = pending[better]
            answer.pvalue[at], answer.error[at] = found[0][better], found[1][better]
            answer.route[at] = row.route
        goal = rows[min(place + 1, len(rows) - 1)].goal
        if found or goal > row.goal:
            is_met = answer.error[pending] <= goal * answer.pvalue[pending] + slack
            if not (pending := pending[~is_met]).size:
                break
    return pending


def unanswered(size: int) -> Answer:
    return Answer(*declined(size), np.zeros(size, "U10"))


class Solver:
    """The law of one null's statistic."""

    def __init__(self, null: Null, effort: Effort) -> None:
        self.null, self._effort = null, effort.value
        self.k, self.n, self.groups = null.k, null.n, null.sizes.size
        self.log_tables = null.log_tables
        self.cache = Cache()
        self._failed: dict[Row, float] = {}  # a cap too high to list

    @cached_property
    def lattice(self) -> Lattice | None:
        """The lattice on which the statistic lies exactly, if any."""
        found = lattice.find(self.null, self.k)
        return found if found and found.is_exact else None

    @property
    def nbytes(self) -> int:
        return self.cache.nbytes

    def pvalue(self, t: Array) -> Answer:
        """Return P(T >= t), ties included."""
        return self.tail(self.null.statistic.threshold(t, self.n))

    def tail(self, t: Array, slack: float = TINY) -> Answer:
        """Return P(T >= t), with no tolerance for ties and `slack` more error."""
        answer = unanswered(t.size)

        def run(row: Row, at: Integers) -> Tail | None:
            if not (self._effort in row.who and row.applies(self)):
                return None
            return self.run(row, t[at], (answer.pvalue[at], answer.error[at]))

        with np.errstate(all="ignore"):
            (pending,) = ((t > 0) & (t < np.inf)).nonzero()
            if pending.size < t.size:
                answer.pvalue[t <= 0], answer.error[t <= 0] = 1, 0
                answer.error[np.isnan(t)] = np.nan
                if (is_infinite := t == np.inf).any():
                    chance = self.cache.once("infinite", vacancy.chance, self.null)
                    answer.pvalue[is_infinite], answer.error[is_infinite] = chance
            if pending.size:
                climb(policy.LADDER, run, answer, pending, slack)
        np.minimum(answer.pvalue, 1, out=answer.pvalue)
        return answer

    def run(self, row: Row, t: Array, known: Tail | None = None) -> Tail | None:
        """Return the answer of a row's route, given the best that is `known`."""
        return getattr(self, f"_{row.route}")(t, row, known or declined(t.size))

    def _listing(self, t: Array, row: Row, known: Tail) -> Tail:
        """List up to the highest t that the budget allows, and serve all below it."""
        pvalue, error = declined(t.size)
        order = t.argsort()
        rising, stop = t[order].tolist(), t.size
        while stop:
            cap = rising[stop - 1]
            start = bisect_left(rising, cap / BAND_RATIO, hi=stop)
            band, stop = order[start:stop], start
            surely = known[0].item(band[-1]) - known[1].item(band[-1])
            slack = _SLACK_SHARE * min(row.goal, policy.GOAL) * max(0.0, surely)
            if table := self._listed(row, rising[start], cap, slack):
                pvalue[band], error[band] = table.tail(t[band])
        return pvalue, error

    def _listed(self, row: Row, low: float, cap: float, slack: float) -> Listing | None:
        """Return a listing that serves t from `low` to `cap`: the last, if it does."""
        table = self.cache.tables.get(row)
        if table and cap <= table.cap and table.slack <= 2 * slack:
            ties = self.null.statistic.tolerance(low, self.n)
            if cap == table.cap or table.resolution < ties:
                return table
        if cap >= self._failed.get(row, np.inf):
            return None
        if table := joined.build(self.null.problem, cap, row.budget, slack):
            self.cache.forget_beyond()
            self.cache.tables[row] = table
        else:
            self._failed[row] = cap / _AS_HARD
        return table

    def _binomial(self, t: Array, row: Row, known: Tail) -> Tail:
        return binomial.tail(self.null.problem, self.null.expected, t, row.budget)

    def _corrected(self, t: Array, row: Row, known: Tail) -> Tail | None:
        null = self.null
        if not isinstance(null.statistic, PowerDivergence):
            return None
        p = null.p[np.newaxis]
        t = t + null.statistic.tolerance(t, null.n)  # a smooth law has no ties
        n, lambda_ = np.full(1, float(null.n)), null.statistic.lambda_
        if not policy.is_in_reach(self):
            return corrected.tail(p, n, t, lambda_)
        # The steps take longer to measure than the rest, which often settles it.
        pvalue, error = corrected.tail(p, n, t, lambda_, steps=0.0)
        if not (error <= row.goal * pvalue).any():
            return None
        return corrected.tail(p, n, t, lambda_, corrected.steps_of(null, t))

    def _lattice(self, t: Array, row: Row, known: Tail) -> Tail:
        inversion = Inversion(self.null, lambda cap: self.lattice, self.cache)
        return inversion.tail(t, row.budget, row.goal, complete=True)

    def _series(self, t: Array, row: Row, known: Tail) -> Tail:
        inversion = Inversion(
            self.null, lambda cap: self.lattice or self.null, self.cache
        )
        budget = row.budget * max(self.groups / policy.GROUPS_PER_BUDGET, 1)
        return inversion.tail(t, budget, row.goal)

    def _clusters(self, t: Array, row: Row, known: Tail) -> Tail | None:
        inversion = Inversion(self.null, partial(lattice.find, self.null), self.cache)
        return None if self.lattice else inversion.tail(t, row.budget, row.goal)

    def _rare(self, t: Array, row: Row, known: Tail) -> Tail:
        pvalue, error = declined(t.size)
        for place, threshold in enumerate(t):
            if split := rare.split(self.null, threshold, row.budget):
                rest = partial(self._rest, split.common)
                pvalue[place], error[place] = rare.tail(split, threshold, rest)
        return pvalue, error

    def _rest(self, common: int, hits: int, t: Array, slack: float) -> Tail:
        """Return the tail of the categories that are not rare, given the hits."""
        if hits == self.n:  # and so they are all empty
            empty = self.null.statistic.scores(0.0, self.null.expected[common:])
            return np.where(self.null.sizes[common:] @ empty >= t, 1.0, 0.0), 0 * t
        solver = self.cache.once(
            ("rest", common, hits),
            lambda: Solver(rare.rest(self.null, common, hits), Effort.BRIEF),
        )
        return solver.tail(t, slack + TINY)[:2]

    def _simulation(self, t: Array, row: Row, known: Tail) -> Tail:
        pvalue, error = known
        plan = simulation.Simulation.within(row.budget, self.k, self.n)
        simulated = simulation.error_of(np.nan_to_num(pvalue) * plan.draws, plan.draws)
        helps = simulated < error
        if not helps.any():
            return declined(t.size)
        null = self.null
        drawn = self.cache.once(
            "draws", plan.statistics, null.statistic, null.p, null.n
        )
        found = simulation.tail(drawn, t)
        return found[0], np.where(helps, found[1], np.inf)
