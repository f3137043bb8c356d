"""Tries the routes of a policy in turn, until each p-value meets its goal."""

from typing import NamedTuple

import numpy as np

from corrchi2._exact.choice.policy import Attempt, Effort
from corrchi2._exact.model.cache import Cache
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
        """Return the positions in `at` whose relative error is above the goal."""
        return at[~(self.error[at] <= goal * self.pvalue[at] + slack)]


class Ladder:
    """Tries routes in turn, each by the method that is named after it."""

    def __init__(self, effort: Effort) -> None:
        self.effort, self.cache = effort, Cache()

    @property
    def attempts(self) -> tuple[Attempt, ...]:
        return self.effort.value

    def tail(self, t: Array, slack: float = TINY) -> Answer:
        """Return P(T >= t), with no tolerance for ties and `slack` more error."""
        answer = Answer.none(t.size)
        with np.errstate(all="ignore"):
            (pending,) = ((t > 0) & (t < np.inf)).nonzero()
            if pending.size < t.size:
                answer.pvalue[t <= 0], answer.error[t <= 0] = 1, 0
                answer.error[np.isnan(t)] = np.nan
                if (at := t == np.inf).any():
                    answer.pvalue[at], answer.error[at] = self._infinite()
            if pending.size:
                self._climb(t, answer, pending, slack)
        np.minimum(answer.pvalue, 1, out=answer.pvalue)
        return answer

    def run(self, attempt: Attempt, t: Array, known: Tail | None = None) -> Tail | None:
        """Return the answer of one route, given the best that is `known`."""
        return getattr(self, f"_{attempt.route}")(t, attempt, known or declined(t.size))

    def _infinite(self) -> tuple[float, float]:
        """Return P(T = inf) and its error."""
        raise NotImplementedError

    def _climb(self, t: Array, answer: Answer, pending: Integers, slack: float) -> None:
        """Improve the pending answers, until each meets the finest goal."""
        finest = min(attempt.goal for attempt in self.attempts)
        for attempt in self.attempts:
            at = answer.short_of(attempt.goal, pending, slack)
            if not (at.size and attempt.only_if(self)):
                continue
            if found := self.run(attempt, t[at], (answer.pvalue[at], answer.error[at])):
                better = found[1] < answer.error[at]
                at = at[better]
                answer.pvalue[at], answer.error[at] = found[0][better], found[1][better]
                answer.route[at] = attempt.route
                if not (pending := answer.short_of(finest, pending, slack)).size:
                    break
