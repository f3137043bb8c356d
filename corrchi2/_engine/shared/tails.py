"""Tail probabilities as logs, with their errors, from a route to the result."""

from typing import Literal, NamedTuple

import numpy as np

from corrchi2._typing import Array, Integers, Mask, Names, Values

# What `result.method` calls the answer of a route.
Kind = Literal["exact", "second_order", "approximate", "monte_carlo", "bound"]
_NOTHING = np.array([[np.nan], [np.inf]])


class LogTail(NamedTuple):
    """The logs of some tail probabilities, and of their absolute errors.

    The error is inf where a route declines. An upper bound is its own error.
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
        return cls(np.log(pvalue), np.log(error))

    @classmethod
    def to_a_factor(cls, log_pvalue: Values, error_of_log: Values) -> "LogTail":
        """Return estimates whose logs may be off by so much, up to a p-value of 1."""
        log_error = log_pvalue + error_of_log + np.log(-np.expm1(-error_of_log))
        log_error = np.minimum(log_error, 0)
        return cls(log_pvalue, np.where(np.isnan(log_error), np.inf, log_error))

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
        is_bound = self.log_error == self.log_pvalue
        both = np.logaddexp(self.log_pvalue, self.log_error)
        return np.where(is_bound, self.log_pvalue, both)

    def take(self, at: Integers | Mask) -> "LogTail":
        return LogTail(self.log_pvalue[at], self.log_error[at])

    def put(
        self, at: Integers | Mask | slice | int, found: tuple[Values, Values]
    ) -> None:
        self.log_pvalue[at], self.log_error[at] = found

    def capped(self, log_bound: Array | float) -> "LogTail":
        """Return estimates whose values and errors keep within an upper bound."""
        log_pvalue = np.minimum(self.log_pvalue, log_bound)
        room = log_bound + np.log1p(-np.exp(log_pvalue - log_bound))
        return LogTail(
            log_pvalue, np.fmin(self.log_error, np.maximum(room, log_pvalue))
        )

    def only(self, is_kept: Mask) -> "LogTail":
        """Return these tails, with the others declined."""
        return LogTail(self.log_pvalue, np.where(is_kept, self.log_error, np.inf))


class Answer(NamedTuple):
    """The best tails so far, and what kind of route gave each."""

    tail: LogTail
    kind: Names

    @classmethod
    def none(cls, size: int) -> "Answer":
        return cls.of(LogTail.none(size), "exact")

    @classmethod
    def of(cls, tail: LogTail, kind: str) -> "Answer":
        return cls(tail, np.full(tail.log_pvalue.size, kind, "U12"))

    def take(self, at: Integers | Mask) -> "Answer":
        return Answer(self.tail.take(at), self.kind[at])

    def put(self, at: Integers | Mask, found: "Answer") -> None:
        self.tail.put(at, found.tail)
        self.kind[at] = found.kind

    def improve(self, at: Integers, found: LogTail, kind: Kind) -> None:
        """Keep what a route has found for these places, where its error is smaller."""
        is_better = found.log_error < self.tail.log_error[at]
        at = at[is_better]
        self.tail.log_pvalue[at] = np.minimum(found.log_pvalue[is_better], 0)
        self.tail.log_error[at] = found.log_error[is_better]
        self.kind[at] = kind
