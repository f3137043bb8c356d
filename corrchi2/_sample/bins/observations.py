"""A sample, checked, and its counts in bins."""

from collections.abc import KeysView, Mapping
from typing import Any, NamedTuple

import numpy as np

from corrchi2._input.forms import UNNAMED, Frame
from corrchi2._input.plain import check_nan_policy, propagates_nan, rounding_of
from corrchi2._input.reading import read
from corrchi2._input.unpack.columns import numbers_of
from corrchi2._input.unpack.containers import unpack
from corrchi2._sample.adapters.distribution import (
    ROUNDING,
    SLIVER,
    Distribution,
    finite_size,
)
from corrchi2._sample.bins import frequencies
from corrchi2._sample.fits.starts import counts_between
from corrchi2._typing import Array, Integers

_HAS_NAN = (
    "The input contains nan values in `sample`. Remove them, or pass nan_policy='omit'."
)


class Sample(NamedTuple):
    """The distinct values that are not nan, rising, and how often each occurs."""

    values: Array
    repeats: Integers
    rounding: float
    has_nan: bool  # and it propagates
    listed: Array | None  # all the values of a frequency table, with those never seen
    names: list[str]  # that of its column, if it has one

    @property
    def n(self) -> int:
        return int(self.repeats.sum())

    def check_classes(self, edges: Array, step: float | None) -> None:
        """Warn if a frequency table may not mean the bins that its values fall in."""
        if self.listed is not None:
            frequencies.warn_if_lower_limits(self.listed, edges, step)

    def between(self, cuts: Array, ends: Array) -> tuple[Integers, int]:
        """Return the counts between the cuts, and that of the values past the ends."""
        fuzz = max(self.rounding, ROUNDING) * finite_size(ends)
        x = self.values
        is_in = np.isfinite(x) & (ends[0] - fuzz[0] <= x) & (x <= ends[1] + fuzz[1])
        counts = counts_between(cuts, x[is_in], self.repeats[is_in])
        return counts.astype(np.int64), int(self.repeats[~is_in].sum())

    def count_in_bins(
        self, distribution: Distribution, edges: Array, p: Array, is_raw: bool
    ) -> tuple[Integers, int]:
        """Return the count in each bin, and that of the values that cannot occur.

        In grouped data, any value inside a class that can occur stands for that class.
        """
        if is_raw:
            return self._count_observations(distribution, edges, p)
        x = self.values
        classes = edges[1:-1].searchsorted(x)
        # An edge may be an atom but for rounding, so the distribution places those.
        is_on_an_edge = np.isclose(x, edges[classes], max(self.rounding, ROUNDING), 0)
        is_inside = (edges[0] < x) & (x < edges[-1]) & ~is_on_an_edge & (p[classes] > 0)
        counts = np.bincount(classes[is_inside], self.repeats[is_inside], p.size)
        rest = self._replace(values=x[~is_inside], repeats=self.repeats[~is_inside])
        others, impossible = rest._count_observations(distribution, edges, p)
        return counts.astype(np.int64) + others, impossible

    def _count_observations(
        self, distribution: Distribution, edges: Array, p: Array
    ) -> tuple[Integers, int]:
        placed, is_possible = distribution.place(self.values, self.rounding)
        cuts = distribution.floor(edges[1:-1])
        placed = placed[is_possible]
        bins = cuts.searchsorted(placed)
        (stranded,) = np.nonzero(p[bins] < SLIVER)
        bins[stranded] = cuts.searchsorted(
            distribution.inward(placed[stranded], self.rounding)
        )
        counts = np.bincount(bins, self.repeats[is_possible], p.size).astype(np.int64)
        return counts, int(self.repeats[~is_possible].sum())


def read_sample(
    sample: Any, counts: Any, nan_policy: str, distribution: Distribution | None = None
) -> Sample:
    """Check a sample, whose values occur `counts` times each, or once."""
    check_nan_policy(nan_policy)
    sample = list(sample) if isinstance(sample, KeysView) else sample
    given = numbers_of(sample, "sample")
    if given.ndim != 1 or isinstance(sample, Mapping):
        raise ValueError(
            "`sample` must be one sequence of observations. Test samples one at a "
            "time. For a frequency table pass its values, and the rest as `counts`."
        )
    is_masked = np.ma.getmask(sample) if np.ma.isMaskedArray(sample) else np.False_
    is_seen = ~is_masked & np.ones(given.size, dtype=bool)
    # Only a Series has a name, and labels beside its values.
    frame = unpack(sample, "sample") if hasattr(sample, "name") else None
    index = frame.rows if isinstance(frame, Frame) else UNNAMED
    if counts is None and isinstance(frame, Frame):
        frequencies.refuse_as_sample(frame, distribution)
    if counts is not None:
        times = frequencies.counts_of(given, index, read(counts, "counts"))
        if times.shape != given.shape or times.sum() > 2**53:
            raise ValueError(
                f"`counts` has shape {times.shape}, and `sample` {given.shape}. Pass "
                "one count for each value, with a total of at most 9e15."
            )
        is_seen &= times > 0
    is_nan = np.isnan(given)
    has_nan = propagates_nan((is_nan & is_seen).any(), nan_policy, _HAS_NAN)
    is_kept = is_seen & ~is_nan
    if not (is_kept.any() or has_nan):
        raise ValueError("`sample` has no observations. Pass at least one value.")
    kept = given[is_kept].astype(np.float64)
    values, repeats = np.unique(kept, return_counts=True)
    if counts is not None:
        repeats = np.bincount(values.searchsorted(kept), times[is_kept])
    repeats = repeats.astype(np.int64)
    names = [name] if isinstance(name := getattr(sample, "name", None), str) else []
    listed = None if counts is None else np.unique(given[~is_nan])
    return Sample(values, repeats, rounding_of(given.dtype), has_nan, listed, names)
