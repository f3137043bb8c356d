"""What a smooth or truncated answer cannot see of the discreteness of the score.

By Parseval's identity that is the spectrum past the last frequency. It has peaks
where the atoms line up, and between them white noise from the atoms one by one.
"""

import math
from functools import cached_property

import numpy as np
from scipy import special

from corrchi2._exact.contour import Contour
from corrchi2._exact.poisson import NEGLIGIBLE
from corrchi2._exact.problem import Problem
from corrchi2._typing import Array, Integers, Values

# These multiply root-mean-square errors. benchmarks/exact_error.py checks them.
_PEAK_SAFETY = 5.0
_NOISE_SAFETY = 3.0
# In steps. Unequal categories fill a lattice unevenly, by too many peaks to find, so
# those that are found count twice and this is added.
_STEP_ERROR = 0.6
# Squares also line up, more weakly, at simple fractions of a resonance.
_DIVISORS = np.array([1.0, 2, 3, 4])[:, np.newaxis, np.newaxis]
# The search for resonances tries this many multiples of each frequency, at least
# and at most, within this many values. It then looks closely at the best few.
_MULTIPLES = 8, 1024
_SEARCHED_VALUES = 2**12
_CLOSE_LOOKS = 16
# Means this close, relatively, can resonate together, if they are hit this often.
_LIKE = 0.1
_WHOLE = 1e-6  # a ratio this close to a whole number is one, but for rounding
_COMB_WITHIN = 4  # as a factor of t; hits further below it are a small part of the tail


def _wrapped(phases: Array) -> Array:
    return phases - 2 * np.pi * np.rint(phases / (2 * np.pi))


class Resonances:
    """The frequencies at which the atoms line up, and the error that each causes.

    Near its mean each score is a cubic in the count. Its phase is trivial where its
    second and third differences are whole turns, and then the total count cancels
    the first differences too, if they agree.
    """

    def __init__(self, problem: Problem, t: float, comb: Values = ()) -> None:
        means, sizes = problem.means, problem.sizes
        self.groups = np.arange(means.size)
        self.modes = np.floor(means)
        # A score may be infinite at 0.
        self.modes += np.isinf(problem.score(self.modes, self.groups))
        scores = problem.score(self.modes + np.arange(4.0)[:, np.newaxis], self.groups)
        self.slopes, bends, twists = (np.diff(scores, i, axis=0)[0] for i in (1, 2, 3))

        by_mean = means.argsort()
        ranks = sizes[by_mean].cumsum()
        # The median category, and the two largest.
        typical = by_mean[ranks.searchsorted([problem.k / 2, problem.k - 1, problem.k])]
        # Below this frequency neighbouring counts have nearly the same phase.
        second = typical[1]
        self.onset = np.pi / (2 * abs(bends[second]) * max(math.sqrt(means[second]), 1))

        # A resonance needs categories of like size that are hit often enough.
        chosen = np.array(list({*typical, sizes.argmax(), (sizes * means).argmax()}))
        is_like = abs(means / means[chosen, np.newaxis] - 1) < _LIKE
        chosen = chosen[is_like @ (sizes * means) > _LIKE]
        # The hits of a sparse category are steps too.
        sparse = chosen[means[chosen] < 1]
        jumps = self.slopes[sparse] - self.slopes[typical[2]]
        # Where one hit takes the score to t, the hits of neighbours make a comb.
        hits = np.sort(self.slopes[(means < 1) & (self.slopes < t)])[-2:]
        jumps = np.concatenate([jumps, np.diff(hits[hits > t / _COMB_WITHIN]), comb])
        steps = abs(np.concatenate([bends[chosen], jumps]))
        is_dense = np.concatenate([means[chosen] >= 1, 0 * jumps])
        count = min(max(_SEARCHED_VALUES // means.size, _MULTIPLES[0]), _MULTIPLES[1])
        tried = np.outer(
            2 * np.pi / steps[steps > 0], np.arange(1.0, count + 1)
        ).ravel()
        misfits = (_wrapped(tried[:, np.newaxis] * bends) * means) ** 2
        promise = np.log1p(np.minimum(misfits, 4 * np.pi * means)) @ sizes / 4
        # A long series passes the first peaks, so the highest are kept as well.
        looks = min(max(_CLOSE_LOOKS * _SEARCHED_VALUES // means.size, 4), _CLOSE_LOOKS)
        best = [(promise + i * np.log(tried)).argsort()[:looks] for i in (0, 1)]
        at = np.concatenate(best)
        at = at[np.unique(tried[at], return_index=True)[1]]
        tried, is_dense = tried[at, np.newaxis], is_dense[steps > 0][at // count]

        bend = _wrapped(tried * bends)
        slope = tried * self.slopes + bend * (means - self.modes)
        misfits = (bend * means) ** 2 + _wrapped(tried * twists) ** 2 * means**3 / 1.5
        heights = _heights(problem, misfits, slope)
        heights[1:] *= is_dense
        frequencies = tried[:, 0] / _DIVISORS[:, 0]
        self._frequencies = frequencies.ravel()
        # Each divisor has about that many fractions.
        self._squares = np.nan_to_num(
            _DIVISORS[:, 0] * (heights / frequencies) ** 2
        ).ravel()

    def error(self, reach: float = 0.0, is_whole: bool = False) -> float:
        """Return the error per unit density from the peaks past this frequency."""
        unseen = self._frequencies > reach
        if is_whole:  # a series allows for the steps themselves
            unseen &= abs(_wrapped(self._frequencies)) > _WHOLE
        return _PEAK_SAFETY * math.sqrt(self._squares[unseen].sum())


def _heights(problem: Problem, misfits: Array, slopes: Array) -> Array:
    """Return the height of the spectrum at each divisor of each frequency."""
    means, sizes = problem.means, problem.sizes
    misfits = misfits / _DIVISORS**2
    # A category that fits no better than chance has a random phase at every angle.
    chance = 4 * np.pi * means
    is_random = (misfits > chance) & (means > 1)
    misfits = np.minimum(misfits, chance)
    pulls = np.where(is_random, 0, means / (1 + misfits))
    total = pulls @ sizes
    disagreement = total - abs((pulls * np.exp(1j * slopes)) @ sizes)
    # A Gauss sum loses the root of its divisor, once it has that many terms.
    losses = np.log(np.minimum(_DIVISORS**2, 1 + 4 * means**2) + misfits * _DIVISORS**2)
    losses = np.where(
        _DIVISORS > 1, np.minimum(losses, np.log1p(chance)), np.log1p(misfits)
    )
    # The total count fixes one category.
    logs = (losses.max(axis=-1) - losses @ sizes) / 4
    # What chance alone gives is counted as noise.
    floor = (np.log1p(chance).max() - np.log1p(chance) @ sizes) / 4
    return np.maximum(
        np.exp(logs - disagreement / _DIVISORS[:, 0] ** 2) - np.exp(floor), 0
    )


class Hidden:
    """The error that lies past the last frequency of a series along one contour."""

    def __init__(self, contour: Contour, t: float, is_whole: bool) -> None:
        self._contour = contour
        cells, groups = contour.cells, contour.uncut.sizes.size
        means = cells.sums(contour.saddle.chances * cells.counts)[:groups]
        # The counts of an overfull category make a comb too.
        comb = (
            contour.slopes[[means.argmin(), contour.slopes.argmax()]]
            * contour.has_large
        )
        self._resonances = Resonances(contour.uncut._replace(means=means), t, comb)
        self._is_whole = is_whole
        self.onset = self._resonances.onset
        self._known: dict[float, float] = {}

    def error(self, t: Values, density: Values, reach: float) -> Values:
        """Return the error at `t`, if the atoms are shown up to frequency `reach`."""
        saddle = self._contour.saddle
        peaks = self._resonances.error(reach, self._is_whole)
        if self._is_whole and self._contour.uncut.sizes.size > 1:
            peaks = 2 * peaks + _STEP_ERROR
        reach = max(reach, self.onset)
        if reach not in self._known:
            self._known[reach] = math.exp(self._log_collision(self._clusters(reach)))
        shared, frequency = self._shared_atom
        atom = max(self._known[reach], shared)
        power = max(self._known[reach] / reach, shared / max(reach, frequency)) / np.pi
        scale = np.exp(saddle.log_bound(t))
        crowding = np.maximum(density / scale, 1 / (2 * saddle.spread))
        # The last term is the atom at t itself, of which a smooth answer has half.
        noise = scale * (_NOISE_SAFETY * np.sqrt(power * crowding) + atom)
        return np.hypot(peaks * density, np.fmax(noise, 0))

    @cached_property
    def _gaps(self) -> Array:
        """How far the score moves as a count goes from a group to the next: two rows.

        The second is for a count that is one higher.
        """
        problem, found = self._contour.uncut, self._resonances
        counts = found.modes[:-1] + np.arange(3.0)[:, np.newaxis]
        ours, theirs = (
            problem.score(counts, g) for g in (found.groups[:-1], found.groups[1:])
        )
        changes = ours - theirs
        return abs(changes[1:] - changes[:-1])

    def _clusters(self, reach: float) -> Integers:
        """Return the first group of each run that this frequency cannot tell apart."""
        gaps = reach * self._gaps[0] * np.sqrt(2 * self._contour.uncut.means[:-1] + 1)
        positions, is_first = np.append(0, gaps.cumsum()), np.append(True, gaps > 1)
        # A long chain of close neighbours is cut into pieces.
        pieces = np.floor(positions - np.maximum.accumulate(positions * is_first))
        is_first[1:] |= pieces[1:] != pieces[:-1]
        return is_first.nonzero()[0]

    @cached_property
    def _shared_atom(self) -> tuple[float, float]:
        """The collision if groups differ by a multiple of the count, as they do for G.

        Then the total of each group matters, but not which has which counts. The
        second value is the frequency from which that shows.
        """
        problem, (gaps, again) = self._contour.uncut, self._gaps
        if not (gaps.size and np.allclose(gaps, again, rtol=_WHOLE, atol=0)):
            return 0, 0
        masses = problem.sizes * problem.means
        variances, frequency = np.delete(masses, masses.argmax()), 0.0
        unit = gaps.min(initial=np.inf, where=gaps > _WHOLE * gaps.max())
        if (abs(gaps / unit - np.round(gaps / unit)) < gaps.size * _WHOLE).all():
            # In a geometric progression only one sum of those totals matters.
            places = np.append(0, gaps.cumsum() / unit)
            variances = masses @ (places - masses @ places / problem.n) ** 2
            frequency = np.pi / unit
        log_totals = -np.log1p(4 * np.pi * variances).sum() / 2
        return math.exp(self._log_collision(np.zeros(1, int)) + log_totals), frequency

    def _log_collision(self, firsts: Integers) -> float:
        """Return the log of the chance that two tilted tables fall on one atom."""
        problem, cells, saddle = (
            self._contour.uncut,
            self._contour.cells,
            self._contour.saddle,
        )
        singles = np.log(cells.sums(saddle.chances**2) / cells.strides)
        singles, jump = np.split(singles, [problem.sizes.size])
        members = np.add.reduceat(problem.sizes, firsts)
        masses = np.add.reduceat(problem.sizes * problem.means, firsts)
        # Any order of a cluster's counts is the same atom.
        logs = np.add.reduceat(problem.sizes * singles, firsts)
        logs += special.gammaln(members + 1)
        if members.max() > 2 and logs.sum() > -2 * NEGLIGIBLE:
            logs = np.minimum(logs, self._log_same_tallies(firsts, members))
        given_total = logs.sum() + math.log1p(4 * np.pi * saddle.count_variance) / 2
        # With few observations, two samples must match in some order.
        matching = math.lgamma(problem.n + 1)
        matching += problem.n * math.log(masses @ masses / problem.n**2)
        return min(given_total + jump.sum(), matching, 0)

    def _log_same_tallies(self, firsts: Integers, members: Integers) -> Array:
        """Return each cluster's log chance of the same tally of counts twice."""
        cells, chances = self._contour.cells, self._contour.saddle.chances
        groups = cells.spread(np.arange(cells.sizes.size))
        (at,) = (
            (chances > _WHOLE) & (groups < self._contour.uncut.sizes.size)
        ).nonzero()
        clusters = firsts.searchsorted(groups[at], "right") - 1
        strides = cells.strides[firsts][clusters]
        keys = (cells.counts[at] // strides).astype(np.int64) * firsts.size + clusters
        keys, once, places = np.unique(keys, return_index=True, return_inverse=True)
        tallies = np.bincount(places, chances[at] * cells.sizes[groups[at]] / strides)
        # Each tally is nearly a Poisson count, and they sum to the members.
        logs = np.log(special.i0e(2 * tallies)) * strides[once]
        return np.bincount(clusters[once], logs) + np.log(2 * np.pi * members) / 2
