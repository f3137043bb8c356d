"""Two-way tables of one shape, and the routes that serve them all at once."""

import math
from typing import NamedTuple

import numpy as np

from corrchi2._engine.arithmetic.statistics import PEARSON, Statistic
from corrchi2._engine.arithmetic.tails import LogTail
from corrchi2._engine.ladder import goals
from corrchi2._engine.ladder.goals import GOAL, Tolerance
from corrchi2._engine.ladder.request import Request
from corrchi2._engine.one_way import limits
from corrchi2._engine.shared.approximation.second_order import of_many
from corrchi2._engine.shared.listing import triples
from corrchi2._engine.shared.listing.pairs import Category
from corrchi2._engine.two_way.listing import small_tables
from corrchi2._typing import Array, Integers, Mask, Values

# For GOAL, the second order needs about exp of this many likely tables, or its steps
# are wide. Their error falls as the root of that number.
_LOG_LIKELY_TABLES = 14
# With more rows than this, and such expected counts, a table is large and ample.
_FEW_ROWS = 4
_AMPLE = 4.5
# A listing has less overhead than a sum of tails, but takes longer for each table.
_FEW_TABLES = 50


class SameShape(NamedTuple):
    """Tables that have one shape, once their empty lines are dropped."""

    statistic: Statistic
    at: Integers  # their places in the stack
    rows: Array  # the totals, rising
    columns: Array
    n: Array
    t: Array

    @property
    def shape(self) -> tuple[int, int]:
        return self.rows.shape[1], self.columns.shape[1]

    @property
    def df(self) -> int:
        return (self.shape[0] - 1) * (self.shape[1] - 1)

    @property
    def smallest(self) -> Array:
        """The smallest expected count of each table."""
        return self.rows[:, 0] * self.columns[:, 0] / self.n

    def take(self, at: Integers | Mask) -> "SameShape":
        own: tuple[Values, ...] = self.at, self.rows, self.columns, self.n, self.t
        return SameShape(self.statistic, *(values[at] for values in own))

    def second_order(self, goal: Tolerance) -> LogTail:
        n = self.n[:, np.newaxis]
        return of_many(
            self.statistic, n, [self.rows / n, self.columns / n], self.t, goal
        )

    @property
    def thresholds(self) -> Array:
        return self.statistic.threshold(self.t, self.n)

    def two_by_two(self, request: Request) -> LogTail | None:
        return self._summed(request.budget) if self.shape == (2, 2) else None

    def two_by_three(self, request: Request) -> LogTail | None:
        return self._summed(request.budget) if self.shape == (2, 3) else None

    def _summed(self, budget: float) -> LogTail:
        """Return sums of hypergeometric tails, in which a column is a category."""
        is_discrete = self.n <= limits.MAX_DISCRETE_N
        own = self if is_discrete.all() else self.take(is_discrete)
        smaller_row = own.rows[:, 0]
        expected = own.columns.T * smaller_row / own.n
        columns = list(map(Category, expected, expected, own.columns.T))
        asked = columns, smaller_row, own.thresholds, budget
        return triples.log_pvalue(self.statistic, *asked).placed(is_discrete)

    def small_listing(self, request: Request) -> LogTail | None:
        """Return the p-values of the tables that are small enough to list together."""
        if self.shape in ((2, 2), (2, 3)) and self.t.size > _FEW_TABLES:
            return None
        posed = self.rows, self.columns, self.thresholds
        return small_tables.log_pvalue(self.statistic, *posed)

    def second_order_if_close(self, request: Request) -> LogTail | None:
        """Return the p-values for which the second order is enough."""
        goal = request.goal
        suits = self.is_smooth_enough(goal.rtol)
        if not suits.any():
            return None
        own = self.take(suits)
        if request.demand.rtol:
            tails = own.second_order(goal)
            is_close = goal.is_met(tails)
        else:
            enough = own.default_goals()
            tails = own.second_order(Tolerance(enough.max()))
            is_close = tails.relative_error <= enough
        return tails.only(is_close).placed(suits)

    def is_smooth_enough(self, rtol: float) -> Mask:
        """Tell where the steps of the distribution may be within this error."""
        needed = _LOG_LIKELY_TABLES - 2 * math.log(max(rtol / GOAL, 1))
        return self.df / 2 * np.log(2 * np.pi * self.smallest) > needed

    def default_goals(self) -> Array:
        """Return the estimated error at which the default needs no other route."""
        if min(self.shape) == 2:
            return np.full(self.t.size, GOAL)
        close, rough = goals.SECOND_ORDER_GOALS
        if self.statistic == PEARSON and max(self.shape) > 3:
            close, rough = goals.SECOND_ORDER_GOALS_FOR_PEARSON
        is_large = (min(self.shape) > _FEW_ROWS) & (self.smallest >= _AMPLE)
        return np.where(is_large, rough, close)
