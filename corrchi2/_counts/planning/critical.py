"""Critical values, by a search on the tail."""

import math
from collections.abc import Generator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from corrchi2._engine.arithmetic.poisson import FEW_EPS, ROUNDING
from corrchi2._engine.ladder.goals import GOAL, OF_A_LEVEL, PRECISE
from corrchi2._engine.one_way.solver import Solver

# A statistic this small is 0 but for rounding, and two this close are one value.
ZERO = _SAME = 1e-14
# Each new range of t costs a listing or a series. So the search first moves t by this
# factor, and raises the factor to the power 1.5 with each move.
_FIRST_STRIDE = 1.15
_SPEED_UP = 1.5
# Interpolation closes in on a smooth tail in this many steps. Else halving takes over.
_GUESSES = 5
_OVERSHOOT = 1 / 3  # a guess aims this share of the allowed error past the level
_RAISED = 1e-13  # past the rounding of a long sum
# The longest stride from the largest t does not overflow.
_LONGEST_STRIDE = 1e10
_LARGEST = 1e297


class Point(NamedTuple):
    """A value of the statistic, with its tail and the error of that."""

    t: float
    tail: float
    error: float


Bracket = tuple[Point, Point]


def brackets(
    solver: Solver,
    levels: Sequence[float],
    lean: int = 0,
    slack: float = 0.0,
    width: float = _SAME,
) -> list[Bracket]:
    """Return for each level the two points between which the tail falls to it.

    An estimated tail is first moved by `lean` times its error. The two points are
    within `width` of each other, relatively, or their tails within `slack` or that
    error. The searches keep step, so that one call of the solver serves them all.
    """
    searches = [_search(alpha, solver.null.k - 1, slack, width) for alpha in levels]
    asked = {search: next(search) for search in searches}
    found = {}
    while asked:
        tails, errors = solver.tail(np.array(list(asked.values())))
        errors = np.where(errors > PRECISE * tails, errors, 0)
        points = map(Point, asked.values(), tails + lean * errors, errors)
        for search, point in list(zip(asked, points, strict=True)):
            try:
                asked[search] = search.send(point)
            except StopIteration as end:
                found[search] = end.value
                del asked[search]
    return [found[search] for search in searches]


def _search(
    alpha: float, df: int, slack: float, width: float
) -> Generator[float, Point, Bracket]:
    """Search for one level. It yields each value to try, and is sent its tail."""
    level = alpha * (1 + ROUNDING)
    infinite = yield np.inf
    if infinite.tail > level:
        return infinite, infinite
    low = high = yield max(special.chdtri(df, alpha), ZERO)
    stride = _FIRST_STRIDE
    while high.tail > level:
        if high.t > _LARGEST:
            return high, infinite
        low = high
        high = yield high.t * stride
        stride = min(stride**_SPEED_UP, _LONGEST_STRIDE)
    while not low.tail > level:
        if low.t == ZERO:
            zero = yield 0.0
            return zero, zero
        high = low
        low = yield max(low.t / stride, ZERO)
        stride = min(stride**_SPEED_UP, _LONGEST_STRIDE)
    guesses = _GUESSES
    while high.t > low.t * (1 + width):
        allowed = max(slack, min(low.error, high.error, GOAL * alpha))
        if low.tail - high.tail <= allowed:
            break
        middle = math.sqrt(low.t) * math.sqrt(high.t)
        if allowed and guesses and high.tail > 0:
            # Aim just past the level, on the side whose end is further from it.
            side = low.tail + high.tail - 2 * level
            aim = level + math.copysign(allowed * _OVERSHOOT, side)
            share = math.log(low.tail / aim) / math.log(low.tail / high.tail)
            middle = low.t + min(max(share, 0), 1) * (high.t - low.t)
            guesses -= 1
        found = yield middle
        low, high = (found, high) if found.tail > level else (low, found)
    return low, high


def raised(t: float, n: int) -> float:
    """Return a little more than `t`, so that a tie does not exceed it."""
    # The second term is the rounding of the expected counts.
    return t * (1 + _RAISED) + FEW_EPS * np.sqrt(t) * n**0.5


def safe_critical_values(
    quick: Solver, thorough: Solver, levels: Sequence[float]
) -> list[Point]:
    """Return the least t beyond which the tail and its error are within each level.

    A search asks often, so the `thorough` solver of the same null is a last resort.
    """
    found = {}
    pending = sorted(set(levels))
    for solver in quick, thorough:
        searched = brackets(solver, pending, lean=1)
        for alpha, (_, high) in zip(pending, searched, strict=True):
            t = raised(high.t, solver.null.n)
            found[alpha] = Point(t, high.tail - high.error, high.error)
        pending = [
            alpha for alpha in pending if found[alpha].error > OF_A_LEVEL * alpha
        ]
    return [found[alpha] for alpha in levels]
