"""The tail of a sum of one term from each of some laws: exactly, or on a grid."""

import math
from functools import cached_property

import numpy as np

from corrchi2._engine.arithmetic.poisson import FEW_EPS, ROUNDING
from corrchi2._engine.arithmetic.runs import log_sums
from corrchi2._engine.arithmetic.tails import LogTail
from corrchi2._engine.strata.convolution import convolve
from corrchi2._engine.strata.laws import Laws
from corrchi2._typing import Array, Integers, Values

# Nanoseconds, from profiles of benchmarks/strata.py.
_WORK_PER_LAW = 100_000
_WORK_PER_PAIR = 60
_WORK_PER_POINT = 400
_SAME = 1e-13  # as a share of t, sums this close are one value but for rounding
_NEGLIGIBLE = 1e-7  # over the number of laws, a tilted mass that is left off the grid
_FEWEST_STEPS = 256  # of a grid, from 0 to t
_MOST_TILTS = 60


class Sum:
    """One term from each law, whose observed values are `own`."""

    def __init__(self, laws: Laws, own: Array, t: float) -> None:
        self._laws = laws
        self._own = own
        self._t = t

    @cached_property
    def tilt(self) -> tuple[float, float]:
        """A tilt that brings the mean of the sum near t, and its variance there."""
        laws = self._laws
        scores = np.minimum(laws.scores, self._t)
        law = np.arange(laws.lengths.size).repeat(laws.lengths)
        theta, low, high = 0.0, 0.0, np.inf
        for _ in range(_MOST_TILTS):
            logs = laws.logs + theta * scores
            masses = np.exp(logs - log_sums(logs, laws.starts)[law])
            means = np.add.reduceat(masses * scores, laws.starts)
            variance = masses @ (scores - means[law]) ** 2
            gap = self._t - means.sum()
            if 4 * gap**2 <= variance or (gap < 0 and theta == 0):
                break
            low, high = (theta, high) if gap > 0 else (low, theta)
            # Newton's step, unless it leaps. Chi-square's tilt stays below a half.
            newton = min(theta + gap / variance, 2 * theta + 0.5)
            theta = newton if low < newton < high else (low + high) / 2
        return theta, variance

    def tail(self, rtol: float, to_list: float, for_a_grid: float) -> LogTail:
        """Return P(sum >= t) with the laws' own error, within two budgets of work."""
        laws = self._laws
        if np.minimum.reduceat(laws.scores, laws.starts).sum() >= self._t:
            return LogTail(np.zeros(1), np.full(1, -np.inf))
        log_lost = np.logaddexp.reduce(laws.log_lost, keepdims=True)
        if np.maximum.reduceat(laws.scores, laws.starts).sum() < self._t:
            return LogTail.at_most(log_lost)
        found = _listed_tail(laws, self._t, to_list)
        if found is None:
            every_law = np.arange(laws.strata.size)[np.newaxis]
            found = Grid(laws, self._own, *self.tilt).tails(every_law, rtol, for_a_grid)
        return found._replace(log_error=np.logaddexp(found.log_error, log_lost))


def _listed_tail(laws: Laws, t: float, budget: float) -> LogTail | None:
    """Return P(sum >= t) from every distinct sum of each half of the laws."""
    budget -= _WORK_PER_LAW * laws.strata.size
    starts = laws.starts
    most = np.maximum.reduceat(laws.scores, starts)
    halves = [(np.zeros(1), np.zeros(1))] * 2
    # The most that the laws outside each half can add to it.
    outside = np.full(2, most.sum() + _SAME * t * most.size)
    for done, law in enumerate(np.argsort(-laws.lengths)):
        side = int(halves[1][0].size < halves[0][0].size)
        own = slice(starts[law], starts[law] + laws.lengths[law])
        scores, logs = _distinct(laws.scores[own], laws.logs[own], t)
        work = _WORK_PER_PAIR * scores.size * halves[side][0].size
        if work * (most.size - done) > budget:
            return None
        budget -= work
        outside[side] -= most[law]
        scores = np.add.outer(scores, halves[side][0]).ravel()
        logs = np.add.outer(logs, halves[side][1]).ravel()
        can_reach = scores + outside[side] >= t
        halves[side] = _distinct(scores[can_reach], logs[can_reach], t)
    (scores, logs), (others, other_logs) = halves
    tails = np.append(np.logaddexp.accumulate(other_logs[::-1])[::-1], -np.inf)
    reaching = logs + tails[others.searchsorted(t - scores)]
    log_tail = log_sums(reaching, np.zeros(1, np.intp))
    return LogTail(log_tail, log_tail + math.log(ROUNDING * most.size))


def _distinct(scores: Array, logs: Array, t: float) -> tuple[Array, Array]:
    """Return the rising distinct scores up to t, with their log-probabilities."""
    order = scores.argsort()
    scores = np.minimum(scores[order], t)
    (firsts,) = (np.diff(scores, prepend=-np.inf) > _SAME * t).nonzero()
    return np.maximum.reduceat(scores, firsts), log_sums(logs[order], firsts)


class Grid:
    """Laws on a grid that is laid through each stratum's own statistic.

    So ties with it stay ties. Any other value is split between its two neighbours,
    which keeps its mean. That blurs the sum a little, and the error is the probability
    within that blur of t.
    """

    def __init__(self, laws: Laws, own: Array, theta: float, variance: float) -> None:
        self._laws = laws
        self._own = own
        self._theta = theta
        self._t = own.sum()
        self._blur = math.ceil(math.sqrt(own.size / 6))  # a deviation, in steps
        self._hazard = theta + 1 / np.sqrt(variance)  # the density over the tail
        logs = laws.logs + theta * np.minimum(laws.scores, self._t)
        masses = np.exp(logs - log_sums(logs, laws.starts).repeat(laws.lengths))
        is_kept = masses > _NEGLIGIBLE / own.size
        self._law = np.arange(laws.lengths.size).repeat(laws.lengths)[is_kept]
        self._scores, self._logs = laws.scores[is_kept], laws.logs[is_kept]
        self._starts = self._law.searchsorted(np.arange(laws.lengths.size))
        self._left_out = masses[~is_kept].sum()

    def tails(self, choices: Integers, rtol: float, budget: float) -> LogTail:
        """Return P(sum >= t) for the laws in each row, one law for each stratum."""
        step = self._step(choices, rtol, budget)
        places = np.ceil(self._own / step)
        target = int(places.sum())
        last = target + self._blur + 1
        stratum = self._laws.strata[self._law]
        exact = (self._scores - self._own[stratum]) / step + places[stratum]
        exact = np.clip(exact, 0, last)
        lower = np.minimum(exact, last - 1).astype(np.intp)
        share = exact - lower

        theta = self._theta * step
        lengths = np.maximum.reduceat(lower, self._starts) + 2
        starts = lengths.cumsum() - lengths
        logs = self._logs + theta * lower
        scales = log_sums(logs, self._starts)
        masses = np.exp(logs - scales[self._law])
        at = starts[self._law] + lower
        tilted: Values = np.bincount(at, masses * (1 - share), lengths.sum())
        tilted += np.bincount(at + 1, masses * share * math.exp(theta), lengths.sum())

        sums = convolve(tilted, starts[choices], lengths[choices], last, theta)
        first = max(target - self._blur, 0)
        near = sums[:, first:] * np.exp(
            theta * (target - np.arange(first, sums.shape[1]))
        )
        tail = near[:, target - first :].sum(axis=1)
        error = near[:, : last - first].sum(axis=1) + self._left_out + FEW_EPS * last
        log_scale = scales[choices].sum(axis=1) - theta * target
        return LogTail(np.log(tail) + log_scale, np.log(error) + log_scale)

    def _step(self, choices: Integers, rtol: float, budget: float) -> float:
        """Return the step that gives a relative error, or else that a budget allows."""
        spans = np.minimum(np.maximum.reduceat(self._scores, self._starts), self._t)
        wanted = rtol / ((2 * self._blur + 1) * self._hazard)
        affordable = _WORK_PER_POINT * spans[choices].sum() / budget
        return min(max(wanted, affordable), self._t / _FEWEST_STEPS)
