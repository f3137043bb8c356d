"""Critical values, by bisection on the tail."""

import numpy as np
from scipy import special

from corrchi2._exact.poisson import EPS, ROUNDING
from corrchi2._exact.solver import Solver

# A statistic this small is 0 but for rounding, and two this close are one value.
_ZERO = _SAME = 1e-14
# Each band that is visited costs a table, so the strides start this short, and each
# is this power of the last.
_FIRST_STRIDE, _SPEED_UP = 1.15, 1.5
_LONGEST_STRIDE = 1e10  # cannot overflow a statistic that the search goes on from
_LARGEST = 1e297


def critical_value(solver: Solver, alpha: float, slack: float = 0.0) -> float:
    """Return the largest t with P(T >= t) > alpha, which is a value that T takes.

    It is raised a little, so that a tie does not exceed it. With `slack`, it may
    also be raised past values that have so much probability in all.
    """
    null, level = solver.null, alpha * (1 + ROUNDING)

    def tail(t: float) -> float:
        return solver.tail(np.array([t])).pvalue[0]

    if tail(np.inf) > level:
        return np.inf
    low = high = max(special.chdtri(null.k - 1, alpha), _ZERO)
    above = below = tail(low)
    stride = _FIRST_STRIDE
    while below > level:
        if high > _LARGEST:
            return np.inf
        low, above, high = high, below, high * stride
        below, stride = tail(high), min(stride**_SPEED_UP, _LONGEST_STRIDE)
    while not above > level:
        if low == _ZERO:
            return 0.0
        high, below, low = low, above, max(low / stride, _ZERO)
        above, stride = tail(low), min(stride**_SPEED_UP, _LONGEST_STRIDE)
    while high > low * (1 + _SAME) and above - below > slack:
        middle = np.sqrt(low) * np.sqrt(high)
        if (found := tail(middle)) > level:
            low, above = middle, found
        else:
            high, below = middle, found
    return high * (1 + 10 * _SAME) + 4 * EPS * np.sqrt(high) * null.n**0.5
