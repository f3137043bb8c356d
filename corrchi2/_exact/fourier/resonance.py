"""The frequencies at which the values of the score line up, wholly or in part."""

import math

import numpy as np

from corrchi2._exact.model.problem import Problem
from corrchi2._typing import Array, Values

# Multiplies a root-mean-square error. benchmarks/exact_error.py checks it.
_PEAK_SAFETY = 5.0
# Squares also line up, more weakly, at simple fractions of a resonance.
_DIVISORS = np.array([1.0, 2, 3, 4])[:, np.newaxis, np.newaxis]
# The search for resonances tries this many multiples of each frequency, at least
# and at most, within this many values. It then looks closely at the best few.
_MULTIPLES = 8, 1024
_SEARCHED_VALUES = 2**12
_CLOSE_LOOKS = 4, 16  # with more groups than values, and with fewer
# Means this close, relatively, can resonate together, if they are hit this often.
_LIKE = 0.1
WHOLE = 1e-6  # a ratio this close to a whole number is one, but for rounding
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
        self._problem, means = problem, problem.means
        self.groups, self.modes = np.arange(means.size), np.floor(means)
        self.modes += np.isinf(problem.score(self.modes, self.groups))  # as at 0
        scores = problem.score(self.modes + np.arange(4.0)[:, np.newaxis], self.groups)
        self._slopes, self._bends, twists = (
            np.diff(scores, i, 0)[0] for i in (1, 2, 3)
        )

        by_mean = means.argsort()
        ranks = problem.sizes[by_mean].cumsum()
        wanted = problem.k / 2, problem.k - 1, problem.k
        median, second, largest = by_mean[ranks.searchsorted(wanted)]
        # Below this frequency neighbouring counts have nearly the same phase.
        spread = max(math.sqrt(means[second]), 1)
        self.onset = np.pi / (2 * abs(self._bends[second]) * spread)

        steps, is_dense = self._steps([median, second, largest], t, comb)
        tried, sources = self._promising(steps)
        bend = _wrapped(tried * self._bends)
        slope = tried * self._slopes + bend * (means - self.modes)
        # Four times the variances of the quadratic and the cubic phase.
        misfits = (bend * means) ** 2 + _wrapped(tried * twists) ** 2 * means**3 * 2 / 3
        heights = _heights(problem, misfits, slope)
        heights[1:] *= is_dense[sources]
        frequencies = tried[:, 0] / _DIVISORS[:, 0]
        # Each divisor has about that many fractions.
        squares = _DIVISORS[:, 0] * (heights / frequencies) ** 2
        self._frequencies, self._squares = (
            frequencies.ravel(),
            np.fmax(squares.ravel(), 0),
        )

    def _steps(
        self, typical: list[int], t: float, comb: Values
    ) -> tuple[Values, Values]:
        """Return the steps that the score may move in, and which come from squares."""
        means, sizes, slopes = self._problem.means, self._problem.sizes, self._slopes
        # A resonance needs categories of like size that are hit often enough.
        chosen = np.array(list({*typical, sizes.argmax(), (sizes * means).argmax()}))
        is_like = abs(means / means[chosen, np.newaxis] - 1) < _LIKE
        chosen = chosen[is_like @ (sizes * means) > _LIKE]
        # The hits of a sparse category are steps too.
        jumps = slopes[chosen[means[chosen] < 1]] - slopes[typical[-1]]
        # Where one hit takes the score to t, the hits of neighbours make a comb.
        hits = np.sort(slopes[(means < 1) & (slopes < t)])[-2:]
        jumps = np.concatenate([jumps, np.diff(hits[hits > t / _COMB_WITHIN]), comb])
        steps = abs(np.concatenate([self._bends[chosen], jumps]))
        is_dense = np.concatenate([means[chosen] >= 1, np.zeros(jumps.size, bool)])
        return steps[steps > 0], is_dense[steps > 0]

    def _promising(self, steps: Array) -> tuple[Values, Values]:
        """Return a column of the likeliest resonances, and the step of each."""
        means, sizes = self._problem.means, self._problem.sizes
        count = min(max(_SEARCHED_VALUES // means.size, _MULTIPLES[0]), _MULTIPLES[1])
        tried = np.outer(2 * np.pi / steps, np.arange(1.0, count + 1)).ravel()
        misfits = (_wrapped(tried[:, np.newaxis] * self._bends) * means) ** 2
        losses = np.log1p(np.minimum(misfits, 4 * np.pi * means)) @ sizes / 4
        # A long series passes the first peaks, so the highest are kept as well.
        looks = _CLOSE_LOOKS[int(means.size < _SEARCHED_VALUES)]
        at = np.concatenate(
            [x.argsort()[:looks] for x in (losses, losses + np.log(tried))]
        )
        at = at[np.unique(tried[at], return_index=True)[1]]
        return tried[at, np.newaxis], at // count

    def error(self, reach: float = 0.0, is_whole: bool = False) -> float:
        """Return the error per unit density from the peaks past this frequency."""
        unseen = self._frequencies > reach
        if is_whole:  # a series allows for the steps themselves
            unseen &= abs(_wrapped(self._frequencies)) > WHOLE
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
