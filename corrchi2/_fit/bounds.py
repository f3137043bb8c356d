"""The free scale of parameters, on which their bounds lie infinitely far away."""

from typing import Any

import numpy as np
from scipy import special

from corrchi2._input.plain import as_floats, brief
from corrchi2._typing import Array

# A guess on its bound moves in by this share of the range, or of the bound's size.
_INWARD = 1e-3
# Other starts lie up to exp(_SCATTER) times as far out as the guess, or as far in.
_SCATTER = 8.0


class Bounds:
    """Maps free coordinates, which are 0 at the guess, to parameters.

    They are logs for one bound, logits for two, and else plain differences.
    """

    def __init__(
        self, guess: Array, low: Array, high: Array, is_domain: bool = False
    ) -> None:
        """`is_domain` marks a family of SciPy, whose fit may end on a ridge."""
        self.low = low
        self.high = high
        self.is_domain = is_domain
        has_low = np.isfinite(low)
        has_high = np.isfinite(high)
        self.is_bounded = has_low | has_high
        self._has_both = has_low & has_high
        self._bound = np.where(has_low, low, np.where(has_high, high, 0))
        inward = _INWARD * np.where(self._has_both, high - low, abs(self._bound) + 1)
        self.guess = guess + np.select([guess == low, guess == high], [inward, -inward])
        self._range = np.where(self._has_both, high - low, 1)
        shares = np.where(self._has_both, (self.guess - self._bound) / self._range, 0.5)
        self._logits = special.logit(shares)

    def parameters(self, free: Array) -> Array:
        by_log = self._bound + (self.guess - self._bound) * np.exp(
            np.where(self.is_bounded, free, 0)
        )
        by_logit = self._bound + self._range * special.expit(self._logits + free)
        bounded = np.where(self._has_both, np.minimum(by_logit, self.high), by_log)
        return np.where(self.is_bounded, bounded, self.guess + free)

    def scattered(self, shares: Array) -> Array:
        """Return free coordinates all over the bounds, from points of the unit cube."""
        spread = _SCATTER * (2 * shares - 1)
        size = np.where(self.guess == 0, 1, self.guess)
        # With no bound, half lie around the guess, and half are its multiples.
        unbounded = size * np.sinh(spread)
        half = len(shares) // 2
        unbounded[half:] = size * np.exp(spread[half:]) - self.guess
        bounded = np.where(self._has_both, special.logit(shares) - self._logits, spread)
        return np.where(self.is_bounded, bounded, unbounded)


def read_bounds(guess: Any, bounds: Any) -> Bounds:
    """Check a guess and its bounds: one pair for each parameter, or one for all."""
    if hasattr(guess, "items") and not hasattr(guess, "iloc"):
        raise TypeError("`guess` is a dict. Pass its values in the order of `model`.")
    start = np.atleast_1d(as_floats(guess, "guess")).copy()
    if start.ndim > 1 or not (start.size and np.isfinite(start).all()):
        raise ValueError(
            f"`guess` must be one finite number for each parameter, not {brief(guess)}."
        )
    if hasattr(bounds, "lb"):  # scipy.optimize.Bounds
        bounds = np.transpose(np.broadcast_arrays(bounds.lb, bounds.ub))
    try:
        pairs = np.array([None, None] if bounds is None else bounds, dtype=float)
        low, high = np.broadcast_to(
            pairs.reshape(-1, pairs.shape[-1]), (start.size, 2)
        ).T
    except (TypeError, ValueError, IndexError) as error:
        raise ValueError(
            f"`bounds` must be a pair (low, high) for each of the {start.size} "
            f"parameters, with None for no bound, not {brief(bounds)}."
        ) from error
    low = np.where(np.isnan(low), -np.inf, low)
    high = np.where(np.isnan(high), np.inf, high)
    if not ((low <= start) & (start <= high) & (low < high)).all():
        raise ValueError(
            f"`guess` is {brief(start.tolist())}, which must lie within `bounds`, each "
            "low below its high. To fix a parameter, put its value in `model`."
        )
    return Bounds(start, low, high)
