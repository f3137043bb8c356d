"""The null hypotheses that the benchmarks share, as (p, n).

The paper does not print its probabilities. These are ours, chosen to match what
it does state about each figure.
"""

import numpy as np
from scipy import optimize

from corrchi2._typing import Array


def geometric(k: int, ratio: float) -> Array:
    """Return k probabilities in progression, the last `ratio` times the first."""
    weights = ratio ** np.linspace(0, 1, k)
    return weights / weights.sum()


def _bent(k: int, low: float, high: float, skew: float) -> Array:
    """Return k probabilities that rise from `low` to `high` and sum to 1."""

    def p(bend: float) -> Array:
        rise = 1 - (1 - np.linspace(0, 1, k) ** bend) ** skew
        return low + (high - low) * rise

    return p(optimize.brentq(lambda bend: p(bend).sum() - 1, 0.01, 30))


def _figure_3() -> Array:
    """Match B = 0.31 and C = 2.62 at n = 10, that is sum(1 / p) = 277.8."""
    ratio = optimize.brentq(lambda r: np.sum(1 / geometric(15, r)) - 277.8, 1, 20)
    return geometric(15, ratio)


def _figure_4() -> Array:
    """Match p from 0.028 to 0.116, and B = 0.085 and C = 1.54 at n = 15."""
    skew = optimize.brentq(
        lambda skew: np.sum(1 / _bent(15, 0.028, 0.116, skew)) - 263.2, 0.3, 3
    )
    return _bent(15, 0.028, 0.116, skew)


FIGURES = {
    "figure 1": (geometric(5, np.e), 20),
    "figure 2": (_bent(10, 0.033, 0.166, 0.9), 12),
    "figure 3": (_figure_3(), 10),
    "figure 4": (_figure_4(), 15),
}
BENFORD = np.log10(1 + 1 / np.arange(1, 10))
CLASSICS = {
    "Benford digits": (BENFORD, 50),
    "die": (np.full(6, 1 / 6), 30),
    "coin": (np.full(2, 1 / 2), 20),
    "9:3:3:1": (np.array([9, 3, 3, 1]) / 16, 32),
    "rare category": (np.array([0.9, 0.07, 0.02, 0.01]), 30),
}
