"""What a smooth or truncated answer cannot see of the discreteness of the score.

By Parseval's identity that is the spectrum past the last frequency. It has peaks
where the atoms line up, and between them white noise from the atoms one by one.
"""

import math
from functools import cached_property

import numpy as np
from scipy import special

from corrchi2._exact.fourier.contour import Contour
from corrchi2._exact.fourier.resonance import WHOLE, Resonances
from corrchi2._exact.model.poisson import NEGLIGIBLE
from corrchi2._typing import Array, Integers, Values

# Multiplies a root-mean-square error. benchmarks/exact_error.py checks it.
_NOISE_SAFETY = 3.0
# In steps. Unequal categories fill a lattice unevenly, by too many peaks to find, so
# those that are found count twice and this is added.
_STEP_ERROR = 0.6
_RARE_COUNT = 1e-6  # a count this unlikely does not tell two tallies apart


class Hidden:
    """The error that lies past the last frequency of a series along one contour."""

    def __init__(self, contour: Contour, t: float, is_whole: bool) -> None:
        self._contour = contour
        cells, groups = contour.saddle.cells, contour.problem.sizes.size
        means = cells.sums(contour.saddle.tilt.chances * cells.counts)[:groups]
        # The counts of an overfull category make a comb too.
        comb = (
            contour.span.slopes[[means.argmin(), contour.span.slopes.argmax()]]
            * contour.is_overfull
        )
        self._resonances = Resonances(contour.problem._replace(means=means), t, comb)
        self._is_whole = is_whole
        self.onset = self._resonances.onset
        self._known: dict[float, float] = {}

    def error(self, t: Values, density: Values, reach: float) -> Values:
        """Return the error at `t`, if the atoms are shown up to frequency `reach`."""
        saddle = self._contour.saddle.tilt
        peaks = self._resonances.error(reach, self._is_whole)
        if self._is_whole and self._contour.problem.sizes.size > 1:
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
        problem, found = self._contour.problem, self._resonances
        counts = found.modes[:-1] + np.arange(3.0)[:, np.newaxis]
        ours, theirs = (
            problem.score(counts, g) for g in (found.groups[:-1], found.groups[1:])
        )
        changes = ours - theirs
        return abs(changes[1:] - changes[:-1])

    def _clusters(self, reach: float) -> Integers:
        """Return the first group of each run that this frequency cannot tell apart."""
        gaps = reach * self._gaps[0] * np.sqrt(2 * self._contour.problem.means[:-1] + 1)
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
        problem, (gaps, again) = self._contour.problem, self._gaps
        if not (gaps.size and np.allclose(gaps, again, rtol=WHOLE, atol=0)):
            return 0, 0
        masses = problem.sizes * problem.means
        variances, frequency = np.delete(masses, masses.argmax()), 0.0
        unit = gaps.min(initial=np.inf, where=gaps > WHOLE * gaps.max())
        if (abs(gaps / unit - np.round(gaps / unit)) < gaps.size * WHOLE).all():
            # In a geometric progression only one sum of those totals matters.
            places = np.append(0, gaps.cumsum() / unit)
            variances = masses @ (places - masses @ places / problem.n) ** 2
            frequency = np.pi / unit
        log_totals = -np.log1p(4 * np.pi * variances).sum() / 2
        return math.exp(self._log_collision(np.zeros(1, int)) + log_totals), frequency

    def _log_collision(self, firsts: Integers) -> float:
        """Return the log of the chance that two tilted tables fall on one atom."""
        problem, cells, saddle = (
            self._contour.problem,
            self._contour.saddle.cells,
            self._contour.saddle.tilt,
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
        cells, chances = self._contour.saddle.cells, self._contour.saddle.tilt.chances
        groups = cells.spread(np.arange(cells.sizes.size))
        (at,) = (
            (chances > _RARE_COUNT) & (groups < self._contour.problem.sizes.size)
        ).nonzero()
        clusters = firsts.searchsorted(groups[at], "right") - 1
        strides = cells.strides[firsts][clusters]
        keys = (cells.counts[at] // strides).astype(np.int64) * firsts.size + clusters
        keys, once, places = np.unique(keys, return_index=True, return_inverse=True)
        tallies = np.bincount(places, chances[at] * cells.sizes[groups[at]] / strides)
        # Each tally is nearly a Poisson count, and they sum to the members.
        logs = np.log(special.i0e(2 * tallies)) * strides[once]
        return np.bincount(clusters[once], logs) + np.log(2 * np.pi * members) / 2
