"""Multiple importance sampling over the orders in which cells are drawn.

For every statistic but G and the probability, the likeliest extreme tables have a few
outlying cells, whose scores are far above their G. One that is drawn late needs luck in
the draws before it, which no guide foresees. So a column starts at a random one of the
cells left. Each table can then be drawn in many orders, and each order counts for its
starting cell's share of a weight that favours outliers. The shares sum to 1, so the
estimate stays unbiased.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from corrchi2._engine.arithmetic.statistics import PEARSON, Statistic
from corrchi2._engine.two_way.margins import Margins
from corrchi2._engine.two_way.simulation.paths import Paths, twice_x_log_x
from corrchi2._typing import Array, Integers

# Each random start adds noise, so there are only as many as there may be outliers. One
# is taken to score this much, or half of what a typical cell can.
_OUTLYING_SCORE = 60
_MOST_STARTS = 10
_LARGEST_EXCESS = 1e6  # keeps a product of weights finite


class DrawingOrders(NamedTuple):
    """How many columns start at a random cell, and whose scores weigh the cells."""

    columns: int
    statistic: Statistic

    def starts_at_random(self, paths: Paths) -> bool:
        return paths.row == 0 and paths.column < self.columns

    def cell_weight(self, counts: Integers, expected: Array) -> Array:
        """Return 1 for a cell that scores no more than its G, and far more if not."""
        x = counts.astype(float)
        g = twice_x_log_x(counts) - 2 * (x * np.log(expected) + x - expected)
        excess = np.clip(self.statistic.scores(x, expected) - g, 0, _LARGEST_EXCESS)
        # A higher power would favour the starts at an outlier more, but add noise.
        return 1 + excess * excess * excess

    def share_if_alone(self, paths: Paths, counts: Integers) -> Array:
        """Return a starting cell's share, if no other cell turns out an outlier."""
        own = self.cell_weight(counts, paths.expected(0, paths.column))
        return own / (own + paths.cells_left - 1)


def usual(margins: Margins, t: float) -> DrawingOrders:
    """Return a random start for each outlier that a likely extreme table may have."""
    statistic = margins.statistic
    expected = margins.expected
    fullest = np.minimum.outer(margins.rows, margins.columns)
    highest = np.maximum(
        statistic.scores(fullest, expected), statistic.scores(0.0, expected)
    )
    outliers = (t - margins.df) / min(_OUTLYING_SCORE, np.median(highest) / 2)
    return DrawingOrders(math.ceil(np.clip(outliers, 1, _most(margins))), statistic)


def for_full_cells(margins: Margins) -> DrawingOrders:
    """Return the orders for a table whose columns lie mostly in one cell each."""
    return DrawingOrders(_most(margins), PEARSON)


def _most(margins: Margins) -> int:
    return min(_MOST_STARTS, margins.columns.size - 1)


def moved_to(paths: Paths, starts: Integers) -> Paths:
    """Return the paths, each reordered to draw next one of the cells left."""
    columns, rows = np.divmod(starts, len(paths.rows))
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
