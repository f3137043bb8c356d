"""The public methods of `corrected_chi2`, each of which calls its hook.

They take ``df=``, and stand in for SciPy's generic wrappers, which cost more than the
distribution itself: those expand scalar shapes to full arrays, and solve for the
support every time. The hooks of `corrected_chi2` need neither, since they take any
points and shapes. A subclass's hooks may count on both, so it gets SciPy's wrappers.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from corrchi2._distribution.arguments import parameters, resolve_shapes
from corrchi2._distribution.expect import expectation, jumps_of
from corrchi2._distribution.frozen import corrected_chi2_frozen
from corrchi2._formulas.broadcast import as_float64
from corrchi2._typing import Floats, Values


class Wrappers(stats.rv_continuous):
    """A distribution with the shapes (k, B, C), but for its hooks."""

    @property
    def _is_subclassed(self) -> bool:
        return Wrappers not in type(self).__bases__

    def pdf(self, x: ArrayLike, *args: Any, **kwds: Any) -> Floats:
        """Return the density at `x`."""
        k, B, C, loc, scale = parameters(args, kwds)
        if self._is_subclassed:
            return super().pdf(x, k, B, C, loc, scale)
        density = self._pdf(_standardized(x, loc, scale), k, B, C)
        return _per_unit(density, scale)

    def logpdf(self, x: ArrayLike, *args: Any, **kwds: Any) -> Floats:
        """Return the log of the density at `x`."""
        k, B, C, loc, scale = parameters(args, kwds)
        if self._is_subclassed:
            return super().logpdf(x, k, B, C, loc, scale)
        logs = self._logpdf(_standardized(x, loc, scale), k, B, C)
        return _log_per_unit(logs, scale)

    def cdf(self, x: ArrayLike, *args: Any, **kwds: Any) -> Floats:
        """Return the distribution function at `x`."""
        k, B, C, loc, scale = parameters(args, kwds)
        if self._is_subclassed:
            return super().cdf(x, k, B, C, loc, scale)
        return self._cdf(_standardized(x, loc, scale), k, B, C)

    def logcdf(self, x: ArrayLike, *args: Any, **kwds: Any) -> Floats:
        """Return the log of the distribution function at `x`."""
        k, B, C, loc, scale = parameters(args, kwds)
        if self._is_subclassed:
            return super().logcdf(x, k, B, C, loc, scale)
        return self._logcdf(_standardized(x, loc, scale), k, B, C)

    def sf(self, x: ArrayLike, *args: Any, **kwds: Any) -> Floats:
        """Return the survival function at `x`, which is the p-value."""
        k, B, C, loc, scale = parameters(args, kwds)
        if self._is_subclassed:
            return super().sf(x, k, B, C, loc, scale)
        return self._sf(_standardized(x, loc, scale), k, B, C)

    def logsf(self, x: ArrayLike, *args: Any, **kwds: Any) -> Floats:
        """Return the log of the survival function at `x`."""
        k, B, C, loc, scale = parameters(args, kwds)
        if self._is_subclassed:
            return super().logsf(x, k, B, C, loc, scale)
        return self._logsf(_standardized(x, loc, scale), k, B, C)

    def ppf(self, q: ArrayLike, *args: Any, **kwds: Any) -> Floats:
        """Return the least point at which `cdf` reaches `q`."""
        k, B, C, loc, scale = parameters(args, kwds)
        if self._is_subclassed:
            return super().ppf(q, k, B, C, loc, scale)
        return _in_own_units(self._ppf(q, k, B, C), loc, scale)

    def isf(self, q: ArrayLike, *args: Any, **kwds: Any) -> Floats:
        """Return the least point at which `sf` has fallen to `q`."""
        k, B, C, loc, scale = parameters(args, kwds)
        if self._is_subclassed:
            return super().isf(q, k, B, C, loc, scale)
        return _in_own_units(self._isf(q, k, B, C), loc, scale)

    def stats(self, *args: Any, **kwds: Any) -> Any:
        """Return some moments; see `scipy.stats.rv_continuous.stats`."""
        args, kwds = resolve_shapes(args, kwds)
        return super().stats(*args, **kwds)

    def support(self, *args: Any, **kwds: Any) -> tuple[Floats, Floats]:
        """Return the two ends of the support."""
        return super().support(*parameters(args, kwds))

    def rvs(self, *args: Any, **kwds: Any) -> Floats:
        """Draw random variates; see `scipy.stats.rv_continuous.rvs`."""
        args, kwds = resolve_shapes(args, kwds)
        if not np.all(self._argcheck(*args[:3])):
            raise ValueError(
                "Domain error in arguments: `k` must exceed 1 (`df` must be positive), "
                "and `k`, `B` and `C` must be finite."
            )
        return super().rvs(*args, **kwds)

    def entropy(self, *args: ArrayLike, **kwds: ArrayLike) -> Floats:
        """Return the differential entropy; see `scipy.stats.rv_continuous.entropy`."""
        *shapes, loc, scale = parameters(args, kwds)
        if self._is_subclassed:
            return super().entropy(*shapes, loc, scale)
        scale = np.where(np.isnan(as_float64(loc)), np.nan, _valid_scale(scale))
        return self._entropy(*shapes) + np.log(scale)

    def moment(self, order: int, *args: ArrayLike, **kwds: ArrayLike) -> Floats:
        """Return a raw moment; see `scipy.stats.rv_continuous.moment`."""
        return super().moment(order, *parameters(args, kwds))

    def expect(
        self,
        func: Callable[[float], float] | None = None,
        args: tuple[Any, ...] = (),
        loc: float = 0,
        scale: float = 1,
        lb: float | None = None,
        ub: float | None = None,
        conditional: bool = False,
        **kwds: Any,
    ) -> np.float64:
        """Return the mean of `func`; see `scipy.stats.rv_continuous.expect`."""
        shapes, kwds = resolve_shapes(tuple(args), kwds)
        if not (self._argcheck(*shapes) and scale > 0):
            return np.float64(np.nan)
        jumps = loc + scale * jumps_of(*shapes)
        distribution = self.freeze(*shapes, loc, scale)
        return expectation(distribution, jumps, func, lb, ub, conditional, kwds)

    def freeze(self, *args: Any, **kwds: Any) -> corrected_chi2_frozen:
        """Fix the parameters; see `scipy.stats.rv_continuous.freeze`."""
        return corrected_chi2_frozen(self, *args, **kwds)


def _is_number(values: Values, number: int) -> bool:
    """Tell whether an argument has its default, so that a large array is not copied."""
    return isinstance(values, int | float) and values == number


def _valid_scale(scale: ArrayLike) -> Values:
    floats = as_float64(scale)
    return np.where(floats > 0, floats, np.nan)


def _standardized(x: ArrayLike, loc: ArrayLike, scale: ArrayLike) -> Values:
    if _is_number(loc, 0) and _is_number(scale, 1):
        return x
    with np.errstate(all="ignore"):
        return (as_float64(x) - as_float64(loc)) / _valid_scale(scale)


def _in_own_units(x: Values, loc: ArrayLike, scale: ArrayLike) -> Values:
    if _is_number(loc, 0) and _is_number(scale, 1):
        return x
    with np.errstate(all="ignore"):
        return x * _valid_scale(scale) + as_float64(loc)


def _per_unit(density: Values, scale: ArrayLike) -> Values:
    if _is_number(scale, 1):
        return density
    with np.errstate(all="ignore"):
        return density / _valid_scale(scale)


def _log_per_unit(log_density: Values, scale: ArrayLike) -> Values:
    if _is_number(scale, 1):
        return log_density
    with np.errstate(all="ignore"):
        return log_density - np.log(_valid_scale(scale))
