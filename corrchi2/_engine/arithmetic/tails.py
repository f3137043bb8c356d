"""Tail probabilities as logs, with their errors, from a route to the result."""

import math
from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np

from corrchi2._typing import Array, Integers, Mask, Names, Values

# What `result.method` calls the answer of a route.
Kind = Literal["exact", "second_order", "approximate", "monte_carlo", "bound"]
_NOTHING = np.array([[-np.inf], [np.inf]])
# Below this, a sum that is not in logs may have lost its digits to underflow.
LEAST_PLAIN = 1e-305
_LOG_LEAST = math.log(3 * LEAST_PLAIN)


class LogTail(NamedTuple):
    """The logs of some tail probabilities, and of their absolute errors.

    The error is inf where a route declines. Where only an upper end is known, as for a
    bound or a plain sum that has underflowed, the tail is 0 and its error is that end.
    """

    log_pvalue: Array
    log_error: Array

    @classmethod
    def none(cls, size: int) -> "LogTail":
        both = _NOTHING.repeat(size, axis=1)
        return cls(both[0], both[1])

    @classmethod
    def of(cls, pvalue: Values, error: Values) -> "LogTail":
        """Return the logs of what a route has computed plainly."""
        is_estimate = pvalue >= LEAST_PLAIN
        if not is_estimate.all():
            upper_end = np.fmax(pvalue, 0) + error + LEAST_PLAIN
            error = np.where(is_estimate, error, np.fmin(upper_end, np.inf))
            pvalue = np.where(is_estimate, pvalue, 0)
        return cls(np.log(pvalue), np.log(error))

    @classmethod
    def at_most(cls, log_bound: Values) -> "LogTail":
        return cls(log_bound - np.inf, log_bound)

    @classmethod
    def to_a_factor(cls, log_pvalue: Values, error_of_log: Values) -> "LogTail":
        """Return estimates whose logs may be off by so much, up to a p-value of 1."""
        log_error = log_pvalue + error_of_log + np.log(-np.expm1(-error_of_log))
        return cls(log_pvalue, np.minimum(log_error, 0)).only(~np.isnan(log_error))

    @property
    def pvalue(self) -> Array:
        return np.exp(self.log_pvalue)

    @property
    def error(self) -> Array:
        return np.exp(self.log_error)

    @property
    def relative_error(self) -> Array:
        """The error over the p-value, which is nan if both are 0."""
        return np.exp(self.log_error - self.log_pvalue)

    @property
    def log_upper_end(self) -> Array:
        return np.logaddexp(self.log_pvalue, self.log_error)

    @property
    def is_upper_end(self) -> Mask:
        return (self.log_pvalue == -np.inf) & (abs(self.log_error) < np.inf)

    @property
    def has_underflown(self) -> Mask:
        """Where the error is as small as a sum that is not in logs can make it."""
        return self.log_error < _LOG_LEAST

    @property
    def is_deep(self) -> Mask:
        """Where an estimate is surely too small for such a sum to improve it."""
        is_tiny = (self.log_pvalue < _LOG_LEAST) & (self.log_pvalue > -np.inf)
        return is_tiny & self.has_underflown

    @property
    def log_reported(self) -> Array:
        """The log of the one number that stands for a tail: its value or upper end."""
        return np.where(self.is_upper_end, self.log_error, self.log_pvalue)

    def take(self, at: Integers | Mask) -> "LogTail":
        return LogTail(self.log_pvalue[at], self.log_error[at])

    def put(
        self, at: Integers | Mask | slice | int, found: tuple[Values, Values]
    ) -> None:
        self.log_pvalue[at], self.log_error[at] = found

    def placed(self, is_served: Mask) -> "LogTail":
        """Return these tails at the places of a mask, with the others declined."""
        found = LogTail.none(is_served.size)
        found.put(is_served, self)
        return found

    def capped(self, log_bound: Array | float) -> "LogTail":
        """Return estimates whose values and errors keep within an upper bound."""
        log_pvalue = np.minimum(self.log_pvalue, log_bound)
        room = log_bound + np.log1p(-np.exp(log_pvalue - log_bound))
        return LogTail(
            log_pvalue, np.fmin(self.log_error, np.maximum(room, log_pvalue))
        )

    def only(self, is_kept: Mask) -> "LogTail":
        """Return these tails, with the others declined."""
        log_pvalue = np.where(is_kept, self.log_pvalue, -np.inf)
        return LogTail(log_pvalue, np.where(is_kept, self.log_error, np.inf))


def each_threshold(
    t: Array, tail: Callable[[float], tuple[Values, Values]], among: Mask | None = None
) -> LogTail:
    """Return the tails from a route that takes one threshold at a time."""
    found = LogTail.none(t.size)
    for threshold in set((t if among is None else t[among]).tolist()):
        found.put(t == threshold, tail(threshold))
    return found


class Answer(NamedTuple):
    """The best tails so far, and what kind of route gave each."""

    tail: LogTail
    kind: Names

    @classmethod
    def none(cls, size: int) -> "Answer":
        return cls.of(LogTail.none(size), "exact")

    @classmethod
    def of(cls, tail: LogTail, kind: str) -> "Answer":
        return cls(tail, np.array([kind], "U12").repeat(tail.log_pvalue.size))

    @property
    def unanswered(self) -> Integers:
        return (self.tail.log_error == np.inf).nonzero()[0]

    def take(self, at: Integers | Mask) -> "Answer":
        return Answer(self.tail.take(at), self.kind[at])

    def put(self, at: Integers | Mask, found: "Answer") -> None:
        self.tail.put(at, found.tail)
        self.kind[at] = found.kind

    def improve(self, at: Integers, found: LogTail, kind: Kind) -> None:
        """Keep what a route has found for these places, where its error is smaller.

        An upper end never replaces an estimate, but it narrows the estimate's error.
        """
        known = self.tail.take(at)
        is_better = found.log_error < known.log_error
        if known.log_error.min() < np.inf:
            had_estimate = known.log_pvalue > -np.inf
            has_estimate = found.log_pvalue > -np.inf
            is_narrowed = had_estimate & ~has_estimate & is_better
            narrowed = known.capped(found.log_error)
            self.tail.put(at[is_narrowed], narrowed.take(is_narrowed))
            is_first = has_estimate & known.is_upper_end
            found = LogTail(*np.where(is_first, found.capped(known.log_error), found))
            is_better = (is_better | is_first) & ~is_narrowed
        at = at[is_better]
        self.tail.log_pvalue[at] = np.minimum(found.log_pvalue[is_better], 0)
        self.tail.log_error[at] = found.log_error[is_better]
        self.kind[at] = kind
