"""How far chi-square can be from the distribution of a fitted statistic."""

import numpy as np
from scipy import special

from corrchi2._corrected.coefficients import divergence_shapes
from corrchi2._counts.advice import NEGLIGIBLE_PROBABILITY, SMALL_COUNT
from corrchi2._engine.one_way.limits import LARGE_COUNT
from corrchi2._engine.one_way.null import Null
from corrchi2._engine.one_way.solver import Solver
from corrchi2._engine.shared.effort import Effort
from corrchi2._engine.shared.statistics import PowerDivergence
from corrchi2._fit import scoring
from corrchi2._fit.observed_fit import Estimate
from corrchi2._fit.scoring import Probabilities
from corrchi2._typing import Array

# Multiplies the terms in 1/n of a known null, to allow for those of the fit.
_SAFETY = 2.0
# The model must be linear out to this many standard errors, within this share.
_LINEAR_UP_TO = 4
_LINEAR_WITHIN = 0.25
# With this mean count, a misfit beyond a simulation's reach is not put down to chance.
_AMPLE_COUNT = 20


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
    if pvalue < floor and n >= _AMPLE_COUNT * p.size:
        # A fit lowers the statistic, so the tail with no fit is an upper bound.
        tail, doubt, _ = Solver(Null(n * p, int(n), statistic), Effort.BRIEF).pvalue(
            np.array([t])
        )
        bound = max(tail[0] + doubt[0], pvalue)
        # Where a count is small, chi-square is so far below it as to mislead.
        if bound < (floor if n * p.min() >= SMALL_COUNT else NEGLIGIBLE_PROBABILITY):
            errors.append(bound)
    return min(errors)


def _is_linear(found: Estimate, probabilities: Probabilities, n: float) -> bool:
    """Tell whether the deviance grows as its square law says, along each main axis."""
    if found.is_on_a_bound:
        return False
    (matrix,) = scoring.information(found.p[np.newaxis], found.slopes[np.newaxis], n)
    steps: Array = _LINEAR_UP_TO * np.linalg.inv(np.linalg.cholesky(matrix))
    moved = probabilities(found.free + np.vstack([steps, -steps]))
    growth = scoring.deviance(n * found.p[np.newaxis], moved) / _LINEAR_UP_TO**2
    return bool((abs(growth - 1) < _LINEAR_WITHIN).all())
