"""Tail probabilities by Fourier inversion of the transform.

This module turns a null into scores and contours; `series` does the inversion.
"""

from functools import partial

import numpy as np

from corrchi2._exact import hidden, tilt
from corrchi2._exact.lattice import Lattice
from corrchi2._exact.null import Null
from corrchi2._exact.series import FIRST_TERMS, Series
from corrchi2._exact.spectrum import Spectrum, work_per_frequency
from corrchi2._typing import Array, Values

_WORK_PER_CELL = 1500  # of choosing the contour
_WORK_PER_GROUP = 700_000
# A split takes two series, and one of them two transforms for each category.
_SPLIT_WORK = 3


def least_work(null: Null, depth: float) -> float:
    """Return roughly the work of the shortest series."""
    widths = null.widths(depth)
    points = max(9 * np.sqrt(null.n) + 30, widths.max())
    series = 1.4 * FIRST_TERMS * work_per_frequency(points, null.sizes)
    return series + _WORK_PER_CELL * widths.sum() + _WORK_PER_GROUP * widths.size


class Transform:
    """The inversion for thresholds from `low` to `high`.

    It works on scores: the terms of T, or on a lattice their rescaled forms.
    """

    def __init__(
        self,
        null: Null,
        lattice: Lattice | None,
        low: float,
        high: float,
        depth: float,
        budget: float,
    ) -> None:
        self._lattice = lattice
        probes = hidden.probes(null, lattice)
        grain = partial(hidden.graininess, null, high, lattice.step if lattice else 1.0)
        is_exact = bool(lattice and lattice.is_exact)
        groups = []
        self._shift = 0.0
        for group, mean in enumerate(null.means):
            counts, log_weights, scores = null.window(mean, depth)
            if lattice:
                scores = lattice.stretched_scores(group, counts)
            least = 0.0 if is_exact else scores.min()
            self._shift += null.sizes[group] * least
            groups.append((counts, log_weights, scores - least))
        low, high = max(self._threshold(low), 0), max(self._threshold(high), 0)

        cells = tilt.Cells.from_groups(groups, null.sizes, null.n)
        # A score past every threshold settles the matter, so it can be cut down.
        # That tames the heavy tail, which no tilt could otherwise follow.
        np.minimum(cells.scores, np.ceil(1.05 * high + 1), out=cells.scores)
        contour = tilt.choose(cells, low, high, precise=is_exact)
        parts = [(cells, None, contour)]
        if _SPLIT_WORK * least_work(null, depth) < 2 * budget:
            parts = _split_at_one_large_score(cells, contour, low, high) or parts
        self._series = [
            Series(
                Spectrum(cells, large, contour, null.n),
                contour,
                is_exact,
                probes,
                grain,
            )
            for cells, large, contour in parts
            if contour.log_bound > -780  # or else it underflows
        ]

    @property
    def nbytes(self) -> int:
        return sum(series.nbytes for series in self._series)

    def tail(
        self, budget: float, goal: float, t: Array, slack: Array
    ) -> tuple[Array, Array]:
        """Return P(T >= t) and its error, aiming at ``goal * P + slack``."""
        pvalue, error = np.zeros(t.size), np.zeros(t.size)
        share = 1 / max(len(self._series), 1)
        for series in self._series:
            allowed = share * (slack + goal * np.maximum(pvalue - error, 0))
            found = series.tail(
                self._threshold(t), share * budget, share * goal, allowed
            )
            pvalue, error = pvalue + found[0], error + found[1]
        return pvalue, error

    def _threshold(self, t: Values) -> Values:
        return (
            self._lattice.stretched_score_at(t) if self._lattice else t
        ) - self._shift


def _split_at_one_large_score(
    cells: tilt.Cells, contour: tilt.Contour, low: float, high: float
) -> list[tuple[tilt.Cells, Values, tilt.Contour]]:
    """Return the tables with a large score and those without, if that helps.

    Far out, one overfull category is the likeliest way to reach the threshold.
    A single tilt then piles mass on either side of it and leaves a trough between,
    which rounding swamps. Each of these two parts has a tilt that fits it.
    """
    if contour.log_bound > -12:
        return []
    chances = cells.tilted(0, 0)[1]
    limit = 0.6 * (low - cells.moments(chances)[0][0])
    large = cells.scores > limit
    tilted = cells.tilted(contour.theta, contour.rho)[1] * cells.sizes.repeat(
        cells.lengths
    )
    if (
        limit <= 0
        or tilted[large].sum() <= tilted[~large & (cells.scores > limit / 2)].sum()
    ):
        return []
    bound = cells.with_one_of(large, chances)
    without = cells.without(large)
    parts = [
        (cells, large, tilt.choose(bound, low, high, precise=True, is_part=True)),
        (without, None, tilt.choose(without, low, high, precise=True, is_part=True)),
    ]
    parts.sort(key=lambda part: -part[2].log_bound)
    return parts[:1] if parts[1][2].log_bound < parts[0][2].log_bound - 60 else parts
