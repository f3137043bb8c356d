"""When a p-value is close enough."""

import math
from typing import NamedTuple

import numpy as np

from corrchi2._engine.arithmetic.tails import LEAST_PLAIN, LogTail
from corrchi2._typing import Array, Mask, Values

# Relative errors.
PRECISE = 1e-9  # that of a route which can be exact
GOAL = 1e-4  # the usual one
FAIR = 1e-3  # enough for the default, where the next digit is slow
ACCEPTABLE = 1e-2  # the worst that is called exact, and that passes without a remedy
# An approximation says what it is, so it may be rougher than an exact value.
ACCEPTABLE_IF_APPROXIMATE = 0.1
# A p-value that is surely below this decides a test, however rough it is.
DECISIVE = 1e-4
LOG_DECISIVE = math.log(DECISIVE)
# Where a p-value underflows, an estimate of its log is sought to this relative error.
OF_A_DEEP_LOG = 0.005
UNLIMITED = 1e300
_LOG_LEAST = math.log(3 * LEAST_PLAIN)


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
        return is_close | is_deep(tail)


def is_deep(tail: LogTail) -> Mask:
    """Tell which estimates are surely too small for a plain sum to improve."""
    return (
        (tail.log_error < _LOG_LEAST)
        & (tail.log_pvalue < _LOG_LEAST)
        & (tail.log_pvalue > -np.inf)
    )
