"""One null for one caller, who may ask it many times."""

import numpy as np

from corrchi2._engine.arithmetic.tails import LEAST_PLAIN, LogTail
from corrchi2._engine.ladder.goals import LAST_RESORT, Tier
from corrchi2._engine.ladder.request import Demand
from corrchi2._engine.one_way import policy
from corrchi2._engine.one_way.null import Null
from corrchi2._engine.one_way.routes import NullRoutes
from corrchi2._typing import Array


class Solver:
    """The distribution of one null's statistic, by the exact routes up to some tier."""

    def __init__(
        self, null: Null, last_tier: Tier = LAST_RESORT, rtol: float | None = None
    ) -> None:
        self.null = null
        self._demand = Demand(rtol, True, slack=2 * LEAST_PLAIN, last_tier=last_tier)
        self._routes = NullRoutes(null)

    def for_null(self, null: Null) -> "Solver":
        """Return a solver of another null, with the same work and tolerance."""
        return Solver(null, self._demand.last_tier, self._demand.rtol)

    def tail(self, t: Array) -> tuple[Array, Array]:
        """Return P(T >= t) and its error, with no tolerance for ties.

        An upper end stands in for a tail with no estimate. One that underflows is 0.
        """
        found = policy.tail(self._routes, t, self._demand).tail
        is_zero = found.is_upper_end & found.has_underflown
        return np.where(is_zero, 0, np.exp(found.log_reported)), found.error

    def pvalue(self, t: Array) -> tuple[Array, Array]:
        """Return P(T >= t) and its error, ties included."""
        return self.tail(self.null.statistic.threshold(t, self.null.n))

    def log_pvalue(self, t: Array) -> LogTail:
        """Return P(T >= t), ties included, however small it is."""
        thresholds = self.null.statistic.threshold(t, self.null.n)
        # No table lies past the largest value, nor between that and infinity.
        thresholds[thresholds > self.null.largest] = np.inf
        demand = self._demand._replace(slack=0.0)
        return policy.tail(self._routes, thresholds, demand).tail
