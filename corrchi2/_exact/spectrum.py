"""The transform of the total score, given the total count.

It is one coefficient of a product of generating functions, and so a sum over angles
on a circle. The smooth part of the law lies at the few angles near 0, and there a
wide category needs only a few of its counts. So a `narrow` spectrum costs the same
at any n, while the full circle also shows the atoms.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import fft, special

from corrchi2._exact import tilt
from corrchi2._exact.contour import Contour
from corrchi2._exact.poisson import log_poisson
from corrchi2._typing import Array, Integers, Values

FIRST_TERMS = 64
# The filter of the series has all but closed by this share of its terms.
PASSBAND = 0.75
# In standard deviations of angle: a normal transform has died out by the first,
# and the window then closes over the second, or over the third if few categories
# leave a kink in the law.
_FLAT, _TAPER, _LONG_TAPER = 7.0, 2.5, 13.0
_MANY_CATEGORIES = 32
# A stride aliases a Poisson weight by exp(-40) at this many standard deviations.
_ALIAS_DISTANCE = 14.0
_VALUES_PER_BATCH = 2**15  # stays in the cache
# Nanoseconds, from profiles of benchmarks/workloads.py.
_WORK_PER_CELL = 120
_WORK_PER_ROTATION = 4
_WORK_PER_PRODUCT = 0.5
_WORK_PER_POINT = 20


class Spectrum(NamedTuple):
    """``E exp((theta - 1j * w) * score)`` at evenly spaced w, over `exp(log_scale)`."""

    values: Values
    fringe: Values  # the part of each value from the outermost angles
    sizes: Array  # of the terms that each value sums
    log_scale: float


def unit(phases: Array) -> Values:
    """Return ``exp(1j * phases)``, in half the time."""
    values = np.empty(phases.shape, dtype=np.complex128)
    np.cos(phases, out=values.real)
    np.sin(phases, out=values.imag)
    return values


def rotations(turn: Values, start: Values, count: int) -> Values:
    """Return ``start * turn**j`` for j below `count`, along a new first axis."""
    rows = np.empty((count, *np.broadcast(turn, start).shape), dtype=np.complex128)
    rows[0], done = start, 1
    while done < count:
        more = min(done, count - done)
        np.multiply(rows[:more], turn, out=rows[done : done + more])
        turn, done = turn * turn, done + more
    return rows


class Grid:
    """The frequencies, angles and counts of one spectrum, and its work."""

    def __init__(
        self, contour: Contour, period: float, terms: int, narrow: bool
    ) -> None:
        self.contour, self.terms, self.narrow = contour, terms, narrow
        self.step = 2 * np.pi / period
        means, widths = contour.problem.means, contour.last - contour.first + 1
        self.strides = np.ones(means.size)
        if not narrow:
            self.points = max(contour.points, int(widths.max()))
            squarings = np.log2(contour.problem.sizes).sum() * _WORK_PER_ROTATION
            per_term = self.points * (_WORK_PER_POINT * means.size + squarings)
        else:
            many = np.count_nonzero(means > 1) >= _MANY_CATEGORIES
            # Higher frequencies spread over more angles.
            taper = (_TAPER if many else _LONG_TAPER) * math.sqrt(terms / FIRST_TERMS)
            deviation = math.sqrt(contour.tilt.count_variance)
            widest = (_FLAT + taper) / deviation
            self.points = contour.points
            reach = math.ceil(widest * self.points / (2 * np.pi))
            self.angles = 2 * np.pi / self.points * np.arange(-reach, reach + 1)
            # From -4 to 4, erfc falls from 1 to 0 within 1e-8.
            closing = 8 * (abs(self.angles) * deviation - _FLAT) / taper - 4
            self.window = special.erfc(closing) / 2
            slopes = contour.slopes + abs(contour.tilt.slope)
            fastest = PASSBAND * terms * self.step * slopes + widest
            fastest += _ALIAS_DISTANCE / np.sqrt(means)
            self.strides = np.maximum(2 * np.pi // fastest, 1)
            if (
                contour.limits is not None
            ):  # a limit is an edge, which strides would blur
                self.strides[contour.limits < np.inf] = 1
            widths = widths / self.strides
            per_term = self.angles.size * (
                _WORK_PER_PRODUCT * widths.sum() + _WORK_PER_ROTATION * means.size
            )
            if self.angles.size >= self.points:
                per_term = np.inf
        per_term += _WORK_PER_ROTATION * widths.sum()
        self.work = (
            terms * per_term * (1 + contour.has_large) + _WORK_PER_CELL * widths.sum()
        )

    def spectrum(self) -> Spectrum:
        contour, problem = self.contour, self.contour.problem
        cells = problem.cells(contour.first, contour.last, self.strides)
        if contour.limits is not None:
            is_large = cells.scores > cells.spread(contour.limits)
            if not contour.has_large:
                cells.log_weights[is_large] = -np.inf
        log_mass, chances = tilt.weigh(cells, contour.tilt.theta, contour.tilt.rho)
        scores, layers = cells.scores, chances[np.newaxis]
        if contour.has_large:
            layers = chances * np.array([~is_large, is_large])
        if self.narrow:  # this changes no total, but centres the angles that matter
            scores = scores - contour.tilt.slope * cells.offsets
        # Each group's counts are measured from its first.
        total = problem.n - int(problem.sizes @ contour.first.astype(np.int64))
        points = self.points if self.narrow else fft.next_fast_len(self.points)
        if self.narrow:
            pick = self.window * np.exp(-1j * self.angles * (total % points)) / points
            picks = np.stack([pick, pick * (1 - self.window)], axis=1)
        else:
            turns = total % points * np.arange(points) % points / points
            picks = np.exp(2j * np.pi * turns)[:, np.newaxis] * [1 / points, 0]

        extent = max(len(picks), int(cells.lengths.max()))
        batch = min(max(_VALUES_PER_BATCH // extent, FIRST_TERMS), self.terms)
        batch = max(min(batch, _VALUES_PER_BATCH * FIRST_TERMS // extent), 1)
        sums, sizes = [], []
        for done in range(0, self.terms, batch):
            terms = min(batch, self.terms - done)
            product: Values = None
            for groups in _blocks(cells.lengths, len(picks), terms):
                places = np.arange(cells.lengths[groups].max())
                inside = places < cells.lengths[groups, np.newaxis]
                at = cells.starts[groups, np.newaxis] + places * inside
                phases = -self.step * scores[at]
                start = layers[:, at] * inside * (unit(done * phases) if done else 1)
                rows = rotations(unit(phases), start, terms).transpose(2, 1, 0, 3)
                factors = self._on_circle(rows, groups, points)
                product = _multiply(product, factors, problem.sizes[groups])
            sums.append(product[-1] @ picks)
            sizes.append(
                abs(np.ascontiguousarray(product[-1]).view(float)).sum(axis=1) / points
            )
        values, fringe = np.concatenate(sums).T
        log_scale = log_mass - float(log_poisson(problem.n, problem.n))
        return Spectrum(values, fringe, np.concatenate(sizes), log_scale)

    def _on_circle(self, rows: Values, groups: Integers, points: int) -> Values:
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
        size = 2 * _VALUES_PER_BATCH // (terms * max(lengths[order[done]], angles)) + 1
        yield order[done : done + size]
        done += size


def _multiply(product: Values, factors: Values, powers: Integers) -> Values:
    """Return `product`, if any, times each factor to its power, by squaring."""
    for bit in range(int(powers.max()).bit_length()):
        if bit:
            remains = powers >> bit > 0
            factors, powers = factors[remains], powers[remains]
            factors = _times(factors.swapaxes(0, 1), factors.swapaxes(0, 1)).swapaxes(
                0, 1
            )
        is_odd = (powers >> bit) % 2 == 1
        chosen = factors if is_odd.all() else factors[is_odd]
        if chosen.shape[1] == 1 and len(chosen) > 1:
            chosen = chosen.prod(axis=0, keepdims=True)
        for factor in chosen:
            product = factor if product is None else _times(product, factor)
    return product


def _times(one: Values, other: Values) -> Values:
    """Multiply layers: the tables with no large score, and perhaps those with one."""
    product = one * other[:1]
    if len(one) == 2:
        product[1] += (one[0] + one[1]) * other[1]
    return product
