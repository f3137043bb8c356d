"""Very rare categories, whose hits leave gaps too wide for a series to span.

They are listed. Given their counts, the other categories are a null of their own.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from corrchi2._engine.arithmetic.poisson import (
    NEGLIGIBLE_DEPTH,
    ROUNDING,
    log_poisson,
    plausible_range,
)
from corrchi2._engine.arithmetic.problem import Tail
from corrchi2._engine.one_way.null import Null
from corrchi2._typing import Array

# A category is rare if one hit scores this much, which a short series cannot span.
_RARE = 300
# Each number of hits costs a solution of the rest, and each way a search in it.
_WORK_PER_HIT = 3e7  # about ten bands of a short series
_WORK_PER_HIT_AND_GROUP = 5e5
_MAX_SOLVES = 48
_MAX_WAYS = 2**15
_MAX_CATEGORIES = 200
_NEGLIGIBLE_SHARE = 1e-10  # a tenth of the finest goal


class Part(NamedTuple):
    """The ways to hit the rare categories so often, and stay under the cap."""

    hits: int
    scores: Array
    probabilities: Array


class Split(NamedTuple):
    """The distribution of the rare categories' share of the statistic."""

    common: int  # the first group that is not rare
    parts: list[Part]
    settled: float  # the probability that they reach the cap on their own
    neglected: float


def split(null: Null, cap: float, budget: float) -> Split | None:
    """Return the split, or None if no category is rare or there are too many ways."""
    jumps = np.where(null.expected < 1, null.statistic.scores(1.0, null.expected), 0)
    is_rare = (jumps >= min(cap, _RARE)) & (null.sizes.cumsum() <= null.k - 2)
    common = int(is_rare.argmin())
    sizes = null.sizes[:common]
    means = null.means[:common]
    is_decisive = jumps[:common] >= cap
    if not common or max(sizes @ means, sizes @ ~is_decisive) > _MAX_CATEGORIES:
        return None

    # A hit that stays under the cap is likelier than about 1 / cap.
    depth = NEGLIGIBLE_DEPTH + 2 * math.log(cap + 1)
    counts = np.arange(min(plausible_range(sizes @ means, depth)[1], null.n) + 1)
    expected = null.expected[:common]
    # Those that one hit settles act as one category.
    empty = sizes[is_decisive] @ null.statistic.scores(0.0, expected[is_decisive])
    pooled = max(sizes[is_decisive] @ means[is_decisive], np.finfo(float).tiny)
    categories = [(pooled, np.where(counts > 0, np.inf, empty))]
    for group in np.arange(common).repeat(np.where(is_decisive, 0, sizes)):
        own = null.statistic.scores(counts, expected[group])
        categories.append((means[group], own))

    groups = null.sizes.size - common
    most = budget / (_WORK_PER_HIT + _WORK_PER_HIT_AND_GROUP * groups)
    hits = np.zeros(1, np.intp)
    scores = np.zeros(1)
    weights = np.ones(1)
    settled = np.zeros(counts.size)
    neglected = math.exp(-depth)
    for mean, own in categories:
        probabilities = np.exp(log_poisson(counts, mean))
        hits = np.add.outer(hits, np.arange(counts.size)).ravel()
        scores = np.add.outer(scores, own).ravel()
        weights = np.outer(weights, probabilities).ravel()
        is_open = (scores < cap) & (hits < counts.size)
        reached = np.bincount(hits, weights * ~is_open, minlength=counts.size)
        settled = np.convolve(settled, probabilities)[: counts.size]
        settled += reached[: counts.size]
        kept = is_open & (weights > math.exp(-depth))
        neglected += weights[is_open & ~kept].sum()
        hits = hits[kept]
        scores = scores[kept]
        weights = weights[kept]
        if hits.size > _MAX_WAYS or hits.max(initial=0) >= most:
            return None

    others = null.sizes[common:] @ null.means[common:]
    rest = np.exp(log_poisson(null.n - counts, others) - log_poisson(null.n, null.n))
    parts = [
        Part(total, scores[hits == total], weights[hits == total] * rest[total])
        for total in np.unique(hits).tolist()
    ]
    return Split(common, parts, settled @ rest, neglected)


def rest(null: Null, common: int, hits: int) -> Null:
    """Return the null of the categories from group `common` on, given these hits."""
    expected, truth = (
        values[common:].repeat(null.sizes[common:])
        for values in (null.expected, null.means)
    )
    return Null(expected, null.n - hits, null.statistic, truth)


def tail(
    found: Split, t: float, rest_tail: Callable[[int, Array, float], Tail]
) -> tuple[float, float]:
    """Return P(T >= t) and its error.

    `rest_tail` takes the hits, what is left to reach, and the error allowed.
    """
    pvalue, error = found.settled, found.neglected
    # The tail falls as more is left to reach, so the last one bounds all the later.
    bounds = np.ones(len(found.parts))
    pending = [(t - part.scores, part.probabilities) for part in found.parts]
    for _ in range(_MAX_SOLVES):
        doubts = bounds * [probabilities.sum() for _, probabilities in pending]
        allowed = max(_NEGLIGIBLE_SHARE * pvalue, error)
        if not doubts.sum() > allowed:  # or the rest has declined, with nan
            break
        # The easiest first, so that what is summed excuses a rough value of the rest.
        nearest = [left.min(initial=np.inf) for left, _ in pending]
        matters = doubts > allowed / doubts.size
        place = int(np.argmin(np.where(matters, nearest, np.inf)))
        left, probabilities = pending[place]
        now = left <= 2 * nearest[place]
        tails, errors = rest_tail(
            found.parts[place].hits, left[now], allowed / probabilities.sum()
        )
        pvalue += np.float64(tails @ probabilities[now])
        error += np.float64(errors @ probabilities[now])
        bounds[place] = (tails + errors).min()
        pending[place] = (left[~now], probabilities[~now])
    doubt = np.float64(bounds @ [probabilities.sum() for _, probabilities in pending])
    return pvalue, error + doubt + ROUNDING * pvalue
