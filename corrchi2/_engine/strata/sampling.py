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
_GROUPS_RTOL = 0.3  # their grid can be coarse, since only their differences count
# The paths of a group. The first round has as many as a share of the budget buys, and
# each later one has from 2 to 8 times as many.
_FEWEST_PATHS = 3
_MOST_PATHS = 2048
_FIRST_SHARE = 0.005
_GROWTH = 2, 8
_PATHS_FOR_DEPTH = 0.3  # the first round has so many for each factor of e in the tail
LEAST_BRANCHES = _FEWEST_PATHS * _GROUPS * BRANCHES  # for each degree of freedom
# A sample reaches this much deeper than the p-value, and leaves out the counts that are
# deeper by the second. Its weights would underflow past the third.
_SAMPLED_BEYOND = 4.0
_CUT_BEYOND = 10.0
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
        rng = np.random.default_rng(0)
        while True:
            rarity = min(rarity, DEEPEST)
            depth = rarity + _CUT_BEYOND + math.log(df)
            sample = self._sample(int(paths), rarity + _SAMPLED_BEYOND, depth, rng)
            found = self._estimate(*sample, goal.allowed(-rarity) / 4, budget)
            (log_pvalue,) = found.log_pvalue
            allowed = (if_far if log_pvalue < LOG_FAR else goal).allowed(log_pvalue)
            shortfall = np.fmin(found.relative_error[0] / allowed, np.inf)
            if shortfall <= 1 or _GROWTH[0] * paths > most:
                return found
            paths = min(paths * np.clip(shortfall**2, *_GROWTH), most)
            rarity = -log_pvalue if log_pvalue > -np.inf else 2 * depth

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
        """Return the tail from all groups pooled, with an error from each alone."""
        pooled = Sum(
            Laws.joined([self.listed, sample.pooled(_GROUPS)]), self.own, self.t
        )
        found = pooled.tail(rtol, _FIRST_SHARE * budget, budget)
        if not np.isfinite(found).all():
            return found
        listed = self.listed.strata.size
        of_listed = np.tile(np.arange(listed), (_GROUPS, 1))
        of_sampled = listed + np.arange(sample.strata.size).reshape(-1, _GROUPS).T
        grid = Grid(Laws.joined([self.listed, sample]), self.own, *pooled.tilt)
        each = grid.tails(np.hstack([of_listed, of_sampled]), _GROUPS_RTOL, budget)

        means = np.add.reduceat(np.exp(sample.logs) * sample.scores, sample.starts)
        excess = means.reshape(-1, _GROUPS).sum(axis=0) - mean
        shift, error = _by_control_variate(each.log_pvalue, excess)
        estimate = LogTail.to_a_factor(np.minimum(found.log_pvalue + shift, 0), error)
        log_error = np.logaddexp(estimate.log_error, found.log_error + shift)
        return estimate._replace(log_error=log_error)


def _by_control_variate(logs: Array, excess: Array) -> tuple[float, float]:
    """Return a correction to the log of a sampled tail, and the error of that log.

    A group whose mean statistic exceeds the exact mean has too large a tail. So the
    groups' logs are regressed on that excess, and read off where it is 0. Logs that
    scatter widely are skewed, so their variance adds to the error.
    """
    centred = excess - excess.mean()
    spread = centred @ centred + np.finfo(float).tiny
    slope = centred @ logs / spread
    residuals = logs - logs.mean() - slope * centred
    variance = residuals @ residuals / (_GROUPS - 2)
    standard_error = np.sqrt(variance * (1 / _GROUPS + excess.mean() ** 2 / spread))
    for_skew = logs.var() * min(logs.var() + 1 / _GROUPS, 1)
    return -slope * excess.mean(), _STANDARD_ERRORS * standard_error + for_skew
