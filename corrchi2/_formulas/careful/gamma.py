"""`paper.g` and `paper.G` as gamma probabilities, accurate for large k and far out."""

from functools import cache

import numpy as np
from scipy import special

from corrchi2._formulas.careful.elementwise import anywhere, branch, horner, patch
from corrchi2._typing import Array, Values

# Below this a tail is about to lose digits to underflow, so its log is computed.
TINY_TAIL = 1e-280
_STIRLING = (1 / 12, -1 / 360, 1 / 1260, -1 / 1680, 1 / 1188)


def is_central(y: Values, a: Values) -> Values:
    """Tell where powers of ``y - a`` cancel less than powers of `y`."""
    large = a > 16
    return anywhere(large) and large & (y > a / 8)


def log_term(y: Values, a: Values) -> Values:
    """Return ``log(y**a * exp(-y) / gamma(a + 1))``, a Poisson log-probability."""
    return branch(is_central(y, a), _log_term_central, _log_term_direct, y, a)


def _log_term_direct(y: Values, a: Values) -> Values:
    return a * np.log(y) - y - special.gammaln(a + 1)


def _log_term_central(y: Values, a: Values) -> Values:
    at_center = 0.5 * np.log(2 * np.pi * a) + horner(1 / (a * a), _STIRLING) / a
    offset = y - a
    return a * np.log1p(offset / a) - offset - at_center


def gamma_tail(y: Values, a: Values, upper: bool) -> Values:
    """Return the regularized incomplete gamma function, for `y` on that side."""
    tail = special.gammaincc(a, y) if upper else special.gammainc(a, y)
    large = a > 500
    if not anywhere(large):
        return tail
    # Here SciPy cuts its series short: at a = 5e5 only eight digits are right.
    far = large & (abs(y - a) > 4 * np.sqrt(a))
    return patch(tail, far, _far_tail, y, a)


def scaled_gamma_tail(y: Values, a: Values, upper: bool) -> Values:
    """Return `gamma_tail` over ``exp(log_term)``, which does not underflow."""
    term = np.exp(log_term(y, a))
    return patch(gamma_tail(y, a, upper) / term, term < 1e-250, _scaled_far_tail, y, a)


def log_chi_square_tail(t: Values, df: Values) -> Values:
    """Return the log of SciPy's `chdtrc` for arrays, also where that underflows."""
    t, df = np.broadcast_arrays(t, df)
    tail = special.chdtrc(df, t)
    logs = np.log(tail)
    is_tiny = (tail < TINY_TAIL) & (df > 0) & (t < np.inf)
    if is_tiny.any():
        y = t[is_tiny] / 2
        a = df[is_tiny] / 2
        logs[is_tiny] = log_term(y, a) + np.log(scaled_gamma_tail(y, a, upper=True))
    return logs


def _far_tail(y: Values, a: Values) -> Values:
    return np.exp(log_term(y, a)) * _scaled_far_tail(y, a)


@cache
def _laguerre_rule() -> tuple[Array, Array]:
    return special.roots_laguerre(24)


def _scaled_far_tail(y: Values, a: Values) -> Values:
    # With y * exp(u) as the variable of the gamma integral, the integrand is
    # exp(-|y - a| |u|) times a factor that varies slowly in either far tail.
    nodes, weights = _laguerre_rule()
    u = np.divide.outer(nodes, y - a)
    return a / abs(y - a) * (weights @ np.exp(y * (u - np.expm1(u))))
