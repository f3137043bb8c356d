"""Two or three categories, where the tail is a sum of binomial tails.

The scores must be convex, so that the tables short of a threshold form one run.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy import stats

from corrchi2._engine.shared.poisson import (
    FEW_EPS,
    NEGLIGIBLE_DEPTH,
    ROUNDING,
    UNDERFLOW,
    log_binomial,
    plausible_range,
)
from corrchi2._engine.shared.problem import Problem, Tail, declined
from corrchi2._typing import (
    Array,
    Integers,
    Mask,
    Values,
)

# Nanoseconds. Most plausible counts pass the threshold alone, and need no search.
_WORK_PER_COUNT = 300
# Below this many values NumPy's overhead dominates, so a search tries more at once.
_PROBES_PER_ROUND = 256
_NEARBY = np.arange(-1.0, 3.0)
SIDES = np.array([-1.0, 1])[:, np.newaxis, np.newaxis]


def pair_tail(
    score: Callable[[Array], Array], n: Array, p: Array | float, center: Array, t: Array
) -> Tail:
    """Return P(score(X) >= t) for binomial X, and its error.

    All are columns. `p` is the smaller probability, since its complement would round,
    and the score is least within one count of `center`.
    """
    (low, high), is_any = run_below(score, 0, n, center, t)
    outside = stats.binom.cdf(low - 1, n, p) + stats.binom.sf(high, n, p)
    pvalue = np.where(is_any, outside, 1)[:, 0]
    # The binomial tails of older SciPy lose digits in proportion to n.
    return pvalue, (ROUNDING + FEW_EPS * n[:, 0]) * pvalue


def run_below(
    score: Callable[[Array], Array],
    first: Array | int,
    last: Array,
    center: Array,
    t: Array,
) -> tuple[Array, Values]:
    """Return the first and last count that score below `t`, and whether any does.

    All are columns. Counts go from `first` to `last`, and score least near `center`.
    """
    nearby = np.minimum(np.maximum(np.floor(center) + _NEARBY, first), last)
    scores = score(nearby)
    best = np.arange(len(nearby)), scores.argmin(axis=1), np.newaxis
    start = nearby[best]
    room = np.array([nearby[best] - first, last - nearby[best]])
    steps = _run(lambda steps: score(start + SIDES * steps) < t, room)
    return start + SIDES * steps, scores[best] < t


def _run(holds: Callable[[Array], Values], most: Array) -> Array:
    """Return for how many steps, up to `most`, a condition that holds at 0 lasts."""
    found = np.zeros(most.shape)
    unknown = float(most.max())
    probes = np.arange(1.0, min(_PROBES_PER_ROUND // most.size + 1, unknown) + 1)
    while unknown:
        stride = math.ceil((unknown + 1) / (probes.size + 1))
        steps = found + stride * probes
        held = holds(np.minimum(steps, most)) & (steps <= most)
        found += stride * held.sum(axis=-1, keepdims=True)
        unknown = stride - 1
    return found


def tail(problem: Problem, expected: Array, t: Array, budget: float) -> Tail:
    """Return P(score >= t) and its error, summed over a first category if there are 3.

    A total scores least when the last two share it in proportion to `expected`.
    """
    *first, one, other = np.arange(problem.sizes.size).repeat(problem.sizes)
    if problem.means[one] > problem.means[other]:
        one, other = other, one
    pooled = problem.means[one] + problem.means[other]
    probabilities = np.ones(1)
    totals = np.full(1, float(problem.n))
    own = np.zeros(1)
    if first:
        mean = problem.means[first[0]]
        low, high = plausible_range(mean, UNDERFLOW + NEGLIGIBLE_DEPTH)
        if high - low > budget / _WORK_PER_COUNT:
            return declined(t.size)
        counts = np.arange(low, min(high, problem.n) + 1)
        probabilities = np.exp(log_binomial(counts, mean, pooled, problem.n))
        totals = problem.n - counts
        own = problem.score(counts, first[0])

    def rest(rows: Integers | Mask, left: Array) -> Tail:
        n = totals[rows, np.newaxis]
        return pair_tail(
            lambda x: problem.score(x, one) + problem.score(n - x, other),
            n,
            problem.means[one] / pooled,
            n * (expected[one] / (expected[one] + expected[other])),
            left[:, np.newaxis],
        )

    if not first:
        return rest(np.zeros(t.size, dtype=int), t)
    pvalue, error = np.zeros(t.size), np.zeros(t.size)
    for place, threshold in enumerate(t):
        is_open = (own < threshold) & (probabilities > 0)
        pvalue[place] = probabilities[~is_open].sum()
        if is_open.any():
            found = rest(is_open, threshold - own[is_open])
            pvalue[place] += probabilities[is_open] @ found[0]
            error[place] = probabilities[is_open] @ found[1]
    return pvalue, error + (ROUNDING + FEW_EPS * problem.n) * pvalue
