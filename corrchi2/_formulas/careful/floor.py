"""Where the paper's tail 1 - F lies under the floor, which is (1 - G) / 2.

The tail less the floor is itself a multiple of the paper's tail, for larger B and C
(`rearranged.over_floor`). So the two cross at most three times: into a dip, out of it,
and for good.
"""

import numpy as np

from corrchi2._formulas.careful import cover, rearranged
from corrchi2._formulas.careful.elementwise import filled, patch, where
from corrchi2._typing import Values


def crossings(a: Values, B: Values, C: Values) -> tuple[Values, Values, Values]:
    """Return the two ends of the dip and the last crossing, or inf for none."""
    shapes = rearranged.shapes_over_floor(a, B, C)
    top = cover.peak(*shapes)
    bottom = _root_before(top, *shapes)
    ends_under = rearranged.cubic(filled(a, rearranged.FAR), *shapes) < 0
    at_bottom = patch(filled(a, 1), bottom > 0, rearranged.over_floor, bottom, a, B, C)
    at_top = patch(filled(a, 1), top > 0, rearranged.over_floor, top, a, B, C)

    has_dip = (at_bottom < 0) & ((at_top > 0) | ~ends_under)
    into = patch(filled(a, np.inf), has_dip, cover.zero, True, 0.0, bottom, *shapes)
    out = patch(filled(a, np.inf), has_dip, cover.zero, True, bottom, top, *shapes, -1)

    low = where(at_top > 0, top, 0.0)
    high = where(at_top > 0, np.inf, top)
    last = patch(filled(a, np.inf), ends_under, cover.zero, True, low, high, *shapes)
    return into, out, last


def _root_before(top: Values, a: Values, B: Values, C: Values) -> Values:
    """Return where the cubic turns negative before its root at `top`, or else 0."""
    # The cubic over 1 - y / top is this quadratic.
    q0, c1, c2, _ = rearranged.cubic_in_y(a, B, C)
    q1 = c1 + q0 / top
    q2 = c2 + q1 / top
    root = np.sqrt(q1 * q1 - 4 * q0 * q2)
    found = where(q1 < 0, 2 * q0 / (root - q1), -(q1 + root) / (2 * q2))
    return where((found > 0) & (found < top), found, np.float64(0))
