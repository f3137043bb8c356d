"""P-values of a stack of tables, which may or may not share their margins."""

from collections.abc import Iterator

import numpy as np

from corrchi2._exact.choice import limits
from corrchi2._exact.choice.batch import Advance
from corrchi2._exact.choice.ladder import Answer
from corrchi2._exact.choice.policy import (
    MANY_TABLES,
    Effort,
)
from corrchi2._exact.model.statistics import Emptiness, Statistic
from corrchi2._exact.two_way.fourfold import Fourfold
from corrchi2._exact.two_way.margins import Margins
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


def solve(
    tables: Array, statistic: Statistic, t: Array, effort: Effort, advance: Advance
) -> Answer:
    """Return P(T >= t), ties included, for tables with some degree of freedom."""
    n = tables.sum(axis=(1, 2))
    answer, t = Answer.none(t.size), statistic.threshold(t, n)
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
    if effort is Effort.AUTO and t.size > MANY_TABLES:
        effort = Effort.AUTO_BATCH
    # An infinite statistic asks only for the chance of an empty cell.
    for own, among in (statistic, t < np.inf), (Emptiness(), t == np.inf):
        for at, rows, columns in by_margins(
            tables, (among & ~is_fourfold).nonzero()[0]
        ):
            solver = TableSolver(Margins(rows, columns, own), effort)
            found = solver.tail(np.where(t[at] < np.inf, t[at], 0.5))
            answer.pvalue[at], answer.error[at], answer.route[at] = found
            advance(at.size)
    return answer
