"""What a truncated Fourier series cannot see of the discreteness of T."""

import numpy as np
from scipy import special

from corrchi2._exact.lattice import Lattice, multiples, weighted_spread
from corrchi2._exact.null import Null
from corrchi2._typing import Array


def probes(null: Null, lattice: Lattice | None) -> Array:
    """Return the frequencies, per unit of score, at which to look for resonances."""
    frequencies = _resonant_frequencies(null) * (lattice.step if lattice else 1.0)
    if not (lattice and lattice.is_exact):
        return frequencies
    # Whole scores repeat after a turn, and squares resonate at simple fractions of it.
    fractions = [r / q for q in range(2, 10) for r in range(1, q // 2 + 1)]
    turns = frequencies / (2 * np.pi)
    turns = np.unique(np.append(abs(turns - turns.round()), fractions).round(12))
    return 2 * np.pi * turns[turns > 1e-9]


def _resonant_frequencies(null: Null) -> Array:
    """Return frequencies at which the values of T may line up.

    A category's phase ``w * x**2 / e`` is trivial when w is a multiple of pi * e.
    The candidates are those multiples that come closest for all categories, or
    for all but the largest, whose term can be too small to matter.
    """
    means, tried = null.means, multiples(null)[:1024]
    picks = np.unique(null.expected[[0, null.k // 2, -2, -1]])
    found = [np.outer(picks, [1, 2]).ravel()]
    for base, sizes in (
        (means[-1], null.sizes),
        (null.expected[-2], null.sizes - (means == means[-1])),
    ):
        ratios = tried * (base / means)
        misfit = ratios - np.round(ratios)
        weights = means * sizes
        variance = 4 * weighted_spread(misfit * means, weights) + misfit**2 @ (
            weights * (2 * means + 1)
        )
        promise = -(np.pi**2) / 2 * variance - np.log(tried[:, 0])
        best = np.argsort(-promise, kind="stable")[:16]
        found.append(base * tried[best[promise[best] > -16], 0])
    return np.pi * np.unique(np.concatenate(found))


def graininess(null: Null, t: float, unit: float, frequency: float) -> float:
    """Return the error per unit density from atoms that the series has not reached.

    With large counts the spectrum is silent up to a frequency near sqrt(e / t),
    and only then shows the atoms, as white noise. They are counted here as the
    lattice points in a shell of the ellipsoid T = t. A score of 1 is `unit` in T.
    """
    frequency /= unit
    active = null.expected[null.expected > 0.3]
    df = active.size - 1
    if df < 1:
        return 0.0
    t = min(t, 2 * df)
    if frequency > 4 * np.pi * np.sqrt(active[-2] / t):
        return 0.0
    log_atoms = (
        df / 2 * np.log(np.pi * t)
        - np.log(t)
        - special.gammaln(df / 2)
        + (np.log(active).sum() - np.log(null.n)) / 2
        - special.gammaln(np.minimum(null.sizes, 4) + 1).sum()  # these coincide
    )
    return np.exp(-max(log_atoms, 0) / 2) / np.sqrt(np.pi * frequency) / unit
