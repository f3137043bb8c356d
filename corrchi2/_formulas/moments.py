"""Moments and entropy.

Where neither cover nor floor acts, moments have closed forms. Elsewhere partial
moments would cancel, badly so for a narrow distribution, and one fixed quadrature rule
gives them along with the entropy.
"""

import numpy as np
from scipy import special

from corrchi2._formulas.careful import cover, rearranged
from corrchi2._formulas.careful.elementwise import branch, patch, where
from corrchi2._formulas.careful.gamma import is_central, log_term
from corrchi2._formulas.repaired import Repaired
from corrchi2._typing import Array, Values

# The tanh-sinh rule on [0, 1], which copes with the logarithm at an edge.
_STEP = 1 / 14
_GRID = _STEP * np.arange(-44, 45)
_NODES = special.expit(np.pi * np.sinh(_GRID))
_WEIGHTS = _STEP * np.pi * np.cosh(_GRID) * _NODES * _NODES[::-1]
_QUADRATURE_ERROR = 1e-6  # far more than the rule ever misses of a smooth density


def raw_moment(distribution: Repaired, order: Values) -> Values:
    """Return the expected value of ``x**order``."""
    return branch(
        _is_unrepaired(distribution),
        _closed_moment,
        _integrated_moment,
        distribution,
        order,
    )


def _closed_moment(distribution: Repaired, order: Values) -> Values:
    a, B, C = distribution.shapes
    correction = order * (order - 1) / (a * (a + 1)) * (B + C * (order - 2) / (a + 2))
    return 2.0**order * special.poch(a, order) * (1 + correction)


def _integrated_moment(distribution: Repaired, order: Values) -> Values:
    x, mass, _ = _discretize(distribution, order)
    return (mass * x**order).sum(axis=0, where=mass > 0)


def summary(distribution: Repaired) -> Array:
    """Return the mean, variance, skewness and excess kurtosis, stacked."""
    a, B, C = distribution.shapes
    variance = a + 2 * B
    skewness = (2 * a + 12 * B + 6 * C) / variance**1.5
    kurtosis = (6 * a + 72 * (B + C) - 12 * B * B) / variance**2
    rows = np.stack([2 * a, 4 * variance, skewness, kurtosis], axis=-1)
    return patch(
        rows, ~_is_unrepaired(distribution), _integrated_summary, distribution
    ).T


def _integrated_summary(distribution: Repaired) -> Array:
    x, mass, _ = _discretize(distribution, 4)
    mean = (mass * x).sum(axis=0)
    m2, m3, m4 = ((mass * (x - mean) ** power).sum(axis=0) for power in (2, 3, 4))
    return np.stack([mean, m2, m3 / m2**1.5, m4 / m2**2 - 3], axis=-1)


def entropy(distribution: Repaired) -> Values:
    """Return the differential entropy."""
    _, mass, log_density = _discretize(distribution, 0)
    return -(mass * log_density).sum(axis=0, where=mass > 0)


def _is_unrepaired(distribution: Repaired) -> Values:
    start, _, gap_end = distribution.edges
    into, _, last = distribution.crossings
    return (start == 0) & (gap_end == 0) & (np.minimum(into, last) == np.inf)


def _panel_ends(distribution: Repaired, order: Values) -> Array:
    """Return sorted values of ``log(y / a)`` between which the density is smooth."""
    a, B, C = distribution.shapes
    depths = (2, 10, 45 + np.log1p(abs(B) + abs(C)))
    heaviest = a + order + 3
    # Points where the gamma density has fallen by at least exp(-depth).
    left = [-np.sqrt(2 * depth / a) - depth / a for depth in depths]
    right = [
        np.log((heaviest + np.sqrt(2 * depth * heaviest) + depth) / a)
        for depth in depths
    ]
    start, *jumps = (
        np.log(point / a) for point in (*distribution.edges, *distribution.crossings)
    )
    trough = np.log(np.fmax(cover.trough(a, B, C)[0], 0) / a)
    points = [*left, 0 * a, np.log(heaviest / a), *right, *jumps, trough]
    first = np.maximum(start, left[-1])
    return np.sort(np.clip(points, first, np.maximum(first, right[-1])), axis=0)


def _discretize(distribution: Repaired, order: Values) -> tuple[Array, Array, Array]:
    """Return points x along the first axis, their masses and their log-densities."""
    ends = _panel_ends(distribution, order)
    widths = np.diff(ends, axis=0)
    shape = (-1, *ends.shape[1:])
    log_ratio = (ends[:-1] + np.multiply.outer(_NODES, widths)).reshape(shape)
    # A panel's center tells whether it is gap or floor; outer nodes may round out.
    _, gap_start, gap_end = distribution.edges
    centers = distribution.a * np.exp(ends[:-1] + widths / 2)
    widths[(gap_start < centers) & (centers < gap_end)] = 0
    weights = np.multiply.outer(_WEIGHTS, widths).reshape(shape)

    y = distribution.a * np.exp(log_ratio)
    log_y = np.log(distribution.a) + log_ratio  # finite even where y underflows
    flat = [
        np.broadcast_to(value, y.shape).ravel() for value in (y, *distribution.shapes)
    ]
    direct = distribution.a * log_y - y - special.gammaln(distribution.a + 1)
    log_gamma = patch(direct.ravel(), is_central(*flat[:2]), log_term, *flat[:2])
    cubic = np.maximum(rearranged.cubic(*flat), 0).reshape(-1, *centers.shape)
    cubic = np.where(distribution.is_floored(centers), rearranged.FLOOR, cubic)
    log_mass = (log_gamma + np.log(cubic.ravel())).reshape(y.shape)
    log_mass += np.log(distribution.a)
    mass = weights * np.exp(log_mass)
    # With huge shapes, the tail drops to the floor within rounding of its start.
    unseen = 1 - mass.sum(axis=0)
    mass[0] += where(unseen > _QUADRATURE_ERROR, unseen, 0.0)
    return 2 * y, mass / mass.sum(axis=0), log_mass - log_y - np.log(2)
