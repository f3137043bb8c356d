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
_DISTINCT = 1e-3  # probabilities closer than this, relatively, act as a tie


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
def best_cuts(
    masses: tuple[float, ...], alone: tuple[int, ...], n: int, k: int | None
) -> tuple[int, ...]:
    """Return where to cut a row of masses: the index at which each later bin starts.

    The masses at the places `alone` are each a bin of their own.
    """
    row = np.array(masses)
    forced = _forced_starts(row, alone, n)
    # A bin is not faulted for being as small as one that cannot be helped.
    excused = np.add.reduceat(row, forced).min()
    best, best_merit = forced, _merit(np.add.reduceat(row, forced), n, excused)
    if k or forced.size == 1:
        best, best_merit = forced[:1], ()
    for count in range(MOST, 1, -1) if forced.size > FEWEST else _counts(n, k):
        for starts in _candidates(row, forced, count):
            merit = _merit(np.add.reduceat(row, starts), n, excused)
            if merit > best_merit:
                best, best_merit = starts, merit
            if best_merit >= (True, True, min(count, FEWEST), True):
                return tuple(best[1:].tolist())  # no lower count can do better
    return tuple(best[1:].tolist())


def _forced_starts(masses: Array, alone: tuple[int, ...], n: int) -> Integers:
    """Return the starts of the bins that set these places apart."""
    starts = np.union1d([0, *alone], [place + 1 for place in alone]).astype(int)
    starts = starts[starts < masses.size]
    # The lightest of the other bins joins a neighbour, while there is need.
    while starts.size > max(len(alone), 2):
        p = np.add.reduceat(masses, starts)
        if starts.size <= MOST and meets_rule(p, n):
            break
        p[starts.searchsorted(alone, "right") - 1] = np.inf
        starts = np.delete(starts, max(int(p.argmin()), 1))
    return starts


def _candidates(masses: Array, forced: Integers, count: int) -> Iterator[Integers]:
    """Yield partitions near the targets, then small changes that may break a tie."""
    if not forced.size <= count <= masses.size:
        return
    closest = [
        _closest_partition(masses, forced, oriented)
        for target in _targets(count, _SPREADS)
        for oriented in (target, target[::-1])
    ]
    yield from closest
    for starts in closest[:2]:
        for cut in np.nonzero(~np.isin(starts, forced))[0]:
            for step in -1, 1:
                moved = starts + step * (np.arange(count) == cut)
                if (np.diff(moved, append=masses.size) > 0).all():
                    yield moved


def _merit(p: Array, n: int, excused: float) -> tuple[float, ...]:
    """Rank a partition by the rule, then by size, by count and by distinctness."""
    ordered = np.sort(p)
    return (
        meets_rule(p, n),
        bool(ordered[0] >= min(SMALLEST_SHARE / max(p.size, FEWEST), excused)),
        min(p.size, FEWEST),
        bool((np.diff(ordered) >= _DISTINCT * ordered[1:]).all()),
    )


def _closest_partition(masses: Array, forced: Integers, target: Array) -> Integers:
    """Return the starts of the runs whose sums p make ``sum(target**2 / p)`` least."""
    size = masses.size
    # Row i holds the sums of the runs that start at i. Differences would cancel.
    sums = np.triu(np.tile(masses, (size, 1))).cumsum(axis=1)
    with np.errstate(divide="ignore"):
        inverse = 1 / sums
    pieces = forced.searchsorted(np.arange(size), "right")
    inverse[pieces[:, np.newaxis] != pieces] = np.inf  # no run spans a forced start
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
