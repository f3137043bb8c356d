"""The corrected law as a route, with an estimate of its error.

That error has two parts: the terms of order 1/n**2, and the steps of the true law.
Arrays hold one table to a row.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from corrchi2._exact.fourier import resonance
from corrchi2._exact.model.null import Null
from corrchi2._exact.model.poisson import ROUNDING
from corrchi2._exact.model.problem import Tail
from corrchi2._law.coefficients import divergence_shapes
from corrchi2._law.evaluate import evaluate
from corrchi2._typing import Array, Values

# Multiplies the order of the steps. benchmarks/exact_error.py checks the whole
# estimate.
_STEP_SAFETY = 4.0
_SKEW = 0.25  # bounds the cumulants' terms in 1 / e**2, by the same benchmark
# Five squares take every whole value about equally often, so from there on the steps
# are of order 1 / e. These are the powers of 1 / e for two to five categories.
_STEP_POWERS = np.array([0, 0, 1 / 2, 2 / 3, 0.9, 1])
_SMOOTHING = _STEP_POWERS.size - 1
# Counting the atoms of more categories than this would only count permutations.
_COUNTED = 12


class Law(NamedTuple):
    """The corrected law of a power divergence, and the sum of 1 / e**2."""

    k: Values
    B: Values
    C: Values
    scale: Values
    lambda_: float
    sparsity: Values


def tail(p: Array, n: Array, t: Array, lambda_: float, steps: Values = None) -> Tail:
    """Return the corrected P(T >= t) and its error.

    `steps` is the error per unit density, by default the worst for categories so large.
    """
    k, B, C, scale = divergence_shapes(p, n, lambda_)
    if steps is None:
        few = np.minimum(k, _SMOOTHING)
        smallest = n * np.take_along_axis(np.sort(p), -few[:, np.newaxis], 1)[:, 0]
        steps = _STEP_SAFETY * smallest ** -_STEP_POWERS[few]
        # With so few categories the steps widen as the root of t.
        steps *= np.where(k <= 3, 1 + np.sqrt(t), 1)
    sparsity = (p**-2.0).sum(axis=1, where=p > 0) / n**2
    return tail_of(Law(k, B, C, scale, lambda_, sparsity), t, steps)


def tail_of(law: Law, t: Array, steps: Values) -> Tail:
    """Return the tail of a corrected law and its error, given that of the steps."""
    k, B, C, scale, lambda_, sparsity = law
    pvalue = evaluate("sf", t, k, B, C, 0, scale)
    df = k - 1
    # Tables near t have each variance raised by a factor of about 1 + u.
    u = np.maximum(t / df - 1, 0) + np.sqrt(2 / df)
    hazard = u / (2 + 2 * u)
    first_order = abs(scale - 1) * df * u / 2 + abs(B) * u**2 + abs(C) * u**3
    # Each cumulant brings one more power of u, and Pearson's first two are exact.
    powers = u ** (3 if lambda_ == 1 else 1) + u**4
    second_order = first_order**2 + _SKEW * sparsity * (1 + lambda_**2) ** 2 * powers
    relative = second_order + hazard * steps + ROUNDING
    error = np.where(pvalue > 0, relative * pvalue, np.inf)
    # Once the correction is as large as the value, nothing is known.
    return pvalue, np.where(relative < 1, error, np.inf)


def steps_of(null: Null, t: Array) -> Array:
    """Return the error per unit density from the steps of this very null."""
    cubics = resonance.Cubics(null.problem)
    largest = null.expected.repeat(np.minimum(null.sizes, _COUNTED))[-_COUNTED:]
    df = largest.size - 1
    # The whole points in a shell of the ellipsoid T = t, if every permutation ties.
    radius = np.minimum(t, df)
    log_atoms = (
        df / 2 * np.log(np.pi * radius) - np.log(radius) - special.gammaln(df / 2)
    )
    log_atoms += (np.log(largest).sum() - math.log(largest.sum())) / 2
    spacing = np.exp(math.lgamma(df + 2) - log_atoms)
    noise = np.sqrt(spacing / (np.pi * cubics.onset))
    return resonance.predicted(cubics, t.min()).error() + _STEP_SAFETY * (
        noise + spacing
    )
