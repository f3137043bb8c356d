"""Duszak and Vrbik's correction, in the symbols of their paper.

Pearson's statistic is taken from n observations in k categories, whose probabilities
are p. To order 1/n its density is f, and its distribution function is F.

These functions are the definition. They cancel or underflow at the extremes, so each
names the form that runs in its place, and the tests hold that form to this one. F is
not always a distribution function, and `repaired.py` makes it one.
"""

import numpy as np
from scipy import special

from corrchi2._typing import Array, Values


def coefficients(p: Array, n: float) -> tuple[float, float]:
    """Return B and C. It runs as `coefficients.coefficients`."""
    k = len(p)
    Q = sum(1 / p)
    B = (Q - k**2 - 2 * k + 2) / (8 * n)
    C = (5 * (Q - k**2) + 2 * (k - 1) * (k - 2)) / (24 * n)
    return B, C


def g(t: Values, k: float) -> Values:
    """Return the chi-square density, for k - 1 degrees of freedom."""
    a = (k - 1) / 2
    return t ** (a - 1) * np.exp(-t / 2) / (2**a * special.gamma(a))


def G(u: Values, k: float) -> Values:
    """Return the chi-square distribution function, for k - 1 degrees of freedom."""
    return special.chdtr(k - 1, u)


def f(t: Values, k: float, B: float, C: float) -> Values:
    """Return the density. The last factor runs as `careful.rearranged.cubic`."""
    quadratic = t**2 / ((k - 1) * (k + 1)) - 2 * t / (k - 1) + 1
    cubic = (
        t**3 / ((k - 1) * (k + 1) * (k + 3))
        - 3 * t**2 / ((k - 1) * (k + 1))
        + 3 * t / (k - 1)
        - 1
    )
    return g(t, k) * (1 + B * quadratic + C * cubic)


def F(u: Values, k: float, B: float, C: float) -> Values:
    """Return the integral of f from 0 to u. It runs as `careful.rearranged.tail`."""
    linear = u / (k + 1) - 1
    quadratic = u**2 / ((k + 1) * (k + 3)) - 2 * u / (k + 1) + 1
    return G(u, k) - 2 * g(u, k) * u / (k - 1) * (B * linear + C * quadratic)
