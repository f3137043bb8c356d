"""One run of guided simulation: independent groups of paths, each with its estimate."""

import numpy as np

from corrchi2._engine.two_way.guided.log_guide import LogGuide
from corrchi2._engine.two_way.guided.orders import Pivots, moved_to
from corrchi2._engine.two_way.guided.outlier_guide import HotGuide
from corrchi2._engine.two_way.guided.paths import Paths, log_of_a_miss, log_sum
from corrchi2._engine.two_way.margins import Margins
from corrchi2._typing import Array, Integers

Guide = HotGuide | LogGuide

GROUPS = 16
# The counts that each path weighs. The first draw and the last take more: one may have
# to make most of the statistic, and the other must hit its target.
_CANDIDATES = 10
_CANDIDATES_AT_THE_ENDS = 36
# Counts are left out if they are rarer than exp(-_DEPTH) of what the guide expects.
_DEPTH = 12
_GOLDEN = (5**0.5 - 1) / 2  # whose multiples spread most evenly over 0 to 1


def log_estimates(
    margins: Margins, t: float, guide: Guide, size: int, rng: np.random.Generator
) -> Array:
    """Return the log of an unbiased estimate of P(T >= t), from each group."""
    paths = Paths.empty(margins, t, GROUPS * size)
    log_weights = np.zeros(GROUPS * size)
    pivots = guide.pivots
    heats = np.zeros((pivots.columns, paths.size))  # of the cells from each pivot on
    pivot_heats = np.ones(paths.size)  # their product, over the shares assumed so far
    for draw in range(margins.df):
        is_pivot = pivots.are_due(paths)
        is_last = draw == margins.df - 1
        if is_pivot:
            chosen = np.arange(size) + rng.integers(paths.cells_left, size=(GROUPS, 1))
            paths = moved_to(paths, chosen.ravel() % paths.cells_left)
            log_weights += np.log(paths.cells_left)

        depth = _DEPTH - np.minimum(guide.log_tail(draw, paths), 0)
        most = _CANDIDATES_AT_THE_ENDS if is_last or not draw else _CANDIDATES
        counts, logs, missing = found = paths.candidates(depth, most, rng)
        if is_pivot:
            shares = pivots.share_if_alone(paths, counts)
            logs += np.log(shares)
        if is_last:
            hopes = np.where(missing <= 0, 0, log_of_a_miss(margins))
        else:
            hopes = guide.log_tail_after(draw, paths, found)

        picks, parents, log_weights = _resampled(log_weights, logs + hopes, rng)
        if not is_last:
            log_weights -= hopes[picks, parents]
        paths = paths.take(parents)
        counts = counts[picks, parents]
        if pivots.columns:
            heats = heats[:, parents]
            pivot_heats = pivot_heats[parents]
            own = pivots.heat(counts, paths.expected(paths.row, paths.column))
            if is_pivot:
                pivot_heats *= own / shares[picks, parents]
            heats[: paths.column + 1] += own + _heat_of_a_last_row(
                pivots, paths, counts
            )
        paths = paths.after(counts, missing[picks, parents])

    if pivots.columns:
        last_column = paths.left_in_rows, paths.expected(slice(None), -1)
        heats += pivots.heat(*last_column).sum(axis=0)
        log_weights += np.log(pivot_heats) - np.log(heats).sum(axis=0)
    return log_sum(log_weights.reshape(GROUPS, size).T) - np.log(size)


def _heat_of_a_last_row(
    pivots: Pivots, paths: Paths, counts: Integers
) -> Array | float:
    """Return the heat of the column's last cell, if these counts settle it."""
    if paths.row < len(paths.rows) - 2:
        return 0.0
    rest = paths.left_in_column - counts
    return pivots.heat(rest, paths.expected(-1, paths.column))


def _resampled(
    log_weights: Array, logs: Array, rng: np.random.Generator
) -> tuple[Integers, Integers, Array]:
    """Return new paths in proportion to their promise, within each group.

    `logs` has the promise of each candidate, with a column for each path. A new path
    is a candidate, its parent, and the mean log-weight of its group.
    """
    top = logs.max(axis=0)
    sums = np.tri(len(logs)) @ np.exp(logs - top)  # far quicker than cumsum
    promises = (log_weights + top + np.log(sums[-1])).reshape(GROUPS, -1)
    size = promises.shape[1]
    totals = log_sum(promises.T)

    # Evenly spaced points, not independent ones, pick the parents and their counts.
    ends = np.exp(promises - totals[:, np.newaxis]).cumsum(axis=1)
    groups = np.arange(GROUPS)[:, np.newaxis]
    points = (np.arange(size) + rng.random((GROUPS, 1))) / size
    parents = (groups + ends / ends[:, -1:]).ravel().searchsorted(groups + points)
    parents = parents.ravel()
    levels = (np.arange(size) * _GOLDEN + rng.random((GROUPS, 1))).ravel() % 1
    sums = sums.take(parents, axis=1)
    picks = (sums < levels * sums[-1]).sum(axis=0)
    return picks, parents, (totals - np.log(size)).repeat(size)
