"""The inverses of `Repaired.cdf` and `Repaired.sf`, by a bracketed iteration."""

from functools import lru_cache, partial

import numpy as np
from scipy import special

from corrchi2._formulas.careful import rearranged, start_table
from corrchi2._formulas.careful.elementwise import (
    anywhere,
    branch,
    direction,
    filled,
    patch,
    where,
)
from corrchi2._formulas.careful.gamma import TINY_TAIL, log_term
from corrchi2._formulas.careful.roots import find_root
from corrchi2._formulas.repaired import Repaired
from corrchi2._typing import Values

_LEAST_START = 1e-300  # SciPy's gamma quantiles go astray where q loses digits


def ppf(distribution: Repaired, q: Values) -> Values:
    return _quantile(distribution, q, upper=False)


def isf(distribution: Repaired, q: Values) -> Values:
    return _quantile(distribution, q, upper=True)


def _quantile(distribution: Repaired, q: Values, upper: bool) -> Values:
    """Return the least point whose upper tail is at most `q`, or lower at least."""
    # Solve in the smaller tail, where q has all its digits.
    side = q <= 0.5 if upper else q > 0.5
    q = np.minimum(q, 1 - q)
    y = patch(filled(q, np.nan), q > 0, _solve, distribution, q, side)
    y = patch(y, side & distribution.may_be_floored(y), _floored, distribution, q, y)
    return 2 * patch(y, q == 0, _end_of_support, distribution, side)


def _floored(distribution: Repaired, q: Values, y: Values) -> Values:
    """The quantile of the larger of two upper tails is the larger quantile."""
    of_floor = isf(distribution.chi_square, q / rearranged.FLOOR)
    return np.maximum(y, of_floor / 2)


def _end_of_support(distribution: Repaired, upper: Values) -> Values:
    return where(upper, np.float64(np.inf), distribution.edges[0])


def _solve(distribution: Repaired, q: Values, upper: Values) -> Values:
    """Return the quantile of the cover, without the floor."""
    if distribution.ndim or q.size < start_table.MIN_POINTS:
        start = _gamma_quantile(q, upper, distribution.a)
    else:
        start = _start_table(distribution).lookup(q, upper)
        start = patch(start, np.isnan(start), _gamma_quantile, q, upper, distribution.a)
    low, high = _bracket(distribution, q, upper)
    asked = start, low, high, distribution, q, upper
    is_tiny = q < TINY_TAIL
    if not anywhere(is_tiny):
        return find_root(_plain_step, *asked)
    scaled, plain = partial(find_root, _scaled_step), partial(find_root, _plain_step)
    return branch(is_tiny, scaled, plain, *asked)


@lru_cache(maxsize=16)
def _start_table(distribution: Repaired) -> start_table.StartTable:
    return start_table.StartTable(
        _solve(distribution, start_table.LEVELS, start_table.IS_UPPER)
    )


def _gamma_quantile(q: Values, upper: Values, a: Values) -> Values:
    return branch(upper, special.gammainccinv, special.gammaincinv, a, q + _LEAST_START)


def _bracket(distribution: Repaired, q: Values, upper: Values) -> tuple[Values, Values]:
    """Return limits within which the paper's tail equals `q` only once."""
    low, high = 0.0, np.inf
    if distribution.ndim or distribution.peak:
        has_peak = distribution.peak > 0
        level = distribution.level(upper, has_peak)
        past = where(upper, q < level, q > level)
        low = where(has_peak & past, distribution.peak, low)
        high = where(has_peak & ~past, distribution.peak, high)
    # At an edge, rounding alone would decide the order of tiny quantiles.
    extreme = q < distribution.noise
    if anywhere(extreme):
        high = patch(filled(q, high), extreme, _last_edge_within, distribution, high)
        start = patch(filled(q, 0), extreme, _end_of_support, distribution, False)
        low = np.minimum(np.maximum(low, start), high)
    return low, high


def _last_edge_within(distribution: Repaired, limit: Values) -> Values:
    start, gap_start, gap_end = distribution.edges
    return where((start < gap_end) & (limit < np.inf), gap_start, limit)


def _plain_step(
    y: Values, distribution: Repaired, q: Values, upper: Values
) -> tuple[Values, ...]:
    term = np.exp(log_term(y, distribution.a))
    return _step(y, distribution, q, upper, distribution.paper_tail(y, upper), term)


def _scaled_step(
    y: Values, distribution: Repaired, q: Values, upper: Values
) -> tuple[Values, ...]:
    """Take the step in units of the Poisson term, in which nothing underflows."""
    q = np.exp(np.log(q) - log_term(y, distribution.a))
    tail = rearranged.scaled_tail(y, upper, *distribution.shapes)
    return _step(y, distribution, q, upper, tail, 1.0)


def _step(
    y: Values,
    distribution: Repaired,
    q: Values,
    upper: Values,
    tail: Values,
    term: Values,
) -> tuple[Values, ...]:
    """Take a third-order step in ``log(y)``, as if the density were a power of y.

    That model fits a power tail, an exponential tail and a linear edge alike.
    """
    cubic, cubic_slope = distribution.cubic_and_slope(y)
    slope = term * (distribution.a * cubic)
    # The tiny term turns a power of exactly 0 into its limit.
    power = distribution.a - y + y * cubic_slope / cubic + 1e-100
    sign = direction(upper)
    missing = sign * (q - tail)
    shift = np.log1p(power * missing / slope) / power
    out_of_reach = ~(abs(shift) < np.inf)
    shift = patch(shift, out_of_reach, _log_newton_shift, q, tail, slope, sign)
    final = (shift * shift * (1 + y + power * power) < 1e-10) & (slope > 0)
    return missing > 0, y * np.exp(shift), final


def _log_newton_shift(q: Values, tail: Values, slope: Values, sign: Values) -> Values:
    shift = sign * np.log(q / tail) * tail / slope
    # Next to an edge this step is tiny however far away the root is.
    return where(abs(shift) > 1e-5, shift, np.float64(np.nan))
