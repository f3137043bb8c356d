"""The transform of the total score, given the total count.

It is one coefficient of a product of generating functions, and so a sum over angles
on a circle. The smooth part of the distribution lies at the few angles near 0, and
there a wide category needs only a few of its counts. So a `narrow` spectrum costs the
same at any n, while the full circle also shows the atoms.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import fft, special

from corrchi2._engine.arithmetic.problem import Cells
from corrchi2._engine.arithmetic.runs import SMALL_BLOCK
from corrchi2._engine.shared.series import tilt
from corrchi2._engine.shared.series.contour import Contour
from corrchi2._typing import Array, Complex, Integers, Values

FIRST_TERMS = 64
# The filter of the series has all but closed by this share of its terms.
PASSBAND = 0.75
# In standard deviations of angle: a normal transform has died out by the first,
# and the window then closes over the second, or over the third if few categories
# leave a kink in the distribution.
_FLAT = 7.0
_TAPER = 2.5
_LONG_TAPER = 13.0
_MANY_CATEGORIES = 32
# A stride aliases a Poisson weight by exp(-40) at this many standard deviations.
ALIAS_DISTANCE = 14.0
_ERFC_RANGE = 4  # between plus and minus this, erfc falls to within 1e-8 of its limits
# A batch stays in the first cache, a block of groups in the second, and all in memory.
_VALUES_PER_BATCH = 2**14
_MAX_VALUES = 2**20
# Nanoseconds, from profiles of benchmarks/workloads.py.
_WORK_PER_CELL = 120
_WORK_PER_ROTATION = 4
_WORK_PER_PRODUCT = 0.5
WORK_PER_POINT = 20


class Spectrum(NamedTuple):
    """``E exp((theta - 1j * w) * score)`` at evenly spaced w, over `exp(log_scale)`."""

    values: Values
    fringe: Values  # the part of each value from the outermost angles
    sizes: Array  # of the terms that each value sums
    log_scale: float
    rounding: Array | float = 0.0  # of each value, if its precision is less than double


def unit(phases: Array) -> Values:
    """Return ``exp(1j * phases)``, in half the time."""
    values = np.empty(phases.shape, dtype=np.complex128)
    np.cos(phases, out=values.real)
    np.sin(phases, out=values.imag)
    return values


def rotations(turn: Complex, start: Array | Complex | int, count: int) -> Values:
    """Return ``start * turn**j`` for j below `count`, along a new first axis."""
    rows = np.empty((count, *np.broadcast(turn, start).shape), dtype=np.complex128)
    rows[0] = start
    done = 1
    while done < count:
        more = min(done, count - done)
        np.multiply(rows[:more], turn, out=rows[done : done + more])
        turn = turn * turn
        done = done + more
    return rows


def window(closing: Array) -> Array:
    """Return a weight that falls smoothly from 1 to 0 as `closing` goes from 0 to 1."""
    return special.erfc(_ERFC_RANGE * (2 * closing - 1)) / 2


class Grid:
    """The frequencies, angles and counts of one spectrum, and its work."""

    def __init__(
        self, contour: Contour, period: float, terms: int, narrow: bool
    ) -> None:
        self.contour = contour
        self.terms = terms
        self.narrow = narrow
        self.step = 2 * np.pi / period
        means = contour.problem.means
        widths = contour.span.last - contour.span.first + 1
        self.strides = np.ones(means.size)
        self.points = contour.line.points
        if narrow:
            self._choose_angles_and_strides()
            cells = (widths / self.strides).sum()
            per_angle = _WORK_PER_PRODUCT * cells + _WORK_PER_ROTATION * means.size
            is_useful = self.angles.size < self.points
            per_term = self.angles.size * per_angle if is_useful else np.inf
        else:
            self.points = max(self.points, int(widths.max()))
            cells = widths.sum()
            squarings = _WORK_PER_ROTATION * np.log2(contour.problem.sizes).sum()
            per_term = self.points * (WORK_PER_POINT * means.size + squarings)
        per_term += _WORK_PER_ROTATION * cells
        if contour.is_overfull:
            per_term *= 2
        self.work = terms * per_term + _WORK_PER_CELL * cells

    def _choose_angles_and_strides(self) -> None:
        contour = self.contour
        means = self.contour.problem.means
        many = np.count_nonzero(means > 1) >= _MANY_CATEGORIES
        # Higher frequencies spread over more angles.
        taper = (_TAPER if many else _LONG_TAPER) * math.sqrt(self.terms / FIRST_TERMS)
        deviation = math.sqrt(contour.line.tilt.count_variance)
        widest = (_FLAT + taper) / deviation
        reach = math.ceil(widest * self.points / (2 * np.pi))
        self.angles = 2 * np.pi / self.points * np.arange(-reach, reach + 1)
        self.window = window((abs(self.angles) * deviation - _FLAT) / taper)

        slopes = contour.span.slopes + abs(contour.line.tilt.slope)
        fastest = PASSBAND * self.terms * self.step * slopes + widest
        fastest += ALIAS_DISTANCE / np.sqrt(contour.problem.variances)
        self.strides = np.maximum(2 * np.pi // fastest, 1)
        if contour.part:  # strides would blur its edge
            self.strides[contour.part.limits < np.inf] = 1

    def spectrum(self) -> Spectrum:
        problem = self.contour.problem
        span = self.contour.span
        cells = problem.cells(span.first, span.last, self.strides)
        cells = cells.capped(self.contour.cap)
        log_mass, layers = self._layers(cells)
        scores = cells.scores
        if self.narrow:  # this changes no total, but centres the angles that matter
            scores = scores - self.contour.line.tilt.slope * cells.offsets
        points = self.points if self.narrow else fft.next_fast_len(self.points)
        picks = self._picks(points)

        # Enough terms to pay for their first phases, unless the circle is huge.
        batch = _VALUES_PER_BATCH // max(len(picks), int(cells.lengths.max()))
        batch = max(batch, min(FIRST_TERMS, _MAX_VALUES // len(picks) + 1))
        sums = []
        sizes = []
        for done in range(0, self.terms, batch):
            terms = min(batch, self.terms - done)
            product = np.zeros((len(layers), terms, len(picks)), dtype=np.complex128)
            product[0] = 1
            for groups in _blocks(cells.lengths, len(picks), terms):
                places = np.arange(cells.lengths[groups].max())
                inside = places < cells.lengths[groups, np.newaxis]
                at = cells.starts[groups, np.newaxis] + places * inside
                phases = -self.step * scores[at]
                start = layers[:, at] * inside * (unit(done * phases) if done else 1)
                rows = rotations(unit(phases), start, terms).transpose(2, 1, 0, 3)
                factors = self._on_circle(rows, groups, points)
                _multiply(product, factors, problem.sizes[groups])
            sums.append(product[-1] @ picks)
            sizes.append(abs(product[-1].view(float)).sum(axis=1) / points)
        values, fringe = np.concatenate(sums).T
        log_scale = log_mass - problem.log_probability_of_total
        return Spectrum(values, fringe, np.concatenate(sizes), log_scale)

    def _layers(self, cells: Cells) -> tuple[float, Array]:
        """Return the tilted mass and probabilities, split by overfull cells."""
        part = self.contour.part
        theta, rho = self.contour.line.tilt[:2]
        if part:
            is_over = cells.scores > cells.spread(part.limits)
            if part.is_overfull:
                log_mass, probabilities = tilt.weigh(cells, theta, rho)
                return log_mass, probabilities * np.array([~is_over, is_over])
            cells = cells.without(is_over)
        log_mass, probabilities = tilt.weigh(cells, theta, rho)
        return log_mass, probabilities[np.newaxis]

    def _picks(self, points: int) -> Values:
        """Return each angle's weight in the total count, and in the fringe of that."""
        problem = self.contour.problem
        # Each group's counts are measured from its first.
        firsts = self.contour.span.first.astype(np.int64)
        total = problem.n - int(problem.sizes @ firsts)
        if self.narrow:
            pick = self.window * unit(-self.angles * (total % points)) / points
            return np.stack([pick, pick * (1 - self.window)], axis=1)
        turns = total % points * np.arange(points, dtype=np.int64) % points / points
        return unit(2 * np.pi * turns)[:, np.newaxis] * [1 / points, 0]

    def _on_circle(self, rows: Complex, groups: Integers, points: int) -> Values:
        """Return each group's generating function at every frequency and angle."""
        if not self.narrow:
            return fft.fft(rows, points)
        strides = self.strides[groups, np.newaxis]
        if (strides == strides[0]).all():
            strides = strides[:1]
        turns = rotations(unit(strides * self.angles), 1, rows.shape[-1])
        return rows @ turns.swapaxes(0, 1)[:, np.newaxis]


def _blocks(lengths: Integers, angles: int, terms: int) -> Iterator[Integers]:
    """Yield groups of like length, as many at a time as the cache holds."""
    order = np.argsort(-lengths, kind="stable")
    done = 0
    while done < order.size:
        size = SMALL_BLOCK // (terms * max(lengths[order[done]], angles)) + 1
        yield order[done : done + size]
        done += size


def _multiply(product: Complex, factors: Complex, powers: Integers) -> None:
    """Multiply `product` by each factor to its power. Both are overwritten."""
    if len(product) == 1 and len(factors) > 1 and (powers == powers[0]).all():
        factors = factors.prod(axis=0, keepdims=True)
        powers = powers[:1]
    for factor, power in zip(factors, powers.tolist(), strict=True):
        while power:  # equal categories share a factor, raised by squaring
            if power % 2:
                _times(product, factor)
            if power := power // 2:
                _times(factor, factor)


def _times(one: Complex, other: Complex) -> None:
    """Multiply layers: the tables with no overfull category, and perhaps with one."""
    if len(one) == 2:
        one[1] = one[1] * (other[0] + other[1]) + one[0] * other[1]
    one[0] *= other[0]
