"""SciPy's continuous distributions, old and new."""

from typing import Any

import numpy as np
from scipy import stats

from corrchi2._sample.gaps import is_gap
from corrchi2._sample.law import ROUNDING, Law, parameters
from corrchi2._typing import Array, Values

# SciPy draws from these on a circle, whatever their `loc`.
_CIRCULAR = ("vonmises", "wrapcauchy")


class Continuous(Law):
    """A law with a density."""

    def __init__(self, dist: Any, low: float, high: float) -> None:
        self._dist, self.low, self.high = dist, low, high
        self._is_new = hasattr(dist, "icdf")
        family = getattr(dist, "dist", dist)
        is_named = isinstance(family, stats.rv_continuous)
        _, self._loc, scale = parameters(dist) if is_named else ([], 0.0, 1.0)
        self._is_circular = is_named and family.name in _CIRCULAR
        if self._is_circular and family.name == "vonmises":
            self.low, self.high = self._loc - np.pi * scale, self._loc + np.pi * scale
        self._wraps = scale == 1
        # SciPy's own families have no inner gaps, and some have a very slow density.
        is_builtin = is_named and type(family).__module__.startswith("scipy.")
        self._is_solid = is_builtin and not isinstance(family, stats.rv_histogram)
        self._magnitude = max(abs(self._loc), abs(float(self.ppf(0.5))))

    def ppf(self, q: Values) -> Values:
        return self._dist.icdf(q) if self._is_new else self._dist.ppf(q)

    def tails(self, cuts: Array) -> tuple[Array, Array]:
        upper = self._dist.ccdf if self._is_new else self._dist.sf
        return self._dist.cdf(cuts), upper(cuts)

    def _fuzz(self, x: Values, rounding: float = 0.0) -> Values:
        size = abs(np.where(np.isfinite(x), x, 0))
        fuzz = np.maximum(ROUNDING * np.maximum(size, self._magnitude), rounding * size)
        return fuzz + np.finfo(np.float64).tiny

    def is_covered(self, first: float, last: float) -> bool:
        return (
            first <= self.low + self._fuzz(first)
            and self.high - self._fuzz(last) <= last
        )

    def place(self, x: Array, rounding: float) -> tuple[Array, Values]:
        fuzz = self._fuzz(x, rounding)
        inside = np.isfinite(x) & (self.low - fuzz <= x) & (x <= self.high + fuzz)
        if self._is_circular:
            x, inside = self._wrapped(x, inside), np.isfinite(x)
        x = np.where(inside, np.clip(x, self.low + fuzz, self.high - fuzz), x)
        if not inside.any() or not hasattr(self._dist, "logpdf"):
            return x, inside
        if self._is_solid and self._has_density(np.sort(x[inside])[[0, -1]]).all():
            return x, inside
        # A value at the end of a piece of the support is moved just into that piece.
        (at,) = inside.nonzero()
        left, right = (self._has_density(x[at] + side * fuzz[at]) for side in (-1, 1))
        x[at] += fuzz[at] * (1 * right - left)
        empty = at[~left & ~right]
        inside[empty] = ~is_gap(self._dist.logpdf, self.ppf, x[empty])
        return x, inside

    def _has_density(self, x: Array) -> Values:
        with np.errstate(all="ignore"):
            return ~(self._dist.logpdf(x) == -np.inf)

    def _wrapped(self, x: Array, inside: Values) -> Array:
        outside = ~inside & np.isfinite(x)
        if outside.any() and not self._wraps:
            raise ValueError(
                f"`dist` is circular, but with a `scale` its period is in doubt, and "
                f"`sample` holds {x[outside][0]}. Wrap it into {self.low} to "
                f"{self.high}."
            )
        x = x.copy()
        x[outside] = self.low + (x[outside] - self.low) % (2 * np.pi)
        return x
