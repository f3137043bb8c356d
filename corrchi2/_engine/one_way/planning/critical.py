"""Critical values, by a search on the tail."""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from corrchi2._engine.one_way.solver import Solver
from corrchi2._engine.shared.poisson import FEW_EPS, ROUNDING
from corrchi2._engine.shared.tolerance import GOAL, PRECISE

# A statistic this small is 0 but for rounding, and two this close are one value.
ZERO = _SAME = 1e-14
# Each band that is visited costs a table, so the strides start this short, and each
# is this power of the last.
_FIRST_STRIDE = 1.15
_SPEED_UP = 1.5
# Interpolation closes in on a smooth tail in this many steps. Else halving takes over.
_GUESSES = 5
_OVERSHOOT = 1 / 3  # of the slack, so that a step to each side stays within it
# A critical value whose size may be this far off, relatively, is worth a second search.
_ROUGH = 3e-3
_RAISED = 1e-13  # past the rounding of a long sum
# Together these cannot overflow.
_LONGEST_STRIDE = 1e10
_LARGEST = 1e297


class Point(NamedTuple):
    """A value of the statistic, with its tail and the error of that."""

    t: float
    tail: float
    error: float


def bracket(
    solver: Solver,
    alpha: float,
    lean: int = 0,
    slack: float = 0.0,
    width: float = _SAME,
) -> tuple[Point, Point]:
    """Return the two points between which the tail falls to `alpha`.

    An estimated tail is first moved by `lean` times its error. The two points are
    within `width` of each other, relatively, or their tails within `slack` or that
    error.
    """

    def at(t: float) -> Point:
        found = solver.tail(np.array([t]))
        (tail,), (error,) = found.pvalue, found.error
        error = error if error > PRECISE * tail else 0.0
        return Point(t, tail + lean * error, error)

    level = alpha * (1 + ROUNDING)
    if (low := at(np.inf)).tail > level:
        return low, low
    low = high = at(max(special.chdtri(solver.null.k - 1, alpha), ZERO))
    stride = _FIRST_STRIDE
    while high.tail > level:
        if high.t > _LARGEST:
            return high, at(np.inf)
        low, high = high, at(high.t * stride)
        stride = min(stride**_SPEED_UP, _LONGEST_STRIDE)
    while not low.tail > level:
        if low.t == ZERO:
            return at(0.0), at(0.0)
        high, low = low, at(max(low.t / stride, ZERO))
        stride = min(stride**_SPEED_UP, _LONGEST_STRIDE)
    guesses = _GUESSES
    while high.t > low.t * (1 + width):
        allowed = max(slack, min(low.error, high.error, GOAL * alpha))
        if low.tail - high.tail <= allowed:
            break
        middle = np.sqrt(low.t) * np.sqrt(high.t)
        if allowed and guesses and high.tail > 0:
            # Aim just past the level, on the side whose end is further from it.
            side = low.tail + high.tail - 2 * level
            aim = level + math.copysign(allowed * _OVERSHOOT, side)
            share = math.log(low.tail / aim) / math.log(low.tail / high.tail)
            middle = low.t + min(max(share, 0), 1) * (high.t - low.t)
            guesses -= 1
        found = at(middle)
        low, high = (found, high) if found.tail > level else (low, found)
    return low, high


def raised(t: float, n: int) -> float:
    """Return a little more than `t`, so that a tie does not exceed it."""
    # The second term is the rounding of the expected counts.
    return t * (1 + _RAISED) + FEW_EPS * np.sqrt(t) * n**0.5


def safe_critical_value(quick: Solver, thorough: Solver, alpha: float) -> Point:
    """Return the least t beyond which the tail and its error are within `alpha`.

    A search asks often, so the `thorough` solver of the same null is a last resort.
    """
    for solver in quick, thorough:
        high = bracket(solver, alpha, lean=1)[1]
        if high.error <= _ROUGH * alpha:
            break
    return Point(raised(high.t, solver.null.n), high.tail - high.error, high.error)
