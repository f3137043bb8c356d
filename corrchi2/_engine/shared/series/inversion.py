"""Tail probabilities by Fourier inversion of the transform."""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property, reduce
from typing import Any, NamedTuple

import numpy as np

from corrchi2._engine.arithmetic.poisson import EPS, NEGLIGIBLE_DEPTH, ROUNDING
from corrchi2._engine.arithmetic.problem import Tail, declined
from corrchi2._engine.arithmetic.runs import LARGE_BLOCK
from corrchi2._engine.ladder.goals import ROUGHEST
from corrchi2._engine.shared.series.contour import Contour
from corrchi2._engine.shared.series.hidden import Hidden
from corrchi2._engine.shared.series.spectrum import (
    FIRST_TERMS,
    PASSBAND,
    Grid,
    Spectrum,
    rotations,
)
from corrchi2._typing import Array, Complex, Values

_MAX_TERMS = 2**19  # keeps a series within 100 MB
_FILTER_ORDER = 12  # flat over half the terms, and still local in t
# What changes as the filter closes earlier shows what the missing terms would add.
_CLOSINGS = np.array([1, 0.88, 0.76, 0.64])
# Multiplies those estimates. benchmarks/exact_error.py checks it.
_SAFETY = 4.0
# No estimate is trusted below this relative error, since fine lattices escape them.
_LEAST_ERROR = 1e-6
# A longer series is not worth its work unless it hides this much less.
_WORTHWHILE = 2.0


class Filtered(NamedTuple):
    """The tail from one filtered series, and the parts of its error."""

    tail: Array
    lasting: Array  # from rounding and aliasing, which no longer series removes
    ripple: Array  # from the missing frequencies
    fringe: Array  # from the missing angles
    hidden: Array  # from the atoms that the series does not resolve

    @property
    def error(self) -> Array:
        return self.lasting + np.hypot(self.ripple + self.fringe, self.hidden)

    def can_improve(self, hidden_stays: float) -> Values:
        """Tell where a longer series would remove more error than it leaves.

        `hidden_stays` is 0 if the hidden part can shrink too, and else its weight.
        """
        removable = self.ripple + self.fringe
        if hidden_stays:
            return removable > self.lasting + hidden_stays * self.hidden
        # An infinite estimate says nothing of what more terms would gain.
        return (removable + self.hidden > self.lasting) & (self.hidden < np.inf)


class Series:
    """The series along one contour, for thresholds from `low` on.

    If the scores and thresholds are whole numbers, half a period of frequencies
    gives the exact tail. Short of that the series is filtered, and its error comes
    from its last terms and from what is `Hidden` past them. That is judged on this
    contour, or on those that it is `like`.
    """

    _first_terms = FIRST_TERMS

    def __init__(
        self, contour: Contour, low: float, is_whole: bool, like: Sequence[Contour] = ()
    ) -> None:
        self._like = like or [contour]
        self._contour = contour
        self._low = low
        self._is_whole = is_whole
        self._period = contour.line.period
        if is_whole:  # odd, so that no term falls at pi
            self._period = math.ceil(contour.line.period) // 2 * 2 + 3
        self._grids: dict[int, list[Grid]] = {}  # by length
        self._spectra: dict[Grid, Spectrum] = {}

    @property
    def nbytes(self) -> int:
        kept = sum(5 * found.sizes.nbytes for found in list(self._spectra.values()))
        return kept + 8 * self._contour.saddle.cells.counts.nbytes

    def complete(self, t: Array, budget: float) -> Tail:
        """Return the tail of whole scores from every frequency, if affordable."""
        grid = self._whole_grid
        if grid.terms > _MAX_TERMS or grid.work > budget:
            return declined(t.size)
        kernel = self._kernel(grid)
        terms = kernel * self._spectrum(grid).values[:, np.newaxis]
        distinct, places = np.unique(t, return_inverse=True)
        sums, error = self._sum(distinct, grid, terms)
        return self._bounded(t, sums[places, 0].real, error[places])

    @cached_property
    def _whole_grid(self) -> Grid:
        terms = int(self._period) // 2 + 1
        return self._grid(terms, narrow=False)

    def filtered(self, t: Array, budget: float, goal: float, slack: Array) -> Tail:
        """Return the tail from ever longer series, until its error meets the goal.

        The goal for the error is ``goal * tail + slack``.
        """
        tail, error = declined(t.size)
        pending = np.arange(t.size)
        fewest_terms = 0
        for grid, hidden_stays in self._worthwhile(budget, goal, slack.min()):
            if grid.terms < fewest_terms:
                continue
            distinct, places = np.unique(t[pending], return_inverse=True)
            found = Filtered(*(x[places] for x in self._filter(distinct, grid)))
            is_better = found.error < error[pending]
            at = pending[is_better]
            tail[at] = found.tail[is_better]
            error[at] = found.error[is_better]

            misses_goal = found.error > goal * found.tail + slack[pending]
            goes_on = misses_goal & found.can_improve(hidden_stays)
            # The full circle at the same length is worth a try if angles were missing.
            lacks_angles = (found.fringe > found.ripple)[goes_on].any()
            fewest_terms = grid.terms if lacks_angles else grid.terms + 1
            pending = pending[goes_on]
            if not pending.size:
                break
        return self._bounded(t, tail, error)

    def _worthwhile(
        self, budget: float, goal: float, slack: float
    ) -> Iterator[tuple[Grid, float]]:
        """Yield the grids worth summing, each with its `hidden_stays`.

        They are the affordable grids whose hidden error meets the goal. If there are
        none, they are those that come nearest, and their hidden error will stay.
        """
        tail, density = self._rough_tail_and_density()
        allowed = goal * tail + slack
        hidden_by_grid = {}
        for grid in self._affordable(budget):
            hidden_by_grid[grid] = self._hidden(self._low, density, grid)
            if hidden_by_grid[grid] <= allowed:
                yield grid, 0
        least = min(hidden_by_grid.values())
        if not least <= allowed:
            for grid, hidden in hidden_by_grid.items():
                if not hidden > _WORTHWHILE * least:
                    yield grid, _WORTHWHILE

    def _rough_tail_and_density(self) -> tuple[float, float]:
        """Return the saddle-point approximation, made to give 1/2 at the mean."""
        saddle = self._contour.saddle.tilt
        divisor = 2 + math.sqrt(2 * math.pi) * saddle.theta * saddle.spread
        tail = math.exp(min(saddle.log_bound(self._low), 0)) / divisor
        return tail, tail * (saddle.theta + 1 / saddle.spread)

    def _affordable(self, budget: float) -> Iterator[Grid]:
        """Yield the grids by length, and then by work. The first is always allowed."""
        longest: float = _MAX_TERMS
        if self._is_whole:
            longest = min(longest, self._period / 2)
        terms = self._first_terms
        allowed = 1
        while allowed:
            grids = self._of_length(terms)
            allowed = 0
            if terms <= longest:
                allowed = sum(1 for grid in grids if grid.work <= budget)
            yield from grids[: max(allowed, terms == self._first_terms)]
            terms *= 2

    def _grid(self, terms: int, narrow: bool) -> Any:
        return Grid(self._contour, self._period, terms, narrow)

    def _of_length(self, terms: int) -> list[Grid]:
        if terms not in self._grids:
            both = (self._grid(terms, narrow) for narrow in (True, False))
            self._grids[terms] = sorted(both, key=lambda grid: grid.work)
        return self._grids[terms]

    @cached_property
    def _hiddens(self) -> list[Hidden]:
        return [Hidden(contour, self._low, self._is_whole) for contour in self._like]

    def _hidden(self, t: Array | float, density: Array | float, grid: Grid) -> Values:
        """Return the error from the atoms that a grid is too short to resolve."""
        reach = PASSBAND * grid.terms * grid.step
        errors = (
            x.error(t, density, min(reach, x.onset) if grid.narrow else reach)
            for x in self._hiddens
        )
        return reduce(np.maximum, errors)

    def _filter(self, t: Array, grid: Grid) -> Filtered:
        spectrum = self._spectrum(grid)
        kernel = self._kernel(grid)
        position = np.arange(grid.terms)[:, np.newaxis] / grid.terms
        windows = np.exp(-NEGLIGIBLE_DEPTH * (position / _CLOSINGS) ** _FILTER_ORDER)
        window = windows[:, :1]
        bands = windows[:, :-1] - windows[:, 1:]
        columns = np.hstack([window * kernel, window, bands * kernel])
        columns *= spectrum.values[:, np.newaxis]
        fringe = window * kernel * spectrum.fringe[:, np.newaxis]
        sums, lasting = self._sum(t, grid, np.hstack([columns, fringe]))
        tail = sums[:, 0].real
        density = abs(sums[:, 1].real)
        # The square of a tail below 1e-162 would underflow, and hide this error.
        ripple = _SAFETY * np.hypot.reduce(abs(sums[:, 2:-1]), axis=1)
        hidden = self._hidden(t, density, grid)
        lasting += _LEAST_ERROR * abs(tail)
        return Filtered(tail, lasting, ripple, _SAFETY * abs(sums[:, -1]), hidden)

    def _spectrum(self, grid: Grid) -> Spectrum:
        if grid not in self._spectra:
            self._spectra[grid] = grid.spectrum()
        return self._spectra[grid]

    def _kernel(self, grid: Grid) -> Values:
        """Return the column that turns a density's terms into its tail's."""
        frequencies = grid.step * np.arange(grid.terms)[:, np.newaxis]
        exponents = self._contour.line.tilt.theta - 1j * frequencies
        return -1 / np.expm1(-exponents) if self._is_whole else 1 / exponents

    def _sum(self, t: Array, grid: Grid, columns: Complex) -> tuple[Values, Array]:
        """Sum each column's series at `t`, and bound the rounding and aliasing."""
        contour = self._contour
        spectrum = self._spectrum(grid)
        theta = contour.line.tilt.theta
        columns[0] /= 2  # the other terms stand for their conjugates too
        batch = LARGE_BLOCK // grid.terms + 1
        turns = np.split(np.exp(1j * grid.step * t), range(batch, t.size, batch))
        sums = np.concatenate([rotations(x, 1, grid.terms).T @ columns for x in turns])
        scale = 2 * np.exp(spectrum.log_scale - theta * t) / self._period
        sums *= scale[:, np.newaxis]
        # The periods on the sure side of t each add a tail of 1, damped.
        if contour.part is None:
            sums[:, 0] -= 1 / np.expm1(theta * self._period)

        # Each factor rounds once, and so does each unit of a phase or a logarithm.
        phases = np.arange(grid.terms) * max(grid.step * t.max(), 1)
        growth = contour.problem.k + abs(theta * t.max()) + NEGLIGIBLE_DEPTH + phases
        errors = EPS * spectrum.sizes * growth + spectrum.rounding
        rounding = scale * (errors @ abs(self._kernel(grid)[:, 0]))
        tail = abs(sums[:, 0].real)
        if theta < 0:
            return sums, rounding + EPS + (contour.line.aliasing + ROUNDING) * tail
        aliasing = contour.line.aliasing * np.exp(theta * (self._low - t))
        return sums, rounding + aliasing + ROUNDING * tail

    def bound(self, t: Array) -> Array:
        """Return Chernoff's bound, weakened by the probability of the total count."""
        n = self._contour.problem.n
        saddle = self._contour.saddle.tilt
        return np.exp(np.minimum(saddle.log_bound(t) + 1 + math.log(n) / 2, 0))

    def _bounded(self, t: Array, tail: Array, error: Array) -> Tail:
        """Return the tail, or a proved upper bound where it has no correct digit."""
        is_lost = ~(error < ROUGHEST * tail)
        bound = self.bound(t)
        return np.where(is_lost, 0, tail), np.where(is_lost, bound, error)
