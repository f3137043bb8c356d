"""The eight pointwise methods of the distribution, with loc and scale.

They stand in for SciPy's generic wrappers, which cost more than the distribution
itself: those expand scalar shapes to full arrays, and solve for the support every time.
"""

from typing import Any

import numpy as np
from scipy import special

from corrchi2._formulas.broadcast import as_float64, at_points
from corrchi2._formulas.quantile import quantile
from corrchi2._formulas.repaired import TINY_TAIL, Repaired
from corrchi2._typing import Values

# Each method's kernel, and the options that follow x in a call to it.
_KERNELS: dict[str, tuple[Any, ...]] = {
    "pdf": (Repaired.pdf,),
    "logpdf": (Repaired.logpdf,),
    "cdf": (Repaired.tail, False),
    "sf": (Repaired.tail, True),
    "logcdf": (Repaired.log_tail, False),
    "logsf": (Repaired.log_tail, True),
    "ppf": (quantile, False),
    "isf": (quantile, True),
}


def evaluate(
    method: str, x: Any, k: Any, B: Any, C: Any, loc: Any = 0, scale: Any = 1
) -> Values:
    """Return the named method at `x`, with nan wherever a parameter is invalid."""
    kernel, *options = _KERNELS[method]
    loc, scale = as_float64(loc), as_float64(scale)
    if not (loc.ndim or scale.ndim) and loc == 0 and scale == 1:
        return at_points(kernel, x, k, B, C, *options)

    scale = np.where(scale > 0, scale, np.nan)
    with np.errstate(all="ignore"):
        if kernel is quantile:
            return at_points(kernel, x, k, B, C, *options) * scale + loc
        values = at_points(kernel, (as_float64(x) - loc) / scale, k, B, C, *options)
        if method == "pdf":
            return values / scale
        return values - np.log(scale) if method == "logpdf" else values


def log_chi_square_tail(t: Values, df: Values) -> Values:
    """Return the log of SciPy's `chdtrc`, also where that underflows."""
    t, df = np.broadcast_arrays(t, df)
    tail = special.chdtrc(df, t)
    logs = np.log(tail)
    is_tiny = (tail < TINY_TAIL) & (df > 0)
    if is_tiny.any():
        logs[is_tiny] = evaluate("logsf", t[is_tiny], df[is_tiny] + 1, 0, 0)
    return logs
