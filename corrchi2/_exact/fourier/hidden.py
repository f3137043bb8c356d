"""What a smooth or truncated answer cannot see of the discreteness of the score.

That is the transform past the last frequency: its peaks, and between them the noise of
single atoms. docs/engine.md derives both, under "What a series cannot see".
"""

import numpy as np

from corrchi2._exact.fourier import resonance
from corrchi2._exact.fourier.collisions import Collisions
from corrchi2._exact.fourier.contour import Contour
from corrchi2._typing import Values

# Multiplies a root-mean-square error. benchmarks/exact_error.py checks it.
_NOISE_SAFETY = 3.0
# Unequal categories fill a lattice unevenly, by more peaks than are found. So those
# that are found count this many times, and this many steps are added.
_UNFOUND, _STEP_ERROR = 2.0, 0.6


class Hidden:
    """The error that lies past the last frequency of a series along one contour."""

    def __init__(self, contour: Contour, t: float, is_whole: bool) -> None:
        problem, (cells, self._tilt) = contour.problem, contour.saddle
        means = cells.sums(self._tilt.chances * cells.counts)[: problem.sizes.size]
        cubics = resonance.Cubics(problem._replace(means=means))
        self.onset = cubics.onset
        # One count more in an overfull category is a step too.
        slopes = contour.span.slopes
        jumps = slopes[[means.argmin(), slopes.argmax()]] * contour.is_overfull
        self._peaks = (
            resonance.predicted(cubics, t, jumps, is_whole),
            resonance.measured(cubics, cells, self._tilt.chances),
        )
        self._is_uneven = is_whole and means.size > 1
        self._collisions = Collisions(problem, contour.saddle, cubics.modes)

    def error(self, t: Values, density: Values, reach: float) -> Values:
        """Return the error at `t`, if the atoms are shown up to frequency `reach`."""
        peaks = max(found.error(reach) for found in self._peaks)
        if self._is_uneven:
            peaks = _UNFOUND * peaks + _STEP_ERROR
        reach = max(reach, self.onset)
        within = self._collisions.within_clusters(reach)
        across, frequency = self._collisions.across_groups
        noise = max(within / reach, across / max(reach, frequency)) / np.pi
        # That is the noise of the tilted law, which this factor takes back.
        scale = np.exp(self._tilt.log_bound(t))
        tilted_density = np.maximum(density / scale, 1 / (2 * self._tilt.spread))
        # The last term is the atom at t itself, of which a smooth answer has half.
        atoms = _NOISE_SAFETY * np.sqrt(noise * tilted_density) + max(within, across)
        return np.hypot(peaks * density, np.fmax(scale * atoms, 0))
