"""The contour of a table's series: a tilt that keeps every margin centred."""

import math
from typing import NamedTuple

import numpy as np

from corrchi2._engine.arithmetic.problem import Cells, Problem
from corrchi2._engine.shared.series import tilt
from corrchi2._engine.shared.series.contour import Contour, Line, Saddle, Span
from corrchi2._engine.shared.series.sketch import sketch
from corrchi2._engine.shared.series.tilt import Tilt
from corrchi2._engine.two_way.margins import Margins
from corrchi2._typing import Array

# Scores past the threshold are cut down, far enough off for a short series to converge.
_CUT_AT = 1.3
# Each tilt that is tried is this much steeper than the last.
_STEEPER = 1.12
_MAX_TILTS = 120
# The flattest one is taken whose log bound is this close to the best. Nearer the saddle
# point, overfull cells widen the margins and lengthen the period.
_SLACK = 2.5
_AT_THE_SADDLE = 0.3  # one this close stands for the saddle point
_NEWTON_STEPS = 30
_CLOSE = 0.05
# What wraps around, in the score or in a margin, is exp(-DEPTH) of Chernoff's bound.
DEPTH = 19.0
# A margin this small is picked out exactly, so its cells need no counts past it.
SMALL_MARGIN = 30


class Centred(NamedTuple):
    """A tilt of the score, with a tilt of each count that keeps the margins centred."""

    tilt: Tilt  # its mass and its spread are those given the margins
    shifts: Array  # the tilt on each cell's count, a row's plus a column's
    slopes: Array  # the same, for the regression of the score on the margins
    variances: Array


def shifted(cells: Cells, shifts: Array) -> Cells:
    """Return the cells with each count tilted, which the margins then cancel."""
    tilts = cells.spread(shifts) * cells.offsets
    return cells._replace(log_weights=cells.log_weights + tilts)


def plan(
    margins: Margins, problem: Problem, t: float, rarity: float
) -> tuple[Contour, Centred]:
    """Return the contour near the saddle point. Each cell is a group of `problem`."""
    cap = math.ceil(_CUT_AT * t + 3)
    cells = sketch(problem, rarity).capped(cap)
    most = cells.spread(np.minimum.outer(margins.rows, margins.columns).ravel())
    cells = cells.without((cells.counts > most) & (most <= SMALL_MARGIN))
    r, c = margins.expected.shape
    # Which of the rows but the first, and which column, each cell is in.
    design = np.hstack([np.eye(r)[:, 1:].repeat(c, axis=0), np.tile(np.eye(c), (r, 1))])

    tilts = [_centred(margins, cells, design, 0, np.zeros(margins.k))]
    theta = 0.5 / tilts[0].tilt.spread
    bounds = [np.inf]
    for _ in range(_MAX_TILTS):
        tilts.append(_centred(margins, cells, design, theta, tilts[-1].shifts))
        bounds.append(tilts[-1].tilt.log_bound(t))
        theta *= _STEEPER
        if not bounds[-1] < min(bounds) + DEPTH:
            break
    place, saddle = (
        int(np.argmax(np.array(bounds) <= np.nanmin(bounds) + slack))
        for slack in (_SLACK, _AT_THE_SADDLE)
    )
    chosen = tilts[place]
    # Each steeper tilt bounds what the chosen one wraps around.
    needed = [
        (bound - bounds[place] + DEPTH) / (steeper.tilt.theta - chosen.tilt.theta)
        for steeper, bound in zip(tilts[place + 1 :], bounds[place + 1 :], strict=True)
    ]
    period = max(np.nanmin([*needed, margins.k * cap]), t) + 1
    aliasing = (r + c) * math.exp(min(chosen.tilt.log_bound(t), 0) - DEPTH)
    contour = Contour(
        problem=problem,
        cap=cap,
        line=Line(chosen.tilt, period, points=0, aliasing=aliasing),
        span=Span.of(cells, chosen.tilt.probabilities),
        saddle=Saddle(cells, tilts[saddle].tilt),
    )
    return contour, chosen


def _centred(
    margins: Margins, cells: Cells, design: Array, theta: float, shifts: Array
) -> Centred:
    """Return the tilt at `theta` that centres the margins, by short Newton steps."""
    for step in range(_NEWTON_STEPS):
        log_mass, probabilities = tilt.weigh(shifted(cells, shifts), theta, 0)
        means = cells.sums(probabilities * cells.offsets)
        counts = cells.offsets - cells.spread(means)
        variances = cells.sums(probabilities * counts**2) + tilt.RIDGE
        covariance = (design.T * variances) @ design
        move = np.linalg.solve(covariance, means @ design)
        distance = math.sqrt(abs(move @ covariance @ move))
        if not distance > _CLOSE or step == _NEWTON_STEPS - 1:
            break
        shifts = shifts - design @ move / max(distance, 1)
    mean = cells.sums(probabilities * cells.scores)
    scores = cells.scores - cells.spread(mean)
    slopes = design @ np.linalg.solve(
        covariance, cells.sums(probabilities * scores * counts) @ design
    )
    variance = probabilities @ (scores - cells.spread(slopes) * counts) ** 2
    # Under the tilt, the margins have the density of a normal law at its mean.
    log_mass -= np.linalg.slogdet(2 * np.pi * covariance)[1] / 2
    log_mass -= margins.log_probability
    moments = mean.sum(), 0.0, variance, 0.0, variances.sum()
    return Centred(
        Tilt(theta, 0.0, log_mass, probabilities, *moments), shifts, slopes, variances
    )
