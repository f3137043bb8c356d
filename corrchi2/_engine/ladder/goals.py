"""When a p-value is close enough. Every goal of the engine stands here.

All are relative errors of the p-value, unless they say that they are of its log.
"""

import math
from typing import NamedTuple

import numpy as np

from corrchi2._engine.arithmetic.tails import LogTail
from corrchi2._typing import Array, Mask, Values

PRECISE = 1e-9  # for a few small tables, whose every digit is cheap
GOAL = 1e-4  # the usual one
FAIR = 1e-3  # enough for the default, once the next digit would be slow
ACCEPTABLE = 1e-2  # the worst that is called exact, and that passes without a warning
# An approximation says what it is, so it may be rougher than an exact value.
ACCEPTABLE_IF_APPROXIMATE = 0.1
# Past this error, the estimate of the error is itself too rough to go by.
ROUGHEST = 0.5
# A p-value that is surely below this decides a test, however rough it is.
DECISIVE = 1e-4
LOG_DECISIVE = math.log(DECISIVE)


class Tier(NamedTuple):
    """A stage of the ladder, with the error at which a p-value needs no later one."""

    name: str
    default_goal: float
    exact_goal: float  # for method="exact". An `rtol` above FAIR replaces either


INSTANT = Tier("instant", PRECISE, PRECISE)
QUICK = Tier("quick", PRECISE, PRECISE)
STANDARD = Tier("standard", FAIR, PRECISE)
THOROUGH = Tier("thorough", FAIR, GOAL)
LAST_RESORT = Tier("last resort", ACCEPTABLE, ACCEPTABLE)

# The second order overstates its error on two-way tables, and most of all for Pearson's
# statistic. So the default takes it at these stated errors, where its true error is
# about GOAL. It takes it at the second of each pair in a large table with ample counts,
# for which an exact route takes seconds or fails.
SECOND_ORDER_GOALS = 2e-4, ACCEPTABLE
SECOND_ORDER_GOALS_FOR_PEARSON = 3e-4, 0.05

# By default a simulation goes on to the first error while that is quick, and then to
# the second, which is just short of a warning. A decisive p-value stops at the third.
SIMULATED_IF_QUICK = 0.02
SIMULATED = 0.085
SIMULATED_IF_DECISIVE = 0.13
# Sampled strata stop at the first of these, which is 4.5 standard errors, and so are
# usually within 2%. Below LOG_FAR they stop at the second. Both are a `Tolerance`.
SAMPLED_STRATA = 0.04, 0.13
# The errors that a guided simulation is expected to leave: usually, in a sparse table,
# and there if single cells can carry the tail. It is not run for a closer p-value.
LEFT_BY_A_GUIDE = 0.03, SIMULATED, 0.3
# Where single cells carry a tail below FAR, the paths of a guided simulation scatter
# widely. It then stops at this error of the log, which is a factor of 1.6.
LOG_FAR = math.log(1e-10)
SIMULATED_IF_FAR = 0.47
# Where a p-value underflows, its log is sought to this share of itself.
SHARE_OF_A_DEEP_LOG = 0.005
# A stated error is three standard errors or more. So a log whose stated error is within
# this share of it is within 10% of the truth, and counts as an estimate.
SHARE_OF_ANY_LOG = 0.15
TRUE_SHARE_OF_A_LOG = 0.1

# A critical value or a power is searched for again with more work if its error is past
# the first or the second of these. The search for a power may misjudge values of the
# statistic that hold the third share of the level.
OF_A_LEVEL = 3e-3
OF_A_POWER = 5e-4
MISJUDGED_SHARE = 1e-5


class Tolerance(NamedTuple):
    """A relative error, which below `DECISIVE` may apply to the log instead.

    There the relative error may grow, but not past `widest`. An absolute error of
    `slack` is always allowed, and so is any estimate that surely underflows.
    """

    rtol: float
    widest: float = 0.0
    slack: float = 0.0

    def allowed(self, log_pvalue: Array | float) -> Values:
        """Return the relative error that is allowed at each p-value."""
        if self.widest <= self.rtol:
            return self.rtol
        depth = np.fmax(log_pvalue / LOG_DECISIVE, 1)
        return np.minimum(np.expm1(math.log1p(self.rtol) * depth), self.widest)

    def is_met(self, tail: LogTail) -> Mask:
        log_pvalue, log_error = tail
        is_close = log_error <= log_pvalue + np.log(self.allowed(log_pvalue))
        if self.slack:
            is_close |= log_error <= math.log(self.slack)
        return is_close if is_close.all() else is_close | tail.is_deep
