"""Exponential tilts of the weights, and the Chernoff bounds that they give.

Weighting each table by ``exp(theta * score + rho * count)`` moves the bulk of the
distribution toward a threshold. The counts stay independent, so all of it is sums.
"""

import math
from typing import NamedTuple

import numpy as np

from corrchi2._engine.arithmetic.poisson import NEGLIGIBLE_DEPTH, UNDERFLOW
from corrchi2._engine.arithmetic.problem import Cells
from corrchi2._typing import Array, Values

# A tilt is good enough within a third of a standard deviation of its target.
_CLOSE = 0.1
_MAX_STEPS = 40
_MAX_HALVINGS = 60
RIDGE = 1e-9  # keeps a degenerate covariance invertible
# A floor that the score undercuts with a probability of 1e-13.
FLOOR_DEPTH = 30.0
_FLOOR_STEPS = 3  # any tilt gives a bound, and further steps barely raise it


class Tilt(NamedTuple):
    """The tilted distribution of the total score and of the centred total count."""

    theta: float
    rho: float
    log_mass: float
    probabilities: Array  # of each cell, within its group
    score: float
    excess: float  # of the mean count over n
    score_variance: float
    covariance: float
    count_variance: float

    @property
    def slope(self) -> float:
        """The regression of the score on the count."""
        return self.covariance / self.count_variance

    @property
    def spread(self) -> float:
        """The standard deviation of the score, given the count."""
        variance = self.score_variance - self.slope * self.covariance
        return math.sqrt(max(variance, RIDGE * (self.score_variance + RIDGE)))

    def log_bound(self, threshold: Array | float) -> Values:
        """Return Chernoff's bound on the mass beyond `threshold`."""
        return self.log_mass - self.theta * threshold


def weigh(cells: Cells, theta: float, rho: Array | float) -> tuple[float, Array]:
    """Return the log of the tilted mass, and each group's tilted probabilities."""
    logs = cells.log_weights + theta * cells.scores + rho * cells.offsets
    peaks = np.maximum.reduceat(logs, cells.starts)
    logs -= cells.spread(peaks)
    weights = np.exp(logs, out=logs)
    sums = cells.sums(weights)
    weights /= cells.spread(sums)
    return float(cells.sizes @ (peaks + np.log(sums))), weights


def tilted(cells: Cells, theta: float, rho: float) -> Tilt:
    """Return the tilted distribution with its first two moments."""
    log_mass, probabilities = weigh(cells, theta, rho)
    scores, counts = (
        cells.sums(probabilities * x) for x in (cells.scores, cells.offsets)
    )
    score = cells.scores - cells.spread(scores)
    count = cells.offsets - cells.spread(counts)
    weighted = probabilities * score
    products = weighted * score, weighted * count, probabilities * count * count
    mean, offset, variance, covariance, counted = (
        float(cells.sizes @ x) for x in (scores, counts, *map(cells.sums, products))
    )
    moments = mean, offset, variance, covariance, counted + RIDGE
    return Tilt(theta, rho, log_mass, probabilities, *moments)


def moved(cells: Cells, tilt: Tilt, theta: float) -> Tilt:
    """Return the tilt at another `theta`, with `rho` moved to keep the count."""
    rho = tilt.rho - tilt.excess / tilt.count_variance
    return tilted(cells, theta, rho - tilt.slope * (theta - tilt.theta))


def centered(cells: Cells, tilt: Tilt, threshold: float | None = None) -> Tilt:
    """Return the tilt that puts the count at its mean, by damped Newton steps.

    With a `threshold` it puts the score there too, which is the saddle point.
    """
    target = threshold or 0.0
    for _ in range(_MAX_STEPS):
        theta = 0.0
        if threshold is not None:
            theta = (target - tilt.score + tilt.slope * tilt.excess) / tilt.spread**2
        distance = (theta * tilt.spread) ** 2 + tilt.excess**2 / tilt.count_variance
        value = tilt.log_bound(target)
        if distance < _CLOSE or (threshold and value < -UNDERFLOW - NEGLIGIBLE_DEPTH):
            break
        rho = -tilt.excess / tilt.count_variance - tilt.slope * theta
        for _ in range(_MAX_HALVINGS):
            trial = tilted(cells, tilt.theta + theta, tilt.rho + rho)
            if trial.log_bound(target) < value:
                break
            theta = theta / 2
            rho = rho / 2
        else:
            break
        tilt = trial
    return tilt


def floor(cells: Cells) -> tuple[float, Tilt]:
    """Return a score that is all but surely reached, and the tilt that shows it."""
    tilt = tilted(cells, 0, 0)
    bounds = []
    for _ in range(_FLOOR_STEPS):
        # A heavy upper tail inflates the spread, until a first tilt has damped it.
        tilt = moved(cells, tilt, -math.sqrt(2 * FLOOR_DEPTH) / tilt.spread)
        tilt = centered(cells, tilt)
        bounds.append(((tilt.log_mass + FLOOR_DEPTH) / tilt.theta, tilt))
    return max(bounds, key=lambda bound: bound[0])
