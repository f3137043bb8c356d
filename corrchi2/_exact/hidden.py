"""What a truncated Fourier series cannot see of the discreteness of T."""

import numpy as np
from scipy import special

from corrchi2._exact.lattice import Lattice, multiples, weighted_spread
from corrchi2._exact.null import Null
from corrchi2._typing import Array

# Squares also line up, more weakly, at simple fractions of a resonance.
_FRACTIONS = np.unique([r / q for q in range(2, 7) for r in range(1, q)])


def probes(null: Null, lattice: Lattice | None) -> Array:
    """Return the frequencies, per unit of score, at which T may resonate."""
    frequencies = _resonant_frequencies(null) * (lattice.step if lattice else 1.0)
    if not (lattice and lattice.is_exact):
        return frequencies
    # Whole scores repeat after one turn.
    turns = np.append(frequencies / (2 * np.pi), [*_FRACTIONS, 1 / 7, 1 / 8, 3 / 8])
    turns = np.unique(abs(turns - turns.round()).round(12))
    return 2 * np.pi * turns[turns > 1e-9]


def _resonant_frequencies(null: Null) -> Array:
    """Return the frequencies at which the values of T come closest to lining up.

    A category's phase ``w * x**2 / e`` is trivial when w is a multiple of pi * e.
    The search is for multiples that suit all categories, and then all but the
    largest, whose term can be too small to matter.
    """
    means, tried = null.means, multiples(null)[:1024]
    all_but_largest = null.sizes - (means == means[-1])
    found = [np.outer(null.expected[[0, null.k // 2, -2, -1]], [1, 2]).ravel()]
    for base, sizes in (means[-1], null.sizes), (null.expected[-2], all_but_largest):
        ratios = tried * (base / means)
        misfit = ratios - np.round(ratios)
        weights = means * sizes
        variance = 4 * weighted_spread(misfit * means, weights)
        variance += misfit**2 @ (weights * (2 * means + 1))
        promise = -(np.pi**2) / 2 * variance - np.log(tried[:, 0])
        best = np.argsort(-promise, kind="stable")[:16]
        found.append(base * tried[best[promise[best] > -16], 0])
        # Its fractions outlast a resonance that has itself faded.
        found.append(base * tried[best[0], 0] * _FRACTIONS)
    return np.pi * np.unique(np.concatenate(found))


def graininess(null: Null, t: float, unit: float, frequency: float) -> float:
    """Return the error per unit density from atoms that the series has not shown.

    Scattered atoms are white noise, which the last terms of the series measure,
    except in the two cases below. A score of 1 is `unit` in T.
    """
    frequency /= unit
    log_atoms = min(
        _log_atoms_of_large_counts(null, t, frequency), _log_atoms_of_groups(null)
    )
    spacing = np.exp(-max(log_atoms, 0))
    return (spacing + np.sqrt(spacing / (np.pi * frequency))) / unit


def _log_atoms_of_large_counts(null: Null, t: float, frequency: float) -> float:
    """Count the atoms in a unit of T, if the noise has not set in by this frequency.

    It sets in near sqrt(e / t). The atoms are the whole points in a shell of the
    ellipsoid T = t.
    """
    active = null.expected[null.expected > 0.3]
    df = active.size - 1
    t = min(t, 2 * df)
    if df < 1 or frequency > 4 * np.pi * np.sqrt(active[-2] / t):
        return np.inf
    shell = df / 2 * np.log(np.pi * t) - np.log(t) - special.gammaln(df / 2)
    coinciding = special.gammaln(np.minimum(null.sizes, 4) + 1).sum()
    return shell + (np.log(active).sum() - np.log(null.n)) / 2 - coinciding


def _log_atoms_of_groups(null: Null) -> float:
    """Count the atoms in a unit of T, if equal categories make the noise bursty.

    T depends only on each group's sum of squares, and those are whole numbers.
    """
    means, sizes = null.means, null.sizes
    largest = np.argmax(sizes)
    if sizes[largest] < 3 or sizes.size == 1:
        return np.inf
    spread = np.sqrt(means * sizes * abs(1 - means * sizes / null.n))
    sums_of_squares = np.log1p(
        2.5 * ((2 * means + 1) * spread + means * np.sqrt(2 * sizes))
    )
    tables = sizes * np.log1p(2.5 * np.sqrt(means)) - special.gammaln(
        np.minimum(sizes, 3) + 1
    )
    values = np.maximum(np.minimum(sums_of_squares, tables), 0)
    return values.sum() - values[largest] + np.log(means[largest] / 2)
