"""`paper.F` and 1 - F more quickly, when all points share one whole k.

The upper gamma tail is then ``exp(-y)`` times a polynomial, plus erfc for even
k, and the correction only adds three coefficients. Where one minus that would
cancel, a fixed number of terms of the lower series takes over.
"""

from functools import cache

import numpy as np
from scipy import special

from corrchi2._formulas.careful import rearranged
from corrchi2._formulas.careful.elementwise import (
    anywhere,
    clip,
    complement_unless,
    horner,
    patch,
)
from corrchi2._formulas.careful.gamma import log_term
from corrchi2._typing import Values

# Past these the polynomial is slower than the gamma function, or could overflow.
_MAX_A = 100
_MAX_COEFFICIENT = 1e6
# On a shorter array, the NumPy call for each coefficient costs more than it saves.
MIN_POINTS = 1024


class WholeTails:
    """The two polynomials of one k, and the point at which they meet."""

    def __init__(self, a: Values) -> None:
        self._a = a
        self._split = special.gammaincinv(a, 0.1)
        # With r = a % 1, term j of the gamma tail is y**(r + j) / gamma(r + j + 1).
        # A running product, since older SciPy's rgamma loses digits past 34.
        ratios = 1 / np.arange(a % 1 + 1, a + 3)
        self._upper = np.cumprod([special.rgamma(a % 1 + 1), *ratios]).tolist()
        # The lower series from y**3 on, until its terms no longer count at the split.
        terms = np.cumprod(1 / (a + np.arange(1, 120)))[2:]
        sizes = terms * self._split ** np.arange(terms.size)
        self._lower = terms[sizes > 1e-17 * sizes[0]].tolist()

    def tail(self, y: Values, upper: Values, B: Values, C: Values) -> Values:
        """Return the same tails as `rearranged.tail`, more quickly."""
        y = clip(y, 0.0, 1600.0)  # every tail has underflowed by then
        tail = complement_unless(upper, self._upper_tail(y, B, C))
        return patch(tail, y < self._split, self._from_lower_tail, y, upper, B, C)

    def _upper_tail(self, y: Values, B: Values, C: Values) -> Values:
        *gamma, c0, c1, c2 = self._upper
        tail = horner(y, [*gamma, c0 * (C - B), c1 * (B - 2 * C), c2 * C])
        # In two halves, since exp(-y) underflows before the product does.
        decay = np.exp(-0.5 * y)
        tail *= decay
        if self._a % 1:
            root = np.sqrt(y)
            tail *= root
            # erfc itself flushes to 0 while its share of the tail still counts.
            tail += special.erfcx(root) * decay
        tail *= decay
        return tail

    def _from_lower_tail(
        self, y: Values, upper: Values, B: Values, C: Values
    ) -> Values:
        series = [*rearranged.lower_quadratic_in_y(self._a, B, C), *self._lower]
        tail = np.exp(log_term(y, self._a)) * horner(y, series)
        return complement_unless(upper ^ np.True_, tail)


_for_one_k = cache(WholeTails)


def whole_tails(a: Values, B: Values, C: Values) -> WholeTails | None:
    """Return the fast form of these shapes' tails, or None if they have none."""
    first = a[0] if a.ndim else a
    if (2 * first) % 1 or first > _MAX_A or anywhere(a != first):
        return None
    return None if anywhere(abs(B) + abs(C) > _MAX_COEFFICIENT) else _for_one_k(first)
