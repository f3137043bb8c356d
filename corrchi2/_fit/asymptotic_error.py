"""How far chi-square can be from the distribution of a fitted statistic."""

import numpy as np
from scipy import special

from corrchi2._counts.advice import SMALL_COUNT
from corrchi2._engine.arithmetic.statistics import PowerDivergence
from corrchi2._engine.ladder.goals import QUICK
from corrchi2._engine.one_way.limits import LARGE_COUNT
from corrchi2._engine.one_way.null import Null
from corrchi2._engine.one_way.solver import Solver
from corrchi2._fit import scoring
from corrchi2._fit.observed_fit import Estimate, leverages
from corrchi2._fit.scoring import Probabilities
from corrchi2._formulas.coefficients import divergence_shapes
from corrchi2._typing import Array

# Multiplies the terms in 1/n of a known null, to allow for those of the fit.
_SAFETY = 2.0
# The model must be linear out to this many standard errors, within this share.
_LINEAR_UP_TO = 4
_LINEAR_WITHIN = 0.25
# With this mean count, a misfit beyond a simulation's reach is not put down to chance.
_AMPLE_COUNT = 20
# What is tried: moves of a fitted value, as shares of sqrt(t) standard errors, and
# ratios of a count to that value.
_MOVES = np.linspace(-2, 2, 81)
_RATIOS = 1 + np.geomspace(1e-6, 1e12, 200)
_LEAST_LEVERAGE = 1e-6  # keeps a cell that no fit moves from dividing by 0
_G = PowerDivergence(0.0)


def error(
    t: float,
    df: int,
    n: float,
    statistic: PowerDivergence,
    found: Estimate,
    probabilities: Probabilities,
    floor: float,
) -> float:
    """Return the error of the chi-square p-value, or inf where that is not known.

    `floor` is the least p-value that a simulation could give.
    """
    p = found.p[found.p > 0]
    pvalue = special.chdtrc(df, t)
    errors = [np.inf]
    if n * p.min() >= LARGE_COUNT and _is_linear(found, probabilities, n):
        # As for the corrected distribution: tables near t have their variances raised
        # by 1 + u.
        _, B, C, scale = divergence_shapes(p, n, statistic.lambda_)
        u = max(t / df - 1, 0) + np.sqrt(2 / df)
        first_order = abs(scale - 1) * p.size * u / 2 + abs(B) * u**2 + abs(C) * u**3
        # The lattice of whole tables shows most where there are few degrees of freedom.
        steps = (1 + np.sqrt(t)) * (n * np.sort(p)[-df - 1]) ** -(df / (df + 1))
        if (relative := _SAFETY * first_order + steps) < 1:
            errors.append(relative * pvalue)
    is_ample = n >= _AMPLE_COUNT * p.size and n * p.min() >= SMALL_COUNT
    if pvalue < floor and is_ample and t < np.inf:
        bound = max(_upper_bound(t, n, statistic, found), pvalue)
        if bound < floor:
            errors.append(bound)
    return min(errors)


def _upper_bound(
    t: float, n: float, statistic: PowerDivergence, found: Estimate
) -> float:
    """Return an upper estimate of the bootstrap's p-value.

    The G of a draw with no fit is its G against its own fit, plus about that of the fit
    itself. So a draw that reaches t has some least G with no fit, whose tail is known.
    It is least if one count makes all of t, after the fit has moved away from it.
    """
    is_possible = found.p > 0
    expected = n * found.p[is_possible]
    shares = np.maximum(leverages(found)[is_possible], _LEAST_LEVERAGE)
    moves = _MOVES[:, np.newaxis] * np.sqrt(t * shares / expected)
    refitted = expected * np.exp(moves)
    of_the_fit = _G.scores(refitted, expected) / shares

    # Above lambda = 0 a count scores most for its G by being high, and below it, low.
    ratios = _RATIOS if statistic.lambda_ > 0 else 1 / _RATIOS
    scores = statistic.scores(ratios, np.ones(1))
    g_for_a_unit = _G.scores(ratios, np.ones(1)) / scores
    of_the_count = t * np.interp(np.log(t / refitted), np.log(scores), g_for_a_unit)

    least_g = np.nanmin(of_the_fit + of_the_count)
    solver = Solver(Null(expected, int(n), _G), QUICK)
    return float(np.sum(solver.pvalue(np.array([least_g]))))


def _is_linear(found: Estimate, probabilities: Probabilities, n: float) -> bool:
    """Tell whether the deviance grows as its square law says, along each main axis."""
    if found.is_on_a_bound:
        return False
    (matrix,) = scoring.information(found.p[np.newaxis], found.slopes[np.newaxis], n)
    steps: Array = _LINEAR_UP_TO * np.linalg.inv(np.linalg.cholesky(matrix))
    moved = probabilities(found.free + np.vstack([steps, -steps]))
    growth = scoring.deviance(n * found.p[np.newaxis], moved) / _LINEAR_UP_TO**2
    return bool((abs(growth - 1) < _LINEAR_WITHIN).all())
