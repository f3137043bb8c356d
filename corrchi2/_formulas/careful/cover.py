"""Where the cover, sup(1 - F(u) for u >= x), differs from the paper's 1 - F(x).

The tail rises wherever the cubic f / g is negative. A rise that starts at 0 only needs
clipping to 1, and one that never ends lies under the floor. The cubic leaves room for
one other rise, which ends at the `peak`. The cover is flat from `gap_start` up to it.
"""

import numpy as np

from corrchi2._formulas.careful import rearranged
from corrchi2._formulas.careful.elementwise import (
    branch,
    direction,
    filled,
    patch,
    where,
)
from corrchi2._formulas.careful.gamma import log_term
from corrchi2._formulas.careful.roots import find_root
from corrchi2._typing import Values


def trough(a: Values, B: Values, C: Values) -> tuple[Values, Values, Values]:
    """Return the cubic's local minimum and its two top coefficients about it.

    All are nan if there is no minimum.
    """
    _, c1, c2, c3 = rearranged.cubic_in_offset(a, B, C)
    size = abs(c2) + abs(c3)  # keeps the discriminant in range
    curvature = size * np.sqrt((c2 / size) ** 2 - 3 * (c1 / size) * (c3 / size))
    offset = where(c2 > 0, -c1 / (c2 + curvature), (curvature - c2) / (3 * c3))
    return a + offset, curvature, c3


def peak(a: Values, B: Values, C: Values) -> Values:
    """Return the root that follows a negative minimum of the cubic, or else 0."""
    bottom, curvature, c3 = trough(a, B, C)
    # About its minimum the cubic is -depth + curvature h**2 + c3 h**3. Putting
    # h = width / u leaves u**3 - u = c3 width / curvature, which Viete's
    # formulas solve without cancellation, however small c3 is.
    width = np.sqrt(-rearranged.cubic(bottom, a, B, C) / curvature)
    skew = 1.5 * np.sqrt(3) * c3 / curvature * width
    real = (bottom > 0) & (skew >= -1)
    root = bottom + width / patch(filled(a, np.nan), real, _largest_root, skew)
    return where(root < rearranged.FAR, root, np.float64(0))


def _largest_root(skew: Values) -> Values:
    return (2 / np.sqrt(3)) * branch(
        skew > 1,
        lambda skew: np.cosh(np.arccosh(skew) / 3),
        lambda skew: np.cos(np.arccos(skew) / 3),
        skew,
    )


def edges(a: Values, B: Values, C: Values) -> tuple[Values, Values, Values]:
    """Return the start of the support, and the two ends of the gap in it.

    Without a flat stretch inside the support, all three are the same.
    """
    top = peak(a, B, C)
    has_peak = top > 0
    # The tail at the peak is the level of the flat stretch.
    below = patch(filled(a, 1), has_peak, rearranged.scaled_tail, top, False, a, B, C)
    over_floor = patch(filled(a, 0), has_peak, rearranged.over_floor, top, a, B, C)

    c0, c1, _, _ = rearranged.cubic_in_y(a, B, C)
    starts_late = (c0 < 0) | ((c0 == 0) & (c1 < 0)) | (below <= 0)
    low = where(below <= 0, top, 0.0)
    high = where(has_peak & (below > 0), top, np.inf)
    start = patch(filled(a, 0), starts_late, zero, False, low, high, a, B, C)

    has_gap = has_peak & (below > 0) & (over_floor > 0)
    gap_start = patch(filled(a, start), has_gap, _gap_start, start, top, a, B, C)
    return start, gap_start, where(has_gap, top, start)


def zero(
    upper: bool,
    low: Values,
    high: Values,
    a: Values,
    B: Values,
    C: Values,
    sign: int = 1,
) -> Values:
    """Return the point where a tail passes through 0, and the cubic has this sign."""
    start = np.maximum(a, low + np.sqrt(a))
    start = where(start < high, start, (low + high) / 2)
    return find_root(_newton_step, start, low, high, upper, -np.inf, a, B, C, sign)


def _gap_start(low: Values, top: Values, a: Values, B: Values, C: Values) -> Values:
    """Return the point where both the tail and the floor are down to the peak."""
    upper = top > rearranged.middle(a)
    log_level = rearranged.log_tail(top, upper, a, B, C)
    # Exact for a shallow dip, across which the tail is itself a cubic.
    start = 3 * trough(a, B, C)[0] - 2 * top
    start = where(start > low, start, np.minimum((low + top) / 2, low + a))
    found = find_root(_newton_step, start, low, top, upper, log_level, a, B, C)
    is_floored = rearranged.over_floor(found, a, B, C) < 0
    return patch(found, is_floored, _floor_at_peak_level, found, top, a, B, C)


def _floor_at_peak_level(
    low: Values, top: Values, a: Values, B: Values, C: Values
) -> Values:
    log_level = rearranged.log_tail(top, True, a, B, C) - np.log(rearranged.FLOOR)
    return find_root(_newton_step, (low + top) / 2, low, top, True, log_level, a, 0, 0)


def _newton_step(
    y: Values,
    upper: Values,
    log_level: Values,
    a: Values,
    B: Values,
    C: Values,
    sign: int = 1,
) -> tuple[Values, Values, Values]:
    # Scaled, since an edge can lie where the tail itself underflows.
    level = np.exp(log_level - log_term(y, a))
    excess = direction(upper) * (rearranged.scaled_tail(y, upper, a, B, C) - level)
    cubic = rearranged.cubic(y, a, B, C)
    shift = 1 / (a * cubic / excess - (a - y))
    is_final = (abs(shift) < 1e-10) & (sign * cubic > 0)
    return sign * excess < 0, y - y * shift, is_final
