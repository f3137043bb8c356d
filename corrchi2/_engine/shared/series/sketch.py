"""A few counts of each group: enough for the moments and bounds that plan a contour."""

import math

import numpy as np

from corrchi2._engine.arithmetic.poisson import NEGLIGIBLE_DEPTH, UNDERFLOW
from corrchi2._engine.arithmetic.problem import Cells, Problem
from corrchi2._engine.shared.series import tilt
from corrchi2._typing import Array

# Only a category with a smaller mean is so skewed, above underflow, that its being
# overfull needs a contour of its own.
SKEWED_BELOW = 2000
# A far tail takes dozens of tilts, so it may plan with no more cells than this.
_MAX_CELLS = 10**6
# A plan needs only moments, so it takes from 1.3 to 8 counts in each standard deviation
# of a category. It takes more where there are few wide categories, up to 200 in all.
_COUNTS_PER_DEVIATION = 1.3, 8
_PLANNED_DEVIATIONS = 200
# Below this typical score, the floor is too near 0 to be worth finding.
_FLOOR_FROM = 40
# A score beyond this many times the number of categories plays no part in a floor.
_FLOOR_CLIP = 1e6


def sketch(problem: Problem, rarity: float = 0, is_split: bool = False) -> Cells:
    """Return the cells that matter to a tail of ``exp(-rarity)``."""
    return problem.cells(*_extent(problem, rarity, is_split))


def fits(problem: Problem, rarity: float, is_split: bool) -> bool:
    """Tell whether there is room for that sketch."""
    first, last, strides = _extent(problem, rarity, is_split)
    return bool(((last - first) / strides).sum() <= _MAX_CELLS)


def deepest(problem: Problem) -> float:
    """Return -log of the least tail that there is room to plan for."""
    rarity = UNDERFLOW
    while rarity > NEGLIGIBLE_DEPTH and not fits(problem, rarity, is_split=False):
        rarity /= 2
    return rarity


def floor(problem: Problem) -> tuple[float, float]:
    """Return a score that nearly every table reaches, and the spread there."""
    at_means = problem.score(np.ceil(problem.means), np.arange(problem.means.size))
    typical = np.maximum(np.where(problem.means > 1, at_means, 0), 1)
    if problem.sizes @ typical < _FLOOR_FROM:
        return 0.0, 0.0
    least, found = tilt.floor(sketch(problem).capped(_FLOOR_CLIP * problem.k))
    return (least, found.spread) if least > 0 else (0.0, 0.0)


def _extent(
    problem: Problem, rarity: float, is_split: bool
) -> tuple[Array, Array, Array]:
    """Return each group's first and last count, and its stride."""
    depth = NEGLIGIBLE_DEPTH + math.log(problem.k)
    first, last = problem.plausible(depth)
    if rarity:
        # Counts past n are impossible, but an edge near the mean would not be smooth.
        limit = np.maximum(last, problem.n)
        first, last = problem.plausible(depth + rarity)
        last = np.minimum(last, limit)
    deviations = np.sqrt(problem.variances)
    wide = np.count_nonzero(deviations > 2 * _COUNTS_PER_DEVIATION[0]) + 1
    fewest, most = _COUNTS_PER_DEVIATION
    per_deviation = min(max(_PLANNED_DEVIATIONS / wide, fewest), most)
    strides = np.maximum(deviations // per_deviation, 1)
    if is_split:
        strides[problem.means < SKEWED_BELOW] = 1
    return first, last, strides
