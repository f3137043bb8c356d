"""Which routes run, in which order. Nothing else in the engine makes that choice.

A row runs for the values whose relative error is still above its goal, and each value
keeps its best answer. A route declines what would exceed the budget of its row.
"""

import math
from collections.abc import Callable
from enum import Enum
from typing import Any, NamedTuple, Protocol

from corrchi2._exact.approximate import simulation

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


class Effort(Enum):
    """Who asks. The letters mark the rows that run for each."""

    AUTO = "A"
    EXACT = "E"
    POWER = "P"  # it asks often, and needs no more than GOAL
    BRIEF = "B"  # a plot, or the "rare" route for the other categories
    ROUGH = "R"  # the screening of a sample size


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
    who: str
    applies: Callable[[Any], Any]
    budget: float
    goal: float


# These need no table of a null, so they serve a whole batch at once.
# fmt: off
ACROSS_NULLS = (
    #   route         who      applies        budget         goal
    Row("pair",       "AEPB.", _is_pair,      math.inf,      GOAL),
    Row("corrected",  "A....", _is_large,     math.inf,      GOAL),
)
LADDER = (
    #   route         who      applies        budget         goal
    # Routes that are exact to rounding, for the nulls that they can afford.
    Row("listing",    "AEPBR", _is_discrete,  INSTANT,       PRECISE),
    Row("listing",    "AEPB.", _is_few,       STANDARD,      PRECISE),
    Row("binomial",   "AEPBR", _is_triple,    INSTANT,       PRECISE),
    Row("binomial",   "..P..", _is_triple,    QUICK,         PRECISE),
    Row("binomial",   "AE...", _is_triple,    STANDARD,      PRECISE),
    Row("lattice",    "AEPBR", _is_lattice,   INSTANT,       PRECISE),
    Row("listing",    "AEPB.", _is_lattice,   QUICK,         PRECISE),
    Row("lattice",    "AEPB.", _is_lattice,   QUICK,         PRECISE),
    Row("lattice",    "AE...", _is_lattice,   STANDARD,      PRECISE),
    Row("listing",    "AE...", _is_lattice,   STANDARD,      PRECISE),
    Row("listing",    ".E...", _is_lattice,   THOROUGH,      PRECISE),
    Row("lattice",    ".E...", _is_lattice,   THOROUGH,      PRECISE),
    # Estimates, taking turns with listing as the budgets rise.
    Row("corrected",  "A....", _is_large,     math.inf,      GOAL),
    Row("series",     "AEPB.", is_in_reach,   2 * INSTANT,   GOAL),
    Row("listing",    "AEPB.", _is_discrete,  QUICK,         GOAL),
    Row("series",     "AEP..", is_in_reach,   QUICK,         GOAL),
    Row("lattice",    "A....", _is_lattice,   THOROUGH,      GOAL),
    Row("rare",       "AEP..", is_in_reach,   STANDARD,      GOAL),
    Row("clusters",   "AEPB.", is_in_reach,   QUICK,         GOAL),
    Row("listing",    "AEP..", _is_discrete,  STANDARD,      GOAL),
    Row("clusters",   "AEP..", is_in_reach,   STANDARD,      GOAL),
    Row("series",     "AEP..", is_in_reach,   STANDARD,      GOAL),
    Row("binomial",   "..P..", _is_triple,    STANDARD,      GOAL),
    Row("rare",       ".E...", is_in_reach,   3 * THOROUGH,  GOAL),
    Row("binomial",   ".E...", _is_triple,    10 * THOROUGH, GOAL),
    Row("listing",    ".E...", _is_discrete,  THOROUGH,      GOAL),
    Row("clusters",   ".E...", is_in_reach,   THOROUGH,      GOAL),
    Row("series",     ".E...", is_in_reach,   THOROUGH,      GOAL),
    # Last resorts, and all that a screening needs.
    Row("series",     "....R", is_in_reach,   INSTANT,       VOUCHED),
    Row("listing",    "....R", _is_discrete,  QUICK,         VOUCHED),
    Row("series",     "....R", is_in_reach,   QUICK,         VOUCHED),
    Row("corrected",  "A....", _is_dense,     math.inf,      VOUCHED),
    Row("rare",       "A....", is_in_reach,   THOROUGH,      VOUCHED),
    Row("listing",    "A....", _is_discrete,  THOROUGH,      VOUCHED),
    Row("simulation", "A....", _is_drawable,  THOROUGH,      VOUCHED),
)
# fmt: on

# What `result.method` calls each route that is not exact.
INEXACT = {"corrected": "corrected", "simulation": "monte_carlo"}
