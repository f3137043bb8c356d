"""SciPy's calling convention for the shapes (k, B, C), with ``df=`` added."""

from typing import Any

import numpy as np

from corrchi2._formulas.broadcast import as_float64
from corrchi2._formulas.careful.elementwise import anywhere
from corrchi2._typing import Values

_AMBIGUOUS = """\
corrected_chi2 needs its three shapes k, B and C. One number alone is ambiguous: \
chi2 takes df, and k is df + 1. Use one of these forms:
    corrected_chi2.ppf(0.95, k, B, C)
    corrected_chi2.ppf(0.95, df=df)         # B and C default to 0
    from_multinomial(p, n).ppf(0.95, df)    # B and C from the null"""


def resolve_shapes(
    args: tuple[Any, ...], kwds: dict[str, Any]
) -> tuple[tuple[Any, ...], dict[str, Any]]:
    """Return the same arguments, with k, B and C as the first positional ones."""
    kwds = dict(kwds)
    if "df" in kwds:
        if args or "k" in kwds:
            raise TypeError(
                "`df` stands in place of `k`, which is df + 1. Pass only one of "
                "them, and with `df` pass `B` and `C` by keyword."
            )
        k = as_float64(kwds.pop("df")) + 1
        return (k, kwds.pop("B", 0.0), kwds.pop("C", 0.0)), kwds
    try:
        return args + tuple(kwds.pop(name) for name in "kBC"[len(args) :]), kwds
    except KeyError:
        raise TypeError(_AMBIGUOUS) from None


def parameters(args: tuple[Any, ...], kwds: dict[str, Any]) -> tuple[Any, ...]:
    """Return k, B, C, loc and scale from the arguments of a public method."""
    if len(args) == 5 and not kwds:  # as a frozen distribution passes them
        return args
    args, kwds = resolve_shapes(args, kwds)
    return _corrected_chi2(*args, **kwds)


def _corrected_chi2(
    k: Any, B: Any, C: Any, loc: Any = 0, scale: Any = 1
) -> tuple[Any, ...]:
    # Python itself reports surplus arguments, under this function's name.
    return k, B, C, loc, scale


def checked_df(df: Any, k: Any) -> Values:
    """Return the `df` of a call that was written for chi2, if it is ``k - 1``."""
    given = as_float64(df)
    if anywhere(given + 1 != k):
        raise ValueError(
            f"`df` is {df!s:.40}, but this distribution has k = {k!s:.40} categories "
            f"and so df = {np.subtract(k, 1)!s:.40}. Pass that or leave `df` out. For "
            "a two-way table, whose df is (rows - 1) (columns - 1), use from_margins "
            "or chi2_contingency. If parameters were fitted, use fitted_test, or "
            "scipy.stats.chi2."
        )
    return given
