"""SciPy's continuous distributions, old and new."""

import numpy as np
from scipy import stats

from corrchi2._sample.adapters.distribution import (
    ROUNDING,
    SLIVER,
    Density,
    Distribution,
    family_of,
    finite_size,
    is_builtin,
    parameters,
)
from corrchi2._sample.adapters.gaps import is_gap
from corrchi2._sample.adapters.quick_bins import has_a_quick_density
from corrchi2._typing import Array, Mask, ScipyDistribution, Values

# These wrap their draws onto one circle, whatever their `loc`.
ON_A_CIRCLE = ("vonmises", "vonmises_line", "wrapcauchy")
_TINY = np.finfo(np.float64).tiny


class Continuous(Distribution):
    """A distribution with a density."""

    def __init__(self, dist: ScipyDistribution, low: float, high: float) -> None:
        self._dist = dist
        self.low = low
        self.high = high
        self._is_new = hasattr(dist, "icdf")
        family = family_of(dist)
        is_named = isinstance(family, stats.rv_continuous)
        _, self._loc, scale = parameters(dist) if is_named else ([], 0.0, 1.0)
        name = family.name if is_named else None
        is_shifted = self._loc != 0 and scale == 1
        self._is_circular = name == "vonmises" or (name in ON_A_CIRCLE and is_shifted)
        if name == "vonmises":  # its `support` is the whole line
            self.low, self.high = self._loc - np.pi * scale, self._loc + np.pi * scale
        self._wraps = scale == 1
        # SciPy's own families have no inner gaps, and some have a very slow density.
        self.is_scipys_own = is_named and is_builtin(family)
        self._is_solid = self.is_scipys_own and not isinstance(
            family, stats.rv_histogram
        )
        self._magnitude = max(abs(self._loc), abs(float(self.ppf(0.5))))

    def ppf(self, q: Array | float) -> Values:
        return self._dist.icdf(q) if self._is_new else self._dist.ppf(q)

    def tails(self, cuts: Array) -> tuple[Array, Array]:
        upper = self._dist.ccdf if self._is_new else self._dist.sf
        # SciPy's cdf is 0 at the start of the support, even if there is an atom.
        is_start = cuts == self.low
        cuts = np.where(is_start, cuts + np.maximum(abs(np.spacing(cuts)), _TINY), cuts)
        below, above = self._dist.cdf(cuts), upper(cuts)
        is_empty = is_start & (below < SLIVER)
        return np.where(is_empty, 0, below), np.where(is_empty, 1, above)

    def density(self, edges: Array) -> Density | None:
        if not has_a_quick_density(family_of(self._dist)):
            return None
        ends = np.r_[self.low, edges[1:-1], self.high]
        return Density(self._dist.pdf, np.clip(ends, self.low, self.high))

    def _fuzz(self, x: Array | float, rounding: float = 0.0) -> Values:
        size = finite_size(x)
        fuzz = np.maximum(ROUNDING * np.maximum(size, self._magnitude), rounding * size)
        return fuzz + _TINY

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
        x = np.where(inside, np.clip(x, self.low, self.high), x)
        (at,) = inside.nonzero()
        if not at.size:
            return x, inside
        if self._is_solid and self._lives(np.array([x[at].min(), x[at].max()])).all():
            return x, inside
        for side in 0, -1, 1:
            at = at[~self._lives(x[at] + side * fuzz[at])]
        if at.size and hasattr(self._dist, "logpdf"):
            inside[at] = ~is_gap(self._dist.logpdf, self.ppf, x[at])
        return x, inside

    def inward(self, x: Array, rounding: float) -> Array:
        reach = 2 * self._fuzz(x, rounding)
        return x + reach * (1 * self._lives(x + reach) - self._lives(x - reach))

    def _lives(self, x: Array) -> Values:
        """Tell where the density is surely not 0."""
        lives = (self.low <= x) & (x <= self.high)
        if lives.any() and hasattr(self._dist, "logpdf"):
            lives &= self._dist.logpdf(x) != -np.inf
        return lives

    def _wrapped(self, x: Array, inside: Mask) -> Array:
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
