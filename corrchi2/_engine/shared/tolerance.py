"""Goals for the error, budgets of work, and the kinds of caller that have them."""

from enum import Enum, auto

# Relative errors.
PRECISE = 1e-9  # that of a route which can be exact
GOAL = 1e-4  # the usual one
ACCEPTABLE = 1e-2  # the worst that passes without a remedy
# An approximation says what it is, so it may be rougher than an exact value.
ACCEPTABLE_IF_APPROXIMATE = 0.1
ROUGH = 0.1  # enough to rule out most sample sizes
# A p-value that is surely below this decides a test, however rough it is.
DECISIVE = 1e-4
# An error this small is as good as none, since the value is about to underflow.
TINY = 1e-300

# Budgets, in about nanoseconds.
INSTANT = 4e6  # up to here a listing beats a first series (benchmarks/workloads.py)
QUICK = 5e7
STANDARD = 3e8
THOROUGH = 1e9  # such a listing takes a second, and stays within 1 GB

# With more tables than this in a call, the digits past GOAL would be noticed in time.
MANY_TABLES = 16


class Effort(Enum):
    """The kinds of caller. A policy has a list of attempts for each."""

    AUTO = auto()
    AUTO_BATCH = auto()
    EXACT = auto()
    SEARCH = auto()  # critical values and power
    BRIEF = auto()  # a plot, or a first look
    SCREENING = auto()  # of sample sizes
