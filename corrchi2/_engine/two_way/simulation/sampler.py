"""One run of sequential importance sampling with resampling, in independent groups.

As in an auxiliary particle filter, paths are resampled by their weight times a
look-ahead, here the guide, which is then divided out of their weights.
"""

import numpy as np

from corrchi2._engine.arithmetic.poisson import NEGLIGIBLE_DEPTH
from corrchi2._engine.two_way.margins import Margins
from corrchi2._engine.two_way.simulation.log_guide import LogGuide
from corrchi2._engine.two_way.simulation.orders import DrawingOrders, moved_to
from corrchi2._engine.two_way.simulation.outlier_guide import OutlierGuide
from corrchi2._engine.two_way.simulation.paths import Paths, log_of_a_miss, log_sum
from corrchi2._typing import Array, Integers

Guide = OutlierGuide | LogGuide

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
    orders = guide.orders
    weight_sums = np.zeros((orders.columns, paths.size))  # from each start on
    start_weights = np.ones(paths.size)  # their product, over the shares assumed
    for draw in range(margins.df):
        is_start = orders.starts_at_random(paths)
        is_last = draw == margins.df - 1
        if is_start:
            chosen = np.arange(size) + rng.integers(paths.cells_left, size=(GROUPS, 1))
            paths = moved_to(paths, (chosen.ravel() % paths.cells_left).astype(np.intp))
            log_weights += np.log(paths.cells_left)

        depth = _DEPTH - np.minimum(guide.log_tail(draw, paths), 0)
        most = _CANDIDATES_AT_THE_ENDS if is_last or not draw else _CANDIDATES
        counts, logs, missing = found = paths.candidates(depth, most, rng)
        if is_start:
            shares = orders.share_if_alone(paths, counts)
            logs += np.log(shares)
        if is_last:
            log_lookahead = np.where(missing <= 0, 0, log_of_a_miss(margins))
        else:
            log_lookahead = guide.log_tail_after(draw, paths, found)

        picks, parents, log_weights = _resampled(log_weights, logs + log_lookahead, rng)
        if not is_last:
            log_weights -= log_lookahead[picks, parents]
        paths = paths.take(parents)
        counts = counts[picks, parents]
        if orders.columns:
            weight_sums = weight_sums[:, parents]
            start_weights = start_weights[parents]
            own = orders.cell_weight(counts, paths.expected(paths.row, paths.column))
            if is_start:
                start_weights *= own / shares[picks, parents]
            own += _weight_of_a_last_row(orders, paths, counts)
            weight_sums[: paths.column + 1] += own
        paths = paths.after(counts, missing[picks, parents])

    if orders.columns:
        last_column = paths.left_in_rows, paths.expected(slice(None), -1)
        weight_sums += orders.cell_weight(*last_column).sum(axis=0)
        log_weights += np.log(start_weights) - np.log(weight_sums).sum(axis=0)
    return log_sum(log_weights.reshape(GROUPS, size).T) - np.log(size)


def _weight_of_a_last_row(
    orders: DrawingOrders, paths: Paths, counts: Integers
) -> Array | float:
    """Return the weight of the column's last cell, if these counts settle it."""
    if paths.row < len(paths.rows) - 2:
        return 0.0
    rest = paths.left_in_column - counts
    return orders.cell_weight(rest, paths.expected(-1, paths.column))


def _resampled(
    log_weights: Array, logs: Array, rng: np.random.Generator
) -> tuple[Integers, Integers, Array]:
    """Return new paths in proportion to their first-stage weights, within each group.

    `logs` has that of each candidate, with a column for each path. A new path
    is a candidate, its parent, and the mean log-weight of its group.
    """
    top = logs.max(axis=0)
    shares = np.maximum(logs - top, -2 * NEGLIGIBLE_DEPTH)  # an underflow is slow
    sums = np.tri(len(logs)) @ np.exp(shares, out=shares)  # far quicker than cumsum
    first_stage = (log_weights + top + np.log(sums[-1])).reshape(GROUPS, -1)
    size = first_stage.shape[1]
    totals = log_sum(first_stage.T)

    # Evenly spaced points, not independent ones, pick the parents and their counts.
    cumulative = np.exp(first_stage - totals[:, np.newaxis]).cumsum(axis=1)
    groups = np.arange(GROUPS)[:, np.newaxis]
    points = (np.arange(size) + rng.random((GROUPS, 1))) / size
    parents = (
        (groups + cumulative / cumulative[:, -1:]).ravel().searchsorted(groups + points)
    )
    parents = parents.ravel()
    levels = (np.arange(size) * _GOLDEN + rng.random((GROUPS, 1))).ravel()
    levels -= np.floor(levels)
    sums = sums.take(parents, axis=1)
    picks = (sums < levels * sums[-1]).sum(axis=0, dtype=np.int8)
    return picks, parents, (totals - np.log(size)).repeat(size)
