"""Where to invert the transform: a tilt, and periods that keep aliasing negligible.

In the bulk of the distribution a fixed damping serves, which gives the tail as 1 less
the rest. Further out that cancels, and `far_tail` takes over.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from corrchi2._engine.arithmetic.poisson import NEGLIGIBLE_DEPTH, UNDERFLOW
from corrchi2._engine.arithmetic.problem import Cells, Problem
from corrchi2._engine.shared.series import tilt
from corrchi2._engine.shared.series.sketch import sketch
from corrchi2._engine.shared.series.tilt import Tilt
from corrchi2._typing import Array


class _Damping(NamedTuple):
    depth: float  # what wraps around is exp(-depth) of the tail
    periods: float  # the period, over the range of the score
    reach: float  # it serves while Chernoff's bound is above exp(-reach)


# Rounding grows by exp(depth / periods), about 500, which sets the reach.
_DAMPING = _Damping(16, 2.5, 9)
_PRECISE_DAMPING = _Damping(25, 4, 4)
# Scores past the threshold are dropped. That makes a kink in the distribution, which
# must lie this far off for the series to converge.
_DROP_AT = 1.5


class Line(NamedTuple):
    """The line of integration, and how far apart its frequencies lie."""

    tilt: Tilt
    period: float  # of the total score
    points: int  # the period of the total count
    aliasing: float  # relative to the tail if damped, else absolute at its threshold


class Span(NamedTuple):
    """Each group's counts that matter along a line."""

    first: Array
    last: Array
    slopes: Array  # the steepest change of score for one count

    @classmethod
    def of(cls, cells: Cells, probabilities: Array) -> "Span":
        matters = probabilities > math.exp(-NEGLIGIBLE_DEPTH) / cells.sizes.sum()
        counts = cells.counts
        starts = cells.starts
        strides = cells.strides
        first = np.minimum.reduceat(np.where(matters, counts, np.inf), starts)
        last = np.maximum.reduceat(np.where(matters, counts, 0), starts)
        steps = np.zeros(counts.size)
        steps[1:] = abs(cells.scores[1:] - cells.scores[:-1])
        steps[starts] = 0
        slopes = np.maximum.reduceat(steps * matters, starts) / strides
        # The counts between two of the sketch may matter too.
        return cls(np.maximum(first - strides + 1, 0), last + strides - 1, slopes)


class Saddle(NamedTuple):
    """The tilt that makes tables near the threshold typical, and its cells."""

    cells: Cells
    tilt: Tilt

    @classmethod
    def at(cls, cells: Cells, threshold: float) -> "Saddle":
        start = tilt.tilted(cells, 0, 0)
        is_above = start.score < threshold
        return cls(cells, tilt.centered(cells, start, threshold) if is_above else start)


class Part(NamedTuple):
    """The tables that have an overfull category, or those that have none."""

    limits: Array  # by group: a category that scores more is overfull
    is_overfull: bool


@dataclass(frozen=True, kw_only=True)
class Contour:
    """The plan of one series."""

    problem: Problem
    cap: float  # higher scores are cut down to this, which changes no tail below it
    line: Line
    span: Span
    saddle: Saddle
    part: Part | None = None  # by default it serves all tables

    @property
    def is_overfull(self) -> bool:
        return self.part is not None and self.part.is_overfull


def damped(
    problem: Problem, least: float, low: float, high: float, precise: bool
) -> list[Contour]:
    """Return a contour for moderate tails, or no contour if `high` is further out."""
    damping = _PRECISE_DAMPING if precise else _DAMPING
    cells = sketch(problem)
    saddle = Saddle.at(cells.capped(high), (low + high) / 2)
    if saddle.tilt.log_bound(high) < -damping.reach:
        return []
    period = damping.periods * (high - least)
    limit = _DROP_AT * high
    # One count is kept in each group, so that none is left without weight.
    limits = np.maximum(np.minimum.reduceat(cells.scores, cells.starts), limit)
    # The weight of a score this large is 0 under the damping.
    cap = limit + UNDERFLOW * period / damping.depth
    cells = cells.without(cells.scores > cells.spread(limits)).capped(cap)
    chosen = tilt.centered(cells, tilt.tilted(cells, -damping.depth / period, 0))
    # Bernstein's inequality, to first order.
    reach = math.sqrt(2 * NEGLIGIBLE_DEPTH * chosen.count_variance)
    points = int(reach + NEGLIGIBLE_DEPTH / 3 + abs(chosen.excess))
    line = Line(chosen, period, points, aliasing=math.exp(-damping.depth))
    span = Span.of(cells, chosen.probabilities)
    return [Contour(problem=problem, cap=cap, line=line, span=span, saddle=saddle)]
