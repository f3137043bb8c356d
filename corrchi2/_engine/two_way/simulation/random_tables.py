"""Plain simulation: two-way tables drawn at random, given their margins."""

import math

import numpy as np
from scipy import stats

from corrchi2._engine.arithmetic.runs import LARGE_BLOCK
from corrchi2._engine.arithmetic.statistics import Statistic
from corrchi2._engine.shared.simulation import Simulation
from corrchi2._engine.two_way.margins import Margins
from corrchi2._typing import Array, Integers

# SciPy tabulates every factorial up to n. NumPy draws from under 1e9 of a kind.
_TABULATED = 10**6
MAX_DRAWN = 10**9
# Nanoseconds, from profiles of benchmarks/two_way_speed.py. A table is drawn cell by
# cell, or if that is quicker by shuffling its observations.
_WORK_PER_CELL = 130
_WORK_PER_OBSERVATION = 15
_WORK_PER_SCORE = 8
# SciPy draws quickly up to this many observations to a cell, and then ever more slowly.
_QUICK_FOR_SCIPY = 16


def draws_within(budget: float, margins: Margins) -> int:
    """Return how many tables a budget pays for."""
    if margins.n > MAX_DRAWN:
        return 0
    drawing = min(_WORK_PER_CELL * margins.k, _WORK_PER_OBSERVATION * margins.n)
    return math.ceil(budget / (drawing + _WORK_PER_SCORE * margins.k))


def quickest_statistics(margins: Margins, plan: Simulation) -> Array:
    """Return the sorted statistics of tables that are drawn in the quickest way."""
    null = margins.rows, margins.columns, margins.statistic
    return drawn_statistics(plan, *null, _QUICK_FOR_SCIPY * margins.k)


def drawn_statistics(
    plan: Simulation,
    rows: Array,
    columns: Array,
    statistic: Statistic,
    scipys_up_to: float = np.inf,
) -> Array:
    """Return the sorted statistics of tables drawn with these positive margins.

    Up to a total, SciPy draws them, so that a seed gives the p-value that it would.
    """
    expected = np.outer(rows, columns) / rows.sum()
    totals = rows.astype(np.int64), columns.astype(np.int64)
    batch = plan.batch or LARGE_BLOCK // expected.size + 1
    found = []
    for done in range(0, plan.draws, batch):
        size = min(batch, plan.draws - done)
        if rows.sum() <= min(_TABULATED, scipys_up_to):
            tables = stats.random_table.rvs(*totals, size=size, random_state=plan.rng)
        else:
            tables = _large_tables(*totals, size, plan.rng)
        found.append(_scores(statistic, tables, expected).sum(axis=(1, 2)))
    return np.sort(np.concatenate(found))


def _scores(statistic: Statistic, tables: Integers, expected: Array) -> Array:
    """Return the score of each cell, from a table of them if the counts repeat."""
    span = int(tables.max()) + 1
    if span > len(tables):
        return statistic.scores(1.0 * tables, expected)
    scores = statistic.scores(np.arange(float(span)), expected[..., np.newaxis])
    firsts = span * np.arange(expected.size).reshape(expected.shape)
    return scores.take((tables + firsts).astype(np.intp, copy=False))


def _large_tables(
    rows: Integers,
    columns: Integers,
    size: int,
    rng: np.random.Generator | np.random.RandomState,
) -> Integers:
    """Draw each cell given those above and before it, a diagonal at a time."""
    rng = np.random.default_rng(np.frombuffer(rng.bytes(16), np.uint32))
    tables = np.empty((size, rows.size, columns.size), np.int64)
    below = rows.sum() - rows.cumsum()
    own, below, wanted = (np.tile(x, (size, 1)) for x in (rows, below, columns))
    for diagonal in range(rows.size + columns.size - 1):
        i = np.arange(max(diagonal - columns.size + 1, 0), min(rows.size, diagonal + 1))
        j = diagonal - i
        tables[:, i, j] = drawn = rng.hypergeometric(
            own[:, i], below[:, i], wanted[:, j]
        )
        own[:, i] -= drawn
        wanted[:, j] -= drawn
        below[:, i] -= wanted[:, j]
    return tables
