"""A stack of two-way tables, which may or may not share their margins."""

from collections.abc import Iterator
from typing import NamedTuple, cast

import numpy as np

from corrchi2._engine.arithmetic.poisson import log_poisson
from corrchi2._engine.arithmetic.statistics import PowerDivergence, Statistic
from corrchi2._engine.arithmetic.tails import LogTail
from corrchi2._engine.ladder.goals import Tolerance
from corrchi2._engine.shared.simulation import Simulation
from corrchi2._engine.two_way.margins import log_probability_of
from corrchi2._engine.two_way.same_shape import SameShape
from corrchi2._engine.two_way.simulation import random_tables
from corrchi2._formulas.coefficients import judge_table, table_shapes
from corrchi2._typing import Array, Integers, Mask, Values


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
        shares = rows / self.n[:, np.newaxis]
        expected = shares[..., np.newaxis] * columns[:, np.newaxis]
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
            drawn = random_tables.drawn_statistics(plan, rows, columns, self.statistic)
            yield at, drawn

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
