"""Which routes run, in which order. Nothing else in the engine makes that choice.

A route is one way to compute a tail. An attempt is a route with a budget of work and a
goal for the relative error. It runs for the p-values that still miss its goal, and each
p-value keeps its best answer. A route declines a null that it does not suit, and work
that would exceed the budget.
"""

import math
from collections.abc import Callable
from enum import Enum
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from corrchi2._exact.choice.limits import LARGE_COUNT, MAX_DISCRETE_N

# Relative errors: that of a route which can be exact, the usual goal, the worst that
# passes without a remedy, and what rules out most sample sizes.
PRECISE, GOAL, ACCEPTABLE, ROUGH = 1e-9, 1e-4, 1e-2, 0.1
# A p-value that is surely below this decides a test, however rough it is.
DECISIVE = 1e-4
# Budgets, in about nanoseconds. A listing beats a first series up to INSTANT
# (benchmarks/workloads.py), and a THOROUGH one takes a second and stays within 1 GB.
INSTANT, QUICK, STANDARD, THOROUGH = 4e6, 5e7, 3e8, 1e9
# A null with fewer tables than this is promised PRECISE.
FEW_TABLES = 1e10
# With more tables than this in a call, the digits past GOAL would be noticed in time.
MANY_TABLES = 16
# With so few categories a lattice is filled too unevenly for a series to reach GOAL.
_UNEVEN_UP_TO = 6
# Mean expected counts from which the second order is tried. Below the first it seldom
# meets GOAL. Below the second, a series gives a few tables more digits in milliseconds.
_LARGE_AMONG_MANY, _LARGE_ALONE = 20, 100


class Attempt(NamedTuple):
    route: str
    budget: float
    goal: float
    only_if: Callable[[Any], Any] = lambda null: True


def _has_few_tables(null: Any) -> bool:
    return null.log_tables < math.log(FEW_TABLES)


def _is_on_an_uneven_lattice(null: Any) -> bool:
    return null.k <= _UNEVEN_UP_TO and null.lattice is not None


def _has_large_counts(null: Any) -> Any:
    return null.n >= _LARGE_ALONE * null.k


def suits_second_order(batch: Any) -> Any:
    """Tell which tables of a batch try the second order before any other route."""
    if batch.t.size > MANY_TABLES:
        # With few possible tables, the steps of the distribution are too wide.
        log_tables = (batch.k - 1) * np.log(batch.n) - special.gammaln(batch.k)
        is_smooth = log_tables > math.log(FEW_TABLES)
        return is_smooth & (batch.n >= _LARGE_AMONG_MANY * batch.k)
    if not (is_large := _has_large_counts(batch)).any():
        return is_large
    # A few tables on a lattice are promised every digit.
    return is_large & ((np.ptp(batch.p, axis=1) > 0) | (batch.n > MAX_DISCRETE_N))


def _is_not_very_sparse(null: Any) -> bool:
    return null.n >= null.k / LARGE_COUNT


AT_ONCE = (
    Attempt("listing", INSTANT, GOAL),
    Attempt("binomial", INSTANT, GOAL),
    Attempt("lattice", INSTANT, GOAL),
)
UNEVEN_LATTICE = (
    Attempt("listing", QUICK, GOAL, _is_on_an_uneven_lattice),
    Attempt("lattice", STANDARD, GOAL, _is_on_an_uneven_lattice),
    Attempt("listing", STANDARD, GOAL, _is_on_an_uneven_lattice),
)
DIGITS = (
    *UNEVEN_LATTICE,
    Attempt("listing", STANDARD, PRECISE, _has_few_tables),
    Attempt("lattice", STANDARD, PRECISE),
)
# This keeps no table, so a search would pay for it at every step.
MORE_DIGITS = (*DIGITS, Attempt("binomial", STANDARD, PRECISE))
SECOND_ORDER = (Attempt("second_order", INSTANT, GOAL, _has_large_counts),)
USUAL = (
    Attempt("series", 2 * INSTANT, GOAL),
    Attempt("occupancy", QUICK, GOAL),
    Attempt("listing", QUICK, GOAL),
    Attempt("series", QUICK, GOAL),
)
HARD = (
    Attempt("binomial", STANDARD, GOAL),
    Attempt("occupancy", STANDARD, GOAL),
    Attempt("rare", STANDARD, GOAL),
    Attempt("lattice", STANDARD, GOAL),
    Attempt("listing", STANDARD, GOAL),
    Attempt("clusters", STANDARD, GOAL),
    Attempt("series", STANDARD, GOAL),
)
SLOW = (Attempt("lattice", THOROUGH, GOAL), Attempt("listing", THOROUGH, GOAL))
LAST_RESORTS = (
    Attempt("second_order", INSTANT, ACCEPTABLE, _is_not_very_sparse),
    Attempt("listing", THOROUGH, ACCEPTABLE),
    Attempt("simulation", THOROUGH, ACCEPTABLE),
)


class Effort(Enum):
    """The kinds of caller, each with the attempts that are made for it."""

    AUTO = AT_ONCE + MORE_DIGITS + SECOND_ORDER + USUAL + HARD + SLOW + LAST_RESORTS
    AUTO_BATCH = AT_ONCE + UNEVEN_LATTICE + USUAL + HARD + LAST_RESORTS
    EXACT = AT_ONCE + MORE_DIGITS + USUAL + HARD + SLOW
    SEARCH = AT_ONCE + DIGITS + USUAL + HARD  # critical values and power
    BRIEF = AT_ONCE + DIGITS + USUAL  # a plot, a first look, the rest of "rare"
    SCREENING = (  # of sample sizes
        Attempt("listing", INSTANT, ROUGH, _has_few_tables),
        Attempt("series", INSTANT, ROUGH),
        Attempt("listing", QUICK, ROUGH),
    )


# What `result.method` calls each route that is not exact.
INEXACT = {
    "second_order": "second_order",
    "simulation": "monte_carlo",
    "guided": "monte_carlo",
    "bound": "bound",
    "underflow": "bound",
}
