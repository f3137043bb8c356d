"""Nulls whose statistic lies on a lattice, or in tight clusters around one.

T is ``sum(x**2 / e) - n``, so this happens when every 1/e is close to a whole
multiple of one unit.
"""

from typing import NamedTuple

import numpy as np

from corrchi2._exact.null import EPS, Null, tie_tolerance
from corrchi2._typing import Array, Integers, Values

_MAX_MULTIPLE = 4096
_MAX_CELLS = 2**15


class Lattice(NamedTuple):
    """T is within `blur` of ``origin + step * sum(scores)``, up to some cap."""

    null: Null
    step: float
    origin: float
    blur: float
    is_exact: bool
    # Each group's score is (x - center) * (quadratic * (x + center) - linear).
    centers: Array
    quadratic: Array
    linear: float
    misfit: Array

    def scores(self, group: int, counts: Integers) -> Array:
        """Return the whole, non-negative score of each count in a group."""
        center = self.centers[group]
        slope = self.quadratic[group] * (counts + center) - self.linear
        return np.round((counts - center) * slope)

    def score_at(self, t: Values) -> Values:
        """Return the least total score at which an exact lattice reaches `t`."""
        spread = weighted_spread(self.misfit, self.null.means * self.null.sizes)
        blur = _blur(abs(t), abs(self.misfit).max(), spread) if self.is_exact else 0
        return np.ceil((t - blur - self.origin) / self.step)

    def stretched_scores(self, group: int, counts: Integers) -> Array:
        """Return scores that keep the order of T, with the clusters spread wide."""
        mean, misfit = self.null.means[group], self.misfit[group]
        shared = self.misfit @ (self.null.means * self.null.sizes) / self.null.n
        offset = counts - mean
        deviation = offset * (misfit * offset / mean + 2 * (misfit - shared))
        return self.scores(group, counts) + self._stretch * deviation

    def stretched_score_at(self, t: Values) -> Values:
        """Return the total of `stretched_scores` that stands for `t`."""
        if self.is_exact:
            return self.score_at(t)
        nearest = np.round((t - self.origin) / self.step)
        deviation = t - self.origin - self.step * nearest
        return nearest + np.clip(self._stretch * deviation, -0.5, 0.5)

    @property
    def _stretch(self) -> float:
        return 0.0 if self.is_exact else 0.48 / self.blur


def multiples(null: Null) -> Array:
    """Return the column of whole numbers that a search of ratios can afford to try."""
    count = np.clip(_MAX_CELLS // null.means.size, 4, _MAX_MULTIPLE)
    return np.arange(1.0, count + 1)[:, np.newaxis]


def weighted_spread(values: Array, weights: Array) -> Array:
    """Return each row's weighted sum of squares about its weighted mean."""
    return (values - (values @ weights / weights.sum())[..., np.newaxis]) ** 2 @ weights


def find(null: Null, cap: float) -> Lattice | None:
    """Return the coarsest lattice whose clusters stay apart up to `cap`, if any."""
    tried = multiples(null)
    units = 1 / (tried[:, 0] * null.means[-1])
    ratios = tried * (null.means[-1] / null.means)
    # A category whose first count passes the cap stays empty, and so always fits.
    is_empty = 1 / null.means > cap + 4 + 4 * units[:, np.newaxis]
    wholes = np.where(is_empty, ratios, np.round(ratios))
    misfits = 1 - wholes / ratios
    # Odd multiples of x**2 have the parity of x, whose sum is fixed.
    strides = np.where(((wholes % 2 == 1) | is_empty).all(axis=1), 2, 1)
    steps = units * strides
    worst, spread = (
        abs(misfits).max(axis=1),
        weighted_spread(misfits, null.means * null.sizes),
    )
    blurs = _blur(cap + steps, worst, spread)
    exact = blurs < tie_tolerance(cap, null.n) / 4
    (fitting,) = np.nonzero(exact if exact.any() else blurs < 0.4 * steps)
    if not fitting.size:
        return None

    best = fitting[0]
    unit, whole, stride = units[best], wholes[best], strides[best]
    # A term linear in x sums to a constant. This one centres every score.
    linear = 2 * np.floor(1 / unit) + 1 if stride == 2 else np.round(2 / unit)
    centers = np.round(linear / (2 * whole))
    offsets = centers - null.means
    origin = unit * null.sizes @ (offsets * (whole * (centers + null.means) - linear))
    # Raised by its own rounding, which near T = 0 exceeds the tolerance for ties.
    origin += 8 * EPS * null.sizes @ (abs(offsets) * (1 + unit * linear))
    return Lattice(
        null, steps[best], origin, blurs[best], exact[best],
        centers, whole / stride, linear / stride, misfits[best],
    )  # fmt: skip


def _blur(t: Values, worst_misfit: Values, misfit_spread: Values) -> Values:
    """Bound the distance from the lattice of any T up to `t`, by Cauchy-Schwarz."""
    return worst_misfit * t + 2 * np.sqrt(t * misfit_spread)
