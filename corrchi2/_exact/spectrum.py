"""The transform of the total score, given the total count."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import fft

from corrchi2._exact.null import log_poisson
from corrchi2._exact.tilt import Cells, Contour
from corrchi2._typing import Array, Values

_CELLS_PER_BATCH = 2**15


def work_per_frequency(points: Values, sizes: Values) -> float:
    """Return the work of one frequency, with this many points on the circle."""
    per_point = sizes.size * (8 + np.log2(points)) + 3 * np.log2(sizes).sum() + 6
    out_of_cache = min(1 + points / 2**14, 3)
    return points * per_point * out_of_cache


def rotations(values: Array, first: float, step: float, count: int) -> Values:
    """Return ``exp(-1j * w * values)`` in rows, for `count` evenly spaced w."""
    rows = np.empty((count, values.size), dtype=np.complex128)
    rows[0] = np.exp(-1j * first * values)
    # Doubling costs one product a cell, and rounds only log2(count) times.
    done = 1
    while done < count:
        more = min(done, count - done)
        np.multiply(
            rows[:more],
            np.exp(-1j * step * done * values),
            out=rows[done : done + more],
        )
        done += more
    return rows


class Spectrum:
    """``E exp((theta - 1j * w) * score)``, in units of ``exp(log_scale)``.

    With a mask of `required` cells, only the tables that have one of them count.
    """

    def __init__(
        self, cells: Cells, required: Values, contour: Contour, n: int
    ) -> None:
        self.log_mass, chances = cells.tilted(contour.theta, contour.rho)
        self.log_scale = self.log_mass - log_poisson(n, n)
        self.factors = int(cells.sizes.sum())
        # One layer for all tables, or one without a required cell and one with.
        layers = (
            [chances] if required is None else [chances * ~required, chances * required]
        )
        self._groups = list(
            zip(
                np.split(cells.scores, cells.starts[1:]),
                np.split(np.array(layers)[:, np.newaxis], cells.starts[1:], axis=-1),
                cells.sizes.tolist(),
                strict=True,
            )
        )
        points = fft.next_fast_len(max(contour.count_period, int(cells.lengths.max())))
        self.nbytes = 24 * chances.size + 16 * points
        turns = (cells.total % points) * np.arange(points) % points / points
        self._pick_total = np.exp(2j * np.pi * turns) / points
        self._batch = max(_CELLS_PER_BATCH // points, 1)
        self.work_per_frequency = len(layers) * work_per_frequency(points, cells.sizes)

    def evenly(self, step: float, start: int, stop: int) -> tuple[Values, Array]:
        """Return the values at multiples of `step`, and the size of what each sums."""
        batches = [
            self._values(
                partial(
                    rotations,
                    first=step * j,
                    step=step,
                    count=min(self._batch, stop - j),
                )
            )
            for j in range(start, stop, self._batch)
        ]
        values, sizes = map(np.concatenate, zip(*batches, strict=True))
        return values, sizes

    def at(self, frequencies: Array) -> Values:
        """Return the values at any frequencies."""
        parts = np.array_split(frequencies, -(-frequencies.size // self._batch))
        return np.concatenate([self._values(partial(_phases, w))[0] for w in parts])

    def _values(self, phases: Callable[[Array], Values]) -> tuple[Values, Array]:
        product: Values = None
        for scores, layers, size in self._groups:
            factor = fft.fft(phases(scores) * layers, self._pick_total.size)
            while size > 1:  # equal categories share a factor, raised by squaring
                if size % 2:
                    product = _multiply(factor.copy(), product)
                factor = _multiply(factor, factor)
                size //= 2
            product = _multiply(factor, product)
        terms = product[-1] * self._pick_total
        return terms.sum(axis=1), abs(terms.view(np.float64)).sum(axis=1)


def _phases(frequencies: Array, scores: Array) -> Values:
    return np.exp(-1j * np.outer(frequencies, scores))


def _multiply(factor: Values, other: Values) -> Values:
    """Multiply `factor` in place by the layers of `other`, if there are any."""
    if other is None:
        return factor
    if len(factor) == 2:
        factor[1] = factor[1] * (other[0] + other[1]) + factor[0] * other[1]
    factor[0] *= other[0]
    return factor
