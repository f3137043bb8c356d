"""A stack of two-way tables, which may or may not share their margins."""

import math
from collections.abc import Iterator
from typing import NamedTuple, cast

import numpy as np

from corrchi2._corrected.coefficients import judge_table, table_shapes
from corrchi2._engine.one_way import limits
from corrchi2._engine.shared import triples
from corrchi2._engine.shared.ladder import STANDARD, TIERS, Demand
from corrchi2._engine.shared.pairs import Category
from corrchi2._engine.shared.poisson import log_poisson
from corrchi2._engine.shared.second_order import of_many
from corrchi2._engine.shared.simulation import Simulation
from corrchi2._engine.shared.statistics import PEARSON, PowerDivergence, Statistic
from corrchi2._engine.shared.tails import LogTail
from corrchi2._engine.shared.tolerance import ACCEPTABLE, GOAL, Tolerance
from corrchi2._engine.two_way import random_tables
from corrchi2._engine.two_way.margins import log_probability_of
from corrchi2._typing import Array, Integers, Mask, Values

# For GOAL, the second order needs about exp of this many likely tables, or its steps
# are wide. Their error falls as the root of that number.
_LOG_LIKELY_TABLES = 14
# Its estimate is several times the true error, which passes GOAL at about these. For
# Pearson's statistic the estimate is looser, unless the steps of 3 x 3 rule it.
_NEARLY_GOAL = 2e-4
_PEARSONS_GOAL = 3e-4
_PEARSONS_ACCEPTABLE = 0.05
# With more rows, and such expected counts, an exact route takes seconds or fails. So
# the default takes the second order if it is within 1%.
_FEW_ROWS = 4
_AMPLE = 4.5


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
    def smallest(self) -> Array:
        """The smallest expected count of each table."""
        return self.rows[:, 0] * self.columns[:, 0] / self.n

    def take(self, at: Mask) -> "SameShape":
        return SameShape(
            self.statistic,
            self.at[at],
            self.rows[at],
            self.columns[at],
            self.n[at],
            self.t[at],
        )

    def second_order(self, goal: Tolerance) -> LogTail:
        n = self.n[:, np.newaxis]
        return of_many(
            self.statistic, n, [self.rows / n, self.columns / n], self.t, goal
        )

    @property
    def thresholds(self) -> Array:
        return self.statistic.threshold(self.t, self.n)

    def as_categories(self) -> list[Category]:
        """Return each column of two rows, as the count in its smaller row."""
        expected = self.columns.T * self.rows[:, 0] / self.n
        return [
            Category(e, e, total)
            for e, total in zip(expected, self.columns.T, strict=True)
        ]

    def is_smooth_enough(self, rtol: float) -> Mask:
        """Tell where the steps of the distribution may be within this error."""
        df = (self.shape[0] - 1) * (self.shape[1] - 1)
        needed = _LOG_LIKELY_TABLES - 2 * math.log(max(rtol / GOAL, 1))
        return df / 2 * np.log(2 * np.pi * self.smallest) > needed

    def default_goals(self) -> Array:
        """Return the estimated error at which the default needs no other route."""
        if min(self.shape) == 2:
            return np.full(self.t.size, GOAL)
        close, rough = _NEARLY_GOAL, ACCEPTABLE
        if self.statistic == PEARSON and max(self.shape) > 3:
            close, rough = _PEARSONS_GOAL, _PEARSONS_ACCEPTABLE
        is_large = (min(self.shape) > _FEW_ROWS) & (self.smallest >= _AMPLE)
        return np.where(is_large, rough, close)


class Stack(NamedTuple):
    """Tables of whole counts along the first axis, each with some degree of freedom."""

    statistic: Statistic
    counts: Array
    n: Array
    t: Array

    @property
    def most_drawn(self) -> float:
        return random_tables.MAX_DRAWN

    @property
    def margins(self) -> tuple[Array, Array]:
        return self.counts.sum(axis=2), self.counts.sum(axis=1)

    @property
    def thresholds(self) -> Array:
        """The least values that tie with `t`."""
        return self.statistic.threshold(self.t, self.n)

    @property
    def log_probabilities(self) -> Array:
        """The log-probability of each table, given its margins."""
        rows, columns = self.margins
        expected = (
            rows[..., np.newaxis]
            * columns[:, np.newaxis]
            / self.n[:, np.newaxis, np.newaxis]
        )
        logs = log_poisson(self.counts, expected).sum(axis=(1, 2), where=expected > 0)
        return logs - log_probability_of(rows, columns)

    def take(self, at: Integers | Mask) -> "Stack":
        return Stack(self.statistic, self.counts[at], self.n[at], self.t[at])

    def corrected_shapes(self) -> tuple[tuple[Values, ...], str]:
        """Return k, B, C and the scale of each table, and any reason to doubt them."""
        null = *self.margins, cast(PowerDivergence, self.statistic).lambda_
        shapes = table_shapes(*null)
        return shapes, judge_table(*null, *shapes[:3])[1]

    def drawn_statistics(self, plan: Simulation) -> Iterator[tuple[Integers, Array]]:
        """Yield the tables that share margins, and sorted statistics drawn for them."""
        for at, rows, columns in self.by_margins(np.arange(self.t.size)):
            yield (
                at,
                random_tables.drawn_statistics(plan, rows, columns, self.statistic),
            )

    def two_by_two(self, demand: Demand) -> LogTail:
        """Return the p-values of the tables that are 2 x 2, empty lines aside."""
        return self._summed(2)

    def two_by_three(self, demand: Demand) -> LogTail:
        """Return the p-values of the tables that are 2 x 3, if affordable."""
        return self._summed(3)

    def _summed(self, width: int) -> LogTail:
        found = LogTail.none(self.t.size)
        for group in self.by_shape():
            is_discrete = group.n <= limits.MAX_DISCRETE_N
            if group.shape == (2, width) and is_discrete.any():
                own = group if is_discrete.all() else group.take(is_discrete)
                posed = own.as_categories(), own.rows[:, 0], own.thresholds
                found.put(own.at, triples.log_pvalue(self.statistic, *posed, STANDARD))
        return found

    def second_order_if_close(self, demand: Demand) -> LogTail:
        """Return the p-values for which the second order is enough."""
        goal = demand.goal(TIERS[0])
        found = LogTail.none(self.t.size)
        for group in self.by_shape():
            suits = group.is_smooth_enough(goal.rtol)
            if not suits.any():
                continue
            group = group.take(suits)
            if demand.rtol:
                own = group.second_order(goal)
                is_close = goal.is_met(own)
            else:
                goals = group.default_goals()
                own = group.second_order(Tolerance(goals.max()))
                is_close = own.relative_error <= goals
            found.put(group.at, own.only(is_close))
        return found

    def second_order(self, goal: Tolerance) -> LogTail:
        """Return every p-value to second order, with its error."""
        found = LogTail.none(self.t.size)
        for group in self.by_shape():
            found.put(group.at, group.second_order(goal))
        return found

    def by_shape(self) -> Iterator[SameShape]:
        """Yield the tables of each shape, with the shorter side as their rows."""
        rows, columns = map(np.sort, self.margins)
        heights = np.count_nonzero(rows, axis=1)
        widths = np.count_nonzero(columns, axis=1)
        for height, width in set(zip(heights.tolist(), widths.tolist(), strict=True)):
            (at,) = ((heights == height) & (widths == width)).nonzero()
            shorter, longer = rows[at, -height:], columns[at, -width:]
            if height > width:
                shorter, longer = longer, shorter
            yield SameShape(self.statistic, at, shorter, longer, self.n[at], self.t[at])

    def by_margins(self, among: Integers) -> Iterator[tuple[Integers, Array, Array]]:
        """Yield the tables that have the same margins, and their positive totals."""
        margins = np.hstack(self.take(among).margins)
        groups: dict[bytes, list[int]] = {}
        for place, totals in enumerate(margins):
            groups.setdefault(totals.tobytes(), []).append(place)
        for places in groups.values():
            rows, columns = np.split(margins[places[0]], self.counts.shape[1:2])
            yield among[places], rows[rows > 0], columns[columns > 0]
