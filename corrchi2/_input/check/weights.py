"""Probabilities, ratios or expected counts, checked."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from corrchi2._input.check.alignment import align
from corrchi2._input.check.layout import Where, nowhere
from corrchi2._input.doubt.misreadings import warn_of_margin
from corrchi2._input.doubt.order import warn_if_shuffled
from corrchi2._input.forms import UNNAMED, Argument, Axis
from corrchi2._input.plain import FEW_ROUNDINGS, as_sample_size, rounding_of
from corrchi2._input.reading import read
from corrchi2._typing import Array, Values

# How far from 1 rounded probabilities can sum.
_ROUNDING_SLACK = 0.02 + 1e-7
# How far from n, relatively, expected counts can sum.
_TOTAL_SLACK = 1e-6
# A computed null can miss 0 by this share of its largest entry, or by a few roundings
# of a shorter dtype.
ROUND_OFF = 1e-13


def check_counts(values: Array, name: str, where: Where = nowhere) -> None:
    """Refuse negative, nan and infinite entries."""
    if values.size and not (values.min() >= 0 and values.max() < np.inf):
        unusable = ~((values >= 0) & (values < np.inf))
        raise ValueError(
            f"`{name}` must be finite and non-negative, but it holds "
            f"{values[unusable][0]}{where(unusable.any(axis=-1))}. "
            "Correct that entry or remove its category."
        )


def as_weights(values: Array, argument: Argument, where: Where = nowhere) -> Array:
    """Return checked weights, with categories last, and round-off below 0 as 0."""
    if values.size and not (values.min() >= 0 and values.max() < np.inf):
        share = max(ROUND_OFF, FEW_ROUNDINGS * rounding_of(argument.dtype))
        largest = np.fmax.reduce(values, axis=-1, keepdims=True)
        values = np.where((values < 0) & (values >= -share * largest), 0, values)
        check_counts(values, argument.name, where)
    return values


def check_complete(
    weights: Array, n: Array | int, name: str, where: Where = nowhere
) -> None:
    """Refuse what looks like a list of probabilities with some missing."""
    total = np.minimum(weights, 1).sum(axis=-1)
    is_off = abs(total - 1) > _ROUNDING_SLACK
    if not is_off.any():
        return
    incomplete = (
        is_off & (weights.max(axis=-1) < 1) & (abs(total - n) > _TOTAL_SLACK * n)
    )
    if incomplete.any():
        found = np.broadcast_to(total, incomplete.shape)[incomplete][0]
        raise ValueError(
            f"`{name}` looks like probabilities but sums to {found:.6g}"
            f"{where(incomplete)}, which is neither n nor within {_ROUNDING_SLACK:.2f} "
            f"of 1: a category is probably missing. Add it, or divide `{name}` by its "
            "sum if these are ratios."
        )


def rescale(weights: Array) -> Array:
    """Scale each row by a power of two, which is exact, so its sum cannot overflow."""
    return np.ldexp(weights, -np.frexp(weights.max(axis=-1, keepdims=True))[1])


def _normalized(weights: Array, n: Values, name: str) -> Array:
    check_complete(weights, n, name)
    weights = rescale(weights)
    return weights / weights.sum(axis=-1, keepdims=True)


def as_null(p: object, n: ArrayLike) -> tuple[Array, Array]:
    """Return probabilities, with categories on the last axis, and sample sizes."""
    argument = read(p, "p")
    size = as_sample_size(n)
    return _checked(argument, size), size


def _checked(argument: Argument, size: Array) -> Array:
    shape = argument.values.shape
    if len(shape) > 1 and shape[-1] == 1 < shape[-2]:
        raise ValueError(
            f"`p` is a column, of shape {shape}, but its categories must lie along the "
            'last axis. Pass frame["p"] in place of frame[["p"]], or p.ravel().'
        )
    weights = as_weights(np.atleast_1d(argument.values), argument)
    if ((weights > 0).sum(axis=-1) < 2).any():
        raise ValueError(
            "`p` must have at least two positive entries. Pass one probability, "
            "ratio or expected count for every category."
        )
    try:
        np.broadcast_shapes(shape[:-1], np.shape(size))
    except ValueError as error:
        raise ValueError(
            f"`n` of shape {size.shape} does not broadcast with `p` of shape "
            f"{shape}. Put the categories on the last axis of `p`."
        ) from error
    return _normalized(weights, size, argument.name)


def as_margins(rows: object, columns: object) -> tuple[Array, Array]:
    """Return the totals of a table's rows and columns, each on the last axis."""
    both = []
    for argument in read(rows, "rows"), read(columns, "columns"):
        totals = np.atleast_1d(argument.values)
        check_counts(totals, argument.name)
        if argument.axes:
            warn_of_margin(argument)
        if (totals % 1).any() or ((totals > 0).sum(axis=-1) < 2).any():
            raise ValueError(
                f"`{argument.name}` must be whole counts along its last axis, at least "
                f"two of them positive. Pass the totals of the table's {argument.name}."
            )
        both.append(totals)
    sums = [totals.sum(axis=-1) for totals in both]
    if sums[0].shape != sums[1].shape or (sums[0] != sums[1]).any():
        raise ValueError(
            f"`rows` sums to {sums[0]!s:.40} but `columns` sums to {sums[1]!s:.40}. "
            "Pass the two margins of one table, or of the same tables."
        )
    return both[0], both[1]


class SingleNull(NamedTuple):
    """The probabilities of one null as they were given, with their zeros and labels."""

    given: Array
    axis: Axis

    @property
    def p(self) -> Array:
        return self.given[self.given > 0]

    def beside(self, alternative: object, n: float) -> tuple[Array, Array]:
        """Return the null's probabilities and an alternative's, in one order."""
        ours = Argument("p", self.given, self.given.dtype, axes=(self.axis,))
        theirs = read(alternative, "alternative")
        if theirs.values.ndim != 1 or not (theirs.values > 0).any():
            raise ValueError(
                "`alternative` must be one list of probabilities, some of them "
                "positive. Pass one entry for each category of `p`."
            )
        weights = as_weights(theirs.values, theirs)
        theirs = theirs._replace(values=_normalized(weights, n, theirs.name))
        if theirs.is_labelled and ours.is_labelled:
            theirs, ours = align(theirs, ours, (0,))
        elif theirs.values.size == self.p.size:
            ours = ours._replace(values=self.p)
        if theirs.values.size != ours.values.size:
            raise ValueError(
                f"`alternative` has {theirs.values.size} entries, but `p` has "
                f"{ours.values.size}. Pass one for each category, or label both."
            )
        if not (ours.is_labelled and theirs.is_labelled):
            warn_if_shuffled(theirs, ours)
            warn_if_shuffled(ours, theirs)
        return ours.values, theirs.values


def as_single_null(p: object, n: ArrayLike) -> tuple[SingleNull, int]:
    """Return one null and its sample size."""
    argument = read(p, "p")
    size = as_sample_size(n)
    given = _checked(argument, size)
    if given.ndim > 1 or size.ndim:
        raise ValueError(
            "This takes one null: a one-dimensional `p` and a scalar `n`. "
            "Call it once for each, or pass stacked tables to chisquare."
        )
    return SingleNull(given, argument.axes[0] if argument.axes else UNNAMED), int(size)
