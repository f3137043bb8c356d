"""How far the steps of a statistic's true distribution lie from a smooth curve.

There are two kinds, as in docs/internals/engine.md under "What a series cannot see":
regular ones, where the values of the statistic line up, and the noise of single tables.
Here they are estimated from the expected counts alone, for many tables at once.
"""

from math import prod

import numpy as np
from scipy import special

from corrchi2._typing import Array

_SAME = 1e-12
# These multiply the root-mean-square errors. benchmarks/second_order.py checks them.
_PEAK_SAFETY = 4.0
_NOISE_SAFETY = 4.0
# Sums of so few squares fall very unevenly, so that single steps stand out more.
_UNEVEN_UP_TO = 3
_UNEVEN_SAFETY = 1.5
# From this many degrees of freedom, squares fill their lattice about evenly. So there
# the steps are no wider than that lattice's, however many tables tie.
_EVEN_FROM = 25
# Values line up only if nearly all cells do, so this many cells can stand for all.
_SAMPLED = 32
# The search tries these multiples of three cells' frequencies, and then these fractions
# of the best one.
_MULTIPLES = np.arange(1.0, 33)
_FRACTIONS = np.arange(1.0, 7)


class Steps:
    """The steps for some tables, given the shares along one margin or two."""

    def __init__(self, lambda_: float | None, n: Array, shares: list[Array]) -> None:
        self._lambda = lambda_
        self._n = n[:, np.newaxis]
        self._shares = sorted((np.sort(p) for p in shares), key=lambda p: -p.shape[1])
        self._sizes = [p.shape[1] for p in self._shares]
        self.df = prod(size - 1 for size in self._sizes)
        self.expected = self._cells(self._shares)
        spreads = [np.ptp(p, axis=1) / p[:, 0] for p in self._shares]
        is_equal = np.max(spreads, axis=0) < _SAME
        # Equal cells put Pearson's statistic on a lattice, and a tail starts midway.
        self._is_lattice = is_equal & (lambda_ == 1)
        cells_per_move = 2 if 2 in self._sizes else 1
        self.half_step = np.where(
            self._is_lattice, cells_per_move / self.expected[:, 0], 0
        )

    def _cells(self, shares: list[Array]) -> Array:
        cells = self._n * shares[0]
        for p in shares[1:]:
            cells = (cells[:, :, np.newaxis] * p[:, np.newaxis]).reshape(len(cells), -1)
        return cells

    def error(self, t: Array) -> Array:
        """Return the error of a smooth tail at t, per unit of its density."""
        spacing = self._spacing(t)
        # The transform's noise starts at about this frequency, which falls further out.
        onset = np.sqrt(np.exp(np.log(self.expected).mean(axis=1)))
        onset = onset / np.maximum(t / self.df, 0.5)
        noise = _NOISE_SAFETY * np.sqrt(spacing / (np.pi * onset)) + spacing
        if self.df >= _EVEN_FROM:
            widest = _NOISE_SAFETY / np.median(self.expected, axis=1)
            noise = np.where(self._is_lattice, 0, np.minimum(noise, widest))
        steps = np.hypot(noise, _PEAK_SAFETY * self._peaks())
        if self.df <= _UNEVEN_UP_TO:
            steps *= _UNEVEN_SAFETY
        # The last term is the midpoint rule's, on a lattice.
        return steps + self.half_step**2 / 4

    def _peaks(self) -> Array:
        """Return the root-mean-square of height over frequency, for the peaks."""
        # The two cells of a column move as one, with the product of their shares.
        e = self._cells(
            [p.prod(1, keepdims=True) if p.shape[1] == 2 else p for p in self._shares]
        )
        e = np.sort(e)
        if e.shape[1] > _SAMPLED:
            places = (np.arange(_SAMPLED) + 0.5) * e.shape[1] / _SAMPLED
            e = e[:, places.astype(np.intp)]
        size = e.shape[1]
        skew = abs((self._lambda or 0) - 1)
        e = e[:, np.newaxis]
        weight = min(self.df / size, 1)

        def losses(frequencies: Array, denominators: Array | int) -> Array:
            turns = frequencies[..., np.newaxis] / (np.pi * e)
            bends = turns * denominators
            thirds = turns * skew / e
            misfits = ((bends - np.rint(bends)) * e / denominators) ** 2
            misfits += (thirds - np.rint(thirds)) ** 2 * e**3 / 3
            return np.log1p(np.minimum(4 * np.pi**2 * misfits, 4 * np.pi * e))

        bases = np.pi * e[:, 0, [0, size // 2, -1]]
        if self._lambda == 2:  # whose scores are cubics
            bases[:, 1] *= e[:, 0, -1]
        tried = (bases[..., np.newaxis] * _MULTIPLES).reshape(len(e), -1)
        by_chance = np.exp(-weight / 4 * np.log1p(4 * np.pi * e).sum(axis=2))
        waves = (np.exp(-weight / 4 * losses(tried, 1).sum(axis=2)) - by_chance) / tried
        best = np.take_along_axis(tried, waves.argmax(axis=1)[:, np.newaxis], 1)
        whole = np.where(self._is_lattice, 0, waves.max(axis=1))

        # At a fraction of that frequency, each cell is a Gauss sum.
        tried = best / _FRACTIONS[1:]
        d = _FRACTIONS[:, np.newaxis, np.newaxis, np.newaxis]
        rank = prod(size - 2 for size in self._sizes) / self.df
        least = (losses(tried, d) + 2 * rank * np.log(d)).min(axis=0)
        heights = np.exp(-weight / 4 * least.sum(axis=2))
        waves = np.maximum(heights - by_chance, 0) / tried
        return np.sqrt(whole**2 + (waves**2).sum(axis=1))

    def _spacing(self, t: Array) -> Array:
        """Return the mean distance between the values that T takes near t."""

        def log_volume(means: Array) -> Array:
            return np.log1p(2 * np.pi * means).sum(axis=1) / 2

        # The normal limit spreads over the cells' volume, less that of the totals.
        volume = log_volume(self.expected) - log_volume(self._n)
        ties = 0.0
        for p in self._shares:
            if len(self._shares) == 2:
                volume -= log_volume(self._n * p) - log_volume(self._n)
            # Tables tie if they differ only in the order of equal rows or columns.
            places = np.arange(p.shape[1])
            firsts = np.where(np.diff(p, prepend=0) > _SAME * p, places, 0)
            ties += np.log1p(places - np.maximum.accumulate(firsts, 1)).sum(axis=1)
        half = self.df / 2
        shell = (half - 1) * np.log(t / 2) - special.gammaln(half) - np.log(2)
        return np.exp(ties - volume - shell)


class StepsOfASum:
    """The steps of a sum over tables, which are no wider than those of any one."""

    half_step = 0.0

    def __init__(self, of_one: "Steps | StepsOfASum", df: int, smallest: Array) -> None:
        self._of_one = of_one
        self.df = df
        self.expected = smallest[np.newaxis]  # the least in each table

    def error(self, t: Array) -> Array:
        one = self._of_one
        return one.error(t * one.df / self.df) + one.half_step
