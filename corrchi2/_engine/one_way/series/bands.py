"""Fourier inversion for one null, band by band.

Values of t fall into fixed bands, and those in a band share their series. So a
value does not depend on what else was asked.
"""

import math
from collections.abc import Callable, Iterator
from functools import cached_property, partial

import numpy as np

from corrchi2._engine.arithmetic.poisson import NEGLIGIBLE_DEPTH, ROUNDING
from corrchi2._engine.arithmetic.problem import Tail, declined
from corrchi2._engine.ladder.cache import Cache
from corrchi2._engine.one_way.null import Null
from corrchi2._engine.one_way.series import far_tail
from corrchi2._engine.one_way.series.lattice import Lattice
from corrchi2._engine.shared.series import contour, sketch
from corrchi2._engine.shared.series.hidden import stand_in
from corrchi2._engine.shared.series.inversion import Series
from corrchi2._engine.shared.series.spectrum import WORK_PER_POINT
from corrchi2._engine.shared.series.tilt import FLOOR_DEPTH
from corrchi2._typing import Array, Integers

# The ends of a band differ by this factor, measured from the floor of the statistic.
# A wider one needs a longer series, and a narrower one serves fewer tables.
BAND_RATIO = 1.4
# In a far tail one tilt suits only a short range, so a band is cut into this many.
_FINE_BANDS = 6
# The first band is this many standard deviations wide, and at least this wide.
_FIRST_BAND = 2.0, 0.25
_MAX_T = 1e100  # the variance of larger scores can overflow


class Inversion:
    """The series of one null. `scoring` gives the scores that suit t up to a cap."""

    def __init__(
        self,
        null: Null,
        scoring: Callable[[float], Null | Lattice | None],
        cache: Cache,
    ) -> None:
        self._null = null
        self._scoring = scoring
        self._cache = cache

    def tail(
        self, t: Array, budget: float, goal: float, complete: bool = False
    ) -> Tail:
        """Return P(T >= t) and its error: from every frequency, if `complete`."""
        pvalue, error = declined(t.size)
        least = self._floor[0]
        largest = self._null.largest * (1 + ROUNDING)
        pvalue[t <= least] = 1
        error[t <= least] = math.exp(-FLOOR_DEPTH) * self._null.n**0.5
        pvalue[t > min(largest, _MAX_T)] = 0
        error[t > _MAX_T] = 1
        error[t > largest] = 0
        (inside,) = ((t > least) & (t <= min(largest, _MAX_T))).nonzero()
        damped = partial(contour.damped, precise=complete)
        for low, high, band in self._bands(t, inside, 1):
            source = self._scoring(high)
            if source is None:
                continue
            if complete and self._least_work(source, high) > budget:
                continue
            bulk = self._series(source, low, high, damped, complete)
            pieces = [(low, high, band)] if bulk else self._bands(t, band, _FINE_BANDS)
            for low, high, at in pieces:
                parts = bulk or self._series(
                    source, low, high, far_tail.steepest, "far"
                )
                threshold = source.threshold(t[at])
                pvalue[at], error[at] = _sum(parts, threshold, budget, goal, complete)
                if not parts:  # the tail is below any that they could resolve
                    error[at] = far_tail.least_tail(source.problem)
        return pvalue, error

    def _least_work(self, source: Null | Lattice, high: float) -> float:
        """Return a lower bound on the work of summing every frequency."""
        terms = (source.threshold(high) - source.threshold(self._floor[0])) / 2
        return WORK_PER_POINT * terms * math.sqrt(NEGLIGIBLE_DEPTH * self._null.n)

    def _series(
        self,
        source: Null | Lattice,
        low: float,
        high: float,
        plan: Callable[..., list[contour.Contour]],
        name: object,
    ) -> list[Series]:
        is_whole = isinstance(source, Lattice) and source.is_exact

        def build() -> list[Series]:
            least, first, last = map(source.threshold, (self._floor[0], low, high))
            # On a lattice these are rounded, by up to a step.
            least = max(least - 1, 0)
            first = max(first, 0)
            last = last if source is self._null else max(last, least + 1)
            found = plan(source.problem, least, first, last)
            return [
                Series(x, first, is_whole, like=self._like(x, first)) for x in found
            ]

        return self._cache.once((name, source is self._null, high), build)

    def _like(self, own: contour.Contour, t: float) -> list[contour.Contour]:
        pooled = self._null.pooled
        return [own, stand_in(own, t, pooled, is_pooled=True)] if pooled else [own]

    @cached_property
    def _floor(self) -> tuple[float, float]:
        """Where the bands start, and the width of the first."""
        least, spread = self._cache.once("floor", sketch.floor, self._null.problem)
        return least, max(_FIRST_BAND[0] * spread, _FIRST_BAND[1])

    def _bands(
        self, t: Array, places: Integers, parts: int
    ) -> Iterator[tuple[float, float, Integers]]:
        """Yield the ends of each band of thresholds, and the positions in that band."""
        least, width = self._floor
        ratio = BAND_RATIO ** (1 / parts)
        numbers = np.ceil(np.log((t[places] - least) / width) / math.log(ratio)).clip(0)
        for number in sorted(set(numbers.tolist())):
            span = width * np.float64(ratio) ** number
            low = least + span / ratio if number > 0 else least
            yield low, least + span, places[numbers == number]


def _sum(
    parts: list[Series], t: Array, budget: float, goal: float, complete: bool
) -> Tail:
    """Return the sum of the series. A large part lets the smaller ones be rough."""
    pvalue, error = np.zeros((2, t.size))
    for series in parts:
        slack = goal * np.fmax(pvalue - error, 0) / 2
        if slack.any() and (series.bound(t) <= slack).all():
            found = np.zeros(t.size), series.bound(t)
        elif complete:
            found = series.complete(t, budget)
        else:
            found = series.filtered(t, budget, goal, slack)
        pvalue, error = pvalue + found[0], error + found[1]
        if (error == np.inf).all():
            break
    return pvalue, error
