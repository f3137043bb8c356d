"""Tail probabilities by drawing tables from the null."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from corrchi2._engine.shared.poisson import FEW_EPS
from corrchi2._engine.shared.problem import Tail, declined
from corrchi2._engine.shared.statistics import Statistic
from corrchi2._typing import (
    Array,
    Integers,
)

VALUES_PER_BATCH = 2**18
# Nanoseconds, from profiles of benchmarks/workloads.py.
_WORK_PER_CATEGORY = 130
_WORK_PER_OBSERVATION = 300
_STANDARD_ERRORS = 3
# NumPy gives the last category whatever rounding leaves, so it must be this likely.
_ABSORBS_ROUNDING = 1e-6
MAX_N = 2**63 - 1  # NumPy draws 64-bit counts


def _work_per_draw(k: int, n: int) -> float:
    return min(_WORK_PER_CATEGORY * k, _WORK_PER_OBSERVATION * n)


def error_of(hits: Array | Integers | float, draws: int) -> Array:
    """Return the error of a share, at a few standard errors."""
    # Agresti and Coull's padding keeps it honest when hits or misses are scarce.
    padding = _STANDARD_ERRORS**2
    share = (hits + padding / 2) / (draws + padding)
    return _STANDARD_ERRORS * np.sqrt(share * (1 - share) / draws)


class Simulation(NamedTuple):
    """How many tables to draw, from which generator, and how many at a time."""

    draws: int
    rng: np.random.Generator | np.random.RandomState
    batch: int | None = None

    @classmethod
    def within(cls, budget: float, k: int, n: int) -> "Simulation":
        """Return as many draws as the budget allows, from a fixed seed."""
        return cls(math.ceil(budget / _work_per_draw(k, n)), np.random.default_rng(0))

    def statistics(self, statistic: Statistic, p: Array, n: int) -> Array:
        """Return the sorted statistics of the drawn tables."""
        if p[-1] < _ABSORBS_ROUNDING:
            p = np.sort(p)
        expected = float(n) * p
        k = p.size
        is_sparse = _work_per_draw(k, n) < _WORK_PER_CATEGORY * k
        batch = self.batch or VALUES_PER_BATCH // (n if is_sparse else k) + 1
        if is_sparse:
            empty = statistic.scores(0.0, expected)
            # Raised by its rounding, since the gains cancel most of it.
            rest = empty.sum() * (1 + FEW_EPS)
            limits = p.cumsum()[:-1]
        found = []
        for done in range(0, self.draws, batch):
            draws = min(batch, self.draws - done)
            if not is_sparse:
                tables = self.rng.multinomial(n, p, draws).astype(np.float64)
                found.append(statistic.scores(tables, expected).sum(axis=1))
                continue
            # Fewer observations than categories: score only those that are hit.
            hit = limits.searchsorted(np.sort(self.rng.random((draws, n))), "right")
            (firsts,) = np.diff(hit, prepend=-1).ravel().nonzero()
            counts = np.diff(firsts, append=hit.size)
            hit = hit.ravel()[firsts]
            gains = statistic.scores(1.0 * counts, expected[hit]) - empty[hit]
            sums = rest + np.bincount(firsts // n, gains)
            found.append(np.where(rest < np.inf, sums, np.inf))
        return np.sort(np.concatenate(found))


def tail_if_better(
    draw: Callable[[], Array], draws: int, t: Array, known: Tail
) -> Tail:
    """Return the simulated tail where it beats what is known. Else nothing is drawn."""
    helps = error_of(np.nan_to_num(known[0]) * draws, draws) < known[1]
    if not helps.any():
        return declined(t.size)
    pvalue, error = tail(draw(), t)
    return pvalue, np.where(helps, error, np.inf)


def tail(statistics: Array, t: Array) -> Tail:
    """Return (hits + 1) / (draws + 1) for the sorted statistics, and its error."""
    hits = statistics.size - statistics.searchsorted(t)
    return (hits + 1) / (statistics.size + 1), error_of(hits, statistics.size)
