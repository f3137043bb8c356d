"""One null for one caller, who may ask it many times."""

import numpy as np

from corrchi2._engine.arithmetic.tails import LEAST_PLAIN, LogTail
from corrchi2._engine.ladder.climb import THOROUGH, Demand
from corrchi2._engine.one_way import policy
from corrchi2._engine.one_way.null import Null
from corrchi2._engine.one_way.routes import NullRoutes
from corrchi2._typing import Array


class Solver:
    """The distribution of one null's statistic, by exact routes within a budget."""

    def __init__(
        self, null: Null, budget: float = THOROUGH, rtol: float | None = None
    ) -> None:
        self.null = null
        self._demand = Demand(rtol, budget, is_exact=True, slack=2 * LEAST_PLAIN)
        self._routes = NullRoutes(null)

    def for_null(self, null: Null) -> "Solver":
        """Return a solver of another null, with the same budget and tolerance."""
        return Solver(null, self._demand.budget, self._demand.rtol)

    def tail(self, t: Array) -> LogTail:
        """Return P(T >= t), with no tolerance for ties. One that underflows is 0."""
        return policy.tail(self._routes, t, self._demand).tail.as_reported()

    def log_pvalue(self, t: Array) -> LogTail:
        """Return P(T >= t), ties included, however small it is."""
        null = self.null
        thresholds = null.statistic.threshold(t, null.n)
        # No table lies past the largest value, nor between that and infinity.
        thresholds[thresholds > null.largest] = np.inf
        demand = self._demand._replace(slack=0.0)
        return policy.tail(self._routes, thresholds, demand).tail.as_reported()

    def pvalue(self, t: Array) -> LogTail:
        """Return P(T >= t), ties included."""
        return self.tail(self.null.statistic.threshold(t, self.null.n))
