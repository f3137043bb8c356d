"""A bracketed root finder on the positive half-line."""

from collections.abc import Callable
from typing import Any

import numpy as np

from corrchi2._formulas.careful.elementwise import clip, patch, take, where
from corrchi2._typing import Values

_TINY = 5e-324
# After the free steps every other step bisects, which bounds the count.
_FREE_STEPS = 16
_MAX_STEPS = 300


def find_root(
    step: Callable[..., tuple[Values, Values, Values]],
    start: Values,
    low: Values,
    high: Values,
    *args: Any,
) -> Values:
    """Find the one root in ``[low, high]``, whose ends may be 0 and infinity.

    ``step(y, *args)`` returns whether the root lies above `y`, a better guess
    (nan for none), and whether that guess is final.
    """
    limits = low, high
    y = clip(start, low + _TINY, high)
    roots: Values = None
    pending: Values = None
    collapsed = np.False_
    for count in range(_MAX_STEPS):
        above, guess, final = step(y, *args)
        guess = where(collapsed, y, guess)
        final = final | collapsed
        if not isinstance(guess, np.ndarray):
            if final:
                return clip(guess, *limits)
        else:
            (left,) = (~final).nonzero()
            if roots is None:
                roots = guess
                pending = left
            else:
                roots[pending] = guess
                pending = pending[left]
            if not left.size:
                return clip(roots, *limits)
            y, above, guess, low, high = take(left, y, above, guess, low, high)
            args = tuple(take(left, *args))

        low, high = where(above, y, low), where(above, high, y)
        trusted = (low < guess) & (guess < high)
        if count >= _FREE_STEPS and count % 2:
            trusted &= False
        y = patch(guess, ~trusted, _bisect, y, low, high, 2.0 ** (count + 1))
        collapsed = (high <= low * (1 + 1e-15) + _TINY) | (y == 0) | (y == np.inf)
    raise RuntimeError("The root finder did not converge. Please report the shapes.")


def _bisect(y: Values, low: Values, high: Values, reach: float) -> Values:
    """Return the geometric middle, or move by a factor `reach` toward an open end."""
    center = np.sqrt(low) * np.sqrt(high)
    center = where(high < 2 * low, low + (high - low) / 2, center)
    return clip(center, y / reach, y * reach)
