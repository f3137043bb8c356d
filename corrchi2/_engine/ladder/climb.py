"""The climb through a policy, which lists the steps of each tier in their order.

A route is one way to compute a tail, and a step is a route with a budget. Each step
runs for the p-values that still miss the goal of its tier, and each p-value keeps its
best answer. A route declines a problem that it does not suit, and work past its budget.
"""

import logging
import time
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from corrchi2._engine.arithmetic.tails import Answer, Kind, LogTail
from corrchi2._engine.ladder.goals import INSTANT, Tier
from corrchi2._engine.ladder.request import Demand, Request
from corrchi2._engine.ladder.vouching import vouched
from corrchi2._typing import Array

WORK_PER_MS = 1e6
# The routes that serve a whole stack take this many tables at a time.
_TABLES_PER_BLOCK = 2**11
_LOGGER = logging.getLogger("corrchi2")

# It is told how many more tables are done.
Advance = Callable[[int], object]


def unwatched(done: int) -> None:
    """Take no note of progress."""


class Step(NamedTuple):
    """A route, its budget, what its answer is called, and whom it serves."""

    route: Callable[[Any, Request], LogTail | None]
    ms: float = np.inf  # of a slow machine. It is counted work, and not the clock
    kind: Kind = "exact"
    only: Sequence[str] = ("default", "rtol", "exact")


def climb(
    policy: Mapping[Tier, Sequence[Step]], routes: Any, t: Array, demand: Demand
) -> Answer:
    """Return P(T >= t) for positive and finite t, with no tolerance for ties."""
    answer = Answer.none(t.size)
    has_cheap_digits = demand.wants_all_digits and routes.has_cheap_digits
    caller = demand.caller
    at = np.arange(t.size)
    for tier, steps in policy.items():
        goal = demand.goal(tier, has_cheap_digits)
        if tier is not INSTANT:  # whose goal may be looser than the last
            at = at[~goal.is_met(answer.tail.take(at))]
        for step in steps:
            if not at.size:
                return answer
            if caller not in step.only:
                continue
            known = answer.tail.take(at)
            request = Request(t[at], step.ms * WORK_PER_MS, goal, known, demand)
            if found := _run(step, tier.name, routes, request):
                answer.improve(at, vouched(found), step.kind)
                (at,) = (~goal.is_met(answer.tail)).nonzero()
        if tier is demand.last_tier:
            break
    return answer


def at_once(
    steps: Sequence[Step], tables: Any, demand: Demand, advance: Advance
) -> Answer:
    """Run the routes that serve whole stacks, on a block of tables at a time.

    Each declines what it cannot answer well enough, so any answer is final.
    """
    size = tables.t.size
    answer = Answer.none(size)
    goal = demand.goal(INSTANT)
    for first in range(0, size, _TABLES_PER_BLOCK):
        at = block = np.arange(first, min(first + _TABLES_PER_BLOCK, size))
        for step in steps:
            if not at.size or demand.caller not in step.only:
                continue
            own = tables if at.size == size else tables.take(at)
            request = Request(own.t, step.ms * WORK_PER_MS, goal, answer.tail, demand)
            if found := _run(step, "at once", own, request):
                is_answered = found.log_error < np.inf
                answer.put(
                    at[is_answered], Answer.of(found, step.kind).take(is_answered)
                )
                at = at[~is_answered]
        advance(block.size - at.size)
    np.minimum(answer.tail.log_pvalue, 0, out=answer.tail.log_pvalue)
    return answer


def _run(step: Step, tier: str, routes: Any, request: Request) -> LogTail | None:
    """Run one step, and log what came of it."""
    if not _LOGGER.isEnabledFor(logging.DEBUG):
        return step.route(routes, request)
    start = time.perf_counter()
    found = step.route(routes, request)
    ms = 1e3 * (time.perf_counter() - start)
    _LOGGER.debug("%s: %s, %.2f ms, %s", tier, step.route.__name__, ms, _outcome(found))
    return found


def _outcome(found: LogTail | None) -> str:
    if found is None or (found.log_error == np.inf).all():
        return "declined"
    if (size := found.log_error.size) > 1:
        return f"answered {np.sum(found.log_error < np.inf)} of {size}"
    if found.is_upper_end[0]:
        return f"log p <= {found.log_error[0]:.6g}"
    return (
        f"p = {found.pvalue[0]:.6g} (log {found.log_pvalue[0]:.6g}), "
        f"relative error {found.relative_error[0]:.2g}"
    )
