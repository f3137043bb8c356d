"""The power of the exact test, and the sample size that reaches a power.

Power is the general problem with the null's scores and the alternative's weights.
"""

import math
from collections.abc import Callable
from functools import cache

import numpy as np
from scipy import optimize, special, stats

from corrchi2._counts.planning.critical import ZERO, brackets, raised
from corrchi2._engine.arithmetic.poisson import ROUNDING
from corrchi2._engine.arithmetic.statistics import Statistic
from corrchi2._engine.ladder import goals
from corrchi2._engine.ladder.goals import ACCEPTABLE, INSTANT, QUICK, STANDARD, Tier
from corrchi2._engine.one_way import limits
from corrchi2._engine.one_way.null import Null
from corrchi2._engine.one_way.solver import Solver
from corrchi2._typing import Array

# Below this, every sample size is accounted for, so the smallest is found.
SCANNED = 200
_CERTAIN = 10  # standard deviations past the critical value, where power rounds to 1


class Hypotheses:
    """A null `p` against an alternative `q`, both with every category of either."""

    def __init__(self, p: Array, q: Array, statistic: Statistic) -> None:
        self.p = p[p > 0]
        self.q = q[p > 0]
        self.statistic = statistic
        self.impossible = float(q[p == 0].sum())

    def solver(self, n: int, tier: Tier, rtol: float | None = None) -> Solver:
        return Solver(Null(float(n) * self.p, n, self.statistic), tier, rtol)

    def power(self, solver: Solver, alpha: float) -> tuple[float, float]:
        """Return the probability of a p-value of at most `alpha`, and its error."""
        [(low, high)] = brackets(solver, [alpha], slack=goals.MISJUDGED_SHARE * alpha)
        if high.t == np.inf:  # only an impossible table is rejected
            return self._overall(solver.null.n, 0.0), 0.0
        critical = raised(high.t, solver.null.n)
        rejected = max(
            critical + self.statistic.tolerance(critical, solver.null.n), ZERO
        )
        probability, error = self._tail(solver, rejected)
        # An error in the level moves the power by no larger a share,
        error += probability * high.error / alpha
        if low.tail - low.error <= alpha or high.tail + high.error > alpha:
            # but it can also put a whole value of the statistic on the wrong side.
            error += abs(self._tail(solver, low.t)[0] - probability)
        return self._overall(solver.null.n, probability), error

    def best_power(
        self, quick: Solver, thorough: Solver, alpha: float
    ) -> tuple[float, float]:
        """Return the power by the quick solver, or by the thorough one if need be."""
        power, error = self.power(quick, alpha)
        if error <= goals.OF_A_POWER * power:
            return power, error
        return self.power(thorough, alpha)

    def ceiling(self, n: int, alpha: float) -> float:
        """Return a quick upper bound on the power."""
        solver = self.solver(n, INSTANT, ACCEPTABLE)
        rough = ACCEPTABLE
        [(low, _)] = brackets(solver, [alpha], -1, slack=rough * alpha, width=rough)
        return self._overall(n, np.fmin(sum(self._tail(solver, low.t)), 1))

    def _overall(self, n: int, probability: float) -> float:
        """Return the power, with the tables that the null forbids always rejected."""
        if self.impossible >= 1 or not self.q.any():
            return 1.0
        log_possible = n * math.log1p(-self.impossible)
        return -math.expm1(log_possible) + math.exp(log_possible) * probability

    def _tail(self, solver: Solver, t: float) -> tuple[float, float]:
        """Return the alternative's P(T >= t) among possible tables, and its error."""
        n = solver.null.n
        expected = float(n) * self.p
        occurs = self.q > 0
        # A category that the alternative never gives adds a constant.
        empty = self.statistic.scores(0.0, expected[~occurs]).sum()
        if empty == np.inf:
            return 1.0, 0.0
        if occurs.sum() < 2:
            full = self.statistic.scores(float(n), expected[occurs]).sum()
            return float(empty + full >= t), 0.0
        null = Null(expected[occurs], n, self.statistic, self.q[occurs])
        (tail,), (error,) = solver.for_null(null).tail(np.array([t - empty]))
        return tail, error

    def fewest_possible(self, power: float, alpha: float) -> float:
        """Return a size below which no test at all has this power."""
        if self.impossible or power <= alpha:
            return 1
        needed = special.rel_entr([power, 1 - power], [alpha, 1 - alpha]).sum()
        # The terms of kl_div are never negative, so their sum does not cancel.
        divergence = special.kl_div(self.q, self.p).sum()
        return needed / divergence * (1 - ACCEPTABLE) if divergence else np.inf

    def usual_size(self, power: float, alpha: float) -> float:
        """Return the size that the noncentral chi-square formula gives."""
        df = self.p.size - 1
        critical = special.chdtri(self.p.size - 1, alpha)
        effect = ((self.q - self.p) ** 2 / self.p).sum()
        if power <= alpha or not effect:
            return SCANNED
        most = (math.sqrt(critical) + _CERTAIN) ** 2
        found = optimize.brentq(
            lambda x: stats.ncx2.sf(critical, df, x) - power, ROUNDING, most
        )
        return found / effect


def sample_size(
    hypotheses: Hypotheses, power: float, alpha: float
) -> tuple[int, float] | None:
    """Return an n that reaches the power while n - 1 does not, and the power's error.

    It is None if that takes more than `limits.MAX_DISCRETE_N`.
    """

    @cache
    def found(n: int) -> tuple[float, float]:
        reached, error = hypotheses.power(hypotheses.solver(n, QUICK), alpha)
        if abs(reached - power) > error:
            return reached, 0.0  # which side it is on is beyond doubt
        return hypotheses.power(hypotheses.solver(n, STANDARD), alpha)

    def surplus(n: int) -> float:
        return found(n)[0] - power * (1 - ROUNDING)

    fewest = hypotheses.fewest_possible(power, alpha)
    if fewest > limits.MAX_DISCRETE_N:
        return None
    first = max(math.ceil(fewest), 1)
    for n in range(first, SCANNED):
        if hypotheses.ceiling(n, alpha) >= power * (1 - ROUNDING) and surplus(n) >= 0:
            return n, found(n)[1]
    size = _crossing(
        surplus, max(first, SCANNED) - 1, hypotheses.usual_size(power, alpha)
    )
    return (size, found(size)[1]) if size else None


def _crossing(surplus: Callable[[int], float], low: int, guess: float) -> int | None:
    """Return a sample size above `low` at which the power first seems to suffice."""
    high = int(min(max(guess, low + 1), limits.MAX_DISCRETE_N))
    stride = 1 + high**-0.5  # the order of the guess's relative error
    while surplus(high) < 0:
        if high == limits.MAX_DISCRETE_N:
            return None
        low, high = high, min(int(high * stride) + 1, limits.MAX_DISCRETE_N)
        stride *= stride
    while (lower := int(high / stride)) > low and surplus(lower) >= 0:
        high = lower
        stride = stride * stride
    low = max(low, lower)
    interpolates = True
    while high > low + 1:
        # Every other step halves, since saw teeth can stall an interpolation.
        share = surplus(low) / (surplus(low) - surplus(high)) if interpolates else 0.5
        middle = min(max(low + round(share * (high - low)), low + 1), high - 1)
        low, high = (middle, high) if surplus(middle) < 0 else (low, middle)
        interpolates = not interpolates
    return high
