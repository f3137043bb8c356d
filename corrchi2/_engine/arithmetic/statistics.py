"""The test statistics, each a sum of one convex score for every category."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from corrchi2._engine.arithmetic.poisson import EPS, ROUNDING, UNDERFLOW, log_poisson
from corrchi2._formulas.careful.gamma import log_term
from corrchi2._typing import Array, Values

# Two values are a tie if they are this close, relatively...
_TIE = 1e-11
# ...and absolutely, since one rare category can make them huge, yet a step apart.
_WIDEST_TIE = 1e-8
# Or if they are within the rounding of a long sum,
_SUM_ROUNDING = 1e-14
# or within this many roundings of the expected counts.
_EXPECTED_ROUNDINGS = 16
_LARGEST = np.finfo(float).max


class Statistic(ABC):
    """What the engine asks of a statistic."""

    @property
    def is_logarithmic(self) -> bool:
        """Whether the expected count adds only a multiple of the count to a score."""
        return False

    @abstractmethod
    def scores(self, counts: Values, expected: Values) -> Array:
        """Return each category's term, which is at least 0."""

    def report(self, t: Array, counts: Array, expected: Array) -> tuple[Array, Array]:
        """Return, for tables in rows, what users see and what tends to chi-square."""
        return t, t

    def tolerance(self, t: Array | float, n: Array | float) -> Values:
        """Return how far below `t` a value may be and still count as a tie."""
        rounding = _EXPECTED_ROUNDINGS * EPS * n**0.5 * t**0.5
        return np.minimum(_TIE * t, _WIDEST_TIE) + _SUM_ROUNDING * t + rounding

    def threshold(self, t: Array, n: Array | float) -> Array:
        """Return the least values that tie with `t`."""
        return t - self.tolerance(np.minimum(abs(t), _LARGEST), n)


@dataclass(frozen=True)
class PowerDivergence(Statistic):
    """Cressie and Read's family: Pearson's T at 1, the likelihood ratio G at 0."""

    lambda_: float

    @property
    def is_logarithmic(self) -> bool:
        return self.lambda_ == 0

    def scores(self, counts: Values, expected: Values) -> Array:
        offsets = counts - expected
        if self.lambda_ == 1:
            offsets *= offsets
            return offsets / expected
        logs = np.where(
            2 * counts > expected,
            np.log1p(offsets / expected),
            np.log(counts / expected),
        )
        # Swapping the two counts turns lambda into -1 - lambda, so neither of the
        # removable poles, at 0 and -1, need be divided by.
        power = self.lambda_
        base = counts
        if power < -0.5:
            power = -1 - power
            base = expected
            logs = -logs
            offsets = -offsets
        growth = np.expm1(power * logs) / power if power else logs
        terms = np.where(base > 0, base * growth, 0) - offsets
        return np.maximum(terms * (2 / (power + 1)), 0)

    def report(self, t: Array, counts: Array, expected: Array) -> tuple[Array, Array]:
        if self.lambda_ != 1:
            # SciPy's terms lack the linear part, which sums to 0 if the totals agree.
            totals = expected.sum(axis=1)
            excess = counts.sum(axis=1) - totals
            slope = 2 / (self.lambda_ + 1) if self.lambda_ != -1 else -2
            t = np.where(abs(excess) > _SUM_ROUNDING * totals, t + slope * excess, t)
        return t, np.maximum(t, 0)


@dataclass(frozen=True)
class Improbability(Statistic):
    """Minus twice the log of a table's probability, less a constant."""

    @property
    def is_logarithmic(self) -> bool:
        return True

    def scores(self, counts: Array | float, expected: Array | float) -> Array:
        likeliest = log_poisson(np.floor(expected), expected)
        return np.maximum(2 * (likeliest - log_poisson(counts, expected)), 0)

    def report(self, t: Array, counts: Array, expected: Array) -> tuple[Array, Array]:
        """Return the statistic that users see, and the one that tends to chi-square."""
        n = counts.sum(axis=1)
        means = np.where(expected > 0, expected, np.finfo(float).tiny)
        likeliest = log_poisson(np.floor(means), means).sum(axis=1)
        peak = log_term(means.ravel(), means.ravel()).reshape(means.shape).sum(axis=1)
        probability = np.exp(likeliest - t / 2 - log_poisson(n, n))
        return np.minimum(probability, 1), np.maximum(t + 2 * (peak - likeliest), 0)

    def tolerance(self, t: Array | float, n: Array | float) -> Values:
        # A log-probability rounds, even where its score is 0.
        return super().tolerance(t, n) + ROUNDING


@dataclass(frozen=True)
class Emptiness(Statistic):
    """A finite stand-in for the statistics that score an empty cell as infinite."""

    # The score of an empty cell. It exceeds the G of any whose probability is a float.
    SCORE = 4 * UNDERFLOW

    def scores(self, counts: Array | float, expected: Array | float) -> Array:
        return np.where(counts == 0, self.SCORE, 0) + 0 * expected


PEARSON = PowerDivergence(1.0)
