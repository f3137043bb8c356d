"""The choice of category probabilities, after the paper's advice."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from corrchi2._law.coefficients import coefficients, within_rule
from corrchi2._typing import Array, Integers

FEWEST, MOST = 10, 15
# A category is very small below this share of 1 / k, with k at least FEWEST.
SMALLEST_SHARE = 0.25
# Logs of the largest probability over the smallest. A narrower spread has a
# smaller C, and a wider one keeps T further from the lattice of equal p.
_SPREADS = (1.0, 0.6, 0.3)


def _counts(n: int, k: int | None) -> range:
    """Return the numbers of categories to try, best first."""
    return range(k, k - 1, -1) if k else range(min(max(n, FEWEST), MOST), 1, -1)


def _targets(k: int, spreads: tuple[float, ...]) -> Iterator[Array]:
    """Yield distinct probabilities, with the smallest in the tails."""
    for spread in spreads:
        # Powers of a transcendental ratio have no whole-number relation.
        weights = np.exp(np.linspace(0, spread, k))
        yield np.concatenate([weights[::2], weights[1::2][::-1]]) / weights.sum()


def meets_rule(p: Array, n: int) -> bool:
    """Tell whether B and C are within 0.15 k."""
    return bool(within_rule(*coefficients(p, n)))


def free_probabilities(n: int, k: int | None) -> Array:
    """Return the probabilities for a law that can be cut anywhere."""
    for count in _counts(n, k):
        for p in _targets(count, _SPREADS):
            if meets_rule(p, n):
                return p
    return p


@lru_cache(maxsize=32)
def best_cuts(masses: tuple[float, ...], n: int, k: int | None) -> tuple[int, ...]:
    """Return where to cut a row of masses: the index at which each later bin starts."""
    row = np.array(masses)
    best: tuple[int, ...] = ()
    best_merit: tuple[float, ...] = ()
    for count in _counts(n, k):
        for starts in _candidates(row, count, may_merge=k is None):
            merit = _merit(np.add.reduceat(row, starts), n)
            if merit > best_merit:
                best, best_merit = tuple(starts[1:].tolist()), merit
            if best_merit >= (True, True, count >= FEWEST, min(count, FEWEST)):
                return best  # neither this count nor a lower one can do better
    return best


def _candidates(masses: Array, count: int, may_merge: bool) -> Iterator[Integers]:
    """Yield partitions near the targets, then small changes that may break a tie."""
    if count > masses.size:
        return
    closest = [
        _closest_partition(masses, oriented)
        for target in _targets(count, _SPREADS)
        for oriented in (target, target[::-1])
    ]
    yield from closest
    for starts in closest[:2]:
        for cut in range(1, count):
            for step in -1, 1:
                moved = starts + step * (np.arange(count) == cut)
                if (np.diff(moved, append=masses.size) > 0).all():
                    yield moved
            if may_merge and count > 2:
                yield np.delete(starts, cut)


def _merit(p: Array, n: int) -> tuple[float, ...]:
    """Rank a partition by the rule, then by size, then by count and distinctness."""
    ordered = np.sort(p)
    has_ties = bool((np.diff(ordered) < 1e-3 * ordered[1:]).any())
    return (
        meets_rule(p, n),
        bool(ordered[0] >= SMALLEST_SHARE / max(p.size, FEWEST)),
        p.size >= FEWEST,
        min(p.size, FEWEST) - 2.5 * has_ties,
    )


def _closest_partition(masses: Array, target: Array) -> Integers:
    """Return the starts of the runs whose sums p make ``sum(target**2 / p)`` least."""
    size = masses.size
    # Row i holds the sums of the runs that start at i. Differences would cancel.
    sums = np.triu(np.tile(masses, (size, 1))).cumsum(axis=1)
    with np.errstate(divide="ignore"):
        inverse = 1 / sums
    least = np.append(0.0, np.full(size, np.inf))
    choices = []
    for share in target:
        costs = least[:-1, np.newaxis] + share**2 * inverse
        choices.append(costs.argmin(axis=0))
        least = np.append(np.inf, costs.min(axis=0))
    starts = [size]
    for choice in reversed(choices):
        starts.append(choice[starts[-1] - 1])
    return np.array(starts[:0:-1])
