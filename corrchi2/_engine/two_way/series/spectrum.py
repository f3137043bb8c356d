"""The transform of a table's score, given both margins.

Each row and column total is picked out by a sum over angles, but the first row needs
none. A cell is then a small matrix over its row's and its column's angles, and a column
is one matrix product. As for one total, a `narrow` spectrum takes only the angles near
0 and a few counts of a wide cell, and so costs the same at any n.
"""

import math
import operator
from collections.abc import Iterable
from functools import partial, reduce
from typing import NamedTuple

import numpy as np

from corrchi2._engine.arithmetic.runs import LARGE_BLOCK
from corrchi2._engine.shared.series import tilt
from corrchi2._engine.shared.series.contour import Contour
from corrchi2._engine.shared.series.spectrum import (
    ALIAS_DISTANCE,
    FIRST_TERMS,
    PASSBAND,
    Spectrum,
    rotations,
    unit,
    window,
)
from corrchi2._engine.two_way.margins import Margins
from corrchi2._engine.two_way.series.centring import (
    DEPTH,
    SMALL_MARGIN,
    Centred,
    shifted,
)
from corrchi2._typing import Array, Values

# In standard deviations of angle: the window is open up to the first, and closes over
# the second. With more degrees of freedom the distribution is smoother, and it can
# close sooner.
_FLAT = 4.0
_TAPER = 13.0
_FEW_DF = 4
_MANY_DF = 12  # from which the transform dies out in half the terms
# What a window this much narrower would change shows the error. It judges only the
# rows, so the columns' windows are wider.
_NARROWER = 0.85
_COLUMN_TAPER = 1.5
# A bound on a margin tries these shares of the tilt that suits a normal distribution.
_FLATTER = 1.0, 0.6, 0.35, 0.2, 0.1
_MAX_ANGLES = 2**22  # in the rows together or in one cell; it keeps within 1 GB
# Nanoseconds, from profiles of benchmarks/two_way_speed.py.
_WORK_PER_PRODUCT = 0.3
_WORK_PER_VALUE = 4
_WORK_PER_CELL = 30_000


class _Cell(NamedTuple):
    """How each count of a cell turns with the frequency, and with the two angles."""

    by_term: Values  # times its probability
    by_row: Values
    by_column: Values


class _Circle(NamedTuple):
    """The angles that pick out one total."""

    points: int  # on the whole circle
    reach: int  # how many are taken on each side of 0, if not all
    deviation: float
    taper: float

    @property
    def size(self) -> int:
        return min(2 * self.reach + 1, self.points)

    @property
    def angles(self) -> Values:
        return 2 * np.pi / self.points * (np.arange(self.size) - self.size // 2)

    def window(self, share: float = 1.0) -> Array:
        """Return the weights of the angles, or of a narrower share of them."""
        if self.size == self.points:
            return np.ones(self.size)
        return window((abs(self.angles) / self.deviation / share - _FLAT) / self.taper)


def _circle(
    total: float, points: float, variances: tuple[float, float], taper: float
) -> _Circle:
    """Return the angles for a total, given its variance and that of the first row."""
    deviation = math.sqrt(1 / variances[0] + 1 / variances[1])
    points = int(points) + 1
    reach = min((_FLAT + taper) * deviation / (2 * np.pi), 1) * points
    is_small = total <= SMALL_MARGIN
    return _Circle(points, points if is_small else math.ceil(reach), deviation, taper)


def _row_taper(margins: Margins) -> float:
    return _TAPER * min(math.sqrt(_FEW_DF / margins.df), 1)


def _row_depth(variance: Values, of_the_first_row: Values) -> Values:
    """Return minus the log of how rarely a row may stray by a whole period.

    The first row must then stray as far the other way, which makes up the rest.
    """
    return DEPTH * of_the_first_row / (of_the_first_row + variance)


def first_terms(margins: Margins) -> int:
    return FIRST_TERMS // (1 if margins.df < _MANY_DF else 2)


def least_work(margins: Margins) -> float:
    """Return about the least work of a grid, without planning one."""
    first = margins.rows[0]
    taper = _row_taper(margins)

    def size(total: float, depth: float) -> int:
        return _circle(total, math.sqrt(2 * depth * total), (total, first), taper).size

    rows = [size(x, _row_depth(x, first)) for x in margins.rows[1:].tolist()]
    columns = [size(x, DEPTH) for x in margins.columns.tolist()]
    if sum(map(math.log, rows)) > math.log(_MAX_ANGLES):
        return math.inf
    # Planning solves for every margin at once, some dozens of times.
    planning = 50 * margins.k * len(columns) ** 2 * _WORK_PER_PRODUCT
    products = first_terms(margins) * math.prod(rows) * sum(columns)
    return _WORK_PER_PRODUCT * products + planning


class Grid:
    """The frequencies, angles and counts of one spectrum, and its work."""

    def __init__(
        self,
        margins: Margins,
        centred: Centred,
        contour: Contour,
        period: float,
        terms: int,
        narrow: bool,
    ) -> None:
        self._margins = margins
        self._centred = centred
        self._contour = contour
        self.terms = terms
        self.narrow = narrow
        # A window costs more digits than single precision, which is twice as quick.
        self._dtype = np.complex64 if narrow else np.complex128
        self.step = 2 * np.pi / period
        self._rows, self._columns = self._circles()
        self._strides = self._widest_strides() if narrow else np.ones(margins.k)
        self._angles = math.prod(float(circle.size) for circle in self._rows)
        self._batch = int(min(LARGE_BLOCK // self._angles + 1, FIRST_TERMS))
        self.work = self._predicted_work()

    def _circles(self) -> tuple[list[_Circle], list[_Circle]]:
        """Return the angles that pick out each row's total, and each column's."""
        margins = self._margins
        taper = np.inf
        variances = self._centred.variances.reshape(margins.expected.shape)
        if self.narrow:  # higher frequencies spread over more angles
            taper = _row_taper(margins) * math.sqrt(self.terms / first_terms(margins))

        def along(axis: int, totals: Array, taper: float) -> list[_Circle]:
            each = zip(totals, self._strays(axis), variances.sum(axis), strict=True)
            first = variances[0].sum()
            return [
                _circle(total, far, (own, first), taper) for total, far, own in each
            ]

        # The first row's total follows from the others, so it needs just one angle.
        rows = [_Circle(1, 0, 1, 1), *along(1, margins.rows, taper)[1:]]
        return rows, along(0, margins.columns, _COLUMN_TAPER * taper)

    def _widest_strides(self) -> Array:
        """Return how many counts of each cell one may stand for, without aliasing."""
        by_row, by_column = (
            np.array([np.pi * circle.size / circle.points for circle in side])
            for side in (self._rows, self._columns)
        )
        by_row[0] = 0
        slopes = self._contour.span.slopes + abs(self._centred.slopes)
        # The phase turns from one count to the next by the score, and by the angles.
        fastest = PASSBAND * self.terms * self.step * slopes
        fastest += np.add.outer(by_row, by_column).ravel()
        fastest += ALIAS_DISTANCE / np.sqrt(self._contour.problem.means)
        return np.maximum(2 * np.pi // fastest, 1)

    def _predicted_work(self) -> Values:
        """Return the work of the spectrum, or inf if it is too large or pointless."""
        span = self._contour.span
        angles = self._angles
        rows, columns = ([x.size for x in side] for side in (self._rows, self._columns))
        counts = ((span.last - span.first) / self._strides + 1).reshape(len(rows), -1)
        is_windowed = any(x.size < x.points for x in self._rows + self._columns)
        largest_array = max(angles, max(rows) * max(columns) * counts.max())
        if largest_array > _MAX_ANGLES or (self.narrow and not is_windowed):
            return np.inf
        in_cells = rows @ counts @ columns
        products = angles * sum(columns) + in_cells
        values = angles * (len(columns) + sum(columns) / max(rows))
        values += sum(rows) * sum(columns)
        per_term = _WORK_PER_PRODUCT * products + _WORK_PER_VALUE * values
        per_batch = _WORK_PER_CELL * self._margins.k
        return self.terms * per_term + math.ceil(self.terms / self._batch) * per_batch

    def _strays(self, axis: int) -> Array:
        """Return a distance from each total that tilted tables almost never reach."""
        cells = self._contour.saddle.cells
        shape = self._margins.expected.shape
        variances = self._centred.variances.reshape(shape).sum(axis, keepdims=True)
        depth = _row_depth(variances, variances[0]) if axis else DEPTH
        normal = np.sqrt(2 * depth / (variances + 1))

        def reach(slopes: Array) -> Array:
            each = cells.spread(np.broadcast_to(slopes, shape).ravel())
            masses = cells.sums(
                self._centred.tilt.probabilities * np.exp(each * cells.offsets)
            )
            logs = np.log(masses).reshape(shape).sum(axis, keepdims=True)
            return ((logs + depth) / abs(slopes)).ravel()

        sides = ([reach(side * x * normal) for x in _FLATTER] for side in (-1, 1))
        return np.maximum(*(np.fmin.reduce(side) for side in sides))

    def spectrum(self) -> Spectrum:
        contour = self._contour
        centred = self._centred
        cells = contour.problem.cells(
            contour.span.first, contour.span.last, self._strides
        )
        cells = shifted(cells.capped(contour.cap), centred.shifts)
        log_mass, probabilities = tilt.weigh(cells, centred.tilt.theta, 0)
        # This changes no total, but centres the angles that matter.
        scores = cells.scores - cells.spread(centred.slopes) * cells.offsets
        parts = (
            np.split(x, cells.starts[1:])
            for x in (probabilities, scores, cells.offsets)
        )
        cells_by_column = self._by_column(zip(*parts, strict=True))
        (even, odd), (narrower_even, narrower_odd) = map(self._windows, (1, _NARROWER))
        odd_weights = np.stack([odd, narrower_odd], axis=1).astype(self._dtype)

        sums = []
        sizes = []
        for done in range(0, self.terms, self._batch):
            terms = range(done, min(done + self._batch, self.terms))
            each = map(partial(self._column, terms), self._columns, cells_by_column)
            product = reduce(operator.imul, each)
            sums.append(product @ odd_weights)
            sizes.append(abs(product.view(product.real.dtype)).sum(axis=(1, 2)))
        whole, narrower = np.moveaxis(np.concatenate(sums), 2, 0)
        values = whole @ even
        largest = np.concatenate(sizes) * even.max() * odd.max()
        log_scale = log_mass - self._margins.log_probability
        rounding = np.finfo(self._dtype).eps * largest
        fringe = values - narrower @ narrower_even
        return Spectrum(values, fringe, largest, log_scale, rounding)

    def _by_column(self, cells: Iterable[tuple[Array, ...]]) -> list[list[_Cell]]:
        """Return each column's cells, from their probabilities, scores and offsets."""
        columns: list[list[_Cell]] = [[] for _ in self._columns]
        for place, (probabilities, scores, offsets) in enumerate(cells):
            i, j = divmod(place, len(columns))
            by_term = rotations(unit(-self.step * scores), probabilities, self.terms)
            by_row = unit(np.outer(self._rows[i].angles, offsets))
            by_column = unit(np.outer(offsets, self._columns[j].angles))
            factors = (x.astype(self._dtype) for x in (by_term, by_row, by_column))
            columns[j].append(_Cell(*factors))
        return columns

    def _windows(self, share: float) -> list[Array]:
        """Return the weights of the angles, for the even rows and for the odd ones."""
        each = [circle.window(share) / circle.points for circle in self._rows]
        return [reduce(np.multiply.outer, each[half::2]).ravel() for half in (0, 1)]

    def _column(self, terms: range, column: _Circle, cells: list[_Cell]) -> Values:
        """Return a column given its total, by frequency and by the rows' angles.

        The even and the odd rows each make a matrix, and their product sums over the
        column's angle.
        """
        window = (column.window() / column.points).astype(self._dtype)
        halves = [window.reshape(1, 1, -1), np.ones((1, 1, 1), self._dtype)]
        for i, (by_term, by_row, by_column) in enumerate(cells):
            counts = by_term[terms.start : terms.stop, np.newaxis] * by_row
            cell = counts.reshape(-1, len(by_column)) @ by_column
            cell = cell.reshape(len(terms), 1, -1, column.size)
            both = halves[i % 2][:, :, np.newaxis] * cell
            halves[i % 2] = both.reshape(len(terms), -1, column.size)
        return halves[0] @ halves[1].swapaxes(1, 2)
