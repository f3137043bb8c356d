"""The distribution of a sum of independent terms that take the values 0, 1, 2, ...

An FFT is exact only to the rounding of its largest mass. So callers first tilt each
term by exp(theta x), which moves the peak of the sum to the value that they ask about.
"""

import numpy as np
from scipy import fft

from corrchi2._engine.arithmetic.poisson import FEW_EPS
from corrchi2._engine.arithmetic.runs import expanded
from corrchi2._typing import Array, Integers


def convolve(
    masses: Array,
    starts: Integers,
    lengths: Integers,
    last: int | None = None,
    theta: float = 0.0,
) -> Array:
    """Return the masses of one sum in each row.

    `starts` and `lengths` have a row for each sum, and say where the masses of each of
    its terms are. A sum past `last` is kept at `last`, less its extra tilt by `theta`.

    Terms are joined in pairs, the shortest first, so that each round is one FFT.
    """
    sums, terms = starts.shape
    starts, lengths = starts.ravel(), lengths.ravel()
    partial = np.zeros((0, 1))
    owners: Integers = np.zeros(0, np.intp)  # the sum that each partial one belongs to
    is_waiting = np.ones(lengths.size, bool)
    while is_waiting.any() or len(partial) > sums:
        shortest = int(lengths.min(where=is_waiting, initial=lengths.max()))
        is_due = lengths <= max(partial.shape[1], 2 * shortest)
        (joining,) = (is_waiting & is_due).nonzero()
        is_waiting[joining] = False
        width = lengths[joining].max(initial=partial.shape[1])
        rows = np.zeros((len(partial) + joining.size, width))
        rows[: len(partial), : partial.shape[1]] = partial
        row, place = expanded(0, lengths[joining])
        rows[len(partial) + row, place] = masses[starts[joining][row] + place]
        owners = np.append(owners, joining // terms)
        partial, owners = _joined_in_pairs(rows, owners)
        if last is not None:
            partial = _shortened(partial, last, theta)
    return partial


def _shortened(partial: Array, last: int, theta: float) -> Array:
    """Fold the sums past `last` into it, and drop high ones that rounding hides."""
    if partial.shape[1] > last:
        beyond = partial[:, last:]
        partial[:, last] = beyond @ np.exp(-theta * np.arange(beyond.shape[1]))
        partial = partial[:, : last + 1]
    is_seen = partial > FEW_EPS * partial.max(axis=1, keepdims=True)
    return partial[:, : is_seen.any(axis=0).nonzero()[0][-1] + 1]


def _joined_in_pairs(partial: Array, owners: Integers) -> tuple[Array, Integers]:
    """Return rows of twice the width, in which the rows of an owner are paired up."""
    order = owners.argsort(kind="stable")
    owners = owners[order]
    is_second = (np.arange(owners.size) - owners.searchsorted(owners)) % 2 == 1
    (seconds,) = is_second.nonzero()
    width = partial.shape[1]
    joined = np.zeros((owners.size - seconds.size, 2 * width))
    joined[:, :width] = partial[order[~is_second]]
    size = fft.next_fast_len(2 * width, real=True)
    spectra = fft.rfft(partial[order[seconds]], size)
    spectra *= fft.rfft(partial[order[seconds - 1]], size)
    firsts = seconds - 1 - np.arange(seconds.size)
    joined[firsts] = fft.irfft(spectra, size)[:, : 2 * width]
    return np.maximum(joined, 0, out=joined), owners[~is_second]
