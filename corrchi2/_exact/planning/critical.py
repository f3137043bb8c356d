"""Critical values, by a search on the tail."""

import math
from collections.abc import Callable

import numpy as np
from scipy import special

from corrchi2._exact.choice.solver import Solver
from corrchi2._exact.model.poisson import FEW_EPS, ROUNDING

# A statistic this small is 0 but for rounding, and two this close are one value.
ZERO = _SAME = 1e-14
# Each band that is visited costs a table, so the strides start this short, and each
# is this power of the last.
_FIRST_STRIDE, _SPEED_UP = 1.15, 1.5
# Interpolation closes in on a smooth tail in this many steps. Else halving takes over.
_GUESSES = 5
_OVERSHOOT = 1 / 3  # of the slack, so that a step to each side stays within it
_RAISED = 1e-13  # past the rounding of a long sum
# Together these cannot overflow.
_LONGEST_STRIDE, _LARGEST = 1e10, 1e297


def bracket(
    tail: Callable[[float], float],
    k: int,
    alpha: float,
    slack: float = 0.0,
    width: float = _SAME,
) -> tuple[float, float]:
    """Return values of t on either side of where a tail falls to `alpha` or less.

    They are within `width` of each other, relatively, or their tails within `slack`.
    """
    level = alpha * (1 + ROUNDING)
    if tail(np.inf) > level:
        return np.inf, np.inf
    low = high = max(special.chdtri(k - 1, alpha), ZERO)
    above = below = tail(low)
    stride = _FIRST_STRIDE
    while below > level:
        if high > _LARGEST:
            return high, np.inf
        low, above, high = high, below, high * stride
        below, stride = tail(high), min(stride**_SPEED_UP, _LONGEST_STRIDE)
    while not above > level:
        if low == ZERO:
            return 0.0, 0.0
        high, below, low = low, above, max(low / stride, ZERO)
        above, stride = tail(low), min(stride**_SPEED_UP, _LONGEST_STRIDE)
    guesses = _GUESSES if slack else 0
    while high > low * (1 + width) and above - below > slack:
        middle = np.sqrt(low) * np.sqrt(high)
        if guesses and below > 0:
            # Aim just past the level, on the side whose end is further from it.
            aim = level + math.copysign(slack * _OVERSHOOT, above + below - 2 * level)
            share = math.log(above / aim) / math.log(above / below)
            middle, guesses = low + min(max(share, 0), 1) * (high - low), guesses - 1
        if (found := tail(middle)) > level:
            low, above = middle, found
        else:
            high, below = middle, found
    return low, high


def critical_value(solver: Solver, alpha: float, slack: float = 0.0) -> float:
    """Return the largest t with P(T >= t) > alpha, which is a value that T takes.

    It is raised a little, so that a tie does not exceed it. With `slack`, it may
    also be raised past values that have so much probability in all.
    """

    def tail(t: float) -> float:
        return solver.tail(np.array([t])).pvalue[0]

    high = bracket(tail, solver.k, alpha, slack)[1]
    # The second term is the rounding of the expected counts.
    return high * (1 + _RAISED) + FEW_EPS * np.sqrt(high) * solver.n**0.5
