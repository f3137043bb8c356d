"""Pivots: drawing first the cells that carry a far tail.

For every statistic but G and the probability, the likeliest extreme tables have a few
**hot** cells, whose scores are far above their G. A hot cell that is drawn late needs
luck in the draws before it, which no guide foresees. So a column starts at a pivot,
which is any of the cells left. Each table then has many paths, and each path counts
for its pivot's share of the heat. The shares sum to 1, so the estimate stays unbiased.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from corrchi2._engine.shared.statistics import PEARSON, Statistic
from corrchi2._engine.two_way.guided.paths import Paths, twice_x_log_x
from corrchi2._engine.two_way.margins import Margins
from corrchi2._typing import Array, Integers

# Each pivot adds noise, so there are only as many as there may be hot cells. One is
# taken to score this much, or half of what a typical cell can.
_HOT_SCORE = 60
_MOST_PIVOTS = 10
_HOTTEST = 1e6  # keeps a product of heats finite


class Pivots(NamedTuple):
    """How many columns start at a pivot, and whose scores give the heat."""

    columns: int
    statistic: Statistic

    def are_due(self, paths: Paths) -> bool:
        return paths.row == 0 and paths.column < self.columns

    def heat(self, counts: Integers, expected: Array) -> Array:
        """Return 1 for a cell that scores no more than its G, and far more if hot."""
        x = counts.astype(float)
        g = twice_x_log_x(counts) - 2 * (x * np.log(expected) + x - expected)
        excess = np.clip(self.statistic.scores(x, expected) - g, 0, _HOTTEST)
        # A higher power leaves less to cold pivots, which are hard to follow, but is
        # noisier.
        return 1 + excess * excess * excess

    def share_if_alone(self, paths: Paths, counts: Integers) -> Array:
        """Return a pivot's share of the heat, if no other cell turns out hot."""
        own = self.heat(counts, paths.expected(0, paths.column))
        return own / (own + paths.cells_left - 1)


def usual(margins: Margins, t: float) -> Pivots:
    """Return a pivot for each hot cell that a likely table of the tail may have."""
    statistic = margins.statistic
    expected = margins.expected
    fullest = np.minimum.outer(margins.rows, margins.columns)
    highest = np.maximum(
        statistic.scores(fullest, expected), statistic.scores(0.0, expected)
    )
    hot_cells = (t - margins.df) / min(_HOT_SCORE, np.median(highest) / 2)
    return Pivots(math.ceil(np.clip(hot_cells, 1, _most(margins))), statistic)


def for_full_cells(margins: Margins) -> Pivots:
    """Return the pivots for a table whose columns lie mostly in one cell each."""
    return Pivots(_most(margins), PEARSON)


def _most(margins: Margins) -> int:
    return min(_MOST_PIVOTS, margins.columns.size - 1)


def moved_to(paths: Paths, pivots: Integers) -> Paths:
    """Return the paths, each reordered to draw next one of the cells left."""
    columns, rows = np.divmod(pivots, len(paths.rows))
    row_order = _moved_up(rows, 0, len(paths.rows))
    column_order = _moved_up(paths.column + columns, paths.column, len(paths.columns))
    return replace(
        paths,
        rows=paths.rows[row_order, paths.order],
        columns=paths.columns[column_order, paths.order],
        order=np.arange(paths.size),
        left_in_rows=np.take_along_axis(paths.left_in_rows, row_order, axis=0),
    )


def _moved_up(sources: Integers, target: int, size: int) -> Integers:
    """Return, in columns, the orders that move each source up to the target."""
    places = np.arange(size)[:, np.newaxis]
    order = places - ((target < places) & (places <= sources))
    order[target] = sources
    return order
