"""The tail of a sum in which the larger strata are sampled, with its error."""

import math
from typing import NamedTuple

import numpy as np

from corrchi2._engine.arithmetic.tails import LogTail
from corrchi2._engine.ladder.goals import LOG_FAR, Tolerance
from corrchi2._engine.strata.laws import (
    BRANCHES,
    WORK_PER_BRANCH,
    Filling,
    Laws,
    in_blocks,
)
from corrchi2._engine.strata.sums import Grid, Sum
from corrchi2._engine.two_way.same_shape import SameShape
from corrchi2._typing import Array

# Each stratum is sampled in so many independent groups, whose scatter gives the error.
# Student's t for them exceeds the second number twice in a thousand times.
_GROUPS = 10
_STANDARD_ERRORS = 4.5
# The jackknife's grid can be coarse, since only differences count. This is its error,
# and its share of the budget.
_SUBSETS_RTOL = 0.3
_SUBSETS_SHARE = 0.25
# The paths of a group. The first round has as many as a share of the budget buys, and
# each later one has from 2 to 8 times as many.
_FEWEST_PATHS = 3
_MOST_PATHS = 2048
_FIRST_SHARE = 0.005
_GROWTH = 2, 8
_PATHS_FOR_DEPTH = 0.3  # the first round has so many for each factor of e in the tail
LEAST_BRANCHES = _FEWEST_PATHS * _GROUPS * BRANCHES  # for each degree of freedom
# A sample reaches this much deeper than the p-value, and leaves out the counts that are
# deeper by the second.
_SAMPLED_BEYOND = 4.0
_CUT_BEYOND = 10.0
# It vouches for a tail down to this depth for each path that it can afford, within the
# two limits. Past the second, weights would underflow.
_DEPTH_FOR_A_PATH = 10
_SURE_DEPTH = 60.0
DEEPEST = 600.0


class Sampling(NamedTuple):
    """The strata of one test: the laws that are listed, and the others by shape."""

    listed: Laws
    others: list[SameShape]
    own: Array  # the statistic of each stratum
    t: float

    def tail(
        self, rarity: float, goal: Tolerance, if_far: Tolerance, budget: float
    ) -> LogTail:
        """Sample in ever larger rounds. `rarity` guesses minus the log of the tail."""
        df = sum(tables.df * tables.at.size for tables in self.others)
        affordable = budget / (WORK_PER_BRANCH * BRANCHES * _GROUPS * df)
        most = min(affordable, _MOST_PATHS)
        paths = max(_FIRST_SHARE * affordable, rarity * _PATHS_FOR_DEPTH)
        paths = max(min(paths, most / _GROWTH[1]), _FEWEST_PATHS)
        deepest = np.clip(_DEPTH_FOR_A_PATH * affordable, _SURE_DEPTH, DEEPEST)
        rng = np.random.default_rng(0)
        while True:
            rarity = min(rarity, deepest)
            depth = rarity + _CUT_BEYOND + math.log(df)
            sample = self._sample(int(paths), rarity + _SAMPLED_BEYOND, depth, rng)
            found = self._estimate(*sample, goal.allowed(-rarity) / 4, budget)
            (log_pvalue,) = found.log_pvalue
            if log_pvalue < -deepest:
                found = LogTail.at_most(np.maximum(found.log_upper_end, -deepest))
                if found.log_error[0] < -deepest / 2:
                    return found
            allowed = (if_far if log_pvalue < LOG_FAR else goal).allowed(log_pvalue)
            shortfall = np.fmin(found.relative_error[0] / allowed, np.inf)
            if shortfall <= 1 or _GROWTH[0] * paths > most:
                return found
            paths = min(paths * np.clip(shortfall**2, *_GROWTH), most)
            rarity = min(-log_pvalue, 2 * depth)

    def _sample(
        self, paths: int, rarity: float, depth: float, rng: np.random.Generator
    ) -> tuple[Laws, float]:
        """Return each group's law for each stratum, and the exact mean of the sum."""
        parts, mean = [], 0.0
        for tables in self.others:
            for block in in_blocks(tables, paths * BRANCHES * _GROUPS):
                mean += Filling(block, self.t, depth).exact_means(rng).sum()
                copies = block.take(np.arange(block.at.size).repeat(_GROUPS))
                parts.append(Filling(copies, self.t, depth).sampled(paths, rarity, rng))
        return Laws.joined(parts), mean

    def _estimate(
        self, sample: Laws, mean: float, rtol: float, budget: float
    ) -> LogTail:
        """Return the tail from all groups, with the jackknife's error."""
        # The first row has every group, and each of the others leaves one out.
        is_used = ~np.eye(_GROUPS + 1, _GROUPS, -1, bool)
        subsets = list(map(sample.pooled, is_used))
        whole = Sum(Laws.joined([self.listed, subsets[0]]), self.own, self.t)
        found = whole.tail(rtol, _FIRST_SHARE * budget, budget / 2)
        if found.log_pvalue[0] == -np.inf:
            return found
        if found.log_error[0] == -np.inf:  # no sum of the sample falls short of t
            return found._replace(log_error=-np.log([subsets[0].lengths.min()]))
        laws = Laws.joined([self.listed, *subsets])
        listed = np.tile(np.arange(self.listed.strata.size), (len(subsets), 1))
        sampled = np.arange(self.listed.strata.size, laws.strata.size)
        choices = np.hstack([listed, sampled.reshape(len(subsets), -1)])
        grid = Grid(laws, self.own, *whole.tilt)
        logs = grid.tails(choices, _SUBSETS_RTOL, _SUBSETS_SHARE * budget).log_pvalue
        means = np.array([np.exp(subset.logs) @ subset.scores for subset in subsets])
        if not np.isfinite(logs).all():  # so one group alone has found the tail
            return LogTail.to_a_factor(found.log_pvalue, -found.log_pvalue / 2)
        shift, error = _by_control_variate(logs, means - mean)
        estimate = LogTail.to_a_factor(np.minimum(found.log_pvalue + shift, 0), error)
        log_error = np.logaddexp(estimate.log_error, found.log_error + max(shift, 0))
        return estimate._replace(log_error=log_error)


def _by_control_variate(logs: Array, excess: Array) -> tuple[float, float]:
    """Return a correction to the log of a sampled tail, and the error of that log.

    A sample whose mean statistic exceeds the exact mean has too large a tail. So the
    jackknife's values of the log are regressed on those of the excess, and read off
    where that is 0. Their mean is the bias of the log, which adds to its error.
    """
    y, x = ((_GROUPS - 1) * (values[0] - values[1:]) for values in (logs, excess))
    spread = x @ x + np.finfo(float).tiny
    slope = x @ y / spread
    variance = (y - slope * x).var(ddof=2)
    standard_error = np.sqrt(variance * (1 / _GROUPS + excess[0] ** 2 / spread))
    return -slope * excess[0], _STANDARD_ERRORS * standard_error + 2 * abs(y.mean())
