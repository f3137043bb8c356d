"""P-values of a stack of two-way tables, which may or may not share their margins."""

from collections.abc import Iterator
from typing import NamedTuple, cast

import numpy as np

from corrchi2._corrected.coefficients import judge_table, table_shapes
from corrchi2._exact.approximate.second_order import of_many
from corrchi2._exact.approximate.simulation import Simulation
from corrchi2._exact.choice import limits
from corrchi2._exact.choice.batch import Advance
from corrchi2._exact.choice.ladder import Answer
from corrchi2._exact.choice.policy import MANY_TABLES, Effort
from corrchi2._exact.model.problem import Tail, declined
from corrchi2._exact.model.statistics import Emptiness, PowerDivergence, Statistic
from corrchi2._exact.two_way import approximate, policy
from corrchi2._exact.two_way.fourfold import Fourfold
from corrchi2._exact.two_way.margins import Margins
from corrchi2._exact.two_way.solver import TableSolver
from corrchi2._typing import Array, Integers, Values

# Tables of 2 x 2 are solved this many at a time, which the cache holds.
_FOURFOLDS_PER_STEP = 2**11


class Stack(NamedTuple):
    """Tables of whole counts along the first axis, each with some degree of freedom."""

    statistic: Statistic
    counts: Array
    n: Array
    t: Array

    @property
    def most_drawn(self) -> float:
        return approximate.MAX_DRAWN

    @property
    def margins(self) -> tuple[Array, Array]:
        return self.counts.sum(axis=2), self.counts.sum(axis=1)

    def take(self, at: Values) -> "Stack":
        return Stack(self.statistic, self.counts[at], self.n[at], self.t[at])

    def corrected_shapes(self) -> tuple[tuple[Values, ...], str]:
        """Return k, B, C and the scale of each table, and any reason to doubt them."""
        null = *self.margins, cast(PowerDivergence, self.statistic).lambda_
        shapes = table_shapes(*null)
        return shapes, judge_table(*null, *shapes[:3])[1]

    def drawn_statistics(self, plan: Simulation) -> Iterator[tuple[Integers, Array]]:
        """Yield the tables that share margins, and sorted statistics drawn for them."""
        for at, rows, columns in self._by_margins(np.arange(self.t.size)):
            yield at, approximate.drawn_statistics(plan, rows, columns, self.statistic)

    def second_order(self, goal: float | None = None) -> Tail:
        """Return each p-value to second order, with an error of inf past the goal.

        By default, the policy says which tables are tried, and with which goal.
        """
        pvalue, error = declined(self.t.size)
        margins = [np.sort(totals) for totals in self.margins]
        rows, columns = ((totals > 0).sum(axis=1) for totals in margins)
        for shape in set(zip(rows.tolist(), columns.tolist(), strict=True)):
            (at,) = ((rows == shape[0]) & (columns == shape[1])).nonzero()
            totals = [x[at, -size:] for x, size in zip(margins, shape, strict=True)]
            smallest = totals[0][:, 0] * totals[1][:, 0] / self.n[at]
            goals: Values = goal
            if goal is None:
                suits = policy.suits_second_order(
                    (shape[0] - 1) * (shape[1] - 1), smallest
                )
                if not suits.any():
                    continue
                at, totals = at[suits], [x[suits] for x in totals]
                goals = policy.second_order_goal(self.statistic, shape, smallest[suits])
            n = self.n[at, np.newaxis]
            asked = n, [x / n for x in totals], self.t[at], np.max(goals)
            pvalue[at], found = of_many(self.statistic, *asked)
            error[at] = np.where(found <= goals * pvalue[at], found, np.inf)
        return pvalue, error

    def solve(self, effort: Effort, advance: Advance) -> Answer:
        """Return every p-value. `advance` is told of the tables as they are done."""
        answer, t = Answer.none(self.t.size), self.statistic.threshold(self.t, self.n)
        is_pending = ~self._solve_fourfolds(answer, t, advance)
        if effort is Effort.AUTO and is_pending.any():
            found = self.take(is_pending).second_order()
            answer.pvalue[is_pending], answer.error[is_pending] = found
            is_done = is_pending & (answer.error < np.inf)
            answer.route[is_done], is_pending[is_done] = "second_order", False
            advance(int(is_done.sum()))
        if not is_pending.any():
            return answer
        if effort is Effort.AUTO and t.size > MANY_TABLES:
            effort = Effort.AUTO_BATCH
        # An infinite statistic asks only for the probability of an empty cell.
        for own, among in (self.statistic, t < np.inf), (Emptiness(), t == np.inf):
            for at, rows, columns in self._by_margins(
                (among & is_pending).nonzero()[0]
            ):
                solver = TableSolver(Margins(rows, columns, own), effort)
                solved = solver.tail(
                    np.where(t[at] < np.inf, t[at], Emptiness.SCORE / 2)
                )
                answer.pvalue[at], answer.error[at], answer.route[at] = solved
                advance(at.size)
        return answer

    def _solve_fourfolds(self, answer: Answer, t: Array, advance: Advance) -> Values:
        """Answer the tables of 2 x 2, empty lines aside, and return their mask."""
        rows: Values = self.counts.any(axis=2)
        columns: Values = self.counts.any(axis=1)
        is_fourfold = (rows.sum(axis=1) == 2) & (columns.sum(axis=1) == 2)
        is_fourfold &= self.n <= limits.MAX_DISCRETE_N
        (fourfolds,) = is_fourfold.nonzero()
        for first in range(0, fourfolds.size, _FOURFOLDS_PER_STEP):
            at = fourfolds[first : first + _FOURFOLDS_PER_STEP]
            cells = self.counts[at][rows[at, :, np.newaxis] & columns[at, np.newaxis]]
            found = Fourfold(cells).two_sided(self.statistic, t[at])
            answer.pvalue[at], answer.error[at] = found
            advance(at.size)
        return is_fourfold

    def _by_margins(self, among: Integers) -> Iterator[tuple[Integers, Array, Array]]:
        """Yield the tables that have the same margins, and their positive totals."""
        margins = np.hstack(self.take(among).margins)
        groups: dict[bytes, list[int]] = {}
        for place, totals in enumerate(margins):
            groups.setdefault(totals.tobytes(), []).append(place)
        for places in groups.values():
            rows, columns = np.split(margins[places[0]], self.counts.shape[1:2])
            yield among[places], rows[rows > 0], columns[columns > 0]
