"""Nulls that put Pearson's T on a lattice, or in tight clusters around one.

T is ``sum(x**2 / e)`` less a constant, so this happens when every 1/e is close to a
whole multiple of one unit. On a lattice, T is a whole score times a step, and half a
period of frequencies is exact. In clusters, the distance from the lattice is magnified
until they almost touch. That keeps the order of the tables, and lets a short series
resolve them. Either way, this poses the general problem with other scores.
"""

from typing import NamedTuple

import numpy as np

from corrchi2._engine.arithmetic.poisson import FEW_EPS, ROUNDING
from corrchi2._engine.arithmetic.problem import Problem
from corrchi2._engine.arithmetic.statistics import PEARSON
from corrchi2._engine.one_way.null import Null
from corrchi2._typing import Array, Integers, Values

# The search tries this many multiples, at least and at most, within this many values.
_MULTIPLES = 4, 4096
_SEARCHED_VALUES = 2**15
_SCREENED = 3  # categories that turn away most multiples, at little cost
_EXACT = 0.25  # T is on the lattice if it strays less than this share of a tie's width
# Clusters count as apart while they stray less than this share of a step,
_APART = 0.4
# and are then stretched until they almost touch.
_STRETCHED = 0.48


class Lattice(NamedTuple):
    """T is within `blur` of ``origin + step * sum(whole scores)``, up to some cap."""

    null: Null
    step: float
    origin: float
    blur: float
    is_exact: bool
    # Each group's whole score is (x - center) * (quadratic * (x + center) - linear).
    centers: Array
    quadratic: Array
    linear: float
    misfit: Array

    @property
    def problem(self) -> Problem:
        """Scores that keep the order of T: whole, or with the clusters spread wide."""
        problem = self.null.problem
        if not self.is_exact:
            return problem._replace(score=self._stretched_score)
        # Groups that only rounding kept apart now score alike, so they become one.
        means = problem.means
        is_new = np.diff(self.quadratic, prepend=0) != 0
        is_new |= abs(np.diff(means, prepend=0)) > ROUNDING * means
        (firsts,) = is_new.nonzero()
        sizes = np.add.reduceat(problem.sizes, firsts)
        means = np.add.reduceat(means * problem.sizes, firsts) / sizes
        return problem._replace(
            means=means,
            sizes=sizes,
            score=lambda x, g: self._whole(x, firsts[g]),
            kinds=None,
            trials=None if problem.trials is None else problem.trials[firsts],
        )

    def threshold(self, t: Array | float) -> Values:
        """Return the total score of `problem` that stands for `t`."""
        if self.is_exact:
            return self.steps_to(t)
        nearest = np.round((t - self.origin) / self.step)
        deviation = t - self.origin - self.step * nearest
        stretched = np.clip(_STRETCHED / self.blur * deviation, -0.5, 0.5)
        return nearest + stretched + self.null.sizes @ self._lifts

    def steps_to(self, t: Array | float) -> Values:
        """Return the least total of whole scores at which the lattice reaches `t`."""
        blur = _blur(abs(t), self.misfit, self.null) if self.is_exact else 0
        return np.ceil((t - blur - self.origin) / self.step)

    @property
    def _slopes(self) -> Array:
        masses = self.null.expected * self.null.sizes
        return 2 * (self.misfit - self.misfit @ masses / masses.sum())

    @property
    def _lifts(self) -> Array:
        """What each group adds to keep its stretched scores from falling below 0."""
        near = self.centers + np.arange(-2.0, 3.0)[:, np.newaxis]
        groups = np.arange(self.centers.size)
        return -self._stretched(np.maximum(near, 0), groups).min(axis=0)

    def _whole(self, counts: Array, groups: Integers) -> Array:
        centers = self.centers[groups]
        slopes = self.quadratic[groups] * (counts + centers) - self.linear
        return np.round((counts - centers) * slopes)

    def _stretched(self, counts: Array, groups: Integers) -> Array:
        expected = self.null.expected[groups]
        offsets = counts - expected
        slopes = self.misfit[groups] * offsets / expected + self._slopes[groups]
        return self._whole(counts, groups) + _STRETCHED / self.blur * offsets * slopes

    def _stretched_score(self, counts: Array, groups: Integers) -> Array:
        return self._stretched(counts, groups) + self._lifts[groups]


def find(null: Null, cap: float) -> Lattice | None:
    """Return the coarsest lattice whose clusters stay apart up to `cap`, if any."""
    if null.statistic != PEARSON:
        return None
    expected = null.expected
    sizes = null.sizes
    tried = np.arange(1.0, np.clip(_SEARCHED_VALUES // sizes.size, *_MULTIPLES) + 1)
    for mean in expected[-1 - _SCREENED : -1]:
        ratios = tried * (expected[-1] / mean)
        tried = tried[abs(ratios - np.round(ratios)) * mean * cap < 2 * _APART]
        if not tried.size:
            return None
    units = 1 / (tried * expected[-1])
    ratios = tried[:, np.newaxis] * (expected[-1] / expected)
    wholes = np.round(ratios)
    misfits = 1 - wholes / ratios
    # Odd multiples of x**2 have the parity of x, whose sum is fixed.
    strides = np.where((wholes % 2 == 1).all(axis=1), 2, 1)
    steps = units * strides
    blurs = _blur(cap + steps, misfits, null)
    ties = np.minimum(PEARSON.tolerance(cap, null.n), steps)
    exact = blurs < _EXACT * ties
    (fitting,) = np.nonzero(exact if exact.any() else blurs < _APART * steps)
    if not fitting.size:
        return None

    best = fitting[0]
    unit = units[best]
    whole = wholes[best]
    stride = strides[best]
    misfit = misfits[best]
    # A term linear in x sums to a constant. This one centres every score.
    linear = 2 * np.floor(1 / unit) + 1 if stride == 2 else np.round(2 / unit)
    centers = np.round(linear / (2 * whole))
    offsets = centers - expected
    origin = unit * sizes @ (offsets * (whole * (centers + expected) - linear))
    # Part of a null has counts that do not sum to its expected ones.
    masses = sizes * expected
    excess = null.n - masses.sum()
    if abs(excess) > FEW_EPS * null.n:
        origin += excess * (unit * linear - 2 + 2 * misfit @ masses / masses.sum())
    # Raised by its own rounding, which near T = 0 exceeds the tolerance for ties.
    origin += 2 * FEW_EPS * sizes @ (abs(offsets) * (1 + unit * linear))
    return Lattice(
        null, steps[best], origin, blurs[best], exact[best],
        centers, whole / stride, linear / stride, misfit,
    )  # fmt: skip


def _blur(t: Values, misfits: Array, null: Null) -> Values:
    """Bound the distance from the lattice of any T up to `t`, by Cauchy-Schwarz."""
    masses = null.expected * null.sizes
    shared = misfits @ masses / masses.sum()
    spread = (misfits - shared[..., np.newaxis]) ** 2 @ masses
    return abs(misfits).max(axis=-1) * t + 2 * np.sqrt(t * spread)
