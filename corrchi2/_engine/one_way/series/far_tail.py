"""Contours for a far tail, which pass near the saddle point.

One overfull category is often the likeliest way to get there. A single tilt then
piles mass on either side of the threshold, and leaves a trough that rounding swamps.
So the tables with and without one each get their own.
"""

import math
from functools import partial

import numpy as np

from corrchi2._engine.arithmetic.poisson import NEGLIGIBLE_DEPTH
from corrchi2._engine.arithmetic.problem import Cells, Problem
from corrchi2._engine.shared.series import tilt
from corrchi2._engine.shared.series.contour import Contour, Line, Part, Saddle, Span
from corrchi2._engine.shared.series.sketch import SKEWED_BELOW, deepest, fits, sketch
from corrchi2._engine.shared.series.tilt import Tilt
from corrchi2._typing import Array, Mask, Values

# Scores past the threshold are cut down. That makes a kink in the distribution, which
# must lie this far off for the series to converge.
CUT_AT = 1.05
# Multiples of the saddle point, among which a tilt and its bounds are sought.
_OCTAVES = 2.0 ** np.arange(-5, 2)
_RAY = 2.0 ** np.concatenate([-_OCTAVES[::-1], [0], _OCTAVES])
# How much rounding error, on the log scale, is worth trading for a shorter period.
_SLACK = 4.0
# What wraps around is exp(-_MARGIN) of Chernoff's bound, which overstates the tail.
_MARGIN = 36.0
# A category is overfull past this share of the way from the mean to the threshold.
# Above 1/2, two that are not overfull are far less likely than one that is.
_OVERFULL_FROM = 0.6
# A bound on the total tries these shares of the tilt that suits a normal distribution.
_FLATTER = np.array([1, 0.5, 0.2, 0.05])


def least_tail(problem: Problem) -> float:
    """Return the smallest tail that `steepest` can resolve, which is usually 0."""
    return math.exp(-deepest(problem) - 1)


def steepest(problem: Problem, least: float, low: float, high: float) -> list[Contour]:
    """Return the contours whose sum is the tail from `low` to `high`, largest first."""
    # A score past every threshold settles the matter, so it can be cut down. That
    # tames the heavy tail, which no tilt could otherwise follow. Whole ones stay whole.
    cap = np.ceil(least + CUT_AT * (high - least))
    # More counts can only raise the bound, so the second pass has all that matter.
    rarity = -Saddle.at(sketch(problem).capped(cap), low).tilt.log_bound(low)
    depth = deepest(problem)
    rarity = min(max(rarity, 1), depth)
    lowest = -depth - math.log(problem.n)
    saddle = Saddle.at(sketch(problem, rarity).capped(cap), low)
    if saddle.tilt.log_bound(low) < lowest:
        return []
    contour = partial(Contour, problem=problem, cap=cap)
    line_near = partial(_line, problem.k, least, low, high)

    limits = _overfull_limits(problem, saddle, low)
    if limits is None or not fits(problem, rarity, is_split=True):
        line = line_near(saddle, is_part=False)
        span = Span.of(saddle.cells, line.tilt.probabilities)
        return [contour(line=line, span=span, saddle=saddle)]

    cells = sketch(problem, rarity, is_split=True).capped(cap)
    is_over = cells.scores > cells.spread(limits)
    rest = cells.without(is_over)
    parts = []
    for is_overfull in False, True:
        saddle = Saddle.at(_with_a_jump(cells, is_over) if is_overfull else rest, low)
        line = line_near(saddle, is_part=True)
        if is_overfull:
            # The angles must suit the other categories, and the counts both kinds.
            others = tilt.tilted(rest, line.tilt.theta, line.tilt.rho)
            probabilities = others.probabilities.copy()
            probabilities[is_over] = line.tilt.probabilities[is_over.size :]
            line = line._replace(tilt=others)
            span = Span.of(cells, probabilities)
        else:
            span = Span.of(rest, line.tilt.probabilities)
        if saddle.tilt.log_bound(low) > lowest:
            part = Part(limits, is_overfull)
            parts.append(contour(line=line, span=span, saddle=saddle, part=part))
    return sorted(parts, key=lambda part: -part.saddle.tilt.log_bound(low))


def _overfull_limits(problem: Problem, saddle: Saddle, low: float) -> Array | None:
    """Return the score past which a category is overfull, if one usually is."""
    cells = saddle.cells
    limit = _OVERFULL_FROM * (low - tilt.tilted(cells, 0, 0).score)
    limits = np.where(problem.means < SKEWED_BELOW, limit, np.inf)
    is_over = cells.scores > cells.spread(limits)
    masses = saddle.tilt.probabilities * cells.spread(cells.sizes)
    is_middling = (2 * cells.scores > limit) & ~is_over
    smallest = np.minimum.reduceat(cells.scores, cells.starts).max()
    is_usual = limit > smallest and masses @ is_over > masses @ is_middling
    return limits if is_usual else None


def _with_a_jump(cells: Cells, is_over: Mask) -> Cells:
    """Return cells whose mass approximates the tables with an overfull category.

    They have one more category, which stands for the jump to its score.
    """
    log_weights = cells.log_weights + cells.spread(np.log(cells.sizes))
    own = cells.counts, cells.offsets, log_weights, cells.scores
    jump: list[Values] = [values[is_over] for values in own]
    jump += [cells.counts.size, is_over.sum(), 1, 1]
    return Cells._make(map(np.append, cells, jump))


def _line(
    k: int, least: float, low: float, high: float, saddle: Saddle, is_part: bool
) -> Line:
    """Return the line near the saddle point that has the shortest period."""
    cells, axis = saddle
    if axis.theta * axis.spread < 1:  # too flat to bound anything
        theta = 1 / axis.spread
        worst = axis.log_bound(low) + _SLACK
        axis = tilt.moved(cells, saddle.tilt, theta)
        while axis.log_bound(low) > worst and theta * high > 1:
            theta /= 2
            axis = tilt.moved(cells, saddle.tilt, theta)
        axis = tilt.centered(cells, axis)
    thetas = axis.theta * _RAY
    log_masses = [tilt.weigh(cells, g * axis.theta, g * axis.rho)[0] for g in _RAY]
    log_bounds = np.array(log_masses) - thetas * low
    best = log_bounds.min()
    # Each steeper tilt bounds what a flatter one wraps around.
    steeper_by = thetas - thetas[:, np.newaxis]
    needed = np.where(
        steeper_by > 0, (log_bounds - best + _MARGIN) / steeper_by, np.inf
    )
    periods = np.minimum(needed.min(axis=1), k * cells.scores.max() + 1)
    periods = np.maximum(periods, high - least)
    if is_part:
        # Earlier periods hold only a part of the mass, so they cannot be subtracted.
        whole = min(tilt.weigh(cells, 0, 0)[0], 0)
        periods = np.maximum(periods, (whole - best + _MARGIN) / thetas + high - low)
    periods[log_bounds > best + _SLACK] = np.inf
    place = _RAY.size - 1 - periods[::-1].argmin()
    chosen = tilt.tilted(cells, thetas[place], _RAY[place] * axis.rho)
    chosen = tilt.centered(cells, chosen)
    return Line(chosen, periods[place], _points(cells, chosen), np.exp(best - _MARGIN))


def _points(cells: Cells, chosen: Tilt) -> int:
    """Return a distance from its target that the total count almost never reaches."""
    slopes = math.sqrt(2 * NEGLIGIBLE_DEPTH / (chosen.count_variance + 1)) * _FLATTER

    def reach(slope: float) -> float:
        log_mass = tilt.weigh(cells, chosen.theta, chosen.rho + slope)[0]
        return (log_mass - chosen.log_mass + NEGLIGIBLE_DEPTH) / abs(slope)

    return int(max(min(map(reach, side * slopes)) for side in (-1, 1))) + 1
