"""Plain simulation: two-way tables drawn at random, given their margins."""

import math

import numpy as np
from scipy import stats

from corrchi2._engine.arithmetic.statistics import Statistic
from corrchi2._engine.shared.simulation import VALUES_PER_BATCH, Simulation
from corrchi2._engine.two_way.margins import Margins
from corrchi2._typing import Array, Integers

# SciPy tabulates every factorial up to n. NumPy draws from under 1e9 of a kind.
_TABULATED = 10**6
MAX_DRAWN = 10**9
# Nanoseconds, from profiles of benchmarks/two_way_speed.py.
_WORK_PER_CELL = 200
# SciPy draws quickly up to this many observations to a cell, and then ever more slowly.
_SPARSE = 4


def draws_within(budget: float, margins: Margins) -> int:
    """Return how many tables a budget pays for."""
    work = _WORK_PER_CELL * min(margins.k, (margins.k + margins.n) / 2)
    return math.ceil(budget / work)


def seeded_statistics(margins: Margins, draws: int) -> Array:
    """Return the sorted statistics of so many tables, from a fixed seed."""
    null = margins.rows, margins.columns, margins.statistic
    return drawn_statistics(Simulation.seeded(draws), *null, _SPARSE * margins.k)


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
    batch = plan.batch or 4 * VALUES_PER_BATCH // expected.size + 1
    found = []
    for done in range(0, plan.draws, batch):
        size = min(batch, plan.draws - done)
        if rows.sum() <= min(_TABULATED, scipys_up_to):
            tables = stats.random_table.rvs(*totals, size=size, random_state=plan.rng)
        else:
            tables = _large_tables(*totals, size, plan.rng)
        found.append(statistic.scores(1.0 * tables, expected).sum(axis=(1, 2)))
    return np.sort(np.concatenate(found))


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
