"""Where to invert the transform: a tilt, and periods that keep aliasing negligible.

In the bulk of the law a fixed damping serves, which gives the tail as 1 less the
rest. Further out that cancels, so the contour passes near the saddle point.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from corrchi2._exact.fourier import tilt
from corrchi2._exact.fourier.tilt import Tilt
from corrchi2._exact.model.poisson import NEGLIGIBLE, UNDERFLOW, plausible_range
from corrchi2._exact.model.problem import Cells, Problem
from corrchi2._typing import Array, Values


class _Damping(NamedTuple):
    depth: float  # what wraps around is exp(-depth) of the tail
    periods: float  # the period, over the range of the score
    reach: float  # it serves while Chernoff's bound is above exp(-reach)


# Rounding grows by exp(depth / periods), about 500, which sets the reach.
_DAMPING = _Damping(16, 2.5, 9)
_PRECISE_DAMPING = _Damping(25, 4, 4)
# Scores past the threshold are dropped or cut down. That makes a kink in the law,
# which must lie some way off for the series to converge.
_DROP_AT = 1.5
_CUT_AT = 1.05
# Multiples of the saddle point, among which a tilt and its bounds are sought.
_OCTAVES = 2.0 ** np.arange(-5, 2)
_RAY = 2.0 ** np.concatenate([-_OCTAVES[::-1], [0], _OCTAVES])
# How much rounding error, on the log scale, is worth trading for a shorter period.
_SLACK = 4.0
# What wraps around is exp(-_MARGIN) of Chernoff's bound, which overstates the tail.
_MARGIN = 36.0
# A score is large past this share of the way from the mean to the threshold. Above
# 1/2, two that are not large are far less likely than one that is.
_LARGE_FROM = 0.6
# Only a category with a smaller mean is skewed enough to need that, above underflow.
_SKEWED_BELOW = 2000
# Bounds on the count try the slope that suits a normal law, and these shares of it.
_FLATTER = np.array([1, 0.5, 0.2, 0.05])
# A far tail takes dozens of tilts, so it may plan with no more cells than this.
_MAX_CELLS = 10**6
# Plans need only moments, for which a few counts to a standard deviation do. Few
# categories are damped harder, so they get more of them.
_COUNTS_PER_DEVIATION = 1.3, 8
_PLANNED_DEVIATIONS = 200
# Below this typical score, the floor is too near 0 to be worth finding.
_FLOOR_FROM = 40
# A score beyond this many times the number of categories plays no part in a floor.
_FLOOR_CLIP = 1e6


class Contour(NamedTuple):
    """A line of integration, and the counts that matter along it.

    With `limits`, it serves only the tables that have a large score, or only the rest.
    """

    uncut: Problem
    problem: Problem  # with the scores cut down
    tilt: Tilt
    period: float
    points: int  # on the circle that picks out the total count
    first: Array
    last: Array
    slopes: Array  # each group's steepest change of score for one count
    aliasing: float  # relative to the tail if damped, else absolute at `low`
    saddle: Tilt
    cells: Cells  # those of `saddle`
    limits: Array | None = None  # by group: a score above this is large
    has_large: bool = False


def _extent(
    problem: Problem, rarity: float, is_split: bool
) -> tuple[Array, Array, Array]:
    """Return the first and last counts and the strides for ``exp(-rarity)``."""
    depth = NEGLIGIBLE + math.log(problem.k)
    first, last = plausible_range(problem.means, depth)
    if rarity:
        # Counts past n are impossible, but an edge near the mean would not be smooth.
        limit = np.maximum(last, problem.n)
        first, last = plausible_range(problem.means, depth + rarity)
        last = np.minimum(last, limit)
    deviations = np.sqrt(problem.means)
    wide = np.count_nonzero(deviations > 2 * _COUNTS_PER_DEVIATION[0]) + 1
    fewest, most = _COUNTS_PER_DEVIATION
    strides = np.maximum(
        deviations // min(max(_PLANNED_DEVIATIONS / wide, fewest), most), 1
    )
    if is_split:
        strides[problem.means < _SKEWED_BELOW] = 1
    return first, last, strides


def _fits(problem: Problem, rarity: float, is_split: bool) -> bool:
    first, last, strides = _extent(problem, rarity, is_split)
    return ((last - first) / strides).sum() <= _MAX_CELLS


def _deepest(problem: Problem) -> float:
    """Return -log of the least tail that there is room to plan for."""
    rarity = UNDERFLOW
    while rarity > NEGLIGIBLE and not _fits(problem, rarity, is_split=False):
        rarity /= 2
    return rarity


def least_tail(problem: Problem) -> float:
    """Return the tail below which `steepest` sees nothing. It mostly underflows."""
    return math.exp(-_deepest(problem) - 1)


def _sketch(problem: Problem, rarity: float = 0, is_split: bool = False) -> Cells:
    return problem.cells(*_extent(problem, rarity, is_split))


def _clipped(cells: Cells, cap: float) -> Cells:
    return cells._replace(scores=np.minimum(cells.scores, cap))


def floor(problem: Problem) -> tuple[float, float]:
    """Return a score that is all but surely reached, and the law's spread near it."""
    at_means = problem.score(np.ceil(problem.means), np.arange(problem.means.size))
    if problem.sizes @ np.maximum(at_means * (problem.means > 1), 1) < _FLOOR_FROM:
        return 0.0, 0.0
    least, found = tilt.floor(_clipped(_sketch(problem), _FLOOR_CLIP * problem.k))
    return (least, found.spread) if least > 0 else (0.0, 0.0)


def _saddle(cells: Cells, threshold: float) -> Tilt:
    start = tilt.tilted(cells, 0, 0)
    return tilt.centered(cells, start, threshold) if start.score < threshold else start


def damped(
    problem: Problem, least: float, low: float, high: float, precise: bool
) -> list[Contour]:
    """Return a contour for the bulk of the law, or none if `high` is beyond that."""
    damping = _PRECISE_DAMPING if precise else _DAMPING
    cells = _sketch(problem)
    cut = _clipped(cells, high)
    saddle = _saddle(cut, (low + high) / 2)
    if saddle.log_bound(high) < -damping.reach:
        return []
    period = damping.periods * (high - least)
    limit = _DROP_AT * high
    # One count is kept in each group, so that none is left without weight.
    limits = np.maximum(np.minimum.reduceat(cells.scores, cells.starts), limit)
    kept = np.where(cells.scores <= cells.spread(limits), cells.log_weights, -np.inf)
    # The weight of a score this large is 0 under the damping.
    largest = limit + UNDERFLOW * period / damping.depth
    cells = _clipped(cells, largest)._replace(log_weights=kept)
    chosen = tilt.centered(cells, tilt.tilted(cells, -damping.depth / period, 0))
    # Bernstein's inequality, to first order.
    points = math.sqrt(2 * NEGLIGIBLE * chosen.count_variance) + NEGLIGIBLE / 3
    found = Contour(
        problem,
        problem._replace(score=lambda *at: np.minimum(problem.score(*at), largest)),
        chosen,
        period,
        int(points + abs(chosen.excess)),
        *_ranges(cells, chosen.chances),
        math.exp(-damping.depth),
        saddle,
        cut,
    )
    return [found]


def steepest(uncut: Problem, least: float, low: float, high: float) -> list[Contour]:
    """Return the contours whose sum is a far tail, the largest first.

    One overfull category is often the likeliest way to get there. A single tilt then
    piles mass on either side of the threshold, and leaves a trough that rounding
    swamps. So the tables with and without a large score each get their own.
    """
    # A score past every threshold settles the matter, so it can be cut down. That
    # tames the heavy tail, which no tilt could otherwise follow. Whole ones stay whole.
    cap = np.ceil(least + _CUT_AT * (high - least))
    problem = uncut._replace(score=lambda *at: np.minimum(uncut.score(*at), cap))
    # More counts can only raise the bound, so the second pass has all that matter.
    rarity = -_saddle(_sketch(problem), low).log_bound(low)
    deepest = _deepest(problem)
    rarity = min(max(rarity, 1), deepest)
    cells = _sketch(problem, rarity)
    saddle = _saddle(cells, low)
    lowest = -deepest - math.log(problem.n)
    if saddle.log_bound(low) < lowest:
        return []
    plan = partial(_through, uncut, problem, least, low, high)

    limit = _LARGE_FROM * (low - tilt.tilted(cells, 0, 0).score)
    limits = np.where(problem.means < _SKEWED_BELOW, limit, np.inf)
    is_large = cells.scores > cells.spread(limits)
    masses = saddle.chances * cells.spread(cells.sizes)
    is_middling = (2 * cells.scores > limit) & ~is_large
    smallest = np.minimum.reduceat(cells.scores, cells.starts).max()
    is_split = limit > smallest and masses @ is_large > masses @ is_middling
    if not (is_split and _fits(problem, rarity, is_split=True)):
        return [plan(cells, saddle, is_part=False)]
    parts = _split(_sketch(problem, rarity, is_split=True), limits, low, plan)
    parts.sort(key=lambda part: -part.saddle.log_bound(low))
    return [part for part in parts if part.saddle.log_bound(low) > lowest]


def _split(
    cells: Cells, limits: Array, low: float, plan: Callable[..., Contour]
) -> list[Contour]:
    """Return the contours of the tables without a large score, and with one."""
    is_large = cells.scores > cells.spread(limits)
    rest = cells._replace(log_weights=np.where(is_large, -np.inf, cells.log_weights))
    jumping = _with_a_jump(cells, is_large)
    without, within = (
        plan(part, _saddle(part, low), is_part=True) for part in (rest, jumping)
    )
    # The angles must suit the other categories, and the counts both kinds.
    bulk = tilt.tilted(rest, within.tilt.theta, within.tilt.rho)
    chances = bulk.chances.copy()
    chances[is_large] = within.tilt.chances[is_large.size :]
    first, last, slopes = _ranges(cells, chances)
    within = within._replace(
        tilt=bulk, first=first, last=last, slopes=slopes, has_large=True
    )
    return [part._replace(limits=limits) for part in (without, within)]


def _with_a_jump(cells: Cells, is_large: Values) -> Cells:
    """Return cells whose mass is about that of the tables with a large score.

    They have one more category, which stands for the jump to that score.
    """
    log_weights = cells.log_weights + cells.spread(np.log(cells.sizes))
    own = cells.counts, cells.offsets, log_weights, cells.scores
    jump: list[Values] = [values[is_large] for values in own]
    jump += [cells.counts.size, is_large.sum(), 1, 1]
    return Cells._make(map(np.append, cells, jump))


def _through(
    uncut: Problem,
    problem: Problem,
    least: float,
    low: float,
    high: float,
    cells: Cells,
    saddle: Tilt,
    is_part: bool,
) -> Contour:
    """Return the contour near the saddle point that has the shortest period."""
    axis = saddle
    if saddle.theta * saddle.spread < 1:  # too flat to bound anything
        theta, worst = 1 / saddle.spread, saddle.log_bound(low) + _SLACK
        axis = tilt.moved(cells, saddle, theta)
        while axis.log_bound(low) > worst and theta * high > 1:
            theta /= 2
            axis = tilt.moved(cells, saddle, theta)
        axis = tilt.centered(cells, axis)
    thetas = axis.theta * _RAY
    log_masses = [tilt.weigh(cells, g * axis.theta, g * axis.rho)[0] for g in _RAY]
    log_bounds = np.array(log_masses) - thetas * low
    best = log_bounds.min()
    # Each steeper tilt bounds what a flatter one wraps around.
    gaps = thetas - thetas[:, np.newaxis]
    needed = np.where(gaps > 0, (log_bounds - best + _MARGIN) / gaps, np.inf)
    periods = np.minimum(needed.min(axis=1), problem.k * cells.scores.max() + 1)
    periods = np.maximum(periods, high - least)
    if is_part:
        # Earlier periods hold only a part of the mass, so they cannot be subtracted.
        whole = min(tilt.weigh(cells, 0, 0)[0], 0)
        periods = np.maximum(periods, (whole - best + _MARGIN) / thetas + high - low)
    periods[log_bounds > best + _SLACK] = np.inf
    place = _RAY.size - 1 - periods[::-1].argmin()
    chosen = tilt.tilted(cells, thetas[place], _RAY[place] * axis.rho)
    chosen = tilt.centered(cells, chosen)
    aliasing = np.exp(best - _MARGIN)
    extent = periods[place], _points(cells, chosen), *_ranges(cells, chosen.chances)
    return Contour(uncut, problem, chosen, *extent, aliasing, saddle, cells)


def _points(cells: Cells, chosen: Tilt) -> int:
    """Return a distance that the total count all but never strays from its target."""
    slopes = math.sqrt(2 * NEGLIGIBLE / (chosen.count_variance + 1)) * _FLATTER

    def reach(slope: float) -> float:
        log_mass = tilt.weigh(cells, chosen.theta, chosen.rho + slope)[0]
        return (log_mass - chosen.log_mass + NEGLIGIBLE) / abs(slope)

    return int(max(min(map(reach, side * slopes)) for side in (-1, 1))) + 1


def _ranges(cells: Cells, chances: Array) -> tuple[Array, Array, Array]:
    """Return each group's first and last count that matter, and its steepest slope."""
    matters = chances > math.exp(-NEGLIGIBLE) / cells.sizes.sum()
    counts, starts, strides = cells.counts, cells.starts, cells.strides
    first = np.minimum.reduceat(np.where(matters, counts, np.inf), starts)
    last = np.maximum.reduceat(np.where(matters, counts, 0), starts)
    steps = np.zeros(counts.size)
    steps[1:] = abs(cells.scores[1:] - cells.scores[:-1])
    steps[starts] = 0
    slopes = np.maximum.reduceat(steps * matters, starts) / strides
    # The counts between two of the sketch may matter too.
    return np.maximum(first - strides + 1, 0), last + strides - 1, slopes
