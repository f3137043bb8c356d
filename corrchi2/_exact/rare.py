"""A very rare category, whose hits leave gaps in T that no series can span.

Given its count, the other categories are a smaller null of their own.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from corrchi2._exact.null import ROUNDING, Null, marginal
from corrchi2._typing import Array

_RARE = 1 / 300  # as an expected count
_MAX_SOLVES = 24


def category(null: Null, cap: float, affordable_solves: float) -> int | None:
    """Return the rarest category that can be hit without T passing `cap`.

    It is None if there is none, or if such categories can be hit in too many ways.
    """
    most_hits = np.floor(np.sqrt(null.expected * (cap + 2)) + null.expected)
    (rare,) = np.nonzero((null.expected < _RARE) & (most_hits > 0))
    solves = np.prod(1 + most_hits[rare])
    return int(rare[0]) if 1 < solves <= min(affordable_solves, _MAX_SOLVES) else None


def tail(
    null: Null,
    category: int,
    depth: float,
    solver_for: Callable[[Array, int], Any],
    t: Array,
    slack: Array,
) -> tuple[Array, Array]:
    """Return P(T >= t) and its error, as a sum over the count of one category."""
    n, mean = null.n, float(null.expected[category])
    rest = np.delete(null.expected, category)
    pvalue, error = np.zeros(t.size), np.zeros(t.size)
    counts, chances, own_parts = marginal(mean, n - mean, n, depth)
    # From the top down, so that what is already summed excuses a rough rest.
    for place in reversed(range(counts.size)):
        count, chance, left = int(counts[place]), chances[place], t - own_parts[place]
        if count == n or (left <= 0).all():
            pvalue += chance * (left <= 0)
            continue
        allowed = (slack + 1e-10 * pvalue) / chance
        found = solver_for(rest, n - count).tail(
            left * (n - mean) / (n - count), allowed
        )
        pvalue += chance * found[0]
        error += chance * found[1]
    return pvalue, error + ROUNDING * pvalue
