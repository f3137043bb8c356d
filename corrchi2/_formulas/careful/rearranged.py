"""`paper.f` and `paper.F`, rearranged so that they neither cancel nor underflow.

With x = 2y and k = 2a + 1, and with the Poisson term y**a exp(-y) / gamma(a + 1),

    f(x)     = g(x) * cubic(y)
    1 - F(x) = 1 - G(x) + Poisson term * upper quadratic(y)
    F(x)     = G(x) at 6 more degrees of freedom + Poisson term * lower quadratic(y).
"""

import numpy as np

from corrchi2._formulas.careful.elementwise import (
    branch,
    clip,
    complement_unless,
    horner,
    where,
)
from corrchi2._formulas.careful.gamma import (
    gamma_tail,
    is_central,
    log_term,
    scaled_gamma_tail,
)
from corrchi2._typing import Values

# Polynomials are not followed past this point, so that they cannot overflow.
FAR = 1e60
# The corrected tail is never below this share of chi-square's. `repaired.py` says why.
FLOOR = 0.5


def cubic_in_y(a: Values, B: Values, C: Values) -> tuple[Values, ...]:
    """Return the coefficients of `cubic` in powers of `y`."""
    return (
        1 - C + B,
        (3 * C - 2 * B) / a,
        (B - 3 * C) / a / (a + 1),
        C / a / (a + 1) / (a + 2),
    )


def cubic_in_offset(a: Values, B: Values, C: Values) -> tuple[Values, ...]:
    """Return the coefficients of `cubic` in powers of ``y - a``."""
    b = B / a / (a + 1)
    c = C / a / (a + 1) / (a + 2)
    return 1 + a * (4 * c - b), (6 - 3 * a) * c - 2 * b, b - 6 * c, c


def cubic(y: Values, a: Values, B: Values, C: Values) -> Values:
    """Return `paper.f` over the chi-square density."""
    return branch(
        is_central(y, a),
        lambda y, a, B, C: horner(y - a, cubic_in_offset(a, B, C)),
        lambda y, a, B, C: horner(y, cubic_in_y(a, B, C)),
        y, a, B, C,
    )  # fmt: skip


def upper_quadratic_in_offset(a: Values, B: Values, C: Values) -> tuple[Values, ...]:
    """Return what the correction adds to the upper tail, over the Poisson term.

    That is a quadratic, and these are its coefficients in powers of ``y - a``.
    """
    b = B / (a + 1)
    c = C / (a + 1) / (a + 2)
    return (2 - a) * c - b, b - 4 * c, c


def _upper_quadratic(y: Values, a: Values, B: Values, C: Values) -> Values:
    return horner(y - a, upper_quadratic_in_offset(a, B, C))


def lower_quadratic_in_y(a: Values, B: Values, C: Values) -> tuple[Values, ...]:
    """Return the first three coefficients of the lower tail's power series."""
    return 1 - C + B, (1 - B + 2 * C) / (a + 1), (1 - C) / (a + 1) / (a + 2)


def _lower_quadratic(y: Values, a: Values, B: Values, C: Values) -> Values:
    return branch(
        is_central(y, a),
        lambda y, a, B, C: (
            1 + y / (a + 1) * (1 + y / (a + 2)) - _upper_quadratic(y, a, B, C)
        ),
        lambda y, a, B, C: horner(y, lower_quadratic_in_y(a, B, C)),
        y, a, B, C,
    )  # fmt: skip


def _upper_tail(y: Values, a: Values, B: Values, C: Values) -> Values:
    correction = np.exp(log_term(y, a)) * _upper_quadratic(y, a, B, C)
    return gamma_tail(y, a, upper=True) + correction


def _lower_tail(y: Values, a: Values, B: Values, C: Values) -> Values:
    # The first three terms of the gamma series join the correction, so that
    # what cancels near y = 0 cancels once, in the coefficients.
    leading = np.exp(log_term(y, a)) * _lower_quadratic(y, a, B, C)
    return gamma_tail(y, a + 3, upper=False) + leading


def _scaled_upper_tail(y: Values, a: Values, B: Values, C: Values) -> Values:
    return scaled_gamma_tail(y, a, upper=True) + _upper_quadratic(y, a, B, C)


def _scaled_lower_tail(y: Values, a: Values, B: Values, C: Values) -> Values:
    rescale = y / (a + 1) * y / (a + 2) * y / (a + 3)
    remainder = scaled_gamma_tail(y, a + 3, upper=False) * rescale
    return remainder + _lower_quadratic(y, a, B, C)


def middle(a: Values) -> Values:
    """Return a point near the gamma median. Each side has its own tail formula."""
    return a * np.exp2(-0.5 / a)


def before_underflow(y: Values, a: Values) -> Values:
    """Clip `y` to a range beyond which every tail and density is already 0."""
    return clip(y, 0.0, 2 * a + 3000)


def tail(y: Values, upper: Values, a: Values, B: Values, C: Values) -> Values:
    """Return `paper.F`, or 1 - F where `upper` holds."""
    y = before_underflow(y, a)
    high = y > middle(a)
    nearer = branch(high, _upper_tail, _lower_tail, y, a, B, C)
    return complement_unless(high == upper, nearer)


def scaled_tail(y: Values, upper: Values, a: Values, B: Values, C: Values) -> Values:
    """Return `tail` over ``exp(log_term)``, which keeps its sign past underflow."""
    y = clip(y, 0.0, FAR)
    high = y > middle(a)
    nearer = branch(high, _scaled_upper_tail, _scaled_lower_tail, y, a, B, C)
    return where(high == upper, nearer, np.exp(-log_term(y, a)) - nearer)


def log_tail(y: Values, upper: Values, a: Values, B: Values, C: Values) -> Values:
    """Return the log of a small `tail`, or -inf where that is not positive."""
    scaled = clip(scaled_tail(y, upper, a, B, C), 0.0, np.finfo(np.float64).max)
    return log_term(y, a) + np.log(scaled)


def shapes_over_floor(a: Values, B: Values, C: Values) -> tuple[Values, ...]:
    """Return the shapes whose tail is in proportion to this one's less the floor."""
    return a, B / (1 - FLOOR), C / (1 - FLOOR)


def over_floor(y: Values, a: Values, B: Values, C: Values) -> Values:
    """Return a number with the sign of the upper tail less the floor."""
    return scaled_tail(y, True, *shapes_over_floor(a, B, C))
