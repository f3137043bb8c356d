"""The corrected distribution: the paper's formulas, with a cover and a floor.

The density `paper.f` is negative in places, even for the paper's own examples. There
the tail 1 - F rises, or falls below 0. So the survival function is defined as

    cover(x) = sup of 1 - F(u) over u >= x
    floor(x) = (1 - G(x)) / 2
    sf(x)    = min(1, max(cover(x), floor(x)))

The cover bridges each rise with a flat stretch. The floor acts where the correction
would take away half of chi-square's tail, and so is no longer small. Both err toward
the larger p-value, and everywhere else sf is the paper's 1 - F.

The density is f where sf is the paper's, g / 2 on the floor, and 0 where sf is flat.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy import special

from corrchi2._formulas.careful import cover, floor, rearranged, whole
from corrchi2._formulas.careful.elementwise import (
    anywhere,
    clip,
    filled,
    horner,
    patch,
    take,
    where,
)
from corrchi2._formulas.careful.gamma import TINY_TAIL, is_central, log_term
from corrchi2._typing import Values


class Repaired:
    """One distribution, or one for each element of three 1-d arrays of valid shapes.

    What depends on the shapes alone is found on first use, and kept.
    """

    def __init__(self, a: Values, B: Values, C: Values) -> None:
        self.a = a
        self.shapes = a, B, C
        self.ndim = a.ndim
        # Rounding cannot move a tail by as much as this.
        self.noise = 1e-10 * (1 + abs(B) + abs(C))
        self._correction = rearranged.upper_quadratic_in_offset(a, B, C)

    def sf(self, x: Values) -> Values:
        return self._tail(x, upper=True)

    def cdf(self, x: Values) -> Values:
        return self._tail(x, upper=False)

    def _tail(self, x: Values, upper: bool) -> Values:
        """Return sf if `upper`, and else cdf, each with its own digits."""
        y = x / 2
        tail = self.paper_tail(y, upper)
        tail = self._covered(y, upper, tail)
        return patch(tail, self.may_be_floored(y), _floored, y, upper, self.a, tail)

    def _covered(self, y: Values, upper: bool, tail: Values) -> Values:
        """Return the paper's tail, kept flat before its peak and within 0 and 1."""
        if self.ndim or self.peak:
            before = y < self.peak
            level = self.level(upper, before)
            flat = before & (tail < level if upper else tail > level)
            tail = where(flat, level, tail)
        tail = clip(tail, 0.0, 1.0)
        # Clipping finds the start of the support only up to rounding.
        below = 1 - tail if upper else tail
        doubtful = (below < self.noise) & (below > 0)
        return patch(tail, doubtful, Repaired._snap_to_start, self, y, upper, tail)

    def pdf(self, x: Values) -> Values:
        """Return the density."""
        y = x / 2
        near = rearranged.before_underflow(y, self.a)
        cubic = clip(rearranged.cubic(near, *self.shapes), 0.0, np.inf)
        cubic = where(self.is_floored(y), rearranged.FLOOR, cubic)
        density = np.exp(log_term(near, self.a - 1)) * (0.5 * cubic)
        density = patch(density, y == 0, Repaired._density_at_zero, self)
        return patch(density, self._excludes(y), lambda: np.float64(0))

    def logpdf(self, x: Values) -> Values:
        """Return the logarithm of the density, also where that underflows."""
        y = x / 2
        cubic = rearranged.cubic(clip(y, 0.0, rearranged.FAR), *self.shapes)
        cubic = clip(cubic, 0.0, np.finfo(np.float64).max)
        cubic = where(self.is_floored(y), rearranged.FLOOR, cubic)
        logs = log_term(y, self.a - 1) + np.log(0.5 * cubic)
        logs = patch(
            logs,
            y == 0,
            lambda distribution: np.log(distribution._density_at_zero()),
            self,
        )
        return where(self._excludes(y) | (y == np.inf), np.float64(-np.inf), logs)

    def logsf(self, x: Values) -> Values:
        return self._log_tail(x, upper=True)

    def logcdf(self, x: Values) -> Values:
        return self._log_tail(x, upper=False)

    def _log_tail(self, x: Values, upper: bool) -> Values:
        """Return the logarithm of `_tail`, also where that underflows."""
        tail = self._tail(x, upper)
        logs = patch(np.log(tail), tail > 0.9, Repaired._log_large_tail, self, x, upper)
        return patch(
            logs, tail < TINY_TAIL, Repaired._log_tiny_tail, self, x / 2, upper
        )

    def _log_large_tail(self, x: Values, upper: bool) -> Values:
        return np.log1p(0 - self._tail(x, not upper))

    def _log_tiny_tail(self, y: Values, upper: bool) -> Values:
        start, gap_start, gap_end = self.edges
        flat = (gap_start < y) & (y < gap_end)
        logs = rearranged.log_tail(where(flat, gap_end, y), upper, *self.shapes)
        if upper:
            uncorrected = rearranged.log_tail(y, True, self.a, 0, 0)
            logs = np.fmax(logs, np.log(rearranged.FLOOR) + uncorrected)
        return where((start < y) & (y < np.inf), logs, np.float64(-np.inf))

    def __getitem__(self, index: Values) -> "Repaired":
        return Repaired(*take(index, *self.shapes))

    @cached_property
    def peak(self) -> Values:
        """The right end of the tail's inner rise, or 0 if it has none."""
        return cover.peak(*self.shapes)

    @cached_property
    def edges(self) -> tuple[Values, ...]:
        """The start of the support, and the ends of the gap in it."""
        return self._for_distinct_shapes(cover.edges)

    @cached_property
    def crossings(self) -> tuple[Values, ...]:
        """Where the paper's tail crosses the floor, as in `floor.crossings`."""
        return self._for_distinct_shapes(floor.crossings)

    def _for_distinct_shapes(
        self, find: Callable[..., tuple[Values, ...]]
    ) -> tuple[Values, ...]:
        if not self.ndim:
            return find(*self.shapes)
        # Broadcasting repeats shapes, and root finding is dear.
        distinct, inverse = np.unique(self.shapes, axis=1, return_inverse=True)
        return tuple(point[inverse.ravel()] for point in find(*distinct))

    @cached_property
    def chi_square(self) -> "Repaired":
        """The distribution with no correction."""
        return Repaired(self.a, filled(self.a, 0), filled(self.a, 0))

    @cached_property
    def _scalar_levels(self) -> list[Values]:
        return [rearranged.tail(self.peak, up, *self.shapes) for up in (False, True)]

    @cached_property
    def _whole_tails(self) -> whole.WholeTails | None:
        return whole.whole_tails(*self.shapes)

    @cached_property
    def _powers(self) -> tuple[Values, ...]:
        return rearranged.cubic_in_y(*self.shapes)

    def cubic_and_slope(self, y: Values) -> tuple[Values, Values]:
        """Return `rearranged.cubic`, and its derivative as closely as a step needs."""
        _, c1, c2, c3 = self._powers
        cubic = patch(
            horner(y, self._powers),
            is_central(y, self.a),
            rearranged.cubic,
            y,
            *self.shapes,
        )
        return cubic, (3 * c3 * y + 2 * c2) * y + c1

    def level(self, upper: Values, needed: Values) -> Values:
        """Return the paper's tail at the peak, at least where it is `needed`."""
        if not self.ndim:
            return where(upper, self._scalar_levels[1], self._scalar_levels[0])
        unused = filled(self.a, np.nan)
        return patch(unused, needed, rearranged.tail, self.peak, upper, *self.shapes)

    def paper_tail(self, y: Values, upper: Values) -> Values:
        """Return `paper.F`, or 1 - F where `upper` holds."""
        pays = not y.ndim or y.size >= whole.MIN_POINTS
        if pays and self._whole_tails:
            return self._whole_tails.tail(y, upper, *self.shapes[1:])
        return rearranged.tail(y, upper, *self.shapes)

    def _snap_to_start(self, y: Values, upper: bool, tail: Values) -> Values:
        return where(y <= self.edges[0], np.float64(upper), tail)

    def may_be_floored(self, y: Values) -> Values:
        """Rule out nearly all the points above the floor, without computing it."""
        if y.ndim and y.size >= whole.MIN_POINTS and not self.ndim:
            into, _, last = self.crossings  # which so many points pay for
            if min(into, last) == np.inf:
                return False
        c0, c1, c2 = self._correction
        offset = y - self.a
        # Chi-square's tail is at least a / (y + 1) times the Poisson term.
        correction = (c2 * offset + c1) * offset + c0
        return correction * (y + 1) < (rearranged.FLOOR - 1) * self.a

    def is_floored(self, y: Values) -> Values:
        """Tell where the paper's tail is under the floor."""
        into, out, last = self.crossings
        if not anywhere(np.minimum(into, last) < np.inf):
            return False
        return ((into < y) & (y < out)) | (last < y)

    def _density_at_zero(self) -> Values:
        constant = self._powers[0]
        chi_square = 0.5 * np.exp(special.xlogy(self.a - 1, 0.0))
        return where(constant > 0, constant * chi_square, np.float64(0))

    def _excludes(self, y: Values) -> Values:
        start, gap_start, gap_end = self.edges
        return (y < start) | ((gap_start < y) & (y < gap_end))


def _floored(y: Values, upper: bool, a: Values, tail: Values) -> Values:
    """Return a tail, moved so that the upper one is at least the floor."""
    least = rearranged.FLOOR * rearranged.tail(y, True, a, 0, 0)
    return np.maximum(tail, least) if upper else np.minimum(tail, 1 - least)
