"""A fast path for the paper's tails when k is a whole number.

The upper gamma tail is then ``exp(-y)`` times a polynomial, plus erfc for even
k, and the correction only adds to three coefficients. Where one minus that
would cancel, a fixed number of terms of the lower series takes over.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from corrchi2._law import formula
from corrchi2._law.elementwise import clip, complement_unless, horner, patch
from corrchi2._law.gamma import log_term
from corrchi2._typing import Values

# Past these the polynomial is slower than the gamma function, or could overflow.
_MAX_A = 100
_MAX_COEFFICIENT = 1e6
# On a shorter array, the NumPy call for each coefficient costs more than it saves.
MIN_POINTS = 1024


class WholeTails(NamedTuple):
    """The two polynomials of one law, and the point at which they meet."""

    a: float
    split: float
    lower_series: list[float]
    upper_series: list[float]

    def tail(self, y: Values, upper: Values) -> Values:
        """Return what `formula.tail` does."""
        y = clip(y, 0.0, 1600.0)  # every tail has underflowed by then
        tail = complement_unless(upper, self._upper_tail(y))
        return patch(tail, y < self.split, self._from_lower_tail, y, upper)

    def _upper_tail(self, y: Values) -> Values:
        # In two halves, since exp(-y) underflows before the product does.
        decay = np.exp(-0.5 * y)
        tail = horner(y, self.upper_series)
        tail *= decay
        if self.a % 1:
            root = np.sqrt(y)
            tail *= root
            # erfc itself flushes to 0 while its share of the tail still counts.
            tail += special.erfcx(root) * decay
        tail *= decay
        return tail

    def _from_lower_tail(self, y: Values, upper: Values) -> Values:
        tail = np.exp(log_term(y, self.a)) * horner(y, self.lower_series)
        return complement_unless(upper ^ np.True_, tail)


def whole_tails(a: Values, B: Values, C: Values) -> WholeTails | None:
    """Return the fast form of one law's tails, or None if it has none."""
    if (2 * a) % 1 or a > _MAX_A or abs(B) + abs(C) > _MAX_COEFFICIENT:
        return None
    split = special.gammaincinv(a, 0.1)

    # With r = a % 1, term j of the gamma tail is y**(r + j) / gamma(r + j + 1).
    # A running product, since older SciPy's rgamma loses digits past 34.
    upper = np.cumprod([special.rgamma(a % 1 + 1), *1 / np.arange(a % 1 + 1, a + 3)])
    upper[-3:] *= C - B, B - 2 * C, C

    # The lower series is cut where its terms no longer count at the split.
    lower = list(formula.lower_quadratic_in_y(a, B, C))
    coefficient = 1 / ((a + 1) * (a + 2) * (a + 3))
    negligible = 1e-17 * coefficient * split**3
    while coefficient * split ** len(lower) > negligible:
        lower.append(coefficient)
        coefficient /= a + len(lower)
    return WholeTails(a, split, lower, upper.tolist())
