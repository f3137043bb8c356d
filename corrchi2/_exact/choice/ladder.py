"""Runs rows of the policy until each value meets their goals."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from corrchi2._exact.choice.policy import Row
from corrchi2._exact.model.problem import Tail, declined
from corrchi2._typing import Array, Integers, Values

# An error this small is as good as none, since the value is about to underflow.
TINY = 1e-300


class Answer(NamedTuple):
    """Tail probabilities, their absolute errors, and the route that gave each."""

    pvalue: Array
    error: Array
    route: Values

    @classmethod
    def none(cls, size: int) -> "Answer":
        return cls(*declined(size), np.zeros(size, "U17"))

    def short_of(self, goal: float, at: Integers, slack: float = TINY) -> Integers:
        """Return those of these places whose error is above the goal."""
        return at[~(self.error[at] <= goal * self.pvalue[at] + slack)]


def climb(
    rows: tuple[Row, ...],
    run: Callable[[Row, Integers], Tail | None],
    answer: Answer,
    pending: Integers,
    slack: float = TINY,
) -> None:
    """Improve the pending answers, row by row."""
    finest = min(row.goal for row in rows)
    for row in rows:
        at = answer.short_of(row.goal, pending, slack)
        if at.size and (found := run(row, at)):
            better = found[1] < answer.error[at]
            at = at[better]
            answer.pvalue[at], answer.error[at] = found[0][better], found[1][better]
            answer.route[at] = row.route
            if not (pending := answer.short_of(finest, pending, slack)).size:
                break
