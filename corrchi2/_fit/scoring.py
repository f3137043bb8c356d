"""Maximum likelihood for many tables at once, by Fisher scoring on the free scale."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from corrchi2._engine.arithmetic.statistics import PowerDivergence
from corrchi2._typing import Array, Mask, Values

# Free coordinates in rows, to probabilities in rows. A row is nan if it is invalid.
Probabilities = Callable[[Array], Array]
# The same, with the slopes of the probabilities along each coordinate.
Local = Callable[[Array], tuple[Array, Array]]

LEAST_PROBABILITY = 1e-290  # keeps the likelihood finite, and sums of its inverse too
_RIDGE = 1e-12  # keeps a singular information invertible
_LONGEST_STEP = 2.0  # of a log or a logit
# Fisher scoring uses the expected curvature of the likelihood. Where the last step met
# less curvature than that, the next is stretched by up to this factor.
_MOST_STRETCH = 4.0
# A fit that no step improves has converged, if it promised no more than this.
_NOISE = 1e-3
# So has a fit that is still heading for a bound, but gains less deviance than this.
_RUN_OFF = 1e-7
_STRIDING = 0.05
_SHORTEST_STEP = 1e-12
# A fit has stalled if so many steps together lower its deviance by less than this.
_PATIENCE = 10
_STALLED = 3e-3
# For a parameter that is far from its start, a slope is taken over this share of that
# distance, since a shorter step would be lost in rounding.
_RUNAWAY = 1e-5


class Fits(NamedTuple):
    free: Array
    p: Array
    has_converged: Values


def deviance(counts: Array, p: Array) -> Array:
    """Return G for each row. Unlike the log-likelihood, G does not cancel."""
    expected = counts.sum(axis=-1, keepdims=True) * np.maximum(p, LEAST_PROBABILITY)
    found = PowerDivergence(0).scores(counts, expected).sum(axis=-1)
    return np.where(np.isnan(p).any(axis=-1), np.inf, found)


def information(p: Array, slopes: Array, n: float) -> Array:
    """Return Fisher's information in each row."""
    weighted = slopes / np.maximum(p, LEAST_PROBABILITY)[:, np.newaxis]
    return n * weighted @ slopes.swapaxes(1, 2)


def by_differences(probabilities: Probabilities, origin: Array, spans: Array) -> Local:
    """Return a function that gives the probabilities and their numerical slopes."""
    units = np.eye(spans.size)[:, np.newaxis]

    def local(free: Array) -> tuple[Array, Array]:
        steps = np.maximum(spans, _RUNAWAY * abs(free - origin))
        points = np.concatenate(
            [free[np.newaxis], free + units * steps, free - units * steps]
        )
        found = probabilities(points.reshape(-1, spans.size)).reshape(
            *points.shape[:2], -1
        )
        p, above, below = np.split(found, [1, 1 + spans.size])
        forward = above - p
        backward = p - below
        both = np.fmax(forward, backward) + np.fmin(forward, backward)
        slopes = np.nan_to_num(both / (2 * steps.T[..., np.newaxis]))
        return p[0], slopes.swapaxes(0, 1)

    return local


def fit(
    counts: Array,
    local: Local,
    start: Array,
    is_bounded: Mask,
    tolerance: float,
    most_steps: int,
    may_stall: bool = False,
) -> Fits:
    """Return each table's fit, once its deviance can fall by less than `tolerance`.

    With `may_stall`, a fit that only creeps along a ridge or a kink has converged too.
    """
    n = counts[0].sum()
    size = len(counts)
    p, slopes = (np.broadcast_to(x, (size, *x.shape[1:])).copy() for x in local(start))
    free = np.broadcast_to(start, (size, start.shape[1])).copy()
    lengths = np.ones(size)
    worst = deviance(counts, p)
    has_converged = np.zeros(size, dtype=bool)
    pending = np.arange(size)
    earlier = worst.copy()
    for step in range(1, most_steps + 1):
        steps, promised = _steps(
            counts[pending], n, p[pending], slopes[pending], is_bounded
        )
        longest = abs(steps * is_bounded).max(axis=1) / _LONGEST_STEP
        is_done = (promised * lengths[pending] < tolerance) & (
            promised < _NOISE + tolerance
        )
        is_done |= (promised < _RUN_OFF) & (longest > _STRIDING)
        if may_stall:
            is_done |= lengths[pending] <= _SHORTEST_STEP
        if may_stall and not step % _PATIENCE:
            is_done |= earlier[pending] - worst[pending] < _STALLED
            earlier = worst.copy()
        has_converged[pending[is_done]] = True
        goes_on = ~is_done & (lengths[pending] > _SHORTEST_STEP) & np.isfinite(promised)
        pending = pending[goes_on]
        steps = steps[goes_on]
        promised = promised[goes_on]
        if not pending.size:
            break
        length = lengths[pending] / np.maximum(lengths[pending] * longest[goes_on], 1)
        tried = free[pending] + length[:, np.newaxis] * steps
        new_p, new_slopes = local(tried)
        gains = worst[pending] - deviance(counts[pending], new_p)
        is_better = gains > 0
        at = pending[is_better]
        free[at], p[at], slopes[at] = (x[is_better] for x in (tried, new_p, new_slopes))
        worst[at] = deviance(counts[at], p[at])
        # The best length is the top of a parabola through what was promised and gained.
        best = length / np.maximum(2 - gains / (promised * length), 1 / _MOST_STRETCH)
        shorter = np.fmax(np.fmin(best, length / 2), length / 10)
        lengths[pending] = np.where(is_better, best.clip(0.5, _MOST_STRETCH), shorter)
    return Fits(free, p, has_converged)


def _steps(
    counts: Array, n: float, p: Array, slopes: Array, is_bounded: Mask
) -> tuple[Array, Array]:
    """Return each step, and how far it should lower the deviance."""
    residuals = (counts - n * p) / np.maximum(p, LEAST_PROBABILITY)
    gradient = (slopes @ residuals[..., np.newaxis])[..., 0]
    matrix = information(p, slopes, n)
    diagonal = np.arange(slopes.shape[1])
    # Coleman and Li's term. Toward a bound it keeps the steps near 1, and leaves the
    # other coordinates to find their best.
    matrix[:, diagonal, diagonal] += abs(gradient) * is_bounded + LEAST_PROBABILITY
    scales = np.sqrt(matrix[:, diagonal, diagonal])
    matrix = np.nan_to_num(matrix / scales[:, np.newaxis] / scales[..., np.newaxis])
    matrix[:, diagonal, diagonal] = 1 + _RIDGE
    steps = (
        np.linalg.solve(matrix, (gradient / scales)[..., np.newaxis])[..., 0] / scales
    )
    return steps, np.sum(steps * gradient, axis=1)
