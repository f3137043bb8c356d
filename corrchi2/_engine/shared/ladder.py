"""Tries routes in turn, until each p-value meets its goal.

A route is one way to compute a tail. An attempt is a route with a budget of work and a
goal for the relative error. It runs for the p-values that still miss its goal, and each
p-value keeps its best answer. A route declines a null that it does not suit, and work
that would exceed the budget.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Generic, Literal, NamedTuple, Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray

from corrchi2._engine.shared.effort import TINY
from corrchi2._engine.shared.problem import Tail, declined
from corrchi2._typing import Array, Integers

# What `result.method` calls the answer of a route.
Kind = Literal["exact", "second_order", "monte_carlo", "bound"]
# It is told how many more tables are done.
Advance = Callable[[int], object]


def unwatched(done: int) -> None:
    """Take no note of progress."""


class Answer(NamedTuple):
    """Tail probabilities, their absolute errors, and what kind of route gave each."""

    pvalue: Array
    error: Array
    kind: NDArray[np.str_]

    @classmethod
    def none(cls, size: int) -> "Answer":
        return cls(*declined(size), np.full(size, "exact", "U12"))

    def put(self, at: Integers, found: "Answer") -> None:
        self.pvalue[at], self.error[at], self.kind[at] = found

    def short_of(self, goal: float, at: Integers, slack: float = TINY) -> Integers:
        """Return the positions in `at` whose relative error is above the goal."""
        return at[~(self.error[at] <= goal * self.pvalue[at] + slack)]


class Request(NamedTuple):
    """What a route is asked for: P(T >= t), with no tolerance for ties."""

    t: Array
    budget: float
    goal: float
    known: Tail  # the best answer so far


class Routes(Protocol):
    """The routes of one null, which are its methods."""

    def infinite(self) -> tuple[float, float]:
        """Return P(T = inf) and its error."""


R = TypeVar("R", bound=Routes)


def _always(routes: Routes) -> bool:
    return True


@dataclass(frozen=True)
class Attempt(Generic[R]):
    route: Callable[[R, Request], Tail | None]
    budget: float
    goal: float
    only_if: Callable[[R], bool] = _always
    kind: Kind = "exact"


def climb(
    attempts: Sequence[Attempt[R]], routes: R, t: Array, slack: float = TINY
) -> Answer:
    """Return P(T >= t), with no tolerance for ties and `slack` more error."""
    answer = Answer.none(t.size)
    (pending,) = ((t > 0) & (t < np.inf)).nonzero()
    if pending.size < t.size:
        answer.pvalue[t <= 0] = 1
        answer.error[t <= 0] = 0
        answer.error[np.isnan(t)] = np.nan
        if (at := t == np.inf).any():
            answer.pvalue[at], answer.error[at] = routes.infinite()
    finest = min(attempt.goal for attempt in attempts)
    for attempt in attempts:
        if not pending.size:
            break
        at = answer.short_of(attempt.goal, pending, slack)
        if at.size and attempt.only_if(routes):
            _improve(answer, at, attempt, routes, t[at])
            pending = answer.short_of(finest, pending, slack)
    np.minimum(answer.pvalue, 1, out=answer.pvalue)
    return answer


def _improve(
    answer: Answer, at: Integers, attempt: Attempt[R], routes: R, t: Array
) -> None:
    known = answer.pvalue[at], answer.error[at]
    found = attempt.route(routes, Request(t, attempt.budget, attempt.goal, known))
    if found is None:
        return
    pvalue, error = found
    is_better = error < answer.error[at]
    at = at[is_better]
    answer.pvalue[at] = pvalue[is_better]
    answer.error[at] = error[is_better]
    answer.kind[at] = attempt.kind
