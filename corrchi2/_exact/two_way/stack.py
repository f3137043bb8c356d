"""P-values of a stack of tables, which may or may not share their margins."""

from collections.abc import Iterator

import numpy as np

from corrchi2._exact.approximate.second_order import of_many
from corrchi2._exact.choice import limits
from corrchi2._exact.choice.batch import Advance
from corrchi2._exact.choice.ladder import Answer
from corrchi2._exact.choice.policy import (
    MANY_TABLES,
    Effort,
)
from corrchi2._exact.model.problem import declined
from corrchi2._exact.model.statistics import Emptiness, Statistic
from corrchi2._exact.two_way.fourfold import Fourfold
from corrchi2._exact.two_way.margins import Margins
from corrchi2._exact.two_way.policy import LEAST_MEAN_COUNT, second_order_goal
from corrchi2._exact.two_way.solver import TableSolver
from corrchi2._typing import Array, Integers, Values

# Tables of 2 x 2 are solved this many at a time, which the cache holds.
_FOURFOLDS_PER_STEP = 2**11


def by_margins(
    tables: Array, among: Integers
) -> Iterator[tuple[Integers, Array, Array]]:
    """Yield the places of the tables with the same margins, and the positive totals."""
    margins = np.hstack([tables[among].sum(axis=2), tables[among].sum(axis=1)])
    groups: dict[bytes, list[int]] = {}
    for place, totals in enumerate(margins):
        groups.setdefault(totals.tobytes(), []).append(place)
    for places in groups.values():
        rows, columns = np.split(margins[places[0]], tables.shape[1:2])
        yield among[places], rows[rows > 0], columns[columns > 0]


def second_order(
    tables: Array, statistic: Statistic, t: Array, is_forced: bool = False
) -> tuple[Array, Array, Array]:
    """Return each p-value to second order, its error, and the goal for that error."""
    (pvalue, error), goals = declined(t.size), np.zeros(t.size)
    margins = np.sort(tables.sum(axis=2)), np.sort(tables.sum(axis=1))
    rows, columns = ((totals > 0).sum(axis=1) for totals in margins)
    for shape in set(zip(rows.tolist(), columns.tolist(), strict=True)):
        (at,) = ((rows == shape[0]) & (columns == shape[1])).nonzero()
        n = margins[0][at].sum(axis=1, keepdims=True)
        shares = [x[at, -size:] / n for x, size in zip(margins, shape, strict=True)]
        goals[at] = second_order_goal(
            statistic, shape, n[:, 0] * shares[0][:, 0] * shares[1][:, 0]
        )
        goal = np.inf if is_forced else goals[at].max()
        pvalue[at], error[at] = of_many(statistic, n, shares, t[at], goal)
    return pvalue, error, goals


def solve(
    tables: Array, statistic: Statistic, t: Array, effort: Effort, advance: Advance
) -> Answer:
    """Return P(T >= t), ties included, for tables with some degree of freedom."""
    n = tables.sum(axis=(1, 2))
    answer, attained, t = Answer.none(t.size), t, statistic.threshold(t, n)
    is_used: Values = tables.any(axis=2), tables.any(axis=1)
    is_fourfold = (is_used[0].sum(axis=1) == 2) & (is_used[1].sum(axis=1) == 2)
    is_fourfold &= n <= limits.MAX_DISCRETE_N
    (fourfolds,) = is_fourfold.nonzero()
    for first in range(0, fourfolds.size, _FOURFOLDS_PER_STEP):
        at = fourfolds[first : first + _FOURFOLDS_PER_STEP]
        cells = tables[at][is_used[0][at, :, np.newaxis] & is_used[1][at, np.newaxis]]
        answer.pvalue[at], answer.error[at] = Fourfold(cells).two_sided(
            statistic, t[at]
        )
        advance(at.size)
    if fourfolds.size == t.size:
        return answer
    is_pending = ~is_fourfold
    if effort is Effort.AUTO:
        (at,) = (is_pending & (n >= LEAST_MEAN_COUNT * tables[0].size)).nonzero()
        pvalue, error, goal = second_order(tables[at], statistic, attained[at])
        is_close = error <= goal * pvalue
        at = at[is_close]
        answer.pvalue[at], answer.error[at] = pvalue[is_close], error[is_close]
        answer.route[at], is_pending[at] = "second_order", False
        advance(at.size)
        if at.size + fourfolds.size == t.size:
            return answer
        effort = Effort.AUTO_BATCH if t.size > MANY_TABLES else effort
    # An infinite statistic asks only for the chance of an empty cell.
    for own, among in (statistic, t < np.inf), (Emptiness(), t == np.inf):
        for at, rows, columns in by_margins(tables, (among & is_pending).nonzero()[0]):
            solver = TableSolver(Margins(rows, columns, own), effort)
            found = solver.tail(np.where(t[at] < np.inf, t[at], 0.5))
            answer.pvalue[at], answer.error[at], answer.route[at] = found
            advance(at.size)
    return answer
