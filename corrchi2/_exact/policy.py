"""Which routes run, in which order. Nothing else in the engine makes that choice.

A row runs for the values whose relative error is still above its goal, and each value
keeps its best answer. A route declines what would exceed the budget of its row.
"""

import math
from collections.abc import Callable
from enum import Flag, auto
from typing import Any, NamedTuple, Protocol

from corrchi2._exact import simulation

# Relative errors: the usual goal, that of a route which can be exact, and the worst
# that passes without a remedy.
GOAL, PRECISE, VOUCHED = 1e-4, 1e-9, 1e-2

# Budgets, in about nanoseconds. A listing beats a first series up to INSTANT
# (benchmarks/workloads.py). What "auto" runs takes up to about a second, and a
# THOROUGH listing stays within 1 GB.
INSTANT, QUICK, STANDARD, THOROUGH = 4e6, 5e7, 3e8, 1e9
# The work of a series is linear in the distinct probabilities, so past this many its
# budget is too.
GROUPS_PER_BUDGET = 5000
# The series takes about 5 kB for each distinct probability.
MAX_GROUPS = 150_000
# Past this, rounding the expected counts blurs which tables are ties,
MAX_DISCRETE_N = 10**12
# and past this, the counts themselves round.
MAX_N = 2**53
# A null with fewer tables than this is promised PRECISE.
FEW_TABLES = 1e10
# The corrected law needs a mean expected count of this for GOAL, and even with
# a million categories, of its inverse for VOUCHED.
LARGE_COUNT = 30


class Effort(Flag):
    """Who asks."""

    ROUGH = auto()  # a plot, or the screening of a sample size
    AUTO = auto()
    EXACT = auto()
    PART = auto()  # the "rare" route, for the other categories
    POWER = auto()  # it asks often, and needs no more than GOAL
    USER = AUTO | EXACT
    WHOLE = USER | POWER
    FULL = WHOLE | PART
    ANY = ROUGH | FULL


class Case(Protocol):
    """What a row may ask of a null. In `ACROSS_NULLS`, k and n are arrays."""

    k: Any
    n: Any


def _is_pair(case: Case) -> Any:
    return (case.k == 2) & (case.n <= MAX_DISCRETE_N)


def _is_large(case: Case) -> Any:
    return case.n >= LARGE_COUNT * case.k


def _is_dense(case: Case) -> bool:
    return case.n >= case.k / LARGE_COUNT


def _is_discrete(case: Case) -> bool:
    return case.n <= MAX_DISCRETE_N


def _is_triple(case: Case) -> bool:
    return case.k <= 3 and _is_discrete(case)


def _is_few(case: Any) -> bool:
    return case.log_tables < math.log(FEW_TABLES)


def _is_lattice(case: Any) -> bool:
    return _is_discrete(case) and is_in_reach(case) and case.lattice is not None


def _is_drawable(case: Case) -> bool:
    return case.n <= simulation.MAX_N


def is_in_reach(case: Any) -> bool:
    """Tell whether some exact route is sure to answer."""
    return case.groups <= MAX_GROUPS and case.n <= (
        MAX_DISCRETE_N if case.k == 2 else MAX_N
    )


class Row(NamedTuple):
    route: str
    effort: Effort
    applies: Callable[[Any], Any]
    budget: float
    goal: float


# These need no table of a null, so they serve a whole batch at once.
# fmt: off
ACROSS_NULLS = (
    #   route         effort        applies        budget         goal
    Row("pair",       Effort.FULL,  _is_pair,      math.inf,      GOAL),
    Row("corrected",  Effort.AUTO,  _is_large,     math.inf,      GOAL),
)
LADDER = (
    #   route         effort        applies        budget         goal
    Row("listing",    Effort.ANY,   _is_discrete,  INSTANT,       PRECISE),
    Row("listing",    Effort.FULL,  _is_few,       STANDARD,      PRECISE),
    Row("binomial",   Effort.ANY,   _is_triple,    INSTANT,       PRECISE),
    Row("binomial",   Effort.POWER, _is_triple,    QUICK,         PRECISE),
    Row("binomial",   Effort.USER,  _is_triple,    STANDARD,      PRECISE),
    Row("lattice",    Effort.ANY,   _is_lattice,   INSTANT,       PRECISE),
    Row("listing",    Effort.FULL,  _is_lattice,   QUICK,         PRECISE),
    Row("lattice",    Effort.FULL,  _is_lattice,   QUICK,         PRECISE),
    Row("lattice",    Effort.USER,  _is_lattice,   STANDARD,      PRECISE),
    Row("listing",    Effort.USER,  _is_lattice,   STANDARD,      PRECISE),
    Row("listing",    Effort.EXACT, _is_lattice,   THOROUGH,      PRECISE),
    Row("lattice",    Effort.EXACT, _is_lattice,   THOROUGH,      PRECISE),
    Row("corrected",  Effort.AUTO,  _is_large,     math.inf,      GOAL),
    Row("series",     Effort.FULL,  is_in_reach,   2 * INSTANT,   GOAL),
    Row("listing",    Effort.FULL,  _is_discrete,  QUICK,         GOAL),
    Row("series",     Effort.WHOLE, is_in_reach,   QUICK,         GOAL),
    Row("lattice",    Effort.AUTO,  _is_lattice,   THOROUGH,      GOAL),
    Row("rare",       Effort.WHOLE, is_in_reach,   STANDARD,      GOAL),
    Row("clusters",   Effort.FULL,  is_in_reach,   QUICK,         GOAL),
    Row("listing",    Effort.WHOLE, _is_discrete,  STANDARD,      GOAL),
    Row("clusters",   Effort.WHOLE, is_in_reach,   STANDARD,      GOAL),
    Row("series",     Effort.WHOLE, is_in_reach,   STANDARD,      GOAL),
    Row("binomial",   Effort.POWER, _is_triple,    STANDARD,      GOAL),
    Row("rare",       Effort.EXACT, is_in_reach,   3 * THOROUGH,  GOAL),
    Row("binomial",   Effort.EXACT, _is_triple,    10 * THOROUGH, GOAL),
    Row("listing",    Effort.EXACT, _is_discrete,  THOROUGH,      GOAL),
    Row("clusters",   Effort.EXACT, is_in_reach,   THOROUGH,      GOAL),
    Row("series",     Effort.EXACT, is_in_reach,   THOROUGH,      GOAL),
    Row("series",     Effort.ROUGH, is_in_reach,   INSTANT,       VOUCHED),
    Row("listing",    Effort.ROUGH, _is_discrete,  QUICK,         VOUCHED),
    Row("series",     Effort.ROUGH, is_in_reach,   QUICK,         VOUCHED),
    Row("corrected",  Effort.AUTO,  _is_dense,     math.inf,      VOUCHED),
    Row("rare",       Effort.AUTO,  is_in_reach,   THOROUGH,      VOUCHED),
    Row("listing",    Effort.AUTO,  _is_discrete,  THOROUGH,      VOUCHED),
    Row("simulation", Effort.AUTO,  _is_drawable,  THOROUGH,      VOUCHED),
)
# fmt: on

# What `result.method` calls each route that is not exact.
INEXACT = {"corrected": "corrected", "simulation": "monte_carlo"}
