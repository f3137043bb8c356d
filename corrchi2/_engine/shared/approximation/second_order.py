"""Tail probabilities corrected to order 1/n**2, with an estimate of their error.

The error has two parts: the terms of the next order, and the steps of the true
distribution. docs/internals/mathematics.md derives both. Arrays hold one table to a
row.
"""

from math import prod

import numpy as np
from scipy import special

from corrchi2._engine.arithmetic.poisson import ROUNDING, log_poisson
from corrchi2._engine.arithmetic.statistics import Statistic
from corrchi2._engine.arithmetic.tails import LogTail
from corrchi2._engine.ladder.goals import LOG_DECISIVE, Tolerance
from corrchi2._engine.shared.approximation.expansion import POWERS, polynomials
from corrchi2._engine.shared.approximation.steps import Steps, StepsOfASum
from corrchi2._formulas.careful.elementwise import horner, patch
from corrchi2._formulas.careful.gamma import (
    gamma_tail,
    log_chi_square_tail,
    log_term,
    scaled_gamma_tail,
)
from corrchi2._typing import Array

_FIRST_DEGREE = 3  # of the first order's polynomial
# The third order is taken as the size of its known part, plus that of the second order
# over an expected count. Each is multiplied by a + b * tilt, for these a and b, which
# cover the sweep of benchmarks/second_order.py. Pearson's first moments are exact.
_KNOWN = (1.0, 1.0)
_UNKNOWN = (3.5, 2.0)
_UNKNOWN_FOR_PEARSON = (0.5, 0.5)
_DEEP = 15  # at a tail of exp(-_DEEP), the orders beyond the third add as much again
# The error grows by this factor for each unit that lambda lies outside 0 to 1.
_HEAVY_TAILS = 30
_SCALED_FROM = 500  # below exp(-500), a tail is kept over a scale lest it underflow
_NO_DIGIT = 1 / 3  # a relative error past which the estimate itself means little
# The saddle point is sought among these powers of chi-square's own.
_TILTS = np.linspace(0, 1.25, 321)
# The error of its log is 3 times what the two orders add, plus 0.02 for the prefactor.
_SADDLE_SAFETY = 3.0
_PREFACTOR_ERROR = 0.02
ANY_DIGIT = Tolerance(_NO_DIGIT)
_CELLS_PER_BLOCK = 2**11  # keeps the search for steps in the cache


class SecondOrder:
    """The expansions of some tables, from their expected counts or their two margins.

    Every entry must be positive. A single row serves any number of values of t.
    """

    def __init__(self, statistic: Statistic, *margins: Array) -> None:
        lambda_ = getattr(statistic, "lambda_", None)
        n = margins[0].sum(axis=1)
        shares = [totals / n[:, np.newaxis] for totals in margins]
        self.df = prod(totals.shape[1] - 1 for totals in margins)
        (first, second), self._shift = polynomials(shares, n, lambda_)
        self._steps: Steps | StepsOfASum = Steps(lambda_, n, shares)
        if lambda_ is None:  # whose scores start from the likeliest whole count
            e = self._steps.expected
            starts = 2 * log_poisson(np.floor(e), e) + np.log(2 * np.pi * e)
            starts += 1 / (6 * e)
            self._shift = self._shift + starts.sum(axis=1)
        self._scale, self._first, self._second = _rescaled(first, second, self.df)
        self._unscaled_second = second
        self._statistic = statistic
        self._lambda = lambda_
        self._safety = 1 + _HEAVY_TAILS * max(abs((lambda_ or 0) - 0.5) - 0.5, 0)
        # Each order is smaller than the last by about this mean of the expected counts,
        # which the smallest dominate: sum(1 / e**2) / sum(1 / e**3).
        ratios = [(p**-2).sum(axis=1) / (p**-3).sum(axis=1) for p in shares]
        self._small_count = n * prod(ratios)

    def serve(self, t: Array, n: int) -> LogTail:
        """Return the tails at thresholds that were lowered to let in ties."""
        return self.tail(t + self._statistic.tolerance(t, n))

    def tail(self, t: Array, goal: Tolerance = ANY_DIGIT) -> LogTail:
        """Return P(T >= t) and its error, for values that T can take.

        The error is inf where no digit is known, and may be where it is past `goal`.
        """
        first = self._first
        second = self._second
        a = np.float64(self.df / 2)
        x = (t - self._shift - self._steps.half_step) / (2 * self._scale)
        x = np.maximum(x, np.finfo(float).tiny)
        # A far tail is in units of its Poisson term, so that it cannot underflow.
        log_poisson_term = log_term(x, a)
        is_far = (x > a) & (log_poisson_term < -_SCALED_FROM)
        log_unit = np.where(is_far, log_poisson_term, 0)
        chi_square = np.where(x > a, gamma_tail(x, a, True), special.gammaincc(a, x))
        chi_square = patch(chi_square, is_far, scaled_gamma_tail, x, a, True)
        differences = _differences(x, a, np.exp(log_poisson_term - log_unit))
        square = _times(first, first)
        terms = _sum_of(first, second, square / 2)
        pvalue = chi_square + (terms * differences[:, :POWERS]).sum(axis=1)
        log_pvalue = np.minimum(np.log(pvalue) + log_unit, 0)

        known = _sum_of(_times(first, second), _times(square, first) / 6)
        tilt = np.hypot(x / a - 1, np.sqrt(2 / a))
        unknown = _UNKNOWN_FOR_PEARSON if self._lambda == 1 else _UNKNOWN
        error = _size(self._unscaled_second, differences, x, a) / self._small_count
        error *= horner(tilt, unknown)
        error += horner(tilt, _KNOWN) * _size(known, differences, x, a)
        error *= self._safety * (1 + (log_pvalue / _DEEP) ** 2)
        error += np.exp(self._log_with_an_empty_cell(t) - log_unit) + ROUNDING * pvalue
        # The steps take the longest to measure.
        if not (error < goal.allowed(log_pvalue) * pvalue).any():
            return LogTail.none(t.size)
        density = differences[:, 1] * a / (2 * x)
        error += density * self._steps.error(2 * x)
        is_known = (error < _NO_DIGIT * pvalue) & (self._scale > 0)
        if self._lambda != 1:  # with smaller counts, even the mean is far off
            is_known &= self._small_count > self._safety
        return LogTail(log_pvalue, np.log(error) + log_unit).only(is_known)

    def saddle_point(self, t: Array) -> LogTail:
        """Return the log of a far tail, from the same expansion at its saddle point.

        The terms are not expanded out of the exponent, so this holds much further out.
        It takes the first order, and the second shows its error.
        """
        a = np.float64(self.df / 2)
        x = (t - self._shift - self._steps.half_step) / (2 * self._scale)
        first = self._first.T[..., np.newaxis]
        # Under a tilt, the variances are u times their own. For chi-square, u = x / a.
        tried = (x / a)[:, np.newaxis] ** _TILTS
        exponents = a * np.log(tried) + horner(tried - 1, first)
        exponents -= (1 - 1 / tried) * x[:, np.newaxis]
        u = np.take_along_axis(tried, exponents.argmin(axis=1)[:, np.newaxis], 1)[:, 0]
        w = u - 1
        _, _, B, C = self._first.T
        # The tilted variance, over that of chi-square under the same tilt.
        widening = (
            1 + (2 * u * w * (2 * B + 3 * C * w) + u * u * (2 * B + 6 * C * w)) / a
        )
        log_pvalue = log_chi_square_tail(2 * a * u, self.df) + (B + C * w) * w * w
        log_pvalue -= w / u * (x - a * u) + np.log(np.maximum(widening, 1 / 2)) / 2

        first_order = abs(log_pvalue - log_chi_square_tail(2 * x, self.df))
        second_order = horner(w, abs(self._second.T))
        error = _SADDLE_SAFETY * self._safety * (first_order + second_order)
        error += np.log1p(self._steps.error(2 * x) * w / u / 2) + _PREFACTOR_ERROR
        is_far = (log_pvalue < LOG_DECISIVE) & (x > a) & (self._scale > 0)
        return LogTail.to_a_factor(log_pvalue, error).only(is_far)

    def _log_with_an_empty_cell(self, t: Array) -> Array:
        """Return about the log of the part of the tail that no power series sees."""
        expected = self._steps.expected
        rest = np.maximum(t - self._statistic.scores(0.0, expected.min(axis=1)), 0)
        # Pearson's score is smooth at 0, and the others ever less so as lambda falls.
        kink = np.clip(1 - (0.5 if self._lambda is None else self._lambda), 0, 1) ** 2
        if not kink:
            return np.full(t.size, -np.inf)
        least = expected.min(axis=1, keepdims=True)
        log_empty = np.log(kink * np.exp(least - expected).sum(axis=1)) - least[:, 0]
        return log_empty + log_chi_square_tail(rest, self.df)


class SummedSecondOrder(SecondOrder):
    """The expansion of a power divergence that is summed over independent tables.

    Their polynomials add up. Margins are in rows, and may hold zeros.
    """

    def __init__(self, statistic: Statistic, rows: Array, columns: Array) -> None:
        n = rows.sum(axis=1)
        shares = [totals / n[:, np.newaxis] for totals in (rows, columns)]
        df = prod(np.count_nonzero(p, axis=1) - 1 for p in shares)
        smallest = n * prod(p.min(axis=1, where=p > 0, initial=1) for p in shares)
        smoothest = np.argmax(df * np.log(2 * np.pi * smallest))
        own = rows[smoothest], columns[smoothest]
        super().__init__(statistic, *(x[x > 0][np.newaxis] for x in own))
        self.df = int(np.sum(df, dtype=np.int64))
        self._steps = StepsOfASum(self._steps, self.df, smallest)
        first, second = polynomials(shares, n, self._lambda)[0].sum(1, keepdims=True)
        self._scale, self._first, self._second = _rescaled(first, second, self.df)
        self._unscaled_second = second
        self._small_count = smallest.min(keepdims=True)


def of_many(
    statistic: Statistic, n: Array, shares: list[Array], t: Array, goal: Tolerance
) -> LogTail:
    """Return the tail of each table, given its total and the shares of its margins."""
    found = LogTail.none(t.size)
    cells = prod(p.shape[1] for p in shares)
    size = _CELLS_PER_BLOCK // cells + 1
    for first in range(0, t.size, size):
        at = slice(first, first + size)
        margins = (n[at] * (p if len(p) == 1 else p[at]) for p in shares)
        found.put(at, SecondOrder(statistic, *margins).tail(t[at], goal))
    return found


def _rescaled(first: Array, second: Array, df: int) -> tuple[Array, Array, Array]:
    """Return a scale that takes up the mean's first term, and the polynomials left."""
    delta = 2 * first[:, 1:2] / df
    slope = first[:, 1:] * np.arange(1, POWERS)
    second = second - delta * _times(slope, np.array([[0.0, 1, 1]]))[:, :POWERS]
    second[:, 2:3] += df * delta**2 / 4
    return 1 / (1 - delta[:, 0]), first[:, : _FIRST_DEGREE + 1] * [0, 0, 1, 1], second


def _times(one: Array, other: Array) -> Array:
    """Return the products of polynomials, whose coefficients are in rows."""
    product = np.zeros((len(one), one.shape[1] + other.shape[1] - 1))
    for power in range(other.shape[1]):
        product[:, power : power + one.shape[1]] += one * other[:, power, np.newaxis]
    return product


def _sum_of(*terms: Array) -> Array:
    total = np.zeros((len(terms[0]), max(term.shape[1] for term in terms)))
    for term in terms:
        total[:, : term.shape[1]] += term
    return total


def _differences(x: Array, a: float, poisson_term: Array) -> Array:
    """Return what each power of w adds to the tail, which is 0 for the constant.

    The m-th is the m-th difference of chi-square tails, in steps of two degrees of
    freedom. That is a Poisson term times a Laguerre polynomial, which does not cancel.
    """
    size = POWERS + _FIRST_DEGREE  # enough for the known part of the third order
    m = np.arange(size - 1)
    laguerre = special.eval_genlaguerre(m, a, x[:, np.newaxis])
    signed = laguerre * (-1.0) ** m / special.binom(m + a, m)
    differences = np.zeros((x.size, size))
    differences[:, 1:] = poisson_term[:, np.newaxis] * signed
    return differences


def _size(terms: Array, differences: Array, x: Array, a: float) -> Array:
    """Return the amplitude of what a polynomial adds, which unlike that is never 0.

    Neighbouring differences are a quarter of a wave apart, as a sine and a cosine are.
    """
    m = np.arange(1, terms.shape[1])
    own = (terms[:, m] * differences[:, m]).sum(axis=1)
    lagged = (terms[:, m] * differences[:, m - 1]) @ np.sqrt((m - 1) / (a + m))
    return np.hypot(own, lagged * np.sqrt(np.maximum(x / a, 1)))
