"""Which routes run for a table larger than 2 x 2, by the rules of `choice.policy`."""

from typing import Any

import numpy as np

from corrchi2._exact.choice.policy import (
    ACCEPTABLE,
    GOAL,
    INSTANT,
    QUICK,
    STANDARD,
    THOROUGH,
    Attempt,
)
from corrchi2._exact.model.statistics import PEARSON, Statistic

# An estimate is several times the true error, so these are where that passes 1e-3, and
# where the second order's passes 1e-4.
FAIR, NEARLY_GOAL = 6e-3, 2e-4
# With more rows than this, and expected counts of at least the second number, an exact
# route takes seconds or fails. So the second order is taken if it is within 1%.
_FEW_ROWS, _AMPLE = 4, 4.5
# The estimate is looser for Pearson's statistic, unless the steps of 3 x 3 rule it.
_PEARSONS_GOAL, _PEARSONS_ACCEPTABLE = 3e-4, 0.05
# Past these relative errors, guided simulation runs after the second order, and after
# plain simulation.
_SIMULATED, _FEW_HITS = 0.03, 0.2
# Past so many degrees of freedom, plain simulation is the quicker where it has hits.
_HUGE_DF = 200
# The second order needs about exp of this many likely tables, or its steps are wide.
_LOG_LIKELY_TABLES = 14


def suits_second_order(df: int, smallest: Any) -> Any:
    """Tell whether to try the second order first, given the smallest expected count."""
    return df / 2 * np.log(2 * np.pi * smallest) > _LOG_LIKELY_TABLES


def second_order_goal(
    statistic: Statistic, shape: tuple[int, ...], smallest: Any
) -> Any:
    """Return the relative error at which tables need no other route."""
    close, rough = NEARLY_GOAL, ACCEPTABLE
    if statistic == PEARSON and max(shape) > 3:
        close, rough = _PEARSONS_GOAL, _PEARSONS_ACCEPTABLE
    if min(shape) > _FEW_ROWS:
        return np.where(smallest >= _AMPLE, rough, close)
    return close if min(shape) > 2 else GOAL


def _is_three_by_three(solver: Any) -> bool:
    return solver.margins.k == 9 and solver.is_smooth


def _is_one_null(solver: Any) -> bool:
    """Tell whether the table has two rows, so that the one-way routes can solve it."""
    return solver.margins.rows.size == 2 and solver.is_smooth


def _is_not_one_null(solver: Any) -> bool:
    return not _is_one_null(solver)


def _suits_plain_draws(solver: Any) -> bool:
    """Tell whether the table is huge, or a guide would only look for an empty cell."""
    return solver.margins.df > _HUGE_DF or not solver.is_smooth


def _suits_a_guide(solver: Any) -> bool:
    return not _suits_plain_draws(solver)


def _suits_a_series(solver: Any) -> bool:
    return solver.can_afford_a_series(4 * THOROUGH)


AT_ONCE = (
    Attempt("two_rows", STANDARD, GOAL, _is_one_null),
    Attempt("listing", QUICK, GOAL, _is_not_one_null),
    Attempt("underflow", QUICK, ACCEPTABLE),
)
USUAL = (
    Attempt("listing", STANDARD, GOAL, _is_not_one_null),
    Attempt("ninefold", STANDARD, GOAL, _is_three_by_three),
    Attempt("series", THOROUGH, GOAL, _is_not_one_null),
    Attempt("ninefold", 2 * THOROUGH, FAIR / 10, _is_three_by_three),
    Attempt("listing", THOROUGH, FAIR, _is_not_one_null),
    Attempt("two_rows", THOROUGH, FAIR / 10, _is_one_null),
)
SLOW = (
    Attempt("two_rows", THOROUGH, GOAL, _is_one_null),
    Attempt("series", 4 * THOROUGH, FAIR, _is_not_one_null),
    # A tail too far out for its series is no reason to refuse the table.
    Attempt("guided", THOROUGH, ACCEPTABLE, _suits_a_series),
)
LAST_RESORTS = (
    Attempt("second_order", INSTANT, ACCEPTABLE),
    Attempt("guided", THOROUGH, _SIMULATED, _suits_a_guide),
    Attempt("simulation", THOROUGH, ACCEPTABLE, _suits_plain_draws),
    Attempt("guided", THOROUGH, _FEW_HITS, _suits_plain_draws),
    Attempt("bound", STANDARD, _FEW_HITS),
)

AUTO, EXACT = AT_ONCE + USUAL + LAST_RESORTS, AT_ONCE + USUAL + SLOW
