"""The exact Mantel-Haenszel test (Birch, 1964), and the interval that goes with it.

S is the sum of the first cells of 2 x 2 strata, less its observed value. A common odds
ratio of exp(theta) tilts its distribution by exp(theta S). That distribution is
log-concave, so it has one peak. Arrays of tables run over tests, strata, rows and
columns.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from corrchi2._engine.arithmetic.poisson import FEW_EPS, NEGLIGIBLE_DEPTH
from corrchi2._engine.arithmetic.runs import SMALL_BLOCK, blocks, expanded, log_sums
from corrchi2._engine.arithmetic.tails import LogTail
from corrchi2._engine.ladder.climb import Advance, unwatched
from corrchi2._engine.strata.convolution import convolve
from corrchi2._engine.strata.hypergeometric import FirstCells, reach
from corrchi2._typing import Array, Integers, Values

MAX_COUNTS = 2 * 10**6  # of `counts_to_weigh`, which then take some seconds
_ROUNDING = 1e-10  # of a convolution, relatively. Probabilities this close are a tie
_NEAR = 0.1  # a tilt that misses its aim by so many standard deviations loses no digit
_CONVERGED = 1e-7  # after a step of Newton's of this size, the error is its square
_MOST_STEPS = 200


def estimate(tables: Array) -> Array:
    """Return Mantel and Haenszel's common odds ratio."""
    a, b, c, d = _cells(tables)
    n = np.maximum(a + b + c + d, 1)
    return (a * d / n).sum(axis=1) / (b * c / n).sum(axis=1)


def standard_score(tables: Array) -> Array:
    """Return Cochran, Mantel and Haenszel's z, which is nan if no stratum can vary."""
    sums = _Sum(tables)
    return -sums.null_mean / np.sqrt(sums.total(sums.cells.variance))


def counts_to_weigh(tables: Array) -> Array:
    """Return for each test how many counts of its first cells can matter, at most."""
    a, b, c, d = _cells(tables)
    spans = np.minimum(a, d) + np.minimum(b, c)
    return (np.minimum(spans, 2 * reach(spans / 4, NEGLIGIBLE_DEPTH)) + 1).sum(axis=1)


def log_pvalue(
    tables: Array, alternative: str, advance: Advance = unwatched
) -> LogTail:
    """Return the exact p-values."""
    logs = _in_blocks(lambda block: _log_pvalues(block, alternative), tables, advance)
    return LogTail(logs, logs + np.log(_ROUNDING - FEW_EPS * logs))


def interval(tables: Array, confidence_level: float) -> tuple[Array, Array]:
    """Return the odds ratios at which each one-sided test just rejects."""

    def log_lower_end(block: Array) -> Array:
        return _Sum(block).log_lower_end((1 - confidence_level) / 2)

    lower = _in_blocks(log_lower_end, tables)
    return np.exp(lower), np.exp(-_in_blocks(log_lower_end, tables[..., ::-1]))


def conditional_estimate(tables: Array) -> Array:
    """Return the odds ratio that makes the observed sum the likeliest."""
    sums = _Sum(tables)
    is_inside = (sums.least < 0) & (sums.most > 0)
    tilted = sums.tilted_to(lambda now: np.where(is_inside, 0, now.mean), _CONVERGED)
    return np.where(is_inside, np.exp(tilted.theta), estimate(tables))


def _cells(tables: Array) -> Array:
    return np.moveaxis(tables.reshape(*tables.shape[:2], 4), -1, 0)


def _in_blocks(
    solve: Callable[[Array], Array], tables: Array, advance: Advance = unwatched
) -> Array:
    """Solve tests of like size together, since their sums are padded to one length."""
    sizes = counts_to_weigh(tables)
    found = np.empty(sizes.size)
    for at in blocks(sizes.argsort(), sizes, SMALL_BLOCK / 4):
        found[at] = solve(tables[at])
        advance(at.size)
    return found


def _log_pvalues(tables: Array, alternative: str) -> Array:
    # With the columns swapped where need be, the observed sum is above its mean.
    is_swapped = _Sum(tables).null_mean > 0
    sums = _Sum(np.where(is_swapped.reshape(-1, 1, 1, 1), tables[..., ::-1], tables))
    near = sums.tilted_to(lambda now: np.maximum(sums.null_mean, -0.5))
    values, logs = sums.log_masses(near)
    outward = np.where(sums.least == 0, 0, _log_sum(logs, values >= 0))
    if alternative != "two-sided":
        inward = np.log1p(-np.exp(_log_sum(logs, values > 0)))
        return np.where(is_swapped == (alternative == "less"), outward, inward)

    observed = _log_sum(logs, values == 0)
    far = sums.tilted_to(
        lambda now: sums.as_likely_as(observed, now), _NEAR, -near.theta
    )
    values, logs = sums.log_masses(far)
    is_likelier = logs > (observed + _ROUNDING - FEW_EPS * observed)[:, np.newaxis]
    is_likelier &= values < 0
    is_counted = ~np.logical_or.accumulate(is_likelier, axis=1) & (values < 0)
    both = np.logaddexp(outward, _log_sum(logs, is_counted))
    return np.where(is_likelier.any(axis=1), np.minimum(both, 0), 0)


def _log_sum(logs: Array, among: Values) -> Array:
    starts = np.arange(0, logs.size, logs.shape[1])
    return log_sums(np.where(among, logs, -np.inf).ravel(), starts)


class _Tilted(NamedTuple):
    """S under an odds ratio for each test."""

    theta: Array
    log_scale: Array  # the log of the mean of exp(theta S), with no tilt
    mean: Array
    variance: Array
    first: Array  # the least value that matters
    masses: Array  # of each stratum's first cell, end to end
    lengths: Integers


class _Sum:
    """S for some tests."""

    def __init__(self, tables: Array) -> None:
        self._shape = tables.shape[:2]
        a, b, c, d = _cells(tables).reshape(4, -1)
        # The last cell moves with the first. The smaller of the two can fall to 0.
        self._observed = np.minimum(a, d)
        self.cells = FirstCells(self._observed + b, self._observed + c, a + b + c + d)
        self.least = self.total(-self._observed)
        self.most = self.total(self.cells.most - self._observed)
        self.null_mean = self.total(self.cells.mean - self._observed)

    def total(self, by_stratum: Values) -> Array:
        return by_stratum.reshape(self._shape).sum(axis=1)

    def tilted(self, theta: Array) -> _Tilted:
        thetas = theta.repeat(self._shape[1])
        first, last = self._likely_counts(np.exp(thetas))
        lengths = (last - first + 1).astype(np.intp)
        stratum, counts = expanded(first, lengths)
        values = counts - self._observed[stratum]
        logs = self.cells.log_probabilities(stratum, counts) + thetas[stratum] * values
        scales = log_sums(logs, lengths.cumsum() - lengths)
        masses = np.exp(logs - scales[stratum])
        means = np.bincount(stratum, masses * values)
        variances = np.bincount(stratum, masses * (values - means[stratum]) ** 2)
        return _Tilted(
            theta,
            log_scale=self.total(scales),
            mean=self.total(means),
            variance=self.total(variances),
            first=self.total(first - self._observed),
            masses=masses,
            lengths=lengths.reshape(self._shape),
        )

    def _likely_counts(self, odds: Array) -> tuple[Array, Array]:
        """Return the range of each cell, around the table that has this odds ratio."""
        row, column = self.cells.row, self.cells.column
        rest = self.cells.n - row - column
        linear = rest + odds * (row + column)
        root = rest**2 + 2 * rest * odds * (row + column)
        root = np.sqrt(root + (odds * (row - column)) ** 2 + 4 * odds * row * column)
        centre = np.nan_to_num(2 * odds * row * column / (linear + root))
        # That table is within 1 of the mean, and Woolf's formula gives the variance.
        fitted = np.array([centre, row - centre, column - centre, rest + centre])
        variance = 1 / (1 / (fitted + 1)).sum(axis=0)
        return self.cells.within(centre, reach(variance, NEGLIGIBLE_DEPTH) + 1)

    def tilted_to(
        self, aim: Callable[[_Tilted], Array], within: float = _NEAR, theta: Values = 0
    ) -> _Tilted:
        """Return S under the odds ratios that bring its mean to an aim."""
        now = self.tilted(theta + np.zeros(self._shape[0]))
        for _ in range(_MOST_STEPS):
            gap = aim(now) - now.mean
            is_off = abs(gap) > within * np.sqrt(now.variance)
            if not is_off.any():
                break
            # A step in theta multiplies the variance by at most its exponential. So
            # this damped form of Newton's step cannot overshoot.
            step = np.sign(gap) * np.log1p(abs(gap) / now.variance)
            now = self.tilted(now.theta + np.where(is_off, step, 0))
        return now

    def as_likely_as(self, log_probability: Array, now: _Tilted) -> Array:
        """Return the next guess at the value below the mean that has a probability."""
        of_the_peak = np.log1p(np.sqrt(2 * np.pi * now.variance))
        excess = now.log_scale - now.theta * now.mean - of_the_peak - log_probability
        guess = np.maximum(now.mean - excess / abs(now.theta), self.least + 0.5)
        return np.where(abs(excess) < 1, now.mean, np.minimum(guess, self.null_mean))

    def log_masses(self, tilted: _Tilted) -> tuple[Array, Array]:
        """Return the values of S, and their log-probabilities with no tilt."""
        lengths = tilted.lengths
        starts = lengths.cumsum().reshape(self._shape) - lengths
        masses = convolve(tilted.masses, starts, lengths)
        values = tilted.first[:, np.newaxis] + np.arange(masses.shape[1])
        logs = np.log(masses) + (tilted.log_scale - tilted.theta * values.T).T
        return values, np.where(values <= self.most[:, np.newaxis], logs, -np.inf)

    def log_lower_end(self, level: float) -> Array:
        """Return the theta at which P(S >= 0) is a level, by Newton's method."""
        is_bounded = (self.least < 0) & (level > 0)
        now = self.tilted_to(lambda now: np.where(is_bounded, -0.5, now.mean))
        values, logs = self.log_masses(now)
        logs[values < 0] = -np.inf
        for _ in range(_MOST_STEPS):
            tilted = logs + now.theta[:, np.newaxis] * values
            excess = _log_sum(tilted, True) - now.log_scale - np.log(level)
            slope = (special.softmax(tilted, axis=1) * values).sum(axis=1) - now.mean
            step = np.where(is_bounded, excess / slope, 0)
            if not (abs(step) > _CONVERGED).any():
                break
            now = self.tilted(now.theta - step)
        return np.where(is_bounded, now.theta - step, -np.inf)
