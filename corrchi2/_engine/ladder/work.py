"""A budget for a listing, whose work is known only as it goes."""

from collections.abc import Callable

import numpy as np

from corrchi2._engine.arithmetic.tails import LogTail


class _TooMuchWorkError(Exception):
    """Its argument is the work that is then expected in all."""


class Work:
    """The work that has been spent of a budget."""

    def __init__(self, budget: float) -> None:
        self._budget = budget
        self._spent = 0.0

    def expect(self, work: float) -> None:
        """Give up if so much more work would exceed the budget."""
        if not self._spent + work <= self._budget:
            raise _TooMuchWorkError(self._spent + work)

    def spend(self, work: float, times: float = 1) -> None:
        """Count some work, which is expected so many times, or give up."""
        self.expect(work * times)
        self._spent += work


class Attempts:
    """A listing under growing budgets. It remembers what it found, or would need."""

    def __init__(self, run: Callable[[Work], LogTail]) -> None:
        self._run = run
        self._needed = 0.0
        self._found = LogTail.none(1)

    def within(self, budget: float) -> LogTail:
        """Return the tail, which is declined if it would take more than the budget."""
        if budget >= self._needed:
            try:
                self._found = self._run(Work(budget))
                self._needed = np.inf
            except _TooMuchWorkError as error:
                (self._needed,) = error.args
        return self._found
