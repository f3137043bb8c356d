"""A stack of two-way tables, which may or may not share their margins."""

from collections.abc import Iterator
from typing import NamedTuple, cast

import numpy as np

from corrchi2._corrected.coefficients import judge_table, table_shapes
from corrchi2._engine.shared.problem import Tail, declined
from corrchi2._engine.shared.second_order import of_many
from corrchi2._engine.shared.simulation import Simulation
from corrchi2._engine.shared.statistics import PowerDivergence, Statistic
from corrchi2._engine.two_way import random_tables
from corrchi2._engine.two_way.fourfold import Fourfold
from corrchi2._typing import Array, Integers, Mask, Values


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

    def second_order(self, goal: float) -> Tail:
        n = self.n[:, np.newaxis]
        return of_many(
            self.statistic, n, [self.rows / n, self.columns / n], self.t, goal
        )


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
    def is_fourfold(self) -> Mask:
        """Which tables are 2 x 2, empty lines aside."""
        rows, columns = (np.count_nonzero(totals, axis=1) for totals in self.margins)
        return (rows == 2) & (columns == 2)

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

    def fourfold(self) -> Tail:
        """Return every p-value, for tables that are 2 x 2."""
        rows, columns = (totals > 0 for totals in self.margins)
        cells = self.counts[rows[:, :, np.newaxis] & columns[:, np.newaxis]]
        return Fourfold(cells).two_sided(self.statistic, self.thresholds)

    def second_order(self, goal: float) -> Tail:
        """Return every p-value to second order, with its error."""
        pvalue, error = declined(self.t.size)
        for group in self.by_shape(np.arange(self.t.size)):
            pvalue[group.at], error[group.at] = group.second_order(goal)
        return pvalue, error

    def by_shape(self, among: Integers) -> Iterator[SameShape]:
        rows, columns = (np.sort(totals[among]) for totals in self.margins)
        heights = np.count_nonzero(rows, axis=1)
        widths = np.count_nonzero(columns, axis=1)
        for height, width in set(zip(heights.tolist(), widths.tolist(), strict=True)):
            has_shape = (heights == height) & (widths == width)
            at = among[has_shape]
            totals = rows[has_shape, -height:], columns[has_shape, -width:]
            yield SameShape(self.statistic, at, *totals, self.n[at], self.t[at])

    def by_margins(self, among: Integers) -> Iterator[tuple[Integers, Array, Array]]:
        """Yield the tables that have the same margins, and their positive totals."""
        margins = np.hstack(self.take(among).margins)
        groups: dict[bytes, list[int]] = {}
        for place, totals in enumerate(margins):
            groups.setdefault(totals.tobytes(), []).append(place)
        for places in groups.values():
            rows, columns = np.split(margins[places[0]], self.counts.shape[1:2])
            yield among[places], rows[rows > 0], columns[columns > 0]
