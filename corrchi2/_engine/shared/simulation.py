"""Tail probabilities by drawing tables from the null."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from corrchi2._engine.arithmetic.poisson import FEW_EPS
from corrchi2._engine.arithmetic.runs import LARGE_BLOCK
from corrchi2._engine.arithmetic.statistics import Statistic
from corrchi2._engine.arithmetic.tails import LogTail
from corrchi2._engine.ladder.request import Request
from corrchi2._typing import Array, Integers, Values

# Nanoseconds, from profiles of benchmarks/workloads.py.
_WORK_PER_CATEGORY = 130
_WORK_PER_OBSERVATION = 300
_STANDARD_ERRORS = 3
_SPARE_DRAWS = 1.25  # times those that a first estimate of the p-value calls for
# Each round of draws shows how many more are needed, and is this much larger at most.
_FIRST_DRAWS = 500
_GROWTH = 8
# NumPy gives the last category whatever rounding leaves, so it must be this likely.
_ABSORBS_ROUNDING = 1e-6
MAX_N = 2**63 - 1  # NumPy draws 64-bit counts
_MAX_LEGACY_N = 2**31 - 1  # a RandomState draws C longs, which may have 32 bits


def _work_per_draw(k: int, n: int) -> float:
    return min(_WORK_PER_CATEGORY * k, _WORK_PER_OBSERVATION * n)


def draws_within(budget: float, k: int, n: int) -> int:
    """Return how many one-way tables a budget pays for."""
    return math.ceil(budget / _work_per_draw(k, n)) if n <= MAX_N else 0


def draws_for(pvalue: Array | float, rtol: float) -> Values:
    """Return about how many draws find a p-value to this relative error."""
    needed = (_STANDARD_ERRORS / rtol) ** 2 * (1 - pvalue) / pvalue
    return np.maximum(_SPARE_DRAWS * needed, _STANDARD_ERRORS**2 / rtol)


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
    def seeded(cls, draws: int) -> "Simulation":
        """Return so many draws from a fixed seed, so that results repeat."""
        return cls(draws, np.random.default_rng(0))

    def tables(self, n: int, p: Array, size: int) -> Array:
        """Return so many multinomial tables."""
        rng = self.rng
        if isinstance(rng, np.random.RandomState) and n > _MAX_LEGACY_N:
            rng = np.random.default_rng(np.frombuffer(rng.bytes(16), np.uint32))
        return rng.multinomial(n, p, size).astype(np.float64)

    def statistics(self, statistic: Statistic, p: Array, n: int) -> Array:
        """Return the sorted statistics of the drawn tables."""
        if p[-1] < _ABSORBS_ROUNDING:
            p = np.sort(p)
        expected = float(n) * p
        k = p.size
        is_sparse = _work_per_draw(k, n) < _WORK_PER_CATEGORY * k
        batch = self.batch or LARGE_BLOCK // (n if is_sparse else k) + 1
        if is_sparse:
            empty = statistic.scores(0.0, expected)
            # Raised by its rounding, since the gains cancel most of it.
            rest = empty.sum() * (1 + FEW_EPS)
            limits = p.cumsum()[:-1]
        found = []
        for done in range(0, self.draws, batch):
            draws = min(batch, self.draws - done)
            if not is_sparse:
                tables = self.tables(n, p, draws)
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


# It returns the sorted statistics of the tables that a plan draws.
Draw = Callable[[Simulation], Array]


def to_the_goal(
    t: Array, draw: Draw, most: int, rtol: float, roughest: float = 0, fewest: int = 0
) -> LogTail:
    """Draw from `fewest` to `most` tables, until each tail has an error of `rtol`.

    A tail is declined as soon as it is seen to miss both that and `roughest`.
    """
    rng = np.random.default_rng(0)
    hits = np.zeros(t.size)
    draws = 0
    wanted = _FIRST_DRAWS
    while wanted > draws:
        drawn = draw(Simulation(wanted - draws, rng))
        hits += drawn.size - drawn.searchsorted(t)
        draws = wanted
        at_best = np.minimum(hits / draws + error_of(hits, draws), 1)
        is_in_reach = draws_for(at_best, max(rtol, roughest)) <= most
        needed = np.maximum(draws_for((hits + 1) / (draws + 1), rtol), fewest)
        is_open = (error_of(hits, draws) > rtol * hits / draws) | (draws < fewest)
        wanted = int(needed.max(initial=0, where=is_in_reach & is_open))
        wanted = min(wanted, _GROWTH * draws, most)
    return from_hits(hits, draws).only(is_in_reach)


def as_a_last_resort(request: Request, draw: Draw, most: int) -> LogTail | None:
    """Draw `most` tables, if that would clearly narrow the error of some tail."""
    known = request.known
    at_best = from_hits(known.pvalue * most, most)
    helps = at_best.error * _SPARE_DRAWS < known.error
    if not helps.any():
        return None
    drawn = draw(Simulation.seeded(most))
    return from_hits(most - drawn.searchsorted(request.t), most).only(helps)


def from_hits(hits: Array | Integers, draws: int) -> LogTail:
    """Return (hits + 1) / (draws + 1), which with no hits is an upper end."""
    pvalue = (hits + 1) / (draws + 1)
    error = np.where(hits > 0, error_of(hits, draws), pvalue)
    return LogTail.of(pvalue * (hits > 0), error)
