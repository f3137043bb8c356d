"""Whether a density of 0 makes a value impossible, or only underflows."""

from collections.abc import Callable

import numpy as np

from corrchi2._typing import Array, Values

# Quantiles at which to look for a place where the distribution surely lives.
_ANCHORS = np.array([0.0013, 0.11, 0.31, 0.53, 0.71, 0.89, 0.9987])
_HALVINGS = 60  # finds an edge to the precision of a float
# Even a sixth power is above this at such an edge, and an underflow is far below.
_LOG_FADED = np.log(1e-100)


def is_gap(
    log_density: Callable[[Array], Array], ppf: Callable[[Array], Array], x: Array
) -> Values:
    """Tell where the density is 0, and did not fade out on the way there."""
    found = log_density(x) == -np.inf if x.size else np.zeros(0, dtype=bool)
    if not found.any():
        return found
    anchors = ppf(_ANCHORS)
    anchors = anchors[log_density(anchors) > -np.inf]
    if not anchors.size:
        return np.zeros(x.size, dtype=bool)
    spread = np.ptp(anchors) or 1.0
    empty, places = np.unique(x[found], return_inverse=True)
    after = anchors.searchsorted(empty)
    starts = anchors.take(np.concatenate([after - 1, after]), mode="clip")
    # On this scale a far value costs no more halvings than a near one.
    inner, outer = 0 * starts, np.arcsinh((np.tile(empty, 2) - starts) / spread)
    for _ in range(_HALVINGS):
        middle = (inner + outer) / 2
        lives = log_density(starts + spread * np.sinh(middle)) > -np.inf
        inner = np.where(lives, middle, inner)
        outer = np.where(lives, outer, middle)
    last = log_density(starts + spread * np.sinh(inner)) + np.log(spread)
    found[found] = (last.reshape(2, -1) > _LOG_FADED).all(axis=0)[places]
    return found
