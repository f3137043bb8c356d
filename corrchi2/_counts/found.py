"""P-values as users get them, from whichever method found them."""

from typing import NamedTuple

import numpy as np
from scipy import special

from corrchi2._engine.arithmetic.tails import Answer
from corrchi2._engine.shared.simulation import error_of
from corrchi2._formulas.careful.gamma import TINY_TAIL, log_chi_square_tail
from corrchi2._typing import Array, Integers, Mask, Names, Values

NO_VALUE = np.nan, np.nan, np.nan, "none", False  # what a table with no test gets


class Found(NamedTuple):
    """Some p-values, with the name of what ran for each.

    A p-value stands beside its log, since one that is a simple ratio must not round.
    """

    pvalue: Array
    logpvalue: Array
    log_error: Array
    method: Names
    is_upper_end: Mask

    @classmethod
    def of(cls, pvalue: Array, error: Array | float, method: str) -> "Found":
        names = np.array([method], "U12").repeat(pvalue.size)
        log_error = np.log(np.full(pvalue.size, error))
        return cls(pvalue, np.log(pvalue), log_error, names, np.zeros(names.size, bool))

    @classmethod
    def asymptotic(cls, t: Array, df: Values) -> "Found":
        found = cls.of(special.chdtrc(df, t), np.nan, "asymptotic")
        if (is_tiny := found.pvalue < TINY_TAIL).any():
            found.logpvalue[is_tiny] = log_chi_square_tail(t[is_tiny], df[is_tiny])
        return found

    @classmethod
    def of_answer(cls, answer: Answer) -> "Found":
        """Return the engine's answers. An upper end is its own error."""
        tail = answer.tail
        logs = tail.log_reported
        return cls(np.exp(logs), logs, tail.log_error, answer.kind, tail.is_upper_end)

    @classmethod
    def of_draws(cls, hits: Array, draws: int) -> "Found":
        """Return SciPy's p-values for a simulation that the user has planned."""
        found = cls.of((hits + 1) / (draws + 1), error_of(hits, draws), "monte_carlo")
        return found._replace(is_upper_end=hits == 0)

    def put(self, at: Integers | Mask, found: tuple[Values, ...]) -> None:
        for ours, theirs in zip(self, found, strict=True):
            ours[at] = theirs
