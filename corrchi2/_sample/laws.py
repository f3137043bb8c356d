"""One interface to SciPy's old and new, continuous and discrete distributions."""

from typing import Any

import numpy as np
from scipy import stats

from corrchi2._typing import Array, Values


class Hypothesis:
    """A fully specified univariate distribution."""

    def __init__(self, dist: Any) -> None:
        is_new_style = hasattr(dist, "icdf")
        methods = ("cdf", "ccdf", "icdf") if is_new_style else ("cdf", "sf", "ppf")
        is_usable = all(hasattr(dist, name) for name in (*methods, "support"))
        missing_shapes = getattr(dist, "numargs", 0)
        if not is_usable or isinstance(dist, type) or missing_shapes:
            raise TypeError(
                "`dist` must be a SciPy distribution with all its parameters given, "
                f"such as stats.gamma(2) or stats.Normal(), not {dist!r}."
            )
        self._cdf, self._sf, self.ppf = (getattr(dist, name) for name in methods)
        self.low, self.high = (np.float64(end) for end in dist.support())
        if np.ndim(self.low) or not self.low <= self.high:
            raise ValueError(
                "`dist` has invalid or array-valued parameters. Pass one distribution "
                "with valid scalar parameters."
            )
        family = getattr(dist, "dist", dist)
        self.is_discrete = isinstance(family, stats.rv_discrete)
        if is_new_style and hasattr(dist, "pmf"):
            self.is_discrete = bool(dist.pmf(self.ppf(0.5)) > 0)
        # The atoms are those listed, or else whole steps from the median.
        self._listed: Array | None = None
        if self.is_discrete:
            self._median = float(self.ppf(0.5))
            if hasattr(family, "xk"):
                self._listed = family.xk[family.pk > 0] + (self.low - family.xk[0])

    def atoms_near_median(self, count: int) -> Array:
        """Return the median of a discrete law and up to `count` atoms on each side."""
        if self._listed is None:
            atoms = self._median + np.arange(-count, count + 1.0)
            return atoms[(self.low <= atoms) & (atoms <= self.high)]
        center = int(self._listed.searchsorted(self._median))
        return self._listed[max(center - count, 0) : center + count + 1]

    def is_possible(self, x: Array) -> Values:
        """Tell which values lie in the support."""
        inside = np.isfinite(x) & (self.low <= x) & (x <= self.high)
        if self.is_discrete:
            inside[inside] = abs(x[inside] - self.floor(x[inside])) <= self._fuzz(
                x[inside]
            )
        return inside

    def floor(self, x: Array) -> Array:
        """Return the last atom up to each x; for a continuous law, x itself."""
        if not self.is_discrete:
            return x
        raised = x + self._fuzz(x)
        if self._listed is None:
            return self._median + np.floor(raised - self._median)
        return np.append(-np.inf, self._listed)[
            self._listed.searchsorted(raised, "right")
        ]

    def probabilities(self, edges: Array) -> Array:
        """Return the chance of each bin (a, b]. The outer two take in their tails."""
        # Some discrete laws interpolate between atoms, so only atoms are asked for.
        cuts = self.floor(edges[1:-1])
        inner = (self.low <= cuts) & (cuts < self.high)
        below, above = 1.0 * (cuts >= self.high), 1.0 * (cuts < self.low)
        at = cuts[inner] + self._fuzz(cuts[inner])
        below[inner], above[inner] = self._cdf(at), self._sf(at)
        below, above = np.r_[0, below, 1], np.r_[1, above, 0]
        # Each from its smaller tail, so that a far bin keeps its digits.
        return np.maximum(
            np.where(below[:-1] < 0.5, np.diff(below), -np.diff(above)), 0
        )

    def _fuzz(self, x: Array) -> Values:
        """Return how far adding a fractional `loc` can round an atom."""
        if not self.is_discrete or (self._listed is None and self._median % 1 == 0):
            return 0.0
        return 4 * np.spacing(
            np.maximum(abs(np.nan_to_num(x, posinf=0, neginf=0)), abs(self._median))
        )
