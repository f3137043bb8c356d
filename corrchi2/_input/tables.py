"""The arguments of `chisquare`, checked and laid out as one table to a row."""

from dataclasses import dataclass
from math import prod
from typing import Any

import numpy as np

from corrchi2._input.labels import align, normalize_axes
from corrchi2._input.numbers import (
    check_complete,
    check_nan_policy,
    check_weights,
    mask_of,
    rescale,
)
from corrchi2._typing import Array, Values

_SHORT_ROW = 32


@dataclass
class Tables:
    """Counts and their nulls. An omitted cell is 0 in both."""

    observed: Array
    expected: Array
    weights: Array  # proportional to `expected`; a single row if all share it
    n: Array
    omitted: Values  # a mask, or None if there are no such cells
    is_missing: Values  # a nan propagates, or nothing is left
    is_fractional: Values
    totals_differ: Values
    shape: tuple[int, ...]  # of the broadcast arguments
    axes: tuple[int, ...]  # those of `shape` that run over categories

    @property
    def batch_shape(self) -> tuple[int, ...]:
        return tuple(size for i, size in enumerate(self.shape) if i not in self.axes)

    def weights_of(self, rows: Values) -> Array:
        """Return the weights of these tables, still as one row if they are shared."""
        if len(self.weights) == 1 or np.array_equal(rows, np.arange(len(self.n))):
            return self.weights
        return self.weights[rows]

    def expected_as_given(self) -> Array:
        """Return the expected counts in the caller's layout, with nan where omitted."""
        expected = self.expected
        if self.omitted is not None:
            expected = np.where(self.omitted, np.nan, expected)
        sizes = [self.shape[axis] for axis in self.axes]
        expected = expected.reshape(*self.batch_shape, *sizes)
        return np.moveaxis(expected, range(-len(sizes), 0), self.axes)


def read_tables(
    f_obs: Any, f_exp: Any, p: Any, axis: Any, sum_check: bool, nan_policy: str
) -> Tables:
    """Check the arguments of `chisquare`, and return their tables."""
    if p is not None and f_exp is not None:
        raise ValueError(
            "`p` and `f_exp` were both given. Pass probabilities or ratios as `p`, "
            "or expected counts as `f_exp`."
        )
    check_nan_policy(nan_policy)
    name, null = ("p", p) if f_exp is None else ("f_exp", f_exp)
    observed, weights, shape, axes = _lay_out(f_obs, null, name, axis)
    given_weights = weights

    omitted = None
    is_missing = np.zeros(len(observed), dtype=bool)
    if np.isnan(observed).any() or np.isnan(weights).any():
        omitted = np.isnan(observed) | np.isnan(weights)
        masked = [_as_rows(mask_of(x), shape, axes) for x in (f_obs, null)]
        is_missing = _apply_nan_policy(omitted, masked[0] | masked[1], nan_policy)
        observed = np.where(omitted, 0, observed)
        weights = np.where(omitted, 0, weights)
    check_weights(observed, "f_obs")
    check_weights(weights, name)
    n = observed.sum(axis=1)
    if ((n == 0) & ~is_missing).any():
        raise ValueError(
            "`f_obs` has a table of zeros alone. Pass at least one observation."
        )
    if (~weights.any(axis=1) & ~is_missing).any():
        raise ValueError(
            f"`{name}` is 0 for every category of a table. Make one positive."
        )

    totals_differ = np.zeros(len(observed), dtype=bool)
    if f_exp is None:
        if p is not None:
            # With a count missing, any total past 1 may be the sample size.
            total = np.minimum(given_weights, 1).sum(axis=1)
            is_unknown = omitted is not None and omitted.any(axis=1) & (total > 1)
            check_complete(given_weights, np.where(is_unknown, total, n))
        weights = rescale(weights)
        with np.errstate(invalid="ignore"):
            expected = np.multiply(
                weights, n[:, np.newaxis], out=np.empty_like(observed)
            )
            expected /= weights.sum(axis=1, keepdims=True)
    else:
        expected = weights * np.ones_like(observed)
        totals_differ = _compare_totals(
            n, expected, is_missing, (f_obs, f_exp), sum_check
        )
    return Tables(
        observed, expected, weights, n, omitted, is_missing,
        _is_fractional(f_obs, observed) & ~is_missing, totals_differ, shape, axes,
    )  # fmt: skip


def _lay_out(
    f_obs: Any, null: Any, name: str, axis: Any
) -> tuple[Array, Array, tuple[int, ...], tuple[int, ...]]:
    """Return the rows of counts and of weights, their shape as given, and its axes."""
    observed, weights, is_aligned = align(
        f_obs, 1 if null is None else null, name, axis
    )
    observed = np.atleast_1d(observed)
    is_p = name == "p" and null is not None
    if is_p:
        check_weights(weights, "p")
    if weights.ndim <= 1 and (is_p or is_aligned):
        weights = _along_categories(weights, observed.shape, axis, name)
    try:
        shape = np.broadcast_shapes(observed.shape, weights.shape)
    except ValueError as error:
        raise ValueError(
            f"`f_obs` of shape {observed.shape} does not broadcast with `{name}` of "
            f"shape {weights.shape}. Give both the same categories along `axis`."
        ) from error
    axes = normalize_axes(axis, len(shape))
    if not prod(shape[axis] for axis in axes):
        raise ValueError(
            "`f_obs` has no categories along `axis`. Pass at least one count."
        )
    observed = _as_rows(np.broadcast_to(observed, shape), shape, axes)
    return observed, _as_rows(weights, shape, axes), shape, axes


def _along_categories(
    weights: Array, shape: tuple[int, ...], axis: Any, name: str
) -> Array:
    """Lay one null along the category axes, wherever those are."""
    axes = normalize_axes(axis, len(shape))
    target = [size if i in axes else 1 for i, size in enumerate(shape)]
    if prod(target) != weights.size:
        raise ValueError(
            f"`{name}` has {weights.size} entries, but `f_obs` has {prod(target)} "
            f"categories along axis={axis}. Pass one entry for each, or change `axis`."
        )
    return weights.reshape(target)


def _as_rows(values: Values, shape: tuple[int, ...], axes: tuple[int, ...]) -> Values:
    """Return one row for each table, or a single row if all tables have the same."""
    own = (1,) * (len(shape) - np.ndim(values)) + np.shape(values)
    if all(size == 1 for i, size in enumerate(own) if i not in axes):
        shape = tuple(size if i in axes else 1 for i, size in enumerate(shape))
    moved = np.moveaxis(np.broadcast_to(values, shape), axes, range(-len(axes), 0))
    rows = moved.reshape(-1, prod(shape[axis] for axis in axes))
    # NumPy sums many short rows several times faster when it can go by columns.
    return np.asfortranarray(rows) if rows.shape[1] <= _SHORT_ROW else rows


def _apply_nan_policy(omitted: Values, masked: Values, nan_policy: str) -> Values:
    """Return which tables have no result."""
    has_nan = (omitted & ~masked).any(axis=1)
    if nan_policy == "raise" and has_nan.any():
        raise ValueError(
            "The input contains nan values in `f_obs` or `f_exp`. Remove those "
            "categories, or pass nan_policy='omit'."
        )
    return omitted.all(axis=1) | (has_nan & (nan_policy == "propagate"))


def _compare_totals(
    n: Array,
    expected: Array,
    is_missing: Values,
    arguments: tuple[Any, Any],
    sum_check: bool,
) -> Values:
    """Return which totals differ by more than SciPy allows, or raise if `sum_check`."""
    single = any(getattr(x, "dtype", None) == np.float32 for x in arguments)
    tolerance = np.sqrt(np.finfo(np.float32 if single else np.float64).eps)
    totals = expected.sum(axis=1)
    differ = (abs(totals - n) > tolerance * np.minimum(totals, n)) & ~is_missing
    if sum_check and differ.any():
        raise ValueError(
            f"`f_obs` sums to {n[differ][0]:.12g} but `f_exp` sums to "
            f"{totals[differ][0]:.12g}. If `f_exp` holds probabilities, ratios or "
            "rounded counts, pass it as `p=` instead."
        )
    return differ


def _is_fractional(f_obs: Any, observed: Array) -> Values:
    if isinstance(f_obs, np.ndarray) and f_obs.dtype.kind in "biu":
        return False
    # Counts rebuilt from proportions, as in 0.1 * 30, are whole up to rounding.
    return (abs(observed - observed.round()) > 1e-14 * observed).any(axis=1)
