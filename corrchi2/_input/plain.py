"""Checks that turn plain arguments into float64 arrays."""

import reprlib
from collections.abc import Mapping, ValuesView
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from corrchi2._typing import Array, DType, Lambda, Values

# A total or a computed entry is off by about this many times its dtype's precision.
FEW_ROUNDINGS = 4
# SciPy's names for the members of the power divergence family.
_LAMBDAS = {
    "pearson": 1.0,
    "log-likelihood": 0.0,
    "freeman-tukey": -0.5,
    "mod-log-likelihood": -1.0,
    "neyman": -2.0,
    "cressie-read": 2 / 3,
}


_SHORT = reprlib.Repr()
_SHORT.maxlevel = 2
_SHORT.maxstring = _SHORT.maxother = 60


def brief(value: object) -> str:
    """Return the repr of something that a user gave, cut short for a message."""
    return _SHORT.repr(value)


def as_numbers(values: Any, name: str) -> Values:
    """Return an array of real numbers, in its own dtype if NumPy has it.

    Masked entries are nan. It may be the caller's own array, so it must
    not be written to.
    """
    if type(values) not in (np.ndarray, list):
        if sparse.issparse(values):  # before dicts, since one format is a dict
            raise TypeError(f"`{name}` is a sparse array. Pass {name}.toarray().")
        if isinstance(values, Mapping | ValuesView):
            values = list(values.values() if isinstance(values, Mapping) else values)
        elif np.ma.isMaskedArray(values):
            mask = np.ma.getmaskarray(values)
            return np.where(mask, np.nan, as_numbers(values.data, name))
    try:
        array = np.asarray(values)
    except ValueError as error:
        refuse_unlike_tables(_shapes_of(values), name)
        raise ValueError(
            f"`{name}` has rows of different lengths. Pass a rectangular array."
        ) from error
    if array.dtype.kind in "biuf":
        return array
    for entry in array.flat:
        if not isinstance(entry, Real | Decimal):
            if isinstance(values, list):  # which NumPy before 1.24 lets be ragged
                refuse_unlike_tables(_shapes_of(values), name)
            raise TypeError(
                f"`{name}` must hold real numbers, but it holds {brief(entry)}. "
                "Pass numbers in a list, an array, a dict or a Series."
            )
    return array.astype(np.float64)


def _shapes_of(parts: Any) -> list[tuple[int, ...]]:
    """Return the shape of each part, or none if a part is itself ragged."""
    try:
        return [np.shape(part) for part in parts]
    except (TypeError, ValueError):
        return []


def refuse_unlike_tables(shapes: list[tuple[int, ...]], name: str) -> None:
    """Raise if these are the shapes of tables, and not all the same."""
    distinct = list(dict.fromkeys(shapes))
    if len(distinct) > 1 and all(len(shape) > 1 for shape in distinct):
        raise ValueError(
            f"`{name}` holds tables of different shapes, {distinct[0]} and "
            f"{distinct[1]}. Pad them to one shape with rows and columns of zeros, "
            "which a test drops, or test each in a call of its own."
        )


def as_floats(values: Any, name: str) -> Array:
    """Return `as_numbers` of an argument, in float64."""
    return as_numbers(values, name).astype(np.float64, copy=False)


def rounding_of(dtype: DType) -> float:
    """Return the relative rounding of numbers that were given in this dtype."""
    is_short = dtype.kind == "f" and dtype.itemsize < 8
    return float(np.finfo(dtype if is_short else np.float64).eps)


def fits_an_integer(values: Values) -> bool:
    """Tell whether whole floats of this size are exact, and so can be shown as ints."""
    return bool(np.abs(values).max(initial=0) < 2**53)


def check_nan_policy(nan_policy: str) -> None:
    """Refuse a policy that SciPy does not know."""
    if nan_policy not in ("propagate", "omit", "raise"):
        raise ValueError(
            "`nan_policy` must be 'propagate', 'omit' or 'raise', not "
            f"{brief(nan_policy)}."
        )


def propagates_nan(has_nan: bool, nan_policy: str, refusal: str) -> bool:
    """Tell whether a missing observation makes the result nan, or raise for one."""
    if has_nan and nan_policy == "raise":
        raise ValueError(refusal)
    return bool(has_nan) and nan_policy != "omit"


def as_sample_size(n: ArrayLike) -> Array:
    """Return `n` as an array of positive whole numbers."""
    given = as_numbers(n, "n")
    size = given.astype(np.float64)
    whole = np.isfinite(size) & (size >= 1) & (size == np.floor(size))
    if not whole.all() or given.dtype == bool:
        found = n if size.ndim == 0 or whole.all() else size[~whole][0]
        raise ValueError(
            f"`n` must be a positive whole number, not {found!s:.40}. "
            "Pass the number of observations."
        )
    return size


def as_levels(values: Any, name: str, example: float = 0.05) -> Array:
    """Return probabilities that lie strictly between 0 and 1."""
    levels = as_floats(values, name)
    usable = (levels > 0) & (levels < 1)
    if not usable.all():
        raise ValueError(
            f"`{name}` must lie strictly between 0 and 1, not at "
            f"{levels[~usable][0]}. Pass a value such as {example}."
        )
    return levels


def as_lambda(lambda_: Lambda) -> float:
    """Return the power of a divergence, given as a number or by SciPy's name."""
    if lambda_ is None:
        return 1.0
    if isinstance(lambda_, str):
        power = np.array(_LAMBDAS.get(lambda_, np.nan))
    else:
        power = as_floats(lambda_, "lambda_")
    if power.ndim or not np.isfinite(power):
        raise ValueError(
            f"`lambda_` must be one finite number, or one of "
            f"{', '.join(map(repr, _LAMBDAS))}, not {brief(lambda_)}."
        )
    return float(power)
