"""The choice of category probabilities, after the paper's advice."""

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import numpy as np

from corrchi2._formulas.coefficients import coefficients, within_rule
from corrchi2._typing import Array, Integers

FEWEST = 10
MOST = 15
# A category is very small below this share of 1 / k, with k at least FEWEST.
SMALLEST_SHARE = 0.25
# Logs of the largest probability over the smallest. A narrower spread has a
# smaller C, and a wider one keeps T further from the lattice of equal p.
_SPREADS = (1.0, 0.6, 0.3)
# A category that expects this many observations can stand on its own.
ENOUGH = 5
# From this many observations on there are this many central categories, and the outer
# two are cut into cells that are each about this many times rarer. Fewer or more of
# either lose power (benchmarks/power.py).
LARGE_SAMPLE = 300
_CENTRAL = 9
_TAIL_RATIO = 4
# What the two outermost cells expect. They differ, to keep T off a lattice.
_OUTERMOST = 1.05 * ENOUGH, 1.15 * ENOUGH
_RAREST = 1e-9  # SciPy's generic quantiles can fail nearer to 1
_SPARE = 4  # further categories, if they let each heavy atom stand alone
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
    """Return the probabilities for a distribution that can be cut anywhere."""
    if n >= LARGE_SAMPLE and not k:
        first, *middle, last = next(_targets(_CENTRAL, _SPREADS))
        left, right = (
            _tail_cells(mass, max(count / n, _RAREST))
            for mass, count in zip((first, last), _OUTERMOST, strict=True)
        )
        return np.concatenate([left, middle, right[::-1]])
    for count in _counts(n, k):
        for p in _targets(count, _SPREADS):
            if meets_rule(p, n):
                return p
    return p


def _tail_cells(mass: float, rarest: float) -> Array:
    """Return cells that make up `mass`, and rise geometrically from the rarest."""
    cuts = round(math.log(mass / rarest, _TAIL_RATIO))
    return np.diff(np.geomspace(rarest, mass, cuts + 1), prepend=0)


@lru_cache(maxsize=32)
def best_cuts(
    masses: tuple[float, ...], alone: tuple[int, ...], n: int, k: int | None
) -> tuple[int, ...]:
    """Return where to cut a row of masses: the index at which each later bin starts.

    The masses at the places `alone` are each a bin of their own, if there is room.
    """
    row = np.array(masses)
    # The cuts of a continuous distribution, each moved to the nearest end of a mass.
    target = free_probabilities(n, k)
    is_large = n >= LARGE_SAMPLE and not k
    nearest = _nearest_starts(row, target, ENOUGH / n if is_large else 0)
    starts = np.union1d(nearest, [*alone, *(place + 1 for place in alone)]).astype(
        np.intp
    )
    starts = starts[starts < row.size]
    if starts.size > (target.size + _SPARE if is_large else MOST):
        alone = ()
        starts = nearest  # or they would leave too few for the tails
    starts = _merged(row, starts, alone, n) if is_large or alone else _best(row, n, k)
    return tuple(starts[1:].tolist())


def _best(masses: Array, n: int, k: int | None) -> Integers:
    """Return the starts of the bins that best follow the paper's advice."""
    best = np.zeros(1, np.intp)
    best_merit = ()
    for count in _counts(n, k):
        for starts in _candidates(masses, count):
            merit: Any = _merit(np.add.reduceat(masses, starts), n)
            if merit > best_merit:
                best = starts
                best_merit = merit
            if best_merit >= (True, True, min(count, FEWEST), True):
                return best  # no lower count can do better
    return best


def _nearest_starts(masses: Array, target: Array, least: float) -> Integers:
    """Return the starts whose tails are nearest the target's, yet hold the `least`."""

    def tails(p: Array) -> Array:
        return np.array([p.cumsum()[:-1], p[::-1].cumsum()[::-1][1:]])

    (usable,) = (tails(masses).min(axis=0) >= least).nonzero()
    ours, theirs = (np.diff(np.log(tails(p)), axis=0) for p in (masses, target))
    distances = abs(ours[:, usable] - theirs.T)
    return np.union1d([0], usable[distances.argmin(axis=1)] + 1 if usable.size else [0])


def _merged(
    masses: Array, starts: Integers, alone: tuple[int, ...], n: int
) -> Integers:
    """Join the lightest bin that is not `alone` to a neighbour, while there is need."""
    while starts.size > max(len(alone), 2):
        p = np.add.reduceat(masses, starts)
        is_fine = meets_rule(p, n)
        p[starts.searchsorted(alone, "right") - 1] = np.inf
        if is_fine and (starts.size <= MOST or n * p.min() >= ENOUGH):
            break
        starts = np.delete(starts, max(int(p.argmin()), 1))
    return starts


def _candidates(masses: Array, count: int) -> Iterator[Integers]:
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
                moved = starts.copy()
                moved[cut] += step
                if (np.diff(moved, append=masses.size) > 0).all():
                    yield moved


def _merit(p: Array, n: int) -> tuple[float, ...]:
    """Rank a partition by the rule, then by size, by count and by distinctness."""
    ordered = np.sort(p)
    return (
        meets_rule(p, n),
        bool(ordered[0] >= SMALLEST_SHARE / max(p.size, FEWEST)),
        min(p.size, FEWEST),
        bool((np.diff(ordered) >= _DISTINCT * ordered[1:]).all()),
    )


def _closest_partition(masses: Array, target: Array) -> Integers:
    """Return the starts of the runs whose sums p make ``sum(target**2 / p)`` least."""
    size = masses.size
    # Row i holds the sums of the runs that start at i. Differences would cancel.
    sums = np.triu(np.tile(masses, (size, 1))).cumsum(axis=1)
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
