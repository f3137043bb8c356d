"""The frozen distribution, which also answers calls written for `chi2`."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import stats

from corrchi2._distribution.arguments import checked_df, parameters, resolve_shapes
from corrchi2._formulas.broadcast import as_float64
from corrchi2._formulas.coefficients import within_rule
from corrchi2._stored import Public
from corrchi2._typing import Floats, Numbers, Values

# Reaches rv_continuous_frozen without importing a private module.
_ScipyFrozen: Any = type(stats.uniform())
Df: TypeAlias = ArrayLike | None


class corrected_chi2_frozen(_ScipyFrozen, metaclass=Public):
    """The distribution with its parameters fixed, as `from_multinomial` returns it.

    Calling it, or any of its methods, with the ``df``, ``loc`` and ``scale`` of
    `scipy.stats.chi2` works too. A ``df`` other than ``k - 1`` is a ValueError.

    Attributes
    ----------
    k, B, C : scalar or array_like
        The shapes.
    df : scalar or ndarray
        The degrees of freedom, ``k - 1``.
    reliable : bool or ndarray
        Whether ``abs(B)`` and ``abs(C)`` are both at most ``0.15 * k``, and, from
        `from_multinomial`, whether the expected counts suit its ``lambda_``.

    Examples
    --------
    >>> from corrchi2 import from_multinomial
    >>> chi2 = from_multinomial([9, 3, 3, 1], n=32)
    >>> print(chi2.k, chi2.df, chi2.reliable, f"{chi2.sf(9.0):.4f}")
    4 3 True 0.0287
    """

    _suits: Values = True

    def __init__(self, dist: Any, *args: Any, **kwds: Any) -> None:
        # SciPy's constructor rebuilds `dist` and solves for the support at once.
        # Here `dist`, `a` and `b` wait until they are asked for.
        self._bind(dist, args, kwds)

    def _bind(self, family: Any, args: tuple[Any, ...], kwds: dict[str, Any]) -> None:
        self._family = family
        self.args, self.kwds = resolve_shapes(args, kwds)
        self._parameters = tuple(map(as_float64, parameters(self.args, self.kwds)))

    def __getstate__(self) -> dict[str, Any]:
        distribution = {"dist": self.dist, "args": self.args, "kwds": self.kwds}
        return {"format": 2, "suits": self._suits, **distribution}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.dist = state["dist"]
        self._suits = state.get("suits", True)
        self._bind(self.dist, state["args"], state["kwds"])

    def __repr__(self) -> str:
        *_, loc, scale = self._parameters
        shown = {"k": self.k, "B": self.B, "C": self.C, "df": self.df}
        if np.any(loc) or np.any(np.not_equal(scale, 1)):
            shown |= {"loc": loc, "scale": scale}
        fields = ", ".join(f"{name}={_brief(value)}" for name, value in shown.items())
        return f"corrected_chi2({fields}, reliable={self.reliable})"

    @cached_property
    def dist(self) -> Any:
        """This object's own copy of the family, which holds its random state."""
        return type(self._family)(**self._family._updated_ctor_param())

    @property
    def a(self) -> Floats:
        """The lower end of the support, before loc and scale."""
        return self._family._get_support(*self.args[:3])[0]

    @property
    def b(self) -> Floats:
        """The upper end of the support, before loc and scale."""
        return self._family._get_support(*self.args[:3])[1]

    @property
    def k(self) -> int | float | Numbers:
        """The number of categories."""
        return self.args[0]

    @property
    def B(self) -> float | Floats:
        """The coefficient of the quadratic term."""
        return self.args[1]

    @property
    def C(self) -> float | Floats:
        """The coefficient of the cubic term."""
        return self.args[2]

    @property
    def df(self) -> int | float | Numbers:
        """The degrees of freedom."""
        return np.subtract(self.k, 1) if np.ndim(self.k) else self.k - 1

    @property
    def reliable(self) -> bool | NDArray[np.bool_]:
        """Whether the correction can be trusted."""
        reliable = within_rule(*self._parameters[:3]) & self._suits
        return reliable if reliable.ndim else bool(reliable)

    def _parameters_for(
        self, df: Df, loc: ArrayLike, scale: ArrayLike
    ) -> tuple[Any, ...]:
        """Return k, B, C, loc and scale for a call with the arguments of chi2."""
        k, B, C, own_loc, own_scale = self._parameters
        if df is not None:
            k = k + 0 * checked_df(df, self.k)  # its shape counts, as in chi2
        if type(loc) is type(scale) is int and (loc, scale) == (0, 1):
            return k, B, C, own_loc, own_scale
        loc, scale = as_float64(loc), as_float64(scale)
        return k, B, C, loc + scale * own_loc, scale * own_scale

    def freeze(
        self, df: Df = None, loc: ArrayLike = 0, scale: ArrayLike = 1
    ) -> corrected_chi2_frozen:
        """Return this distribution, shifted and scaled, after checking `df`."""
        k, B, C, loc, scale = self._parameters_for(df, loc, scale)
        k = self.k if np.shape(k) == np.shape(self.k) else k
        distribution = type(self)(self._family, k, B, C, loc=loc, scale=scale)
        distribution._suits = self._suits
        return distribution

    __call__ = freeze

    def pdf(
        self, x: ArrayLike, df: Df = None, loc: ArrayLike = 0, scale: ArrayLike = 1
    ) -> Floats:
        """Return the density at `x`."""
        return self._family.pdf(x, *self._parameters_for(df, loc, scale))

    def logpdf(
        self, x: ArrayLike, df: Df = None, loc: ArrayLike = 0, scale: ArrayLike = 1
    ) -> Floats:
        """Return the log of the density at `x`."""
        return self._family.logpdf(x, *self._parameters_for(df, loc, scale))

    def cdf(
        self, x: ArrayLike, df: Df = None, loc: ArrayLike = 0, scale: ArrayLike = 1
    ) -> Floats:
        """Return the distribution function at `x`."""
        return self._family.cdf(x, *self._parameters_for(df, loc, scale))

    def logcdf(
        self, x: ArrayLike, df: Df = None, loc: ArrayLike = 0, scale: ArrayLike = 1
    ) -> Floats:
        """Return the log of the distribution function at `x`."""
        return self._family.logcdf(x, *self._parameters_for(df, loc, scale))

    def sf(
        self, x: ArrayLike, df: Df = None, loc: ArrayLike = 0, scale: ArrayLike = 1
    ) -> Floats:
        """Return the survival function at `x`, which is the p-value."""
        return self._family.sf(x, *self._parameters_for(df, loc, scale))

    def logsf(
        self, x: ArrayLike, df: Df = None, loc: ArrayLike = 0, scale: ArrayLike = 1
    ) -> Floats:
        """Return the log of the survival function at `x`."""
        return self._family.logsf(x, *self._parameters_for(df, loc, scale))

    def ppf(
        self, q: ArrayLike, df: Df = None, loc: ArrayLike = 0, scale: ArrayLike = 1
    ) -> Floats:
        """Return the least point at which `cdf` reaches `q`."""
        return self._family.ppf(q, *self._parameters_for(df, loc, scale))

    def isf(
        self, q: ArrayLike, df: Df = None, loc: ArrayLike = 0, scale: ArrayLike = 1
    ) -> Floats:
        """Return the least point at which `sf` has fallen to `q`."""
        return self._family.isf(q, *self._parameters_for(df, loc, scale))

    def mean(self, df: Df = None, loc: ArrayLike = 0, scale: ArrayLike = 1) -> Floats:
        """Return the mean."""
        return self._family.mean(*self._parameters_for(df, loc, scale))

    def median(self, df: Df = None, loc: ArrayLike = 0, scale: ArrayLike = 1) -> Floats:
        """Return the median."""
        return self._family.median(*self._parameters_for(df, loc, scale))

    def var(self, df: Df = None, loc: ArrayLike = 0, scale: ArrayLike = 1) -> Floats:
        """Return the variance."""
        return self._family.var(*self._parameters_for(df, loc, scale))

    def std(self, df: Df = None, loc: ArrayLike = 0, scale: ArrayLike = 1) -> Floats:
        """Return the standard deviation."""
        return self._family.std(*self._parameters_for(df, loc, scale))

    def entropy(
        self, df: Df = None, loc: ArrayLike = 0, scale: ArrayLike = 1
    ) -> Floats:
        """Return the differential entropy."""
        return self._family.entropy(*self._parameters_for(df, loc, scale))

    def support(
        self, df: Df = None, loc: ArrayLike = 0, scale: ArrayLike = 1
    ) -> tuple[Floats, Floats]:
        """Return the two ends of the support."""
        return self._family.support(*self._parameters_for(df, loc, scale))

    def interval(
        self,
        confidence: ArrayLike,
        df: Df = None,
        loc: ArrayLike = 0,
        scale: ArrayLike = 1,
    ) -> tuple[Floats, Floats]:
        """Return the interval with this probability and equal tails."""
        return self._family.interval(confidence, *self._parameters_for(df, loc, scale))

    def moment(
        self, order: int, df: Df = None, loc: ArrayLike = 0, scale: ArrayLike = 1
    ) -> Floats:
        """Return the raw moment of this order."""
        return self._family.moment(order, *self._parameters_for(df, loc, scale))

    def stats(
        self,
        df: Df = None,
        loc: ArrayLike = 0,
        scale: ArrayLike = 1,
        moments: str = "mv",
    ) -> Any:
        """Return the mean (m), variance (v), skewness (s) or excess kurtosis (k)."""
        if isinstance(df, str):  # a frozen distribution's one positional argument
            moments = str(df)
            df = None
        return self._family.stats(*self._parameters_for(df, loc, scale), moments)

    def expect(
        self, func: Callable[[float], float] | None = None, *args: Any, **kwds: Any
    ) -> np.float64:
        """Return the expected value of `func`.

        After `func` come either ``lb, ub, conditional``, as for a frozen distribution,
        or ``(df,), loc, scale, lb, ub, conditional``, as for chi2.
        """
        names = ["lb", "ub", "conditional"]
        if args and isinstance(args[0], tuple | list):
            names = ["args", "loc", "scale", *names]
        kwds = _by_keyword("expect", names, args, kwds)
        (df,) = kwds.pop("args", ()) or (kwds.pop("df", None),)
        k, B, C, loc, scale = self._parameters_for(
            df, kwds.pop("loc", 0), kwds.pop("scale", 1)
        )
        return self._family.expect(func, (k, B, C), loc, scale, **kwds)

    def rvs(self, *args: Any, **kwds: Any) -> Floats:
        """Draw random variates.

        The positional arguments are ``size, random_state``, as for a frozen
        distribution, unless the rest of the call shows them to be chi2's ``df, loc,
        scale, size``. A first argument that could be either is refused.
        """
        names = ["df", "loc", "scale", "size"]
        if 0 < len(args) < 3 and not kwds.keys() & set(names):
            names = ["size", "random_state"]
            if np.ndim(args[0]) == 0 and np.all(args[0] == self.df):
                raise TypeError(
                    f"rvs({args[0]}) is ambiguous: {args[0]} may be `size` or `df`. "
                    f"Write rvs(size={args[0]}) or rvs(df={args[0]})."
                )
        kwds = _by_keyword("rvs", names, args, kwds)
        distribution = self._parameters_for(
            kwds.pop("df", None), kwds.pop("loc", 0), kwds.pop("scale", 1)
        )
        return self.dist.rvs(*distribution, **kwds)


def _by_keyword(
    method: str, names: list[str], args: tuple[Any, ...], kwds: dict[str, Any]
) -> dict[str, Any]:
    if len(args) > len(names) or kwds.keys() & set(names[: len(args)]):
        raise TypeError(
            f"{method}() got too many positional arguments, which it reads as "
            f"{', '.join(names)}. Pass them by keyword."
        )
    return dict(zip(names, args, strict=False)) | kwds


def _brief(value: Any) -> str:
    if np.ndim(value):
        return np.array2string(np.asarray(value), precision=6, separator=", ")
    return f"{float(value):.6g}"
