"""Checks that turn what users pass into float64 arrays."""

from collections.abc import Mapping, ValuesView
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from corrchi2._typing import Array, Values

# How far from 1 rounding can take a sum of probabilities.
_ROUNDING_SLACK = 0.02


def as_floats(values: Any, name: str) -> Array:
    """Convert real numbers to float64, and masked or missing ones to nan.

    The result may be the caller's own array, so it must not be written to.
    """
    if isinstance(values, Mapping):
        values = list(values.values())
        if any(np.ndim(value) for value in values):
            raise TypeError(
                f"`{name}` is a dict of sequences, so its axes are ambiguous. "
                "Pass one number for each key, or a DataFrame or an array."
            )
    if isinstance(values, ValuesView):
        values = list(values)
    if np.ma.isMaskedArray(values):
        return np.where(mask_of(values), np.nan, as_floats(values.data, name))
    try:
        array = np.asarray(values)
    except ValueError as error:
        raise ValueError(
            f"`{name}` has rows of different lengths. Pass a rectangular array."
        ) from error
    if array.dtype == object and hasattr(values, "isna"):
        array = np.where(np.asarray(values.isna()), np.nan, array)
    if array.dtype.kind not in "biuf":
        for entry in array.flat:
            if not isinstance(entry, Real | Decimal):
                raise TypeError(
                    f"`{name}` must hold real numbers, but it holds {entry!r}. "
                    "Pass numbers in a list, an array, a dict or a Series."
                )
    return array.astype(np.float64, copy=False)


def mask_of(values: Any) -> Values:
    """Return the mask of a masked array, and False for anything else."""
    return np.ma.getmaskarray(values) if np.ma.isMaskedArray(values) else np.False_


def check_nan_policy(nan_policy: str) -> None:
    """Refuse a policy that SciPy does not know."""
    if nan_policy not in ("propagate", "omit", "raise"):
        raise ValueError(
            f"`nan_policy` must be 'propagate', 'omit' or 'raise', not {nan_policy!r}."
        )


def as_sample_size(n: Any) -> Array:
    """Return `n` as an array of positive whole numbers."""
    size = as_floats(n, "n")
    whole = np.isfinite(size) & (size >= 1) & (size == np.floor(size))
    if not whole.all() or np.asarray(n).dtype == bool:
        found = n if size.ndim == 0 or whole.all() else size[~whole][0]
        raise ValueError(
            f"`n` must be a positive whole number, not {found}. "
            "Pass the number of observations."
        )
    return size


def check_weights(weights: Array, name: str) -> None:
    """Refuse negative, nan and infinite entries."""
    if weights.size and not (weights.min() >= 0 and weights.max() < np.inf):
        usable = (weights >= 0) & (weights < np.inf)
        raise ValueError(
            f"`{name}` must be finite and non-negative, but it holds "
            f"{weights[~usable][0]}. Correct that entry or remove its category."
        )


def check_complete(weights: Array, n: Array) -> None:
    """Refuse what looks like a list of probabilities with some missing."""
    small = weights.max(axis=-1) < 1
    if small.any():
        total = np.minimum(weights, 1).sum(axis=-1)
        explained = (abs(total - 1) <= _ROUNDING_SLACK + 1e-7) | (
            abs(total - n) <= 1e-6 * n
        )
        incomplete = small & ~explained
        if incomplete.any():
            found = np.broadcast_to(total, incomplete.shape)[incomplete][0]
            raise ValueError(
                f"`p` looks like probabilities but sums to {found:.6g}, which is "
                f"neither n nor within {_ROUNDING_SLACK} of 1: a category is probably "
                "missing. Add it, or divide `p` by its sum if these are ratios."
            )


def rescale(weights: Array) -> Array:
    """Scale each row by a power of two, which is exact, so its sum cannot overflow."""
    return np.ldexp(weights, -np.frexp(weights.max(axis=-1, keepdims=True))[1])


def as_null(p: Any, n: Any) -> tuple[Array, Array]:
    """Return probabilities, with categories on the last axis, and sample sizes."""
    weights, size = as_floats(p, "p"), as_sample_size(n)
    check_weights(weights, "p")
    if weights.ndim == 0 or ((weights > 0).sum(axis=-1) < 2).any():
        raise ValueError(
            "`p` must have at least two positive entries. Pass one probability, "
            "ratio or expected count for every category."
        )
    try:
        np.broadcast_shapes(weights.shape[:-1], size.shape)
    except ValueError as error:
        raise ValueError(
            f"`n` of shape {size.shape} does not broadcast with `p` of shape "
            f"{weights.shape}. Put the categories on the last axis of `p`."
        ) from error
    check_complete(weights, size)
    weights = rescale(weights)
    return weights / weights.sum(axis=-1, keepdims=True), size


def as_single_null(p: Any, n: Any) -> tuple[Array, int]:
    """Return the positive probabilities and the sample size of one null."""
    probabilities, size = as_null(p, n)
    if probabilities.ndim > 1 or size.ndim:
        raise ValueError(
            "This takes one null: a one-dimensional `p` and a scalar `n`. "
            "Call it once for each, or pass stacked tables to chisquare."
        )
    return probabilities[probabilities > 0], int(size)
