"""What runs when: the same tiers of work, over one list of routes for each problem.

A route is one way to compute a tail. In each tier the routes run in their order, for
the p-values that still miss the tier's goal, and each p-value keeps its best answer. A
route declines a problem that it does not suit, and work past the tier's budget.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, Protocol, TypeVar

import numpy as np

from corrchi2._engine.arithmetic.poisson import UNDERFLOW
from corrchi2._engine.arithmetic.tails import Answer, Kind, LogTail
from corrchi2._engine.ladder.goals import (
    ACCEPTABLE,
    FAIR,
    GOAL,
    PRECISE,
    UNLIMITED,
    Tolerance,
)
from corrchi2._typing import Array, Integers, Mask

# Budgets of work, in about nanoseconds of a slow machine.
INSTANT = 4e6  # up to here a listing beats a first series (benchmarks/workloads.py)
QUICK = 1e8
STANDARD = 3e8
THOROUGH = 1e9  # such a listing stays within 1 GB
UTMOST = 4e9  # for a caller who has asked for digits; only a table's series can use it
ONLY_LAST = np.inf  # as the least budget of a route that waits for the last tier


class Tier(NamedTuple):
    """A budget, and the relative error that is enough there if no `rtol` is given."""

    budget: float
    default_goal: float
    exact_goal: float
    is_last: bool = False  # in which a route gives what it has, even short of the goal


TIERS = (
    Tier(INSTANT, PRECISE, PRECISE),
    Tier(QUICK, PRECISE, PRECISE),
    Tier(STANDARD, FAIR, PRECISE),
    Tier(THOROUGH, FAIR, GOAL),
    Tier(THOROUGH, ACCEPTABLE, ACCEPTABLE, is_last=True),
)
# With more tables than this in a call, the digits past GOAL would be noticed in time.
MANY_TABLES = 16
# Past this tolerance, the estimates of the errors are themselves too rough.
_LOOSEST = 0.5
_NEARLY_UNDERFLOW = 700  # minus the log of an upper end that only a plain sum gives
# The routes that serve a whole stack take this many tables at a time.
_TABLES_PER_BLOCK = 2**11

# It is told how many more tables are done.
Advance = Callable[[int], object]


def unwatched(done: int) -> None:
    """Take no note of progress."""


class Demand(NamedTuple):
    """What a caller asks for: a tolerance, and the largest budget."""

    rtol: float | None = None
    budget: float = THOROUGH
    is_exact: bool = False  # so no approximation may stand in
    wants_digits: bool = True  # past GOAL, where they are cheap
    slack: float = 0.0  # an absolute error that does not matter

    def goal(self, tier: Tier, has_digits: bool = False) -> Tolerance:
        """Return the goal in a tier, for a problem that may have cheap digits."""
        if self.rtol is not None:
            widest = ACCEPTABLE if self.is_exact else UNLIMITED
            return Tolerance(min(self.rtol, widest, _LOOSEST), widest, self.slack)
        rtol = tier.exact_goal if self.is_exact else tier.default_goal
        if not (has_digits and self.wants_digits):
            rtol = max(rtol, GOAL)
        return Tolerance(rtol, slack=self.slack)

    def for_tables(self, size: int) -> "Demand":
        """Return the demand for a call with so many tables."""
        return self._replace(wants_digits=self.is_exact or size <= MANY_TABLES)


class Request(NamedTuple):
    """What a route is asked for: P(T >= t), with no tolerance for ties."""

    t: Array
    budget: float
    goal: Tolerance
    known: LogTail  # the best answer so far
    demand: Demand = Demand()
    is_last: bool = False

    @property
    def rtol(self) -> float:
        """The relative error at which an exact route aims."""
        return min(self.goal.rtol, ACCEPTABLE)

    @property
    def allows_approximations(self) -> bool:
        demand = self.demand
        return not demand.is_exact and (self.is_last or demand.rtol is not None)

    def may_underflow(self, df: int) -> Mask:
        """Tell which tails may need a route in logs.

        The log of a tail is seldom below twice that of chi-square, which is near -t / 2
        for few degrees of freedom, and is that of a normal law for many.
        """
        is_far = self.t - df > max(UNDERFLOW, math.sqrt(2 * df * UNDERFLOW))
        has_underflown = self.known.log_error < -_NEARLY_UNDERFLOW
        return (is_far | has_underflown) & (not self.demand.slack)

    @property
    def series_rtol(self) -> float:
        """The same for a series, which goes past GOAL only if asked to."""
        return self.rtol if self.demand.rtol else max(self.rtol, GOAL)


class Null(Protocol):
    """One null hypothesis, whose routes are its methods."""

    @property
    def has_digits(self) -> bool:
        """Whether it is promised `PRECISE`, as far as that is cheap."""


class Stacked(Protocol):
    """Many tables, whose routes serve all at once."""

    @property
    def t(self) -> Array: ...

    def take(self, at: Integers) -> Any: ...


N = TypeVar("N", bound=Null)
S = TypeVar("S", bound=Stacked)


@dataclass(frozen=True)
class Route(Generic[N]):
    """A route, with the least and the largest budget in which it is tried."""

    run: Callable[[N, Request], LogTail | None]
    least: float = INSTANT
    most: float = THOROUGH
    kind: Kind = "exact"
    # Such a route also serves a caller who wants no approximation, if sums underflow.
    is_always_asked: bool = False

    def is_due(self, request: Request) -> bool:
        demand = request.demand
        is_in_range = self.least <= request.budget <= self.most
        if self.kind == "exact":
            return is_in_range and not request.is_last
        if self.is_always_asked:
            return is_in_range or request.is_last
        if request.is_last:
            return not demand.is_exact
        if self.kind == "second_order":
            return is_in_range and not demand.is_exact
        return is_in_range and request.allows_approximations


def climb(
    routes: Sequence[Route[N]],
    null: N,
    t: Array,
    demand: Demand,
    answer: Answer | None = None,
) -> Answer:
    """Return P(T >= t) for positive and finite t, with no tolerance for ties."""
    answer = answer or Answer.none(t.size)
    for tier in TIERS:
        if tier.budget > demand.budget:
            break
        goal = demand.goal(tier, demand.wants_digits and null.has_digits)
        request = Request(t, tier.budget, goal, answer.tail, demand, tier.is_last)
        if run_tier(routes, null, request, answer):
            break
    return answer


def run_tier(
    routes: Sequence[Route[N]], null: N, request: Request, answer: Answer
) -> bool:
    """Improve the answer within one budget, and tell if all of it meets the goal."""
    (at,) = (~request.goal.is_met(answer.tail)).nonzero()
    for route in routes:
        if not at.size:
            break
        if not route.is_due(request):
            continue
        found = route.run(
            null, request._replace(t=request.t[at], known=answer.tail.take(at))
        )
        if found is not None:
            answer.improve(at, found, route.kind)
            (at,) = (~request.goal.is_met(answer.tail)).nonzero()
    return not at.size


class StackRoute(NamedTuple):
    """A route for a whole stack. It declines what it cannot answer well enough."""

    run: Callable[[Any, Demand], LogTail | None]
    kind: Kind = "exact"


def at_once(
    routes: Sequence[StackRoute], tables: Stacked, demand: Demand, advance: Advance
) -> Answer:
    """Run the routes that serve whole stacks, on a block of tables at a time."""
    size = tables.t.size
    answer = Answer.none(size)
    for first in range(0, size, _TABLES_PER_BLOCK):
        at = block = np.arange(first, min(first + _TABLES_PER_BLOCK, size))
        for route in routes:
            if not at.size or (demand.is_exact and route.kind != "exact"):
                continue
            found = route.run(tables if at.size == size else tables.take(at), demand)
            if found is not None:
                is_answered = found.log_error < np.inf
                done = at[is_answered]
                answer.tail.put(done, found.take(is_answered))
                answer.kind[done] = route.kind
                at = at[~is_answered]
        advance(block.size - at.size)
    np.minimum(answer.tail.log_pvalue, 0, out=answer.tail.log_pvalue)
    return answer
