"""What is known of a fitted p-value without draws: chi-square's error, or a bound."""

import numpy as np

from corrchi2._engine.arithmetic.statistics import PowerDivergence
from corrchi2._engine.arithmetic.tails import LogTail
from corrchi2._engine.ladder.goals import QUICK
from corrchi2._engine.one_way.limits import LARGE_COUNT
from corrchi2._engine.one_way.null import Null
from corrchi2._engine.one_way.solver import Solver
from corrchi2._fit import scoring
from corrchi2._fit.observed_fit import Estimate
from corrchi2._fit.scoring import Probabilities
from corrchi2._formulas.coefficients import divergence_shapes
from corrchi2._typing import Array

# Multiplies the terms in 1/n of a known null, to allow for those of the fit.
_SAFETY = 2.0
# The model must be linear out to this many standard errors, within this share.
_LINEAR_UP_TO = 4
_LINEAR_WITHIN = 0.25
# The search for the least G moves the fit for this many of the rarest categories, by
# these shares of sqrt(t) standard errors. It tries these ratios of a count to its mean.
_RAREST = 4
_MOVES = np.outer([-1, 1], np.geomspace(0.005, 2, 25)).ravel()
_RATIOS = 1 + np.geomspace(1e-6, 1e12, 200)
_G = PowerDivergence(0.0)


def relative_error(
    t: float,
    df: int,
    n: float,
    statistic: PowerDivergence,
    found: Estimate,
    probabilities: Probabilities,
) -> float:
    """Return the relative error of the chi-square p-value, or inf if it is unknown."""
    p = found.p[found.p > 0]
    if n * p.min() >= LARGE_COUNT and _is_linear(found, probabilities, n):
        # As for the corrected distribution: tables near t have their variances raised
        # by 1 + u.
        _, B, C, scale = divergence_shapes(p, n, statistic.lambda_)
        u = max(t / df - 1, 0) + np.sqrt(2 / df)
        first_order = abs(scale - 1) * p.size * u / 2 + abs(B) * u**2 + abs(C) * u**3
        # The lattice of whole tables shows most where there are few degrees of freedom.
        steps = (1 + np.sqrt(t)) * (n * np.sort(p)[-df - 1]) ** -(df / (df + 1))
        if (relative := _SAFETY * first_order + steps) < 1:
            return relative
    return np.inf


def upper_end(
    t: float,
    n: float,
    statistic: PowerDivergence,
    found: Estimate,
    probabilities: Probabilities,
) -> LogTail:
    """Return the most that the bootstrap's p-value can be.

    A fit can only lower G. So for G, the tail at the fitted probabilities is a proved
    bound. A draw that reaches t in another statistic has some least G, estimated below.
    """
    if statistic != _G:
        t = _least_g(t, n, statistic, found, probabilities)
    null = Null(n * found.p[found.p > 0], int(n), _G)
    tail = Solver(null, QUICK).log_pvalue(np.array([t]))
    return LogTail.at_most(np.fmin(tail.log_upper_end, 0))


def _least_g(
    t: float,
    n: float,
    statistic: PowerDivergence,
    found: Estimate,
    probabilities: Probabilities,
) -> float:
    """Return the least G, with no refit, of a draw whose refitted statistic is t.

    That is its G against its own fit, plus about that of the fit itself. It is least if
    one rare count makes all of t, after the fit has moved away from that count.
    """
    is_possible = found.p > 0
    rarest = np.argsort(np.where(is_possible, found.p, np.inf))[:_RAREST]
    (matrix,) = scoring.information(found.p[np.newaxis], found.slopes[np.newaxis], n)
    # Each of these moves one rare probability the most, for one standard error.
    steps = found.slopes.T[rarest] @ np.linalg.pinv(matrix)
    steps /= np.sqrt(np.sum(steps @ matrix * steps, axis=1, keepdims=True))
    moves = np.multiply.outer(np.sqrt(t) * _MOVES, np.nan_to_num(steps))
    refitted = n * probabilities(found.free + moves.reshape(-1, found.free.size))
    refitted = np.vstack([n * found.p, refitted])[:, is_possible]
    of_the_fit = _G.scores(refitted, n * found.p[is_possible]).sum(
        axis=1, keepdims=True
    )

    # Above lambda = 0 a count scores most for its G by being high, and below it, low.
    ratios = _RATIOS if statistic.lambda_ > 0 else 1 / _RATIOS
    scores = statistic.scores(ratios, np.ones(1))
    g_for_a_unit = _G.scores(ratios, np.ones(1)) / scores
    of_the_count = t * np.interp(np.log(t / refitted), np.log(scores), g_for_a_unit)
    return float(np.nanmin(of_the_fit + of_the_count))


def _is_linear(found: Estimate, probabilities: Probabilities, n: float) -> bool:
    """Tell whether the deviance grows as its square law says, along each main axis."""
    if found.is_on_a_bound:
        return False
    (matrix,) = scoring.information(found.p[np.newaxis], found.slopes[np.newaxis], n)
    steps: Array = _LINEAR_UP_TO * np.linalg.inv(np.linalg.cholesky(matrix))
    moved = probabilities(found.free + np.vstack([steps, -steps]))
    growth = scoring.deviance(n * found.p[np.newaxis], moved) / _LINEAR_UP_TO**2
    return bool((abs(growth - 1) < _LINEAR_WITHIN).all())
