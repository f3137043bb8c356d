"""Runs of different lengths, laid end to end in one flat array."""

import numpy as np

from corrchi2._typing import Array, Integers, Values

# Arrays are worked on in pieces, which fit the processor's second cache or its third.
SMALL_BLOCK = 2**16
LARGE_BLOCK = 2**18


def expanded(first: Values, lengths: Values) -> tuple[Integers, Values]:
    """Return which run each entry is in, and the entries, which rise from `first`."""
    lengths = lengths.astype(np.intp, copy=False)
    runs = np.arange(lengths.size).repeat(lengths)
    starts = lengths.cumsum() - lengths
    return runs, np.arange(runs.size) + (first - starts).repeat(lengths)


def run_starts(values: Integers) -> Integers:
    """Return where each run of equal values starts."""
    return np.flatnonzero(np.diff(values, prepend=values[:1] - 1))


def log_sums(logs: Array, starts: Integers) -> Array:
    """Return the log of each run's sum. No run may be empty."""
    tops = np.maximum(np.maximum.reduceat(logs, starts), np.finfo(float).min)
    shares = np.exp(logs - tops.repeat(np.diff(starts, append=logs.size)))
    return tops + np.log(np.add.reduceat(shares, starts))


def blocks(places: Integers, sizes: Integers | Array, most: float) -> list[Integers]:
    """Split some places into blocks, in each of which `sizes` sum to about `most`."""
    if places.size < 2:
        return [places] if places.size else []
    numbers = (sizes[places].cumsum() // most).astype(np.int64)
    return np.split(places, run_starts(numbers)[1:])


def running_sums(values: Array, starts: Integers) -> Array:
    """Return `cumsum` within runs, given where the run of each value starts.

    One `cumsum` of all would lose a small run's digits. So spans are doubled instead.
    """
    sums = values.copy()
    before = np.arange(values.size) - starts
    span = 1
    while span <= before.max():
        sums[span:] += np.where(before[span:] >= span, sums[:-span], 0)
        span *= 2
    return sums
