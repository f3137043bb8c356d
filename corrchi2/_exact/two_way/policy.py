"""Which routes run for a table larger than 2 x 2, by the rules of `choice.policy`."""

from typing import Any

from corrchi2._exact.choice.policy import (
    GOAL,
    INSTANT,
    QUICK,
    STANDARD,
    THOROUGH,
    VOUCHED,
    Row,
)

# An estimate is several times the true error, so this is where that passes 1e-3.
FAIR = 6e-3


def _is_one_null(solver: Any) -> bool:
    """Two rows are a null of `choice`, which has a ladder of its own."""
    return solver.margins.rows.size == 2 and solver.is_smooth


def _is_not_one_null(solver: Any) -> bool:
    return not _is_one_null(solver)


AT_ONCE = (
    Row("two_rows", STANDARD, GOAL, _is_one_null),
    Row("listing", QUICK, GOAL, _is_not_one_null),
)
CORRECTED = (Row("corrected", INSTANT, GOAL),)
USUAL = (
    Row("listing", STANDARD, GOAL, _is_not_one_null),
    Row("series", THOROUGH, GOAL, _is_not_one_null),
    Row("listing", THOROUGH, FAIR, _is_not_one_null),
    Row("two_rows", THOROUGH, FAIR / 10, _is_one_null),
)
SLOW = (
    Row("two_rows", THOROUGH, GOAL, _is_one_null),
    Row("series", 4 * THOROUGH, FAIR, _is_not_one_null),
)
LAST_RESORTS = (
    Row("corrected", INSTANT, VOUCHED),
    Row("bound", STANDARD, VOUCHED),
    Row("simulation", THOROUGH, VOUCHED),
)

AUTO, EXACT = AT_ONCE + CORRECTED + USUAL + LAST_RESORTS, AT_ONCE + USUAL + SLOW
