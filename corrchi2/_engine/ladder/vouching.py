"""The one rule for every p-value: it is an estimate, or else an upper end.

An estimate has a log within 10% of the truth, and an error that covers the truth. A
value that is rougher than that would only look like one. It is replaced by the most
that the p-value can be, which errs on the safe side.
"""

import math

import numpy as np

from corrchi2._engine.arithmetic.tails import LogTail
from corrchi2._engine.ladder.goals import (
    LOG_FAR,
    ROUGHEST,
    SHARE_OF_ANY_LOG,
    TRUE_SHARE_OF_A_LOG,
)
from corrchi2._typing import Array


def vouched(tail: LogTail) -> LogTail:
    """Return the tails, with an upper end for each that is too rough an estimate."""
    log_ratio = tail.log_error - tail.log_pvalue
    is_rough = (log_ratio > math.log(ROUGHEST)) & (tail.log_error < np.inf)
    if not is_rough.any():
        return tail
    has_its_log = np.logaddexp(0, log_ratio) < -SHARE_OF_ANY_LOG * tail.log_pvalue
    # Only far tails have errors that are factors. Any other that is as large as the
    # p-value lets the truth be 0.
    has_a_lower_end = (log_ratio < 0) | (tail.log_pvalue < LOG_FAR)
    is_kept = ~is_rough | (has_its_log & has_a_lower_end)
    upper_end = LogTail.at_most(np.minimum(tail.log_upper_end, 0))
    return LogTail(*np.where(is_kept, tail, upper_end))


def between(log_lower: Array, log_upper: Array) -> LogTail:
    """Return the middle of two bounds, where only that is surely within 10%."""
    width = (log_upper - log_lower) / -log_upper
    is_better = (width > TRUE_SHARE_OF_A_LOG) & (width < 2 * TRUE_SHARE_OF_A_LOG)
    is_better &= log_upper < LOG_FAR
    middle = (log_lower + log_upper) / 2
    return LogTail.to_a_factor(middle, log_upper - middle).only(is_better)
