"""The probability of an empty category, which some statistics score as infinite."""

import math

import numpy as np

from corrchi2._engine.arithmetic.poisson import (
    EPS,
    FEW_EPS,
    NEGLIGIBLE_DEPTH,
    ROUNDING,
    log_poisson,
)
from corrchi2._engine.arithmetic.runs import LARGE_BLOCK
from corrchi2._engine.arithmetic.tails import LogTail
from corrchi2._engine.one_way.null import Null

_SERIES_BELOW = 2e-3  # two terms of the sine are then good to 1e-14


def probability(null: Null) -> LogTail:
    """Return P(T = inf).

    It is the coefficient of z**n in ``exp(n z) * (1 - prod(1 - exp(-mean z)))``,
    summed on the circle that suits the likeliest category to be empty.
    """
    if null.statistic.scores(0.0, np.ones(1))[0] < np.inf:
        return LogTail(*np.full((2, 1), -np.inf))
    n = float(null.n)
    least = null.means.min()
    if n < null.k:
        return LogTail(np.zeros(1), np.full(1, -np.inf))
    radius = n / (n - least)
    # The counts have at least half of their Poisson variance, even when none is 0.
    spread = math.sqrt(2 * NEGLIGIBLE_DEPTH * n * radius)
    points = int(spread + least * radius + NEGLIGIBLE_DEPTH)
    widest_angle = math.sqrt(4 * NEGLIGIBLE_DEPTH / n)
    reach = min(points * widest_angle / (2 * np.pi), (points - 1) / 2)
    points += 1 - points % 2
    angles = 2 * np.pi / points * np.arange(math.ceil(reach) + 1)
    z = radius * np.exp(1j * angles)

    # Chances are taken over that of the likeliest to be empty, so as not to underflow.
    matters = (null.means - least) * radius < 2 * NEGLIGIBLE_DEPTH + math.log(null.k)
    means = null.means[matters].repeat(null.sizes[matters])
    total = np.zeros_like(z)
    filled = np.ones_like(z)
    for part in np.array_split(means, means.size * z.size // LARGE_BLOCK + 1):
        # Sum over which category is the first to be empty, so that nothing cancels.
        before = np.vstack([filled, -np.expm1(-np.outer(part, z))]).cumprod(axis=0)
        total += (before[:-1] * np.exp(-np.outer(part - least, z))).sum(axis=0)
        filled = before[-1]
    # The rest of the exponent, n (z / radius - 1 - i angle), without its cancellation.
    cubic = np.where(
        angles < _SERIES_BELOW,
        angles**3 / 6 * (1 - angles**2 / 20),
        angles - np.sin(angles),
    )
    terms = total * np.exp(-n * (2 * np.sin(angles / 2) ** 2 + 1j * cubic))
    terms[0] /= 2
    log_scale = n * np.log1p(-least / n) - log_poisson(n, n) + math.log(2 / points)
    value = terms.real.sum(keepdims=True)
    rounding = EPS * (means.size + NEGLIGIBLE_DEPTH) * abs(terms).sum()
    error = (ROUNDING + FEW_EPS * least) * value + rounding
    return LogTail(np.minimum(log_scale + np.log(value), 0), log_scale + np.log(error))
