"""The counts and the null of a test, checked and laid out as one table to a row."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from corrchi2._input.check.layout import Layout, category_axes, lay_out, nowhere
from corrchi2._input.check.suspect_nulls import warn_if_a_tail_is_missing
from corrchi2._input.check.weights import (
    as_weights,
    check_complete,
    check_counts,
    rescale,
)
from corrchi2._input.choose.missing import has_a_missing_label, without_missing_labels
from corrchi2._input.forms import Argument
from corrchi2._input.plain import (
    FEW_ROUNDINGS,
    check_nan_policy,
    fits_an_integer,
    rounding_of,
)
from corrchi2._input.reading import read, read_counts
from corrchi2._typing import Array, DType, Mask, Values

# Counts rebuilt from proportions, as in 0.1 * 30, are whole within this share of
# the largest.
_NEARLY_WHOLE = 1e-14
# Totals whose difference alone adds this much to Pearson's statistic are not the same,
# whatever their dtype.
_MATERIAL = 0.01


@dataclass
class Checked:
    """Checked counts, with one table for each entry of the first axis.

    Each mask has an entry for each table, or is None if it would be all False.
    """

    name: str  # of the argument
    layout: Layout
    observed: Array  # it may be the caller's own array
    is_fractional: Values
    is_missing: Values  # a nan propagates, or a one-way table has no counts

    def shown(self, n: Array) -> Values:
        """Return a copy of the counts in the caller's shape, as integers if whole."""
        is_whole = self.is_fractional is None and fits_an_integer(n)
        return self.layout.cells(self.observed.astype(np.int64 if is_whole else float))


@dataclass
class Tables(Checked):
    """One-way tables and their nulls. An omitted cell is 0 in both."""

    expected: Array
    p: Array  # a single row if all tables share it
    n: Array
    omitted: Values  # by cell
    totals_differ: Values
    is_rescaled: bool  # `expected` is n * p only to more than rounding
    is_uniform: bool  # by default, since no null was given


def read_tables(
    f_obs: object,
    f_exp: object,
    p: object,
    axis: Any,
    sum_check: bool = True,
    nan_policy: str = "propagate",
) -> Tables:
    """Check the arguments of a test on counts, and return their tables."""
    if p is not None and f_exp is not None:
        raise ValueError(
            "`p` and `f_exp` were both given. Pass probabilities or ratios as `p`, "
            "or expected counts as `f_exp`."
        )
    check_nan_policy(nan_policy)
    name, given = ("p", p) if f_exp is None else ("f_exp", f_exp)
    counts = read_counts(f_obs, "f_obs", nan_policy, is_two_way=False)
    null = None if given is None else read(given, name)
    # A null that gives the missing label a share of its own asks to test it.
    is_tested = null is not None and has_a_missing_label(null)
    if nan_policy == "omit" and has_a_missing_label(counts) and not is_tested:
        counts = without_missing_labels(counts, category_axes(axis, len(counts.axes)))
    counts, null, layout = lay_out(counts, null, axis)
    observed = layout.rows(counts.values)
    weights = whole_null = layout.rows(null.values, may_share=True)

    omitted = or_none(np.isnan(observed) | (name == "f_exp" and np.isnan(weights)))
    is_missing = None
    if name == "p":  # which has no nan policy
        weights = whole_null = as_weights(weights, null, layout.where)
    if omitted is not None:
        is_missing = _apply_nan_policy(omitted, (counts, null), layout, nan_policy)
        observed, weights = (np.where(omitted, 0, x) for x in (observed, weights))
    check_counts(observed, "f_obs", layout.where)
    observed, is_fractional = rounded(observed, counts.dtype)
    n = observed.sum(axis=1)
    is_missing = _with_empty_tables(n, is_missing, layout)

    weights = (
        rescale(weights) if name == "p" else as_weights(weights, null, layout.where)
    )
    totals = weights.sum(axis=1)
    if (lacks := _unless(or_none(totals == 0), is_missing)) is not None:
        raise ValueError(
            f"`{name}` is 0 for every category{layout.where(lacks)}. Make one positive."
        )
    if name == "p":
        if given is not None:
            _check_complete(whole_null, n, omitted, is_missing, layout)
        expected = np.multiply(weights, n[:, np.newaxis], out=np.empty_like(observed))
        expected /= totals[:, np.newaxis]
        gaps: tuple[Values, bool] = None, False
    else:
        expected = weights * np.ones_like(observed)
        gaps = _compare_totals(n, totals, is_missing, (counts, null), layout, sum_check)
    shares = weights / totals[:, np.newaxis]
    checked = "f_obs", layout, observed, _unless(is_fractional, is_missing)
    return Tables(
        *checked, is_missing, expected, shares, n, omitted, *gaps, given is None
    )


def as_whole_counts(argument: Argument) -> Array:
    """Return counts that are all there, whole, and not all 0."""
    check_counts(argument.values.ravel(), argument.name)
    (counts,), is_fractional = rounded(argument.values.reshape(1, -1), argument.dtype)
    if is_fractional is not None or not counts.any():
        raise ValueError(
            f"`{argument.name}` must be whole counts, some of them positive. Pass "
            "numbers of observations, not proportions or weights."
        )
    return counts.reshape(argument.values.shape)


def or_none(mask: Values) -> Values:
    """Return a mask, or None if it is all False."""
    return mask if mask is not None and np.count_nonzero(mask) else None


def _unless(mask: Mask | None, excluded: Mask | None) -> Values:
    return or_none(mask if mask is None or excluded is None else mask & ~excluded)


def _apply_nan_policy(
    omitted: Mask,
    arguments: tuple[Argument, Argument],
    layout: Layout,
    nan_policy: str,
) -> Values:
    """Return which tables have no result. A masked cell is always just dropped."""
    is_nan = omitted
    for argument in arguments:
        if argument.mask is not None:
            is_nan = is_nan & ~layout.rows(argument.mask)
    has_nan = is_nan.any(axis=1)
    if nan_policy == "raise" and has_nan.any():
        raise ValueError(
            "The input contains nan values in `f_obs` or "
            f"`f_exp`{layout.where(has_nan)}. Remove those categories, or pass "
            "nan_policy='omit'."
        )
    return or_none(omitted.all(axis=1) | (has_nan & (nan_policy == "propagate")))


def rounded(observed: Array, dtype: DType) -> tuple[Array, Values]:
    """Return the counts without round-off, and which tables have true fractions."""
    if dtype.kind != "f" or ((whole := observed.round()) == observed).all():
        return observed, None
    largest = observed.max(axis=1, keepdims=True)
    allowed = np.maximum(_NEARLY_WHOLE * largest, rounding_of(dtype) * observed)
    is_fractional: Values = (abs(observed - whole) > allowed).any(axis=1)
    counts = np.where(is_fractional[:, np.newaxis], observed, whole)
    return counts, or_none(is_fractional)


def _with_empty_tables(n: Array, is_missing: Mask | None, layout: Layout) -> Values:
    """Return the tables that have no result: in a batch, the empty ones too."""
    if n.all() or (is_empty := _unless(n == 0, is_missing)) is None:
        return is_missing
    if not layout.batch_axes:
        raise ValueError("`f_obs` has zeros alone. Pass at least one observation.")
    return is_empty if is_missing is None else is_empty | is_missing


def _check_complete(
    weights: Array,
    n: Array,
    omitted: Mask | None,
    is_missing: Mask | None,
    layout: Layout,
) -> None:
    if omitted is not None or is_missing is not None:
        # With a count missing, any total past 1 may be the sample size.
        total = np.minimum(weights, 1).sum(axis=1)
        is_unknown = n == 0 if omitted is None else omitted.any(axis=1) | (n == 0)
        n = np.where(is_unknown & (total > 1), total, n)
    check_complete(weights, n, "p", layout.where if len(weights) > 1 else nowhere)
    warn_if_a_tail_is_missing(weights, n, layout)


def _compare_totals(
    n: Array,
    totals: Array,
    is_missing: Mask | None,
    arguments: tuple[Argument, Argument],
    layout: Layout,
    sum_check: bool,
) -> tuple[Values, bool]:
    """Return which totals differ, and whether any does by more than rounding."""
    gaps = abs(totals - n) / np.minimum(totals, n)
    if not (gaps > FEW_ROUNDINGS * rounding_of(gaps.dtype)).any():
        return None, False
    dtypes = [argument.dtype for argument in arguments]
    # SciPy's rule, but never less than the rounding of the shorter dtype.
    allowed = rounding_of(np.result_type(*dtypes)) ** 0.5
    differ = gaps > max(allowed, FEW_ROUNDINGS * max(map(rounding_of, dtypes)))
    if sum_check and (refused := _unless(differ, is_missing)) is not None:
        total = np.broadcast_to(totals, n.shape)[refused][0]
        raise ValueError(
            f"`f_obs` sums to {n[refused][0]:.12g} but `f_exp` sums to {total:.12g}"
            f"{layout.where(refused)}. If `f_exp` lacks the tail of a distribution, "
            "add that to its last entry. If it holds probabilities, ratios or rounded "
            "counts, pass it as `p=` instead."
        )
    return _unless(differ | (n * gaps**2 > _MATERIAL), is_missing), True
