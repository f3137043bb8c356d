"""What a caller demands of the engine, and what the ladder then asks of a route."""

import math
from typing import NamedTuple

import numpy as np

from corrchi2._engine.arithmetic.poisson import UNDERFLOW
from corrchi2._engine.arithmetic.tails import LogTail
from corrchi2._engine.ladder import goals
from corrchi2._engine.ladder.goals import ACCEPTABLE, GOAL, Tier, Tolerance
from corrchi2._typing import Array, Mask

# With more tables than this in a call, the digits past GOAL would be noticed in time.
_MANY_TABLES = 16


class Demand(NamedTuple):
    """What a caller asks for."""

    rtol: float | None = None
    is_exact: bool = False  # so no approximation may stand in
    wants_all_digits: bool = True  # past GOAL, where they are cheap
    slack: float = 0.0  # an absolute error that does not matter
    last_tier: Tier = goals.LAST_RESORT

    @property
    def caller(self) -> str:
        """The name by which the steps of a policy say whom they serve."""
        if self.is_exact:
            return "exact"
        return "default" if self.rtol is None else "rtol"

    @property
    def is_loose(self) -> bool:
        """Whether `rtol` replaces the usual goals. A tight one only adds to them."""
        return self.rtol is not None and self.rtol > goals.FAIR

    def goal(self, tier: Tier, has_cheap_digits: bool = False) -> Tolerance:
        if self.is_loose:
            widest = ACCEPTABLE if self.is_exact else np.inf
            return Tolerance(
                min(self.rtol or 0, widest, goals.ROUGHEST), widest, self.slack
            )
        rtol = tier.exact_goal if self.is_exact else tier.default_goal
        if not has_cheap_digits:
            rtol = max(rtol, GOAL)
        return Tolerance(min(rtol, self.rtol or rtol), slack=self.slack)

    def for_tables(self, size: int) -> "Demand":
        """Return the demand for a call with so many tables."""
        if self.is_exact or size <= _MANY_TABLES:
            return self
        return self._replace(wants_all_digits=False)


class Request(NamedTuple):
    """What a route is asked for: P(T >= t), with no tolerance for ties."""

    t: Array
    budget: float  # of work, in about nanoseconds
    goal: Tolerance
    known: LogTail  # the best answer so far
    demand: Demand = Demand()

    @property
    def rtol(self) -> float:
        """The relative error at which an exact route aims."""
        return min(self.goal.rtol, ACCEPTABLE)

    @property
    def series_rtol(self) -> float:
        """The same for a series, which goes past GOAL only if asked to."""
        return max(self.rtol, min(self.demand.rtol or GOAL, GOAL))

    def may_underflow(self, df: int) -> Mask:
        """Tell which tails may need a route that works in logs.

        The log of a tail is seldom below twice that of chi-square, which is near -t / 2
        for few degrees of freedom, and is that of a normal law for many.
        """
        if self.demand.slack:
            return np.zeros(self.t.size, bool)
        is_far = self.t > df + max(UNDERFLOW, math.sqrt(2 * df * UNDERFLOW))
        return is_far | self.known.has_underflown
