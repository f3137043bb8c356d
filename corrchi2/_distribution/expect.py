"""Expected values by quadrature, for a density that jumps at its edges."""

from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import integrate

from corrchi2._formulas.broadcast import per_distribution
from corrchi2._typing import Array, Values


def jumps_of(k: ArrayLike, B: ArrayLike, C: ArrayLike) -> Array:
    """Return the points of one distribution between which its density is smooth."""
    points = per_distribution(
        lambda law: (*law.edges, *law.crossings), k, B, C, outputs=6
    ).ravel()
    return 2 * np.unique([*np.maximum(points, points[0]), np.inf])


def expectation(
    distribution: Any,
    jumps: Array,
    func: Callable[[float], float] | None,
    lb: float | None,
    ub: float | None,
    conditional: bool,
    options: dict[str, Any],
) -> Values:
    """Integrate `func` from `lb` to `ub`, piece by piece between the `jumps`."""
    lb = -np.inf if lb is None else lb
    ub = np.inf if ub is None else ub

    def integrand(x: float) -> float:
        return (x if func is None else func(x)) * distribution.pdf(x)

    total = mass = np.float64(0)
    for low, high in pairwise(np.clip(jumps, min(lb, ub), max(lb, ub))):
        share, points = _divide_interval(distribution, low, high)
        mass += share
        for left, right in pairwise(points):
            total += integrate.quad(integrand, left, right, **options)[0]
    if conditional:
        return total / mass
    return total if lb <= ub else -total


def _divide_interval(
    distribution: Any, low: float, high: float
) -> tuple[float, list[float]]:
    """Return an interval's mass, and points that show `quad` where it lies."""
    tail, inverse = (
        (distribution.cdf, distribution.ppf)
        if distribution.cdf(low) < 0.5
        else (distribution.sf, distribution.isf)
    )
    first, last = tail([low, high])
    is_gap = high < np.inf and distribution.logpdf((low + high) / 2) == -np.inf
    if first == last or is_gap:
        return 0.0, []
    points = inverse(first + (last - first) * np.array([1e-12, 0.05, 0.95, 1 - 1e-12]))
    # A sliver next to a pole or a jump would only confuse `quad`.
    if points[0] - low < points[1] - points[0]:
        points = points[1:]
    if high - points[-1] < points[-1] - points[-2]:
        points = points[:-1]
    return abs(last - first), list(np.unique(np.clip([low, *points, high], low, high)))
