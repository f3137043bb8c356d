"""Control flow that lets one kernel serve scalars and arrays at their own speed."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from corrchi2._typing import Array, Values


def where(condition: Values, if_true: Values, if_false: Values) -> Values:
    """Like `np.where`, but a scalar condition returns one side untouched."""
    if isinstance(condition, np.ndarray):
        return np.where(condition, if_true, if_false)
    return if_true if condition else if_false


def clip(values: Values, low: Values, high: Values) -> Values:
    """Like `np.clip`, without its overhead on scalars."""
    if isinstance(values, np.ndarray):
        return values.clip(low, high)
    if values < low:
        return np.float64(low)
    return np.float64(high) if values > high else values


def direction(upper: Values) -> Values:
    """Return the sign of a tail's slope: -1 where `upper` holds, and 1 elsewhere."""
    if isinstance(upper, np.ndarray):
        return 1.0 - 2.0 * upper
    return -1.0 if upper else 1.0


def anywhere(condition: Values) -> bool:
    """Like `np.any`, without its overhead on scalars."""
    return bool(condition.any() if isinstance(condition, np.ndarray) else condition)


def complement_unless(keep: Values, tail: Values) -> Values:
    """Return `tail` where `keep` holds, and ``1 - tail`` elsewhere."""
    if isinstance(keep, np.ndarray):
        # Exact, and cheaper than np.where on an unpredictable mask.
        flip = 1.0 - keep
        return flip + (keep - flip) * tail
    return tail if keep else 1 - tail


def filled(like: Values, value: Values) -> Values:
    """Return `value` in the shape of `like`."""
    if isinstance(like, np.ndarray):
        return np.full(like.shape, value, dtype=np.float64)
    return np.float64(value)


def take(index: Values, *args: Any) -> list[Any]:
    """Index the arguments that vary, and pass the others through."""
    return [arg[index] if getattr(arg, "ndim", 0) else arg for arg in args]


def patch(
    values: Values, condition: Values, function: Callable[..., Values], *args: Any
) -> Values:
    """Overwrite `values` where `condition` holds, calling `function` only there."""
    if not isinstance(condition, np.ndarray):
        return function(*args) if condition else values
    (index,) = condition.nonzero()
    if index.size == condition.size:
        values[:] = function(*args)
    elif index.size:
        values[index] = function(*take(index, *args))
    return values


def branch(
    condition: Values,
    if_true: Callable[..., Values],
    if_false: Callable[..., Values],
    *args: Any,
) -> Values:
    """Call each function only on its own side of `condition`."""
    if not isinstance(condition, np.ndarray):
        return if_true(*args) if condition else if_false(*args)
    values = patch(np.empty(condition.shape), condition, if_true, *args)
    return patch(values, ~condition, if_false, *args)


def horner(y: Values, coefficients: Sequence[Values] | Array) -> Values:
    """Evaluate a polynomial of degree 1 or more, lowest power first, in place."""
    total = coefficients[-1] * y
    for coefficient in coefficients[-2:0:-1]:
        total += coefficient
        total *= y
    total += coefficients[0]
    return total
