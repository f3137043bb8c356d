"""Tail probabilities of one null, band by band.

Values of t fall into fixed bands, and each band is solved on its own. So the
values in a band share their work, yet no result depends on what else was asked.
"""

import threading

import numpy as np

from corrchi2._exact.band import Band
from corrchi2._exact.null import Null, tie_tolerance
from corrchi2._typing import Array, Values

# The budgets that a band offers its routes in turn, in units of work.
QUICK = (7e7,)
STANDARD = (*QUICK, 3e8)
THOROUGH = (*STANDARD, 1e9)

_LOWEST_BAND = -12
_CACHE_BYTES = 2**27


class Solver:
    """The bands of one null. It keeps the tables that they build."""

    def __init__(self, null: Null, budgets: tuple[float, ...]) -> None:
        self.null, self._budgets = null, budgets
        self.band_ratio = 1 + min(0.15, np.sqrt(2 / (null.k - 1)))
        # One listing of every table is then cheaper than one for each band.
        self._is_tiny = null.k <= 20 and null.log_outcomes < np.log(1e5)
        self._bands: dict[int, Band] = {}
        self._lock = threading.Lock()  # a series grows in place

    @property
    def nbytes(self) -> int:
        return sum(band.nbytes for band in list(self._bands.values()))

    def forget_beyond(self, nbytes: int) -> None:
        """Drop the kept tables if they take more memory than this."""
        if self.nbytes > nbytes:
            self._bands = {}

    def least_work(self) -> float:
        """Return the least work that gives the tail at the mean of T."""
        with np.errstate(all="ignore"):
            return self._band(0).least_work

    def pvalue(self, t: Array, limit: float = np.inf) -> tuple[Array, Array]:
        """Return P(T >= t), ties included, and its error.

        Both are nan where the least work that gives a value exceeds `limit`.
        """
        finite = np.clip(t, 0, self.null.last_visible_t)
        return self.tail(t - tie_tolerance(finite, self.null.n), limit=limit)

    def tail(
        self, t: Array, slack: Values = 0.0, limit: float = np.inf
    ) -> tuple[Array, Array]:
        """Like `pvalue`, with no tolerance for ties and `slack` more error allowed."""
        pvalue = np.where(np.isnan(t), np.nan, t <= 0)
        error = 0 * pvalue
        slack = np.broadcast_to(slack, t.shape)
        (inside,) = np.nonzero((t > 0) & (t <= self.null.last_visible_t))
        with self._lock, np.errstate(all="ignore"):
            numbers = self._band_numbers(t[inside])
            for number in np.unique(numbers).tolist():
                band, at = self._band(number), inside[numbers == number]
                if band.least_work > limit:
                    pvalue[at] = error[at] = np.nan
                else:
                    pvalue[at], error[at] = band.tail(t[at], slack[at])
        return pvalue, error

    def _band_numbers(self, t: Array) -> Values:
        if self._is_tiny:
            return np.zeros(t.size, dtype=int)
        numbers = np.ceil(np.log(t / (self.null.k - 1)) / np.log(self.band_ratio))
        return np.maximum(numbers, _LOWEST_BAND).astype(int)

    def _band(self, number: int) -> Band:
        if band := self._bands.get(number):
            return band
        self.forget_beyond(_CACHE_BYTES)
        high = (self.null.k - 1) * self.band_ratio**number
        low = high / self.band_ratio if number > _LOWEST_BAND else 0.0
        if self._is_tiny:
            low, high = 0.0, self.null.last_visible_t
        band = Band(self.null, low, high * (1 + 1e-9), self._budgets, Solver)
        self._bands[number] = band
        return band
