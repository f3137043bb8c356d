"""Resonances: the frequencies at which the values of the score line up.

Each is a peak of the transform. One of height h at frequency w makes the density f
ripple by a factor of 1 + 2 h cos(w t + c), and so the tail by 2 h f / w. The error from
all peaks is therefore of the order of f sqrt(sum((h / w)**2)).

The height is a product over the categories. Near its mean m, write a category's score
as a cubic in y = x - m, whose first three differences are the `slope`, the `bend` and
the `third`. Since y is whole, w times each matters only modulo 2 pi. Call these a, b
and c. For normal y with variance m, and with v = m / (1 + b**2 m**2),

    |E exp(i (a y + b y**2 / 2))| = (1 + b**2 m**2)**(-1/4) exp(-a**2 v / 2).

misfit
    b**2 m**2 + c**2 m**3 / 3, which is twice the variance of the phase beyond its
    linear part. The category's factor is (1 + misfit)**(-1/4).
random misfit
    With random phases the factor is the root of sum(P(x)**2), about (4 pi m)**(-1/4).
    So a misfit counts as at most 4 pi m.
denominator
    If b is a fraction of a turn with denominator d, the mean is a Gauss sum, of size
    d**(-1/2).
damping, loss
    The damping is the best of those three factors to the power -4. The loss is its log.
disagreement
    An angle u turns each slope a into a - u. The best u leaves the minimum of
    sum(v (1 - cos(a - u))), which is sum(v) - |sum(v exp(i a))|.

Then log h = -sum(loss) / 4 - disagreement. The total count fixes one category, so the
largest loss is left out. Peaks are sought at the multiples of 2 pi over each step of
the score: a bend, the score of a hit in a sparse category, or the gap between two hits.

No cubic fits the score of G over a handful of counts. There the factors are also
measured, as sums over the counts. G is a sum of logs of primes, so it also has peaks at
the few frequencies where the logs of 2, 3, 5, 7 and 11 are all near whole turns.
"""

import math
from typing import NamedTuple

import numpy as np

from corrchi2._engine.arithmetic.problem import Cells, Problem
from corrchi2._engine.shared.series.spectrum import rotations, unit
from corrchi2._typing import Array, Integers, Values

# Multiplies a root-mean-square error. benchmarks/exact_error.py checks it.
_PEAK_SAFETY = 5.0
# Squares also line up, more weakly, where a bend is a fraction of a turn with one of
# these denominators.
_DENOMINATORS = np.array([1.0, 2, 3, 4, 5, 7])[:, np.newaxis, np.newaxis]
_CLOSE_FIT = 0.01  # a misfit
# The search tries this many multiples of each step's frequency, at least and at most,
# within this many values. It then looks closely at the best few.
_MULTIPLES = 8, 1024
_SEARCHED_VALUES = 2**12
_CLOSE_LOOKS = 4, 16  # with more groups than values, and with fewer
# Categories resonate together if their means are within 10% and sum to more than 0.1.
_LIKE = 0.1
NEARLY_WHOLE = 1e-6  # a ratio this close to a whole number is one, but for rounding
_HITS_WITHIN = 4  # a single hit matters to the tail if it scores a quarter of t
# Peaks are measured at this many multiples, if there are at most this many cells.
_MEASURED_MULTIPLES = 256
_MEASURED_CELLS = 1000
# The scores of G are sums of 2 log(prime). These multiples of the frequency for the
# prime 2 come near to whole turns for 3, 5, 7 and 11 too.
FIRST_LOG_PEAK = 2 * np.pi / math.log(4)
_LOG_PEAKS = FIRST_LOG_PEAK * np.array(
    [5, 7, 10, 12, 19, 22, 27, 31, 41, 46, 53, 58, 72, 99, 118, 130, 171, 224, 270, 494]
)
_FEW_GROUPS = 12  # on a lattice, the bend of each of so many is tried as a step


class Peaks(NamedTuple):
    """Frequencies, and the height of the transform at each."""

    frequencies: Array
    heights: Array

    def error(self, reach: float = 0.0) -> float:
        """Return the error per unit density from the peaks past this frequency."""
        unseen = self.frequencies > reach
        waves = np.fmax(self.heights[unseen] / self.frequencies[unseen], 0)
        return _PEAK_SAFETY * math.sqrt(waves @ waves)


class Cubics:
    """Each group's score near its mean, as a cubic in the count."""

    def __init__(self, problem: Problem) -> None:
        self.means = problem.means
        self.sizes = problem.sizes
        self.variances = problem.variances
        groups = np.arange(self.means.size)
        self.modes = np.floor(self.means)
        self.modes += np.isinf(problem.score(self.modes, groups))  # as at 0
        scores = problem.score(self.modes + np.arange(4.0)[:, np.newaxis], groups)
        self.slopes, self.bends, self.thirds = (
            np.diff(scores, order, 0)[0] for order in (1, 2, 3)
        )
        by_mean = self.means.argsort()
        k = problem.k
        ranks = self.sizes[by_mean].cumsum()
        # The groups of the median category, of the second largest and of the largest.
        self.typical = by_mean[ranks.searchsorted([k / 2, k - 1, k])]
        second = self.typical[1]
        # Below this frequency neighbouring counts have nearly the same phase.
        spread = max(math.sqrt(self.variances[second]), 1)
        self.onset = np.pi / (2 * abs(self.bends[second]) * spread)

    @property
    def are_squares(self) -> bool:
        return bool((abs(self.thirds) <= NEARLY_WHOLE * abs(self.bends)).all())


def predicted(
    cubics: Cubics, t: float, jumps: Values = (), is_whole: bool = False
) -> Peaks:
    """Return the peaks that the cubics imply. `jumps` are more steps of the score."""
    tried = _promising(cubics, _steps(cubics, t, jumps, is_whole), is_whole)
    return Peaks(tried, _heights(cubics, tried[:, np.newaxis]))


def measured(cubics: Cubics, cells: Cells, probabilities: Array) -> Peaks:
    """Return the peaks by sums over the counts, which no cubic fits if they are few."""
    groups = cubics.means.size
    largest = cubics.typical[-1]
    others = cubics.sizes.copy()
    others[largest] -= 1  # the total fixes one
    owners = cells.spread(np.arange(cells.sizes.size))
    (at,) = (
        (np.append(others, 0)[owners] > 0) & (probabilities > NEARLY_WHOLE)
    ).nonzero()
    is_strided = (cells.strides[:groups][others > 0] > 1).any()
    if cubics.are_squares or is_strided or not 0 < at.size <= _MEASURED_CELLS:
        return Peaks(np.empty(0), np.empty(0))
    scores, counts, probabilities, owners = (
        x[at] for x in (cells.scores, cells.counts, probabilities, owners)
    )
    most_hit = (others * np.minimum(cubics.means, 1)).argmax()
    first = 2 * np.pi / abs(cubics.bends[most_hit])
    turn = unit(first * (scores - cubics.slopes[largest] * counts))
    at_multiples = rotations(turn, turn, _MEASURED_MULTIPLES)
    at_logs = _phases_at_log_peaks(
        scores, counts, probabilities * counts * others[owners], owners
    )

    present, starts = np.unique(owners, return_index=True)
    terms = np.vstack([at_multiples, at_logs]) * probabilities
    by_group = abs(np.add.reduceat(terms, starts, axis=1))
    frequencies = np.append(first * np.arange(1.0, _MEASURED_MULTIPLES + 1), _LOG_PEAKS)
    return Peaks(frequencies, np.exp(np.log(by_group) @ others[present]))


def _phases_at_log_peaks(
    scores: Array, counts: Array, weights: Array, owners: Integers
) -> Values:
    """Return each count's phase at the peaks of logs, turned by the best angle.

    The best angle is the mean turn from one count to the next within a group.
    """
    phases = unit(np.outer(_LOG_PEAKS, scores))
    turns = phases[:, 1:] * phases[:, :-1].conj()
    angles = np.angle(turns @ (weights[1:] * (np.diff(owners) == 0)))
    return phases * unit(-np.outer(angles, counts))


def _wrapped(phases: Array) -> Array:
    return phases - 2 * np.pi * np.rint(phases / (2 * np.pi))


def _steps(cubics: Cubics, t: float, jumps: Array, is_whole: bool) -> Array:
    """Return the steps that the score may move in."""
    means = cubics.means
    sizes = cubics.sizes
    slopes = cubics.slopes
    # A resonance needs categories of like size that are hit often enough.
    chosen: Integers = np.arange(means.size)
    if not (is_whole and means.size <= _FEW_GROUPS):
        chosen = np.unique([*cubics.typical, sizes.argmax(), (sizes * means).argmax()])
    is_like = abs(means / means[chosen, np.newaxis] - 1) < _LIKE
    chosen = chosen[is_like @ (sizes * means) > _LIKE]
    # The hits of a sparse category are steps too.
    sparse = slopes[chosen[means[chosen] < 1]] - slopes[cubics.typical[-1]]
    # Where one hit takes the score to t, so is the gap between the hits of neighbours.
    hits = np.sort(slopes[(means < 1) & (slopes < t)])[-2:]
    between_hits = np.diff(hits[hits > t / _HITS_WITHIN])
    steps: Values = abs(
        np.concatenate([cubics.bends[chosen], sparse, between_hits, jumps])
    )
    return steps[steps > 0]


def _promising(cubics: Cubics, steps: Array, is_whole: bool) -> Array:
    """Return the frequencies at which the bends are nearest to whole turns."""
    variances = cubics.variances
    count = min(max(_SEARCHED_VALUES // variances.size, _MULTIPLES[0]), _MULTIPLES[1])
    tried = np.outer(2 * np.pi / steps, np.arange(1.0, count + 1)).ravel()
    if is_whole:  # the transform repeats past pi
        tried = tried[tried < np.pi * (1 + NEARLY_WHOLE)]
    misfits = (_wrapped(tried[:, np.newaxis] * cubics.bends) * variances) ** 2
    losses = np.log1p(np.minimum(misfits, 4 * np.pi * variances)) @ cubics.sizes / 4
    # A long series passes the first peaks, so the highest are kept as well.
    looks = _CLOSE_LOOKS[int(variances.size < _SEARCHED_VALUES)]
    best = [tried[x.argsort()[:looks]] for x in (losses, losses + np.log(tried))]
    fractions = np.outer(best[1][: looks // 4], 1 / _DENOMINATORS[1:4].ravel())
    found = np.sort(np.concatenate([*best, fractions.ravel()]))
    return found[np.diff(found, prepend=0) > NEARLY_WHOLE * NEARLY_WHOLE * found]


def _heights(cubics: Cubics, frequencies: Array) -> Array:
    """Return the height of the transform at each of a column of frequencies."""
    variances = cubics.variances
    sizes = cubics.sizes
    denominators = _DENOMINATORS[: None if variances.size < _SEARCHED_VALUES else 1]
    bends = _wrapped(denominators * frequencies * cubics.bends) / denominators
    cubic = _wrapped(frequencies * cubics.thirds) ** 2 * variances**3 / 3
    misfits = (bends * variances) ** 2 + cubic
    random_misfit = 4 * np.pi * variances  # what a random phase has

    # A category's height is its damping to the power -1/4.
    dampings = _dampings(misfits, denominators, variances)
    least = dampings.min(axis=0)
    losses = np.log(np.minimum(least, 1 + random_misfit))
    # A category that fits only a fraction of a turn, or nothing, takes any slope.
    is_free = ((least < dampings[0]) | (least > 1 + random_misfit)) & (variances > 1)
    stiffness = np.where(
        is_free, 0, variances / (1 + np.minimum(misfits[0], random_misfit))
    )
    slopes = frequencies * cubics.slopes + bends[0] * (cubics.means - cubics.modes)

    logs = _log_height(losses, sizes) - _disagreement(slopes, stiffness, sizes)
    # What random phases alone give is counted as noise, and not here.
    noise = _log_height(np.log1p(random_misfit), sizes)
    return np.maximum(np.exp(logs) - np.exp(noise), 0)


def _dampings(misfits: Array, denominators: Array, variances: Array) -> Array:
    """Return each category's damping, if its bend is a fraction of each denominator."""
    # A Gauss sum loses the root of its denominator, once it has that many terms. A
    # rough fit to one of so many fractions is a coincidence.
    is_gauss = (denominators < 2 * variances) & (misfits < _CLOSE_FIT)
    fits = is_gauss | (denominators == 1)
    return np.where(fits, denominators**2 * (1 + misfits), np.inf)


def _log_height(losses: Array, sizes: Integers) -> Values:
    """Return the log of the product of heights. The total count fixes one category."""
    return (losses.max(axis=-1) - losses @ sizes) / 4


def _disagreement(slopes: Array, stiffness: Array, sizes: Integers) -> Array:
    """Return the loss from slopes that one angle of the total count cannot cancel."""
    return stiffness @ sizes - abs((stiffness * np.exp(1j * slopes)) @ sizes)
