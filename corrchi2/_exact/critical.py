"""Critical values, by bisection on the tail."""

import numpy as np
from scipy import special

from corrchi2._exact.null import EPS, ROUNDING
from corrchi2._exact.solver import Solver

# A statistic this small is 0 but for rounding.
_ZERO = 1e-14


def critical_value(solver: Solver, alpha: float) -> float:
    """Return the largest t with P(T >= t) > alpha, which is a value that T takes."""
    null = solver.null

    def is_too_likely(t: float) -> bool:
        return solver.tail(np.array([t]))[0][0] > alpha * (1 + ROUNDING)

    # Each band that is visited costs a table, so the strides start short.
    low = high = max(min(special.chdtri(null.k - 1, alpha), null.largest_t), _ZERO)
    stride = solver.band_ratio
    while is_too_likely(high):
        low, high = high, min(high * stride, 2 * null.last_visible_t)
        stride = min(stride**1.5, 1e10)
    while not is_too_likely(low):
        if low == _ZERO:
            return 0.0
        low, high = max(low / stride, _ZERO), low
        stride = min(stride**1.5, 1e10)
    while high > low * (1 + 1e-14):
        middle = np.sqrt(low) * np.sqrt(high)
        low, high = (middle, high) if is_too_likely(middle) else (low, middle)
    return high * (1 + 1e-13) + 4 * EPS * np.sqrt(high) * null.n**0.5
