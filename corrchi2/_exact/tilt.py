"""The contour and the periods of the transform, from Chernoff bounds.

Weighting each table by ``exp(theta * score + rho * count)`` moves the bulk of
the law toward the threshold, so that rounding spares a tiny tail probability.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from corrchi2._typing import Array, Integers, Values

# How much rounding error, on the log scale, is worth trading for a shorter period.
_SLACK = 3.0
_RAY = 2.0 ** np.arange(-7, 3.1, 0.5)


@dataclass
class Cells:
    """Every group's plausible counts, end to end, with their weights and scores.

    Counts are measured from each group's first, and must add up to `total`.
    """

    counts: Integers
    log_weights: Array
    scores: Array
    lengths: Integers
    sizes: Integers
    total: int

    @classmethod
    def from_groups(
        cls, groups: list[tuple[Integers, Array, Array]], sizes: Integers, n: int
    ) -> "Cells":
        """Join each group's counts, log-weights and scores."""
        counts, log_weights, scores = map(np.concatenate, zip(*groups, strict=True))
        lengths = np.array([group[0].size for group in groups])
        firsts = np.array([group[0][0] for group in groups])
        counts -= firsts.repeat(lengths)
        return cls(counts, log_weights, scores, lengths, sizes, n - int(sizes @ firsts))

    @cached_property
    def starts(self) -> Integers:
        return self.lengths.cumsum() - self.lengths

    def without(self, dropped: Values) -> "Cells":
        """Return the cells with no weight on those `dropped`."""
        return replace(self, log_weights=np.where(dropped, -np.inf, self.log_weights))

    def with_one_of(self, chosen: Values, chances: Array) -> "Cells":
        """Return cells whose mass bounds that of the tables with a `chosen` cell.

        They have one more category, which stands for the jump to that cell.
        """
        means = np.add.reduceat(self.counts * chances, self.starts).round()
        jumps = self.counts - means.astype(np.int64).repeat(self.lengths)
        log_weights = self.log_weights + np.log(self.sizes).repeat(self.lengths)
        return Cells(
            np.append(self.counts, jumps[chosen]),
            np.append(self.log_weights, log_weights[chosen]),
            np.append(self.scores, self.scores[chosen]),
            np.append(self.lengths, np.count_nonzero(chosen)),
            np.append(self.sizes, 1),
            self.total,
        )

    def tilted(self, theta: float, rho: float) -> tuple[float, Array]:
        """Return the log of the tilted mass, and each group's tilted probabilities."""
        logs = self.log_weights + theta * self.scores + rho * self.counts
        peaks = np.maximum.reduceat(logs, self.starts)
        weights = np.exp(logs - peaks.repeat(self.lengths))
        sums = np.add.reduceat(weights, self.starts)
        log_mass = self.sizes @ (peaks + np.log(sums)) - rho * self.total
        return log_mass, weights / sums.repeat(self.lengths)

    def moments(self, chances: Array) -> tuple[Array, Array]:
        """Return the mean and covariance of the total score and the total count."""
        values = np.stack([self.scores, self.counts])
        means = np.add.reduceat(values * chances, self.starts, axis=1)
        values -= means.repeat(self.lengths, axis=1)
        covariance = (values * (chances * self.sizes.repeat(self.lengths))) @ values.T
        return means @ self.sizes, covariance


class Contour(NamedTuple):
    """A tilt, with the periods in score and count that keep aliasing negligible."""

    theta: float
    rho: float
    score_period: float
    count_period: int
    least_score: float  # the total is all but certain to exceed this
    log_bound: float  # on the tail's mass, at the lowest threshold
    log_mass: float  # under this tilt
    margin: float  # what wraps around is exp(-margin) of that mass
    is_part: bool


def choose(
    cells: Cells, low: float, high: float, precise: bool, is_part: bool = False
) -> Contour:
    """Return a contour for thresholds from `low` to `high`.

    `is_part` says that the cells hold an unknown share of the probability.
    """
    best = _saddle_point(cells, low)
    thetas = best[0] * _RAY
    log_masses = np.array([cells.tilted(*(g * best))[0] for g in _RAY])
    # The further the tail, the more its bound can overstate it.
    margin = 34 if precise else np.clip(22 - (log_masses - thetas * low).min(), 22, 36)
    least = 0.0 if is_part else _least_score(cells, best, margin + 8)
    log_bounds = log_masses - thetas * max(low, least)
    log_bound = min(log_bounds.min(), 0)

    # Each steeper tilt bounds what a flatter one wraps around.
    gaps = thetas - thetas[:, np.newaxis]
    needed = np.where(gaps > 0, (log_bounds - log_bound + margin) / gaps, np.inf)
    periods = np.maximum(needed.min(axis=1), high - least)
    if is_part:  # earlier periods cannot be subtracted, so they must be damped
        periods = np.maximum(periods, (margin - log_bound) / thetas + high - low)
    periods[log_bounds > log_bounds.min() + _SLACK] = np.inf
    if periods.min() == np.inf:  # the bound is still falling at the end of the ray
        periods[-1] = cells.sizes.sum() * cells.scores.max() + 1
    chosen = np.nonzero(periods <= 1.1 * periods.min())[0][-1]
    theta, rho = _RAY[chosen] * best
    count_period = _count_period(cells, theta, rho, margin)
    return Contour(
        theta,
        rho,
        periods[chosen],
        count_period,
        least,
        log_bound,
        log_masses[chosen],
        margin,
        is_part,
    )


def _least_score(cells: Cells, direction: Array, depth: float) -> float:
    """Return a total score below which the mass is less than ``exp(-depth)``."""
    tilts = np.outer(-4 * _RAY[4::3], direction)
    return max(0, *((depth + cells.tilted(*tilt)[0]) / tilt[0] for tilt in tilts))


def _saddle_point(cells: Cells, threshold: float) -> Array:
    """Return roughly the tilt that makes the Chernoff bound least, with theta > 0."""
    target = np.array([threshold, cells.total])
    tilt = np.zeros(2)
    value, chances = cells.tilted(*tilt)
    mean, covariance = cells.moments(chances)
    # Below the mean the best theta is negative, and any small one does instead.
    fallback = np.array(
        [1 / np.sqrt(covariance[0, 0] + 1e-6 * (threshold + 1) ** 2), 0]
    )
    for _ in range(40):
        ridge = np.diag(1e-9 * np.diag(covariance) + 1e-12)
        step = np.linalg.solve(covariance + ridge, target - mean)
        if (tilt + step)[0] <= 0 and not tilt.any():
            return fallback
        for _ in range(60):
            log_mass, chances = cells.tilted(*(tilt + step))
            gain = value - (log_mass - (tilt + step)[0] * threshold)
            if gain > 0:
                break
            step /= 2
        else:
            break
        tilt, value = tilt + step, value - gain
        mean, covariance = cells.moments(chances)
        shortfall = (target - mean) ** 2 / (np.diag(covariance) + 1e-12)
        if shortfall.max() < 0.02 or value < -800:
            break
    return tilt if tilt[0] > fallback[0] / 2 else fallback


def _count_period(cells: Cells, theta: float, rho: float, margin: float) -> int:
    """Return how many points on the circle pick out the total count."""
    log_mass, chances = cells.tilted(theta, rho)
    variance = cells.moments(chances)[1][1, 1]
    slopes = np.sqrt(2 * margin / (variance + 1)) * np.array([1, 0.6, 0.3, 0.1, 0.03])
    reach = max(
        min(
            (cells.tilted(theta, rho + side * s)[0] - log_mass + margin + 4) / s
            for s in slopes
        )
        for side in (-1, 1)
    )
    return int(reach) + 1
