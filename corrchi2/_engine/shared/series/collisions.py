"""The probability of a collision: that two independent tables have the same score.

By Parseval's identity, that probability c is the mean square of the transform over high
frequencies. Values at random places near t, where the density is f, then give what a
series of reach W leaves out a variance of about c f / (pi W). The value at t itself
adds up to c. Two tables collide in any of three ways:

1. They agree category by category. That has the product of each sum(P(x)**2), over the
   probability of equal totals.
2. They agree up to order within each cluster of groups that the reach cannot tell
   apart. That has the former times the number of orders, and at most the probability of
   equal occupancies.
3. For scores that differ between groups by a multiple of the count, as G's do: their
   pooled occupancies agree, and so does sum(x log e). The two probabilities multiply.
   That sum is one whole number for geometric probabilities, one for each prime for
   whole ratios, and else one for each group.

Two whole numbers with variance s agree with a probability of about 1/sqrt(1 + 4 pi s).
"""

import math
from functools import cached_property

import numpy as np
from scipy import special

from corrchi2._engine.arithmetic.poisson import NEGLIGIBLE_DEPTH
from corrchi2._engine.arithmetic.problem import Problem
from corrchi2._engine.shared.series.contour import Saddle
from corrchi2._engine.shared.series.resonance import FIRST_LOG_PEAK, NEARLY_WHOLE
from corrchi2._typing import Array, Integers, Values

_RARE_COUNT = 1e-6  # a count this unlikely does not tell two occupancies apart
# Logs of small counts also tie by chance, as log 6 = log 2 + log 3. That makes about
# this many collisions for each that is counted, and as many times more if the ratios
# of the groups are whole too (benchmarks/exact_error.py).
_LOG_TIES = 4
# Whole ratios are sought among the products of these primes, up to this size.
_PRIMES = np.array([2, 3, 5, 7, 11, 13])
_LARGEST_RATIO = 100
_MOST_RATIOS = 64


class Collisions:
    """The probabilities that two tables near the threshold have the same score."""

    def __init__(self, problem: Problem, saddle: Saddle, modes: Array) -> None:
        self._problem = problem
        self._cells, self._tilt = saddle
        groups = np.arange(problem.sizes.size)
        counts = modes[:-1] + np.arange(3.0)[:, np.newaxis]
        ours, theirs = (problem.score(counts, g) for g in (groups[:-1], groups[1:]))
        # How far the score moves as a count goes to the next group, at two counts.
        self._moves, self._next_moves = abs(np.diff(ours - theirs, axis=0))
        self._known: dict[float, float] = {}

    def within_clusters(self, reach: float) -> float:
        """Return the collision probability, if groups of similar means score alike."""
        if self._moves.size and not self._moves.any():  # `across_groups` has them all
            return 0
        if reach not in self._known:
            self._known[reach] = self._collision(self._clusters(reach))
        return self._known[reach]

    @cached_property
    def across_groups(self) -> tuple[float, float]:
        """The collision probability for scores such as G's, and its first frequency.

        Then the total of each group matters, but not which has which counts. The
        second value is the frequency from which that shows.
        """
        problem = self._problem
        moves = self._moves
        if not (
            moves.size
            and np.allclose(moves, self._next_moves, rtol=NEARLY_WHOLE, atol=0)
        ):
            return 0, 0
        if not moves.any():
            return _LOG_TIES * self._collision(np.zeros(1, np.intp)), FIRST_LOG_PEAK
        masses = problem.sizes * problem.means
        places = np.append(0, moves.cumsum())
        same_totals = _same(np.delete(masses, masses.argmax()))
        frequency = 0.0
        unit = moves.min(initial=np.inf, where=moves > NEARLY_WHOLE * moves.max())
        axes = _exponents(np.exp(places / 2)) if moves.size < _MOST_RATIOS else None
        ties = _LOG_TIES if axes is None else _LOG_TIES**2
        if (
            abs(moves / unit - np.round(moves / unit)) < moves.size * NEARLY_WHOLE
        ).all():
            axes = places[:, np.newaxis] / unit
            frequency = np.pi / unit
        if axes is not None:  # only these sums of the totals matter
            axes = axes - masses @ axes / problem.n
            variances = np.linalg.eigvalsh((axes.T * masses) @ axes)
            same_totals = max(same_totals, _same(variances))
        return ties * self._collision(np.zeros(1, np.intp)) * same_totals, frequency

    def _clusters(self, reach: float) -> Integers:
        """Return the first group of each run that this frequency cannot tell apart."""
        moves = reach * self._moves * np.sqrt(2 * self._problem.means[:-1] + 1)
        positions = np.append(0, moves.cumsum())
        is_first = np.append(True, moves > 1)
        # A long chain of close neighbours is cut into pieces.
        pieces = np.floor(positions - np.maximum.accumulate(positions * is_first))
        is_first[1:] |= pieces[1:] != pieces[:-1]
        return is_first.nonzero()[0]

    def _collision(self, firsts: Integers) -> float:
        """Return the probability that two tilted tables fall on one atom."""
        problem = self._problem
        cells = self._cells
        same_count = np.log(cells.sums(self._tilt.probabilities**2) / cells.strides)
        same_count, same_jump = np.split(same_count, [problem.sizes.size])
        members = np.add.reduceat(problem.sizes, firsts)
        masses = np.add.reduceat(problem.sizes * problem.means, firsts)
        # Any order of a cluster's counts is the same atom.
        logs = np.add.reduceat(problem.sizes * same_count, firsts)
        if problem.log_ties is not None:
            logs[0] += problem.log_ties
        else:
            logs += special.gammaln(members + 1)
            if members.max() > 2 and logs.sum() > -2 * NEGLIGIBLE_DEPTH:
                logs = np.minimum(logs, self._log_same_occupancies(firsts, members))
        same_total = -math.log1p(4 * np.pi * self._tilt.count_variance) / 2
        # With few observations, two samples must match in some order.
        matching = math.lgamma(problem.n + 1)
        matching += problem.n * math.log(masses @ masses / problem.n**2)
        if problem.trials is not None:  # binomial draws match more often
            matching = 0
        return math.exp(min(logs.sum() + same_jump.sum() - same_total, matching, 0))

    def _log_same_occupancies(self, firsts: Integers, members: Integers) -> Array:
        """Return the log-probability that two tables have the same occupancy."""
        cells = self._cells
        probabilities = self._tilt.probabilities
        groups = cells.spread(np.arange(cells.sizes.size))
        is_real = groups < self._problem.sizes.size
        (at,) = (is_real & (probabilities > _RARE_COUNT)).nonzero()
        clusters = firsts.searchsorted(groups[at], "right") - 1
        strides = cells.strides[firsts][clusters]
        keys = (cells.counts[at] // strides).astype(np.int64) * firsts.size + clusters
        keys, once, places = np.unique(keys, return_index=True, return_inverse=True)
        occupancies = np.bincount(
            places, probabilities[at] * cells.sizes[groups[at]] / strides
        )
        # The entries of an occupancy are nearly Poisson counts with a fixed sum.
        logs = np.log(special.i0e(2 * occupancies)) * strides[once]
        return np.bincount(clusters[once], logs) + np.log(2 * np.pi * members) / 2


def _same(variances: Values) -> float:
    """Return the probability that two draws of independent whole numbers agree."""
    return math.exp(-np.log1p(4 * np.pi * variances).sum() / 2)


def _exponents(ratios: Array) -> Array | None:
    """Return the exponent of each small prime in each ratio, if these are whole."""
    scaled = np.arange(1, _LARGEST_RATIO + 1)[:, np.newaxis] * ratios
    is_whole = (abs(scaled - scaled.round()) < NEARLY_WHOLE).all(axis=1)
    if not (is_whole.any() and ratios[-1] <= _LARGEST_RATIO):
        return None
    wholes = scaled[is_whole.argmax()].round()[:, np.newaxis, np.newaxis]
    powers = _PRIMES[:, np.newaxis] ** np.arange(1.0, 8)
    exponents = (wholes % powers == 0).sum(axis=2)
    is_smooth = ((_PRIMES**exponents).prod(axis=1) == wholes.ravel()).all()
    return exponents if is_smooth else None
