"""What a smooth or truncated answer cannot see of the discreteness of the score.

That is the transform past the last frequency: its peaks, and between them the noise of
single atoms. `resonance.py` and `collisions.py` derive the two.
"""

import numpy as np

from corrchi2._engine.arithmetic.problem import Problem
from corrchi2._engine.shared.series import resonance, tilt
from corrchi2._engine.shared.series.collisions import Collisions
from corrchi2._engine.shared.series.contour import Contour, Saddle, Span
from corrchi2._engine.shared.series.sketch import deepest, sketch
from corrchi2._typing import Array, Values

# Multiplies a root-mean-square error. benchmarks/exact_error.py checks it.
_NOISE_SAFETY = 3.0
# Unequal categories fill a lattice unevenly, with more peaks than the search finds. So
# those that it finds count twice, and 0.6 of the lattice's step is added to the error.
_UNFOUND = 2.0
_STEP_ERROR = 0.6


def stand_in(
    contour: Contour, t: float, problem: Problem, is_pooled: bool = False
) -> Contour:
    """Return the contour for another problem, which is about as discrete.

    If `is_pooled`, all its categories score alike, as a table's cells do for G.
    """
    theta = contour.saddle.tilt.theta
    log_bound = contour.saddle.tilt.log_bound(t)
    cap = contour.saddle.cells.scores.max()
    cells = sketch(problem, min(theta * cap, deepest(problem))).capped(cap)
    tilted = tilt.centered(cells, tilt.tilted(cells, theta, 0))
    # With no margins to stop them, the cells of a heavy-tailed score all overfill.
    if tilted.score > cap and not is_pooled:
        tilted = Saddle.at(cells, t).tilt
    pooled = problem._replace(score=lambda x, groups: problem.score(x, 0 * groups))
    return Contour(
        problem=pooled if is_pooled else problem,
        cap=cap,
        line=contour.line,
        span=Span.of(cells, tilted.probabilities),
        saddle=Saddle(cells, tilted._replace(log_mass=log_bound + tilted.theta * t)),
    )


class Hidden:
    """The error that lies past the last frequency of a series along one contour."""

    def __init__(self, contour: Contour, t: float, is_whole: bool) -> None:
        problem = contour.problem
        cells, self._tilt = contour.saddle
        means = cells.sums(self._tilt.probabilities * cells.counts)
        means = means[: problem.sizes.size]
        cubics = resonance.Cubics(problem._replace(means=means))
        self.onset = cubics.onset
        self._roughness = problem.roughness
        # One count more in an overfull category is a step too.
        slopes = contour.span.slopes
        jumps = np.zeros(2)
        if contour.is_overfull:
            jumps = slopes[[means.argmin(), slopes.argmax()]]
        self._peaks = (
            resonance.predicted(cubics, t, jumps, is_whole),
            resonance.measured(cubics, cells, self._tilt.probabilities),
        )
        # A peak leaves some group out of line, and each of its members lowers the peak.
        fewest = np.min(problem.sizes * np.minimum(cubics.variances, 1))
        self._steps = 0.0
        if is_whole and means.size > 1:
            self._steps = _STEP_ERROR * np.exp(min(2 - fewest / 4, 0))
        # Equal categories fill odd and even steps unevenly, by a Gauss sum each.
        self._alternation = is_whole * _STEP_ERROR * 0.5 ** ((problem.k - 1) / 2)
        self._collisions = Collisions(problem, contour.saddle, cubics.modes)

    def error(self, t: Array | float, density: Array | float, reach: float) -> Values:
        """Return the error at `t`, if the atoms are shown up to frequency `reach`."""
        peaks = max(found.error(reach) for found in self._peaks)
        if self._steps:
            peaks = _UNFOUND * peaks + self._steps
        peaks = max(peaks, self._alternation)
        reach = max(reach, self.onset)
        within = self._collisions.within_clusters(reach)
        across, frequency = self._collisions.across_groups
        noise = max(within / reach, across / max(reach, frequency)) / np.pi
        # That is the noise of the tilted distribution, which this factor takes back.
        scale = np.exp(self._tilt.log_bound(t))
        tilted_density = np.maximum(density / scale, 1 / (2 * self._tilt.spread))
        # The last term is the atom at t itself, of which a smooth answer has half.
        atoms = _NOISE_SAFETY * np.sqrt(noise * tilted_density) + max(within, across)
        return self._roughness * np.hypot(peaks * density, np.fmax(scale * atoms, 0))
